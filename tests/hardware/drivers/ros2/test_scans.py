import math
from dataclasses import replace

import numpy as np
import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.motion import wrap
from hardware.contracts.sensing import RangerSpec
from hardware.drivers.ros2.scans import Geometry, Resampler, shown_no_echo

ROUND = RangerSpec("laser", np.zeros((360, 2)), np.radians(np.arange(-180, 180)), 0.3, 0.05, 8.0)
FAN = RangerSpec("laser", np.zeros((181, 2)), np.radians(np.arange(-90, 91)), 0.3, 0.05, 8.0)
NO_ECHO = {"inf": math.inf, "nan": math.nan, "zero": 0.0}


def geometry(first_deg, step_deg, count, range_max=12.0):
    """Round as a message does."""
    angles_rad = np.radians([first_deg, first_deg + step_deg * (count - 1), step_deg]).astype(np.float32)
    return Geometry(*angles_rad.tolist(), 0.15, range_max, count)


def resampler(laser, spec=ROUND, yaw_deg=0, upside_down=False):
    return Resampler(laser, spec, yaw_rad=math.radians(yaw_deg), upside_down=upside_down)


def test_a_laser_like_the_robots_is_passed_on_beam_for_beam():
    ranges_m = np.random.default_rng(0).uniform(0.2, 7.9, 360)
    scan = resampler(geometry(-180, 1, 360)).scan(ranges_m)
    assert scan.valid.all() and np.array_equal(scan.ranges_m, ranges_m)


@pytest.mark.parametrize(
    ("sent", "read_m", "valid"),
    [
        (math.inf, 8.0, True),
        (-math.inf, 0.05, True),
        (math.nan, 8.0, True),
        (0.0, 8.0, True),
        (0.1, 0.1, True),
        (0.03, 0.05, True),
        (0.007, 8.0, False),
        (-1.0, 8.0, False),
        (10.0, 8.0, True),
        (13.0, 8.0, False),
    ],
)
def test_special_ranges_are_open_space_an_obstacle_or_a_failure(sent, read_m, valid):
    scan = resampler(geometry(-180, 1, 360)).scan(np.full(360, sent))
    assert set(scan.ranges_m) == {read_m} and set(scan.valid) == {valid}


@pytest.mark.parametrize("stated", NO_ECHO)
@pytest.mark.parametrize("sent", NO_ECHO)
def test_only_the_stated_way_of_writing_no_echo_is_open_space(stated, sent):
    sampler = resampler(geometry(-180, 1, 360), replace(ROUND, no_echo_as=stated))
    assert set(sampler.scan(np.full(360, NO_ECHO[sent])).valid) == {sent == stated}


def test_nan_and_zero_are_failures_once_a_driver_has_written_inf():
    sampler = resampler(geometry(-180, 1, 360))
    sampler.scan(np.where(np.arange(360) == 9, math.inf, 2.0))
    assert not sampler.scan(np.tile([math.nan, 0.0], 180)).valid.any()


def test_the_robots_own_post_in_the_dead_zone_is_no_obstacle():
    spec = replace(ROUND, min_m=0.15, own_m=np.where(np.arange(360) < 5, 0.12, 0.0))
    scan = resampler(geometry(-180, 1, 360), spec).scan(np.full(360, 0.1))
    assert np.flatnonzero(~scan.valid).tolist() == [0, 1, 2, 3, 4] and set(scan.ranges_m[5:]) == {0.15}


@pytest.mark.parametrize("upside_down", [False, True])
@pytest.mark.parametrize("yaw_deg", [0, 180, 30])
@pytest.mark.parametrize(
    "laser", [(0, 1, 360), (180, -0.5, 720), (-180, 360 / 359, 360), (0, 360 / 1147, 1147), (-179.5, 2, 180)]
)
def test_a_post_on_any_one_beam_is_seen_at_its_bearing(laser, yaw_deg, upside_down):
    first_deg, step_deg, count = laser
    sampler = resampler(geometry(*laser), ROUND, yaw_deg, upside_down)
    for beam in [*range(0, count, 7), count - 1]:
        scan = sampler.scan(np.where(np.arange(count) == beam, 1.0, math.inf))
        bearing_rad = math.radians(yaw_deg + (first_deg + beam * step_deg) * (-1 if upside_down else 1))
        off_rad = wrap(ROUND.angles_rad[scan.ranges_m == 1.0] - bearing_rad)
        assert len(off_rad) and np.abs(off_rad).max() <= math.radians(max(abs(step_deg), 0.51))


def test_a_failed_beam_hides_no_echo_and_gives_no_free_space():
    ranges_m = np.full(1080, math.inf)
    ranges_m[[30, 60, 61]] = math.nan, math.nan, 2.0
    scan = resampler(geometry(-180, 1 / 3, 1080)).scan(ranges_m)
    assert np.flatnonzero(~scan.valid).tolist() == [10] and scan.ranges_m[20] == 2.0


def test_a_wider_laser_is_cropped_and_a_slightly_narrower_one_is_not_stretched():
    behind = np.where(np.abs(np.arange(-180, 180)) > 90, 0.3, math.inf)
    assert resampler(geometry(-180, 1, 360), FAN).scan(behind).ranges_m.min() == 8.0
    scan = resampler(geometry(-90, 1, 180), FAN).scan(np.ones(180))
    assert np.flatnonzero(~scan.valid).tolist() == [180]


@pytest.mark.parametrize(
    ("laser", "message"),
    [
        (geometry(-120, 1, 241), "leaves out 119 degrees"),
        (geometry(-180, 4, 90), "Set beams = 90"),
        (geometry(-180, 1, 360, range_max=3.5), "Set max_m = 3.5"),
        (Geometry(-180, 179, 1, 0.1, 12, 360), "must give radians"),
        (Geometry(-3.14, 3.14, 0.0175, 0.1, 12, 180), "do not fit together"),
        (Geometry(0, 0, 0, 0, 0, 0), "do not fit together"),
        (Geometry(math.nan, 3, 0.01, 0.1, 12, 300), "do not fit together"),
    ],
)
def test_a_laser_that_sees_less_than_the_robots_is_explained(laser, message):
    with pytest.raises(DeviceError, match=message):
        resampler(laser)


@pytest.mark.parametrize("way", NO_ECHO)
def test_a_sector_of_open_space_shows_the_convention_and_scattered_failures_do_not(way):
    ranges_m = np.where(np.arange(360) % 9, 2.0, math.nan)
    assert shown_no_echo(ranges_m, math.radians(1)) is None
    ranges_m[100:120] = NO_ECHO[way]
    assert shown_no_echo(ranges_m, math.radians(1)) == way


@pytest.mark.parametrize("mask", [math.nan, math.inf])
def test_a_masked_blind_sector_tells_nothing_of_the_drivers_way(mask):
    blind = np.abs(np.arange(-180, 180)) > 140
    reader = resampler(geometry(-180, 1, 360), replace(ROUND, own_m=np.where(blind, np.inf, 0.0)))
    ranges_m = np.where(blind, mask, 2.0)
    reader.scan(ranges_m)
    assert shown_no_echo(reader.watched(ranges_m), math.radians(1)) is None and reader.no_echo_as is None
