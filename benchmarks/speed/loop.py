"""Our loop beside stock PyBullet and IR-SIM, in one run: python benchmarks/speed/loop.py

All figures are CPU time. The loops take turns, and each is given its best round.
"""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from irsim_loop import irsim_loop
from stock import bare_loop, stock_loop

from agents.control.adaptive import Adaptive
from agents.decoding.decoder import Stream
from sim.pilot.body import Headset
from sim.pilot.pilot import Pilot
from sim.studies.run.driving import Run
from worlds.plans.catalogue import load_world
from worlds.scene import Scene
from worlds.sensors.camera import FloorCamera
from worlds.sensors.laser import Laser

ROUNDS = 3
SEEDS = (1000, 1001, 1002)
STAGES = {
    "physics and people": (Scene, "step"),
    "laser": (Laser, "read"),
    "camera": (FloorCamera, "read"),
    "synthetic EEG": (Headset, "read"),
    "decoder": (Stream, "push"),
    "controller": (Adaptive, "step"),
    "pilot": (Pilot, "show"),
}


def cost(run: Run) -> float:
    """Give the CPU seconds of one simulated second, resets included."""
    began_s = time.process_time()
    simulated_s = sum(run.figures_of(seed)["time_s"] for seed in SEEDS)
    return float((time.process_time() - began_s) / simulated_s)


def shares(run: Run) -> dict[str, float]:
    spent: Counter[str] = Counter()

    def timed(stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began_ns = time.perf_counter_ns()
            result = method(*arguments)
            spent[stage] += time.perf_counter_ns() - began_ns
            return result

        return call

    patches = [patch.object(*place, timed(stage, getattr(*place))) for stage, place in STAGES.items()]
    for one in patches:
        one.start()
    timed("all", cost)(run)
    patch.stopall()
    total = spent.pop("all")
    return {stage: ns / total for stage, ns in spent.items()} | {"the rest": 1 - spent.total() / total}


def beside_peers() -> None:
    plans = {
        "corridor": load_world("corridor"),
        "bare": load_world(str(Path(__file__).with_name("bare.toml"))),
    }
    assert len(plans["bare"].boxes) == 40
    with Run({}) as main, Run({"eeg": "statistical", "accuracy": 0.8, "controller": "turn-by-turn"}) as light:
        ours = {"main job": partial(cost, main), "statistical, no camera": partial(cost, light)}
        peers = {}
        for (world, plan), stock in zip(plans.items(), (stock_loop, bare_loop), strict=True):
            peers[f"stock PyBullet, {world}"] = lambda plan=plan, stock=stock: stock(plan, 10) / 10
            if find_spec("irsim"):
                peers[f"IR-SIM, {world}"] = lambda plan=plan: irsim_loop(plan, 20) / 20
        rounds = [{name: loop() for name, loop in (ours | peers).items()} for _ in range(ROUNDS)]
        best = {name: min(one[name] for one in rounds) for name in ours | peers}
        for name, seconds in best.items():
            ratios = [f"{seconds / best[one]:.1f} x {one}" for one in ours if name in peers]
            print(f"{name:26}{1000 * seconds:7.2f} ms a simulated second", *ratios, sep="; ")
        print("main job:", ", ".join(f"{stage} {share:.0%}" for stage, share in shares(main).items()))


if __name__ == "__main__":
    beside_peers()
