"""Two controllers on the same seeds. A seed fixes the route and the person, so episodes come in pairs.

Try it: python examples/compare.py turn-by-turn examples/own_controller.py:Steer
"""

import argparse

import numpy as np
from scipy import stats

import sim


def compare(first: str, second: str, **settings: object) -> None:
    runs = [sim.simulate(controller=name, **settings) for name in (first, second)]
    print(f"{'':10}{'first':>8}{'second':>8}   second - first (95 % interval)")
    for figure in ("success", "time_s", "contacts"):
        before, after = np.array([[episode[figure] for episode in run["episodes"]] for run in runs], float)
        gain = after - before
        half = stats.t.ppf(0.975, len(gain) - 1) * stats.sem(gain)
        print(f"{figure:10}{before.mean():8.2f}{after.mean():8.2f}   {gain.mean():+.2f} +- {half:.2f}")
    print("Time counts failed episodes too, so read it beside success.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first")
    parser.add_argument("second")
    parser.add_argument("--world", default="corridor")
    parser.add_argument("--accuracy", type=float, default=0.8)
    parser.add_argument("--episodes", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.episodes < 2:
        parser.error("an interval needs --episodes 2 or more")
    compare(eeg="statistical", **vars(arguments))
