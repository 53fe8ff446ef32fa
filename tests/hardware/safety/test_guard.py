"""The guard against exact scans of straight walls, on a robot that does as it is told."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, ramp
from hardware.contracts.robots import NAO, WHEELCHAIR
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.rig import SafetyTable
from hardware.safety.guard import Cause, Guard
from hardware.safety.layer import SafetyStop
from hardware.safety.outline import Outline
from hardware.safety.stopping import LATELY_S, REVERSE_M_S

AHEAD, BACK = Twist(0.5), Twist(-0.5)
CORRIDOR = [(-9, 1, 40, 1), (-9, -1, 40, -1)]
DEGREES = np.degrees(WHEELCHAIR.ranger.angles_rad)


def laser(x_m, beams, first_deg, last_deg):
    angles = np.radians(np.linspace(first_deg, last_deg, beams))
    return RangerSpec("laser", np.tile([x_m, 0.0], (beams, 1)), angles, 0.3, 0.02, 5.6)


def millimetres(spec, pose, walls):
    x, y = pose.point(*spec.origins_m[0])
    rays, ranges = np.exp(1j * (spec.angles_rad + pose.heading_rad)), np.full(len(spec.angles_rad), np.inf)
    for x0, y0, x1, y1 in walls:
        start, along = complex(x0 - x, y0 - y), complex(x1 - x0, y1 - y0)
        cross = (rays.conj() * along).imag + 1e-12
        distance, share = (start.conjugate() * along).imag / cross, (start.conjugate() * rays).imag / cross
        ranges = np.where((distance > 0) & (share >= 0) & (share <= 1), np.minimum(ranges, distance), ranges)
    return np.where(ranges < spec.max_m, 1000 * ranges, 0).astype(np.int64)


class Ride:
    def __init__(self, walls, robot=WHEELCHAIR, *, strict=True):
        self.walls, self.robot, self.pose, self.velocity = walls, robot, Pose(), Twist()
        self.guard, self.spoil = Guard(robot, SafetyTable().limits(robot), strict=strict), lambda raw: raw
        self.causes = set()

    def go(self, twist, seconds):
        front, rear = self.robot.ranger, self.robot.rear_ranger
        for _ in range(round(seconds / PERIOD_S)):
            scan = Scan.from_millimetres(self.spoil(millimetres(front, self.pose, self.walls)), front)
            behind = rear and Scan.from_millimetres(millimetres(rear, self.pose, self.walls), rear)
            self.guard.see(self.velocity, scan, behind)
            ruling, now = self.guard.rule(twist), self.velocity
            self.causes.add(ruling.cause)
            self.velocity = Twist(
                ramp(now.forward_m_s, ruling.twist.forward_m_s, 0.1),
                ramp(now.turn_rad_s, ruling.twist.turn_rad_s, 0.25),
            )
            self.pose = self.pose.moved(self.velocity, PERIOD_S)
        return self

    @property
    def corners(self):
        return self.pose.placed(self.robot.corners_m)


NOSE = np.array([[0.9, 0], [0.4, 0.35], [0.1, 0.2], [-0.3, 0.35], [-0.3, -0.35], [0.4, -0.35]])


@pytest.mark.parametrize(
    "robot",
    [
        WHEELCHAIR,
        replace(WHEELCHAIR, outline_m=NOSE, ranger=laser(0.6, 37, -90, 90)),
        replace(WHEELCHAIR, ranger=laser(0.0, 360, 0, 359)),
    ],
    ids=["built in", "pointed, 37 beams", "all round"],
)
def test_it_stops_just_short_of_a_wall(robot):
    ride = Ride([*CORRIDOR, (2.5, -1, 2.5, 1)], robot).go(AHEAD, 9)
    assert 0.02 < 2.5 - ride.corners[:, 0].max() < 0.09 and ride.velocity == Twist()


def test_it_backs_over_the_floor_that_it_has_just_left_and_no_further():
    ride = Ride(CORRIDOR).go(AHEAD, 4).go(Twist(), 0.5)
    turned_m = ride.pose.x_m
    assert 0.2 < turned_m - ride.go(BACK, 9).pose.x_m < REVERSE_M_S * LATELY_S


def test_a_door_of_90_centimetres_is_passed_at_full_speed():
    ride = Ride([*CORRIDOR, (2, -1, 2, -0.45), (2, 0.45, 2, 1)]).go(AHEAD, 7)
    assert ride.pose.x_m > 3 and ride.causes == {None}


def test_the_tail_does_not_swing_into_a_post_that_the_laser_has_passed():
    post = [(1.3, -0.345, 1.34, -0.345)]
    ride = Ride([*CORRIDOR, *post]).go(AHEAD, 2.8).go(Twist(), 1)
    assert millimetres(WHEELCHAIR.ranger, ride.pose, post).max() == 0
    ride.go(Twist(0, 0.78), 3)
    assert 0 < ride.pose.heading_rad < 0.5 and Cause.ECHO in ride.causes


def test_backwards_it_creeps_and_stays_in_the_confirmed_circle():
    ride = Ride(CORRIDOR).go(BACK, 1)
    assert ride.velocity.forward_m_s == pytest.approx(-REVERSE_M_S)
    reach_m = np.hypot(*ride.go(BACK, 6).corners.T).max()
    assert reach_m == pytest.approx(WHEELCHAIR.sweep_m, abs=0.03) and Cause.UNSEEN in ride.causes


def test_it_may_turn_round_in_the_confirmed_circle():
    ride = Ride(CORRIDOR).go(Twist(0, 0.78), LATELY_S - 0.1)
    assert ride.causes == {None} and ride.go(Twist(0, 0.78), 3).pose.heading_rad > math.pi


def test_a_rear_laser_allows_full_speed_backwards_up_to_a_wall():
    robot = replace(WHEELCHAIR, rear_ranger=laser(-0.28, 181, 90, 270))
    ride = Ride([*CORRIDOR, (-2, -1, -2, 1)], robot).go(BACK, 2)
    assert ride.velocity.forward_m_s == -0.5
    assert 0.02 < ride.go(BACK, 6).corners[:, 0].min() + 2 < 0.09


def test_a_laser_that_the_chair_hides_behind_does_not_allow_it():
    spec = laser(0.5, 360, -180, 179)
    spec = replace(spec, own_m=np.where(abs(spec.angles_rad) > math.radians(140), np.inf, 0))
    ride = Ride(CORRIDOR, replace(WHEELCHAIR, ranger=spec)).go(AHEAD, 3).go(BACK, 2)
    assert ride.velocity.forward_m_s == pytest.approx(-REVERSE_M_S)


def test_a_cover_does_not_wipe_out_the_wall_ahead():
    ride = Ride([*CORRIDOR, (1, -1, 1, 1)], strict=False).go(AHEAD, 3)
    ride.spoil = lambda raw: np.where(abs(DEGREES) < 40, 0, raw)
    assert ride.go(AHEAD, 3).corners[:, 0].max() < 1


def test_a_long_corridor_with_glancing_dropouts_and_an_empty_hall_are_open():
    ride, rng = Ride([(-9, 0.4, 2, 0.4), (-9, -0.4, 2, -0.4)]), np.random.default_rng(0)
    ride.spoil = lambda raw: np.where((raw > 0) & (rng.random(682) > abs(DEGREES) / 10), 1, raw)
    assert ride.go(AHEAD, 18).causes == {None}
    assert millimetres(WHEELCHAIR.ranger, ride.pose, ride.walls).max() == 0


@pytest.mark.parametrize(("code", "within_deg"), [(0, 180), (0, 40), (7, 180), (7, 12), (25, 180)])
def test_a_blind_sector_ahead_stops_at_once_and_soon_ends_the_run(code, within_deg):
    ride = Ride(CORRIDOR).go(AHEAD, 1)
    ride.spoil = lambda raw: np.where(abs(DEGREES) < within_deg, code, raw)
    assert ride.go(AHEAD, 0.2).velocity.forward_m_s == pytest.approx(0.3)
    with pytest.raises(SafetyStop, match="blind"):
        ride.go(AHEAD, 0.1)


def test_something_black_that_steps_onto_seen_floor_is_not_driven_into():
    ride, leg = Ride(CORRIDOR, strict=False).go(AHEAD, 1), [(2.0, -0.06, 2.0, 0.06)]
    ride.spoil = lambda raw: np.where(millimetres(WHEELCHAIR.ranger, ride.pose, leg), 1, raw)
    assert 1.0 < ride.go(AHEAD, 5).corners[:, 0].max() < 2.0


def test_an_obstacle_that_has_left_is_forgotten():
    ride = Ride([*CORRIDOR, (1.2, -0.2, 1.2, 0.2)]).go(AHEAD, 3)
    ride.walls.pop()
    assert ride.go(AHEAD, 3).pose.x_m > 1.5


@pytest.mark.parametrize(
    ("ranges_m", "valid", "cause"),
    [
        ([0.8, 0.8], [True, True], None),
        ([0.2, 0.8], [True, True], "echo"),
        ([0.8, 0.8], [True, False], "blind"),
    ],
)
def test_a_sonar_at_its_least_range_or_in_error_allows_no_step(ranges_m, valid, cause):
    guard = Guard(NAO, SafetyTable().limits(NAO))
    guard.see(Twist(), Scan(np.array(ranges_m), NAO.ranger, np.array(valid)))
    ruling = guard.rule(Twist(0.09))
    assert (ruling.cause, ruling.twist == Twist()) == (cause, cause is not None)


def test_gaps_are_signed_distances_from_any_polygon():
    outline = Outline(replace(WHEELCHAIR, outline_m=NOSE))
    gaps_m = outline.gaps_m(np.array([[1.0, 0], [-0.2, 0], [-0.4, -0.45], [0.1, 0.21]]))
    assert gaps_m[:3] == pytest.approx([0.1, -0.1, math.hypot(0.1, 0.1)]) and 0 < gaps_m[3] < 0.01


def test_a_memory_that_waits_while_the_robot_stands_changes_no_ruling():
    def drive(*, real_time):
        ride = Ride(CORRIDOR)
        ride.guard = Guard(WHEELCHAIR, SafetyTable().limits(WHEELCHAIR), real_time=real_time)
        ride.go(AHEAD, 3).go(Twist(), LATELY_S + 1)
        assert ride.go(BACK, 1).velocity == Twist()  # the floor behind has aged meanwhile
        ride.go(Twist(), 1).walls = [*CORRIDOR, (3, -1, 3, 1)]
        ride.go(Twist(), 1).go(AHEAD, 4)
        assert {Cause.UNSEEN, Cause.ECHO} <= ride.causes
        return ride.pose

    assert drive(real_time=False) == drive(real_time=True)
