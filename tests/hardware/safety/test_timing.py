"""Dead reckoning and the timing of scans, against motions and walls that are known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hardware.contracts.motion import Odometry, Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import Scan
from hardware.safety.reckoning import DeadReckoning
from hardware.safety.scan_timing import UNSTATED_DELAY_S, ScanTiming, moved_scan

LASER = WHEELCHAIR.ranger


def driven_m(time_s):
    """From rest to 0.5 m/s at 1 m/s2, and from 4 s on back to rest."""
    rising_s, falling_s = np.clip([time_s, time_s - 4], 0, 0.5)
    return rising_s**2 / 2 + 0.5 * np.clip(time_s - 0.5, 0, 4) - falling_s**2 / 2


def wall_scan(pose, **stamps):
    """The wall is the line x = 3."""
    across = np.cos(LASER.angles_rad + pose.heading_rad)
    ranges_m = (3 - pose.point(0.5)[0]) / np.maximum(across, 1e-9)
    return Scan(np.minimum(ranges_m, LASER.max_m), LASER, **stamps)


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("rate_hz", [5, 7, 50])
@pytest.mark.parametrize("lag_s", [0, 0.2])
def test_velocity_is_smooth_and_adds_up_and_a_stop_is_never_planned_short(stamped, rate_hz, lag_s):
    reckoning, speeds, last_m = DeadReckoning(WHEELCHAIR), [], 0.0
    for period in range(80):
        now_s = period / 10
        stamp_s = math.floor(now_s * rate_hz + 1e-9) / rate_hz
        x_m = driven_m(stamp_s - lag_s)
        reckoning.update(
            Odometry(Pose(x_m), stamp_s, now_s - stamp_s) if stamped else Twist(10 * (x_m - last_m))
        )
        reckoning.command(Twist(0.5 * (period < 40)))
        speeds.append(reckoning.velocity.forward_m_s)
        last_m = x_m
        assert reckoning.pose.x_m + reckoning.committed()[0].x_m > driven_m(now_s) - 0.005
    assert speeds[15:40] == pytest.approx([0.5] * 25, abs=0.02 if stamped else 0.12)
    assert sum(speeds) / 10 == pytest.approx(2.0, abs=1e-3) and speeds[-1] == 0


@pytest.mark.parametrize("step", [Pose(0.2), Pose(0.1, 0.02, 0.2), Pose(-0.1, 0, -0.15)])
def test_a_moved_scan_is_the_scan_from_the_new_pose(step):
    moved, there = moved_scan(wall_scan(Pose()), step), wall_scan(step)
    near = there.ranges_m < 4.5
    assert moved.ranges_m[near] == pytest.approx(there.ranges_m[near], abs=0.03)
    assert (~moved.valid).sum() == round(abs(step.heading_rad) / LASER.step_rad)


@pytest.mark.parametrize("stamped", [True, False])
def test_an_old_repeated_scan_counts_once_and_shows_the_wall_where_it_is_now(stamped):
    reckoning = DeadReckoning(WHEELCHAIR, exact=True)
    timing, news = ScanTiming(replace(LASER, rate_hz=5, delay_s=0.3), reckoning), []
    for period in range(20):
        taken_s = period // 2 / 5 - 0.2  # the middle of its sweep
        stamps = {"stamp_s": taken_s, "age_s": period / 10 - taken_s + 0.1} if stamped else {}
        scan = wall_scan(Pose(0.5 * taken_s), **stamps)
        reckoning.update(Twist(0.5))
        news.append(timing.is_new(scan))
    assert news == [True, False] * 10
    assert timing.at_present(scan).ranges_m.min() == pytest.approx(2.5 - 0.5 * 1.9, abs=0.03)


@pytest.mark.parametrize(("figures", "least_s"), [({}, 0.2), ({"rate_hz": 5}, 0.2), ({"delay_s": 0.3}, 0.3)])
def test_no_stamp_makes_a_scan_younger_than_its_sweep_or_than_the_robot_file_states(figures, least_s):
    reckoning = DeadReckoning(WHEELCHAIR)
    timing = ScanTiming(replace(LASER, **figures), reckoning)
    for period in range(21):
        reckoning.update(Twist())
        timing.is_new(wall_scan(Pose(), stamp_s=period // 2 / 5, age_s=period % 2 / 10))
    assert (reckoning.now_s - timing.oldest_s, timing.delay_s) == pytest.approx((least_s, least_s))
    assert timing.newest_s >= reckoning.now_s


def test_a_delay_that_the_driver_only_assumes_leaves_room_for_a_fresh_scan():
    reckoning = DeadReckoning(WHEELCHAIR)
    timing = ScanTiming(LASER, reckoning)
    reckoning.update(Twist())
    timing.is_new(wall_scan(Pose(), stamp_s=0.0, age_s=UNSTATED_DELAY_S))
    assert timing.newest_s >= reckoning.now_s
