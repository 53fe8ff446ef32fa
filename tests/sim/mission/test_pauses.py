import numpy as np
import pytest

import sim
from hardware import InputError
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.mission.pauses import RESTART_LIMIT_S, Aim, Pauses


def figures_of(speed_at):
    """Drive a line at a speed that depends on the rider's aim, and on how long they have had it."""
    pauses, x_m, aims = Pauses(1, 20.0, WHEELCHAIR, Pose(), np.random.default_rng(0)), 0.0, [(Aim.DRIVE, 0)]
    for step in range(2500):
        if pauses.aim is not aims[-1][0]:
            aims.append((pauses.aim, step))
        x_m += 0.1 * speed_at(pauses.aim, (step - aims[-1][1]) / 10)
        pauses.watch(Pose(x_m, 0, 0), None)
    assert pauses.aim is Aim.DRIVE
    return pauses.figures()


def test_the_figures_are_those_of_the_motion():
    def speed_at(aim, since_s):
        moving = {Aim.STOP: since_s < 4, Aim.REST: 20 <= since_s < 22, Aim.RESTART: since_s >= 9}
        return 0.5 * moving.get(aim, True)

    expected = {"stop_s": 4, "false_starts_per_min": 1, "restart_s": 9.1, "rest_path_m": 1, "paused_s": 74.1}
    assert figures_of(speed_at) == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize("speed_m_s", [0.5, 0.02])
def test_a_robot_that_cannot_stop_shows_it_and_hangs_nothing(speed_m_s):
    figures = figures_of(lambda *_: speed_m_s)
    assert (figures["stop_s"], figures["false_starts_per_min"], figures["restart_s"]) == (90, 1, None)


def test_a_robot_that_cannot_set_off_gets_the_limit():
    assert figures_of(lambda aim, _: 0.5 * (aim is Aim.DRIVE))["restart_s"] == RESTART_LIMIT_S


@pytest.mark.parametrize(("from_s", "until_s"), [(0, 40), (1, 40)], ids=["parked", "hesitating"])
def test_no_pause_falls_on_a_robot_that_stands(from_s, until_s):
    def speed_at(aim, since_s):
        return 0.5 * {Aim.DRIVE: not from_s <= since_s < until_s, Aim.STOP: since_s < 4}.get(aim, False)

    assert figures_of(speed_at)["stop_s"] == pytest.approx(4, abs=0.11)


def test_a_rider_parks_the_copilot_while_the_clock_stands():
    [episode] = sim.simulate(world="offices", eeg="ideal", seed=101, pauses=1, max_time=60)["episodes"]
    assert episode["success"] and episode["time_s"] > 100 > 60 > episode["time_s"] - episode["paused_s"]
    assert episode["stop_s"] < 5 and episode["restart_s"] < 20
    assert episode["false_starts_per_min"] == 0 and episode["rest_path_m"] < 0.02


def test_a_sham_does_not_rest_with_the_rider():
    settings = {"world": "arena", "eeg": "ideal", "pauses": 1, "max_time": 90, "seed": 100}
    assert sim.simulate(**settings)["summary"]["false_starts_per_min"] == 0
    assert sim.simulate(**settings | {"max_time": 400}, sham=True)["summary"]["false_starts_per_min"] > 0


@pytest.mark.parametrize("settings", [{"pauses": -1}, {"pauses": 1, "eeg": "keyboard"}])
def test_pauses_need_a_count_and_a_simulated_rider(settings):
    with pytest.raises(InputError, match="`pauses`"):
        sim.simulate(**settings)
