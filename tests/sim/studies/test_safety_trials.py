"""A few of the trials of benchmarks/robots/over_the_wire.py, and the guard in the simulator."""

import csv
import sys
from pathlib import Path

import pytest

from benchmarks.robots.over_the_wire import MANNERS, over_the_wire
from hardware.robots.catalogue import load_robot
from worlds.plans.catalogue import load_world

FLAT_OUT = """
from hardware import Twist

class Ahead:
    uses_camera = False

    def __init__(self, setup):
        pass

    def step(self, senses):
        assert senses.scan.valid.shape == senses.scan.ranges_m.shape
        return Twist(9.0, 0)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
@pytest.mark.rerun_on_stall
@pytest.mark.parametrize(("manner", "seed"), list(zip(MANNERS, (0, 1, 0, 2), strict=True)))
def test_over_the_wire_a_reckless_controller_touches_something_only_without_the_guard(manner, seed):
    plan, robot = load_world("offices", seed=0), load_robot("whill")
    guarded, bare = (
        over_the_wire(plan, robot, manner, seed, duration_s=2.5, guarded=on) for on in (True, False)
    )
    assert (guarded.contacts, bare.contacts) == (0, 1) and guarded.path_m > 0.03


@pytest.mark.parametrize(
    ("world", "start", "goal"),
    [
        ("corridor", "2,0,90", "8,0"),
        ("house", "0.51,0.54,45", "lounge"),
        ("arena", "0.6,0.6,180", "north-west"),
    ],
)
def test_the_simulator_runs_the_guard_and_logs_it(cli, world, start, goal):
    Path("mine.py").write_text(FLAT_OUT)
    run = ("run", "--world", world, "--start", start, "--goal", goal, "--eeg", "ideal", "--json")
    run += ("--controller", "mine.py:Ahead", "--max-time", 7)
    [guarded] = cli(*run, "--guard", "--out", "guarded").json["episodes"]
    assert guarded["contacts"] == 0 and guarded["guard_interventions"] >= 1
    with Path("guarded/episode-0_trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert sum(bool(row["guard"]) for row in rows) == round(10 * guarded["guard_s"])
    assert (rows[-1]["guard"], float(rows[-1]["allowed_m_s"])) == ("echo", 0)
