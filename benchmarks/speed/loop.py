"""The wait for a result, and our loops beside stock PyBullet and IR-SIM (extra `bench`). It needs idle cores.

The loops take turns in a new process, and each is given the CPU time of its best round.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from loky import ProcessPoolExecutor

from agents.contract import Command, Senses
from agents.control.adaptive import Adaptive
from benchmarks.bench import Bench, Tables
from benchmarks.driving.cohort import imagery_people
from benchmarks.speed.irsim_loop import irsim_loop
from benchmarks.speed.steps import step_errors
from benchmarks.speed.stock import stock_loop
from sim.studies.run.driving import Run
from worlds.plans.catalogue import load_world

EPISODES, PEER_S = 3, 20
MAIN, PICTURED, RECOMMENDED = "Main job", "With every picture drawn", "`copilot` on a recording"
STOCK, IRSIM = "Stock PyBullet", "IR-SIM"


def cost(run: Run, first_seed: int) -> float:
    """Give the CPU seconds of one simulated second, resets included."""
    began_s = time.process_time()
    simulated_s = sum(run.figures_of(first_seed + number)["time_s"] for number in range(EPISODES))
    return float((time.process_time() - began_s) / simulated_s)


def cost_with_every_picture(run: Run, first_seed: int) -> float:
    step = Adaptive.step

    def look_and_step(controller: Adaptive, senses: Senses) -> Command:
        _ = senses.frame and senses.frame.pixels
        return step(controller, senses)

    with patch.object(Adaptive, "step", look_and_step):
        return cost(run, first_seed)


def loop_costs(person: Path, rounds: int) -> dict[str, float]:
    bare = load_world(str(Path(__file__).with_name("bare.toml")))
    recorded = {"world": "offices", "controller": "copilot", "eeg": str(person)}
    with Run({}) as main, Run(recorded) as recommended:
        loops: dict[str, Callable[[], float]] = {
            MAIN: lambda: cost(main, 1000),
            PICTURED: lambda: cost_with_every_picture(main, 1000),
            RECOMMENDED: lambda: cost(recommended, 0),
            STOCK: lambda: stock_loop(bare, PEER_S) / PEER_S,
            IRSIM: lambda: irsim_loop(bare, PEER_S) / PEER_S,
        }
        costs = [{name: loop() for name, loop in loops.items()} for _ in range(1 + rounds)]
    return {name: min(one[name] for one in costs[1:]) for name in loops}  # the first round calibrates


def waits_s() -> tuple[float, float]:
    """Give the wall time of `bci-twin run`, first with no kernel or decoder stored and then once more."""
    with TemporaryDirectory() as folder:
        caches = {name: str(Path(folder, name)) for name in ("NUMBA_CACHE_DIR", "BCI_TWIN_CACHE")}

        def wait_s(name: str) -> float:
            command = [sys.executable, "-m", "sim", "run", "--out", str(Path(folder, name))]
            began_s = time.perf_counter()
            subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
            return time.perf_counter() - began_s

        return wait_s("first"), wait_s("second")


def measure(bench: Bench) -> Tables:
    with ProcessPoolExecutor(1) as process:
        costs = process.submit(loop_costs, imagery_people(bench)[0], bench.count(5)).result()
    first_s, later_s = map(min, zip(*(waits_s() for _ in range(bench.count(3))), strict=True))
    return {
        "loops": [
            {"Loop": name, "CPU ms a simulated second": f"{1000 * cost_s:.1f}"}
            | {"Over the main job": f"{cost_s / costs[MAIN]:.1f}"}
            for name, cost_s in costs.items()
        ],
        "steps": step_errors(),
        "summary": [
            {
                "First run": f"{first_s:.1f} s",
                "Later runs": f"{later_s:.1f} s",
                RECOMMENDED: f"{1 / costs[RECOMMENDED]:.0f} times real time",
            }
            | {
                name: f"{costs[STOCK] / costs[name]:.0f} times stock PyBullet, "
                f"{costs[IRSIM] / costs[name]:.1f} times IR-SIM"
                for name in (MAIN, PICTURED)
            }
        ],
    }
