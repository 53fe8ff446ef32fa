from pathlib import Path

import pytest

from hardware.robots.catalogue import load_robot
from sim.studies.doctor.sensor_figures import review

CHAIR = """
outline = { front_m = 0.75, rear_m = 0.45, width_m = 0.70 }
wheels = { radius_m = 0.17, track_m = 0.60 }
[laser]
at = [0.68, 0]
beams = 360
fov_deg = 180
max_m = 8
"""
SLOW = {"rate_hz": 5.52, "delay_s": 0.183, "no_echo_as": "nan"}


@pytest.fixture
def chair(tmp_path):
    def chair(*lines):
        Path(file := tmp_path / "chair.toml").write_text(CHAIR + "\n".join(lines))
        return load_robot(str(file))

    return chair


@pytest.mark.parametrize("promise", ["rate_hz = 10", "delay_s = 0.1", 'no_echo_as = "inf"'])
def test_a_promise_that_is_not_kept_is_a_fault_which_the_printed_lines_cure(chair, promise):
    ok, note, lines = review(chair(promise), {"laser": SLOW})
    assert not ok and f"promises {promise}," in note
    assert review(chair(*lines["laser"]), {"laser": SLOW}) == (True, "", lines)


def test_a_default_that_is_not_met_is_only_noted(chair):
    ok, note, _ = review(chair(), {"laser": SLOW, "wheels": SLOW})
    assert ok and "defaults to rate_hz = 10" in note and "defaults to odometry_hz = 10" in note


def test_a_longer_stated_delay_is_kept_as_far_as_the_rate_allows(chair):
    _, _, lines = review(chair("delay_s = 0.5"), {"laser": SLOW})
    assert chair(*lines["laser"]).ranger.delay_s == 0.41


def test_a_rate_that_no_file_takes_gets_no_lines(chair):
    ok, note, lines = review(chair(), {"laser": SLOW | {"rate_hz": 3.6}})
    assert not ok and "5 Hz or more" in note and not lines


def test_a_delay_that_was_only_assumed_is_not_printed_as_measured(chair):
    ok, note, lines = review(chair(), {"laser": SLOW | {"hides_delay": True}})
    assert ok and "is assumed" in note and not any("delay_s" in line for line in lines["laser"])
