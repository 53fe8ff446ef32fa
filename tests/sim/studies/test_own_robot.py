import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import sim
from agents.perception.local_map import LocalMap
from agents.perception.sectors import Sectors, blocked_sectors
from agents.perception.surroundings import Surroundings
from hardware import InputError, Scan, TwinWarning, Twist
from hardware.contracts.motion import Pose
from hardware.robots.catalogue import load_robot
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings

ROOT = Path(__file__).parents[3]
LONG, CART = ROOT / "examples/robots/long_chair.toml", ROOT / "tests/stored/robot-1.toml"
FLAT = """
walls = [{{ points = [[0, 0], [8, 0], [8, 3], [0, 3]], closed = true }}, {{ points = [[4, 0], [4, 3]] }}]
doors.only = {{ at = [4, 1.5], width_m = {door_m} }}
places = {{ start = {{ at = [1.5, 1.5] }}, end = {{ at = [6.5, 1.5] }} }}
defaults = {{ robot = "long_chair.toml", controller = "copilot" }}
"""


def flat(folder, door_m=1.1):
    shutil.copy(LONG, folder)
    (folder / "flat.toml").write_text(FLAT.format(door_m=door_m))
    return folder / "flat.toml"


def scan_of(laser, range_m, from_deg=0, to_deg=0):
    inside = (np.degrees(laser.angles_rad) - from_deg) % 360 < to_deg - from_deg
    return Scan(np.where(inside, range_m, laser.max_m), laser)


@pytest.mark.parametrize(
    ("robot", "controller"),
    [
        (LONG, "copilot"),
        (CART, "copilot"),
        (LONG, "potential-field"),
        (CART, "adaptive"),
        (LONG, "turn-by-turn"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no tactile paving")
def test_every_wheelchair_controller_drives_a_robot_file(tmp_path, robot, controller):
    result = sim.simulate(
        world=flat(tmp_path, 1.6), robot=robot, controller=controller, eeg="ideal", max_time=60
    )
    assert (result["summary"]["success_rate"], result["summary"]["contacts"]) == (1, 0)
    assert result["config"]["robot"] == str(robot.resolve())


def test_a_chair_that_does_not_fit_is_told_why(tmp_path):
    with pytest.warns(TwinWarning, match=r"0.7 m wide, and the way at \[(3.9|4.0), 1.5\] only about 0.8"):
        sim.simulate(world=flat(tmp_path, 0.85), eeg="ideal", max_time=1)
    with pytest.raises(InputError, match=r"narrower than the long chair's 0.7 m"):
        sim.simulate(world=flat(tmp_path, 0.6), eeg="ideal")
    with pytest.raises(InputError, match=r"does not fit at start .* 1.2 m long"):
        sim.simulate(world=flat(tmp_path), eeg="ideal", start="0.48,1.5,0")


@pytest.mark.parametrize("robot", [None, "wheelchair", "whill"])
def test_a_rig_with_a_whill_drives_with_the_whills_outline(robot):
    settings = {"backend": "real", "rig": ROOT / "examples/rigs/wheelchair.toml", "eeg": "keyboard"}
    assert Experiment(check_settings(settings | {"robot": robot})).robot.front_m == 0.745
    with pytest.raises(InputError, match="Leave out `robot`"):
        Experiment(check_settings(settings | {"robot": LONG}))


def test_the_environments_observe_both_lasers(tmp_path):
    settings = {"world": flat(tmp_path), "robot": CART, "eeg": "ideal"}
    with gymnasium.make("BciTwin/Offices-v0", **settings) as env:
        observation, _ = env.reset(seed=0)
        assert observation in env.observation_space and observation["ranges"].shape == (541,)
        assert observation["rear_ranges"][340] == pytest.approx(1.5 - 0.48 - 0.05, abs=0.04)
    with gymnasium.make("BciTwin/OfficesFlat-v0", **settings) as env:
        assert env.reset(seed=0)[0].shape == (24 + 24 + 2 + 18 + 1,)


def test_the_obstacle_memory_uses_a_rear_laser():
    robot = load_robot(str(CART))
    near, nothing = Surroundings(robot), scan_of(robot.ranger, 0)
    near.update(nothing, Twist(), scan_of(robot.rear_ranger, 0.15, 170, 190))
    assert near.allows(Twist(0.3, 0)) and not near.allows(Twist(-0.3, 0))
    near.update(nothing, Twist(), scan_of(robot.rear_ranger, 0))
    assert near.allows(Twist(-0.3, 0))


def test_what_passes_into_a_blind_sector_is_remembered():
    robot = load_robot(str(LONG))
    near, local = Surroundings(robot), LocalMap()
    post = scan_of(robot.ranger, 0.8, 134, 138)
    near.update(post, Twist())
    local.update(post, Pose())
    near.update(scan_of(robot.ranger, 0), Twist(3, 0))
    local.update(scan_of(robot.ranger, 0), Pose(0.6, 0))
    assert len(near.points) == len(post.points()) > 0
    assert local.clearance(post.points().mean(axis=0)) < 0.1


def test_sectors_are_judged_from_the_nose_wherever_the_laser_is(tmp_path):
    (tmp_path / "mast.toml").write_text(LONG.read_text().replace("[0.68, 0]", "[0, 0]"))
    robot = load_robot(str(tmp_path / "mast.toml"))
    assert blocked_sectors(scan_of(robot.ranger, 1.1, -5, 5), robot) == Sectors(front=True)
    assert blocked_sectors(scan_of(robot.ranger, 1.3, -5, 5), robot) == Sectors()
