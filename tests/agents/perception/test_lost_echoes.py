"""What a controller remembers of a leg when its laser gives no echo from it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.perception.local_map import LocalMap
from agents.perception.surroundings import Surroundings
from hardware import Scan, Twist
from hardware.contracts.motion import Pose
from hardware.robots.catalogue import load_robot

CHAIR = load_robot(Path(__file__).parents[3] / "examples/robots/rplidar_chair.toml")
LASER_M, WALL_M = 0.68, 3.0


class Memories:
    """Both of a controller's memories, in a round room. A leg stands `gap_m` ahead of the laser."""

    def __init__(self, gap_m, miss_rate=0.0):
        self.laser = replace(CHAIR.ranger, miss_rate=miss_rate)
        self.near, self.local = Surroundings(replace(CHAIR, ranger=self.laser)), LocalMap()
        self.pose, self.leg = Pose(), (LASER_M + gap_m, 0.0)

    def look(self, reads_m, width_deg, speed_m_s=0.0):
        on_leg = np.abs(np.degrees(self.laser.angles_rad)) <= width_deg / 2
        scan = Scan(np.where(on_leg, min(reads_m, self.laser.max_m), WALL_M), self.laser)
        self.pose = self.pose.moved(Twist(speed_m_s), 0.1)
        self.near.update(scan, Twist(speed_m_s))
        self.local.update(scan, self.pose)
        return len(self.near.points) > 0, self.local.clearance(self.leg) < 0.1


def test_a_leg_in_the_dead_zone_is_kept_until_beams_pass_where_it_stood():
    memories = Memories(0.17)
    memories.look(0.17, 30)
    memories.look(np.inf, 45, speed_m_s=0.5)
    assert {memories.look(np.inf, 45) for _ in range(100)} == {(True, True)}
    assert [memories.look(WALL_M, 0) for _ in range(8)][-1] == (False, False)


@pytest.mark.parametrize(("misses", "kept"), [(5, True), (16, False)])
def test_a_thin_leg_outlasts_missed_beams_but_not_for_ever(misses, kept):
    memories = Memories(0.35, miss_rate=0.3)
    memories.look(0.35, 2)
    assert [memories.look(np.inf, 2) for _ in range(misses)][-1] == (kept, kept)


def test_what_real_echoes_show_to_be_gone_is_forgotten_at_once():
    memories = Memories(0.35, miss_rate=0.3)
    assert memories.look(0.35, 10) == (True, True)
    assert memories.look(WALL_M, 0) == (False, False)
