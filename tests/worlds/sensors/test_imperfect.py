"""Slow, late and forgetful sensors, against the truth of the scene."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import RangerSpec
from sim.studies.emulate.deliveries import Deliveries
from worlds.geometry.solids import X, Y, fixed_solids, walking_solids
from worlds.plans.catalogue import load_world
from worlds.scene import Scene
from worlds.sensors.laser import Laser

AHEAD = 340
PLAN = load_world("corridor")


def laser_with(**figures) -> RangerSpec:
    return replace(WHEELCHAIR.ranger, **figures)


def before_a_person(spec, gap_m):
    """Give a laser on an empty floor, and the row of somebody whose near side is `gap_m` ahead of it."""
    walker = load_world("offices", seed=100).walkers[0]
    people, walls = walking_solids([walker]), fixed_solids(PLAN)[:1].copy()
    walls[:, [X, Y]] = 500.0
    people[0, [X, Y]] = 0.5 + gap_m + walker.radius_m, 0.0
    laser = Laser(spec, walls, people)
    return laser, people[0]


@pytest.mark.parametrize(("rate_hz", "delay_s"), [(5.5, 0.18), (5, 0.3), (40, 0.02), (10, 0.1), (10, 0)])
def test_a_scan_shows_the_robot_and_the_people_as_they_were_at_its_stamp(rate_hz, delay_s):
    laser, person = before_a_person(laser_with(rate_hz=rate_hz, delay_s=delay_s), 4.0)
    scans = {}
    for period in range(1, 21):
        person[X] -= 0.1
        laser.advance(Pose(0.05 * period))
        scan = laser.read()
        assert scan.stamp_s + scan.age_s == pytest.approx(period / 10)
        assert delay_s - 1e-9 <= scan.age_s < delay_s + 1 / rate_hz
        assert np.array_equal(scans.setdefault(scan.stamp_s, scan.ranges_m), scan.ranges_m)
        true_m = 4.0 - 1.5 * max(scan.stamp_s, 0)
        assert np.median(scan.ranges_m[AHEAD - 2 : AHEAD + 3]) == pytest.approx(true_m, rel=0.02)
    assert len(scans) == pytest.approx(2 * min(rate_hz, 10), abs=1)


@pytest.mark.parametrize(
    ("min_m", "gap_m", "reads_m"), [(0.15, 0.14, 5.6), (0.15, 0.17, 0.17), (0.02, 0.005, 0.02)]
)
def test_the_dead_zone_reads_as_open_space_except_on_a_urg(min_m, gap_m, reads_m):
    scan = before_a_person(laser_with(min_m=min_m), gap_m)[0].read()
    assert scan.ranges_m[AHEAD] == pytest.approx(reads_m, abs=0.01) and scan.valid[AHEAD]


def test_missed_beams_read_as_open_space_at_their_rate():
    laser, _ = before_a_person(laser_with(miss_rate=0.3, no_echo_as="nan"), 0.3)
    scans = [laser.advance(Pose()) or laser.read() for _ in range(50)]
    missed = np.mean([scan.ranges_m[AHEAD - 40 : AHEAD + 40] == 5.6 for scan in scans])
    assert missed == pytest.approx(0.3, abs=0.03) and all(scan.valid.all() for scan in scans)


@pytest.mark.parametrize("rate_hz", [5, 7, 10, 50])
def test_odometry_comes_at_its_rate_and_loses_no_distance(rate_hz):
    with closing(Scene(PLAN, replace(WHEELCHAIR, odometry_hz=rate_hz), camera=False)) as scene:
        scene.reset(Pose(4.9, 0, 0), np.random.SeedSequence(0))
        scene.drive.command(Twist(0.5))
        speeds, places, reports = [], [0.0], 0
        for _ in range(20):
            scene.step()
            speeds.append(scene.drive.velocity().forward_m_s)
            places.append(scene.pose.x_m - 4.9)
            reports += len(scene.drive.just_taken())
            odometry = scene.drive.odometry()
            true_m = np.interp(odometry.stamp_s, np.arange(len(places)) / 10, places)
            assert odometry.pose.x_m == pytest.approx(true_m, abs=0.01)
    assert reports == 2 * rate_hz and sum(speeds) / 10 == pytest.approx(places[-1], abs=0.01)
    assert speeds[10:].count(0) == max(10 - rate_hz, 0)


@pytest.mark.parametrize(("rate_hz", "delay_s"), [(5.5, 0.18), (40, 0.02), (10, 0)])
def test_an_emulator_is_handed_each_scan_at_the_rate_and_with_the_delay(rate_hz, delay_s):
    spec, now_s, sent = laser_with(rate_hz=rate_hz, delay_s=delay_s), 0.0, []
    laser, _ = before_a_person(spec, 1.0)
    deliveries = Deliveries(replace(WHEELCHAIR, ranger=spec), lambda: now_s)
    for millisecond in range(1, 2001):
        now_s = millisecond / 1000
        if millisecond % 100 == 0:
            laser.advance(Pose())
            deliveries.end_period()
            deliveries.add(laser.just_taken(), delay_s, lambda _, age_s,: sent.append((now_s, age_s)))  # noqa: B023
        deliveries.send_due()
    times_s, ages_s = np.transpose(sent)
    assert np.diff(times_s) == pytest.approx(1 / rate_hz, abs=0.002)
    assert ages_s == pytest.approx(delay_s, abs=0.002)
