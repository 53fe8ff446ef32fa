"""What an RPLIDAR A1 costs `copilot` behind the guard: python benchmarks/driving/slow_laser.py

The same chair drives the same `offices` floors with it, and with a prompt laser without a dead zone.
"""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

from sweeping import print_markdown

import sim
from hardware.robots.catalogue import load_robot

CHAIR = load_robot(Path(__file__).parents[2] / "examples/robots/rplidar_chair.toml")
PERFECT = replace(CHAIR.ranger, rate_hz=10.0, delay_s=0.0, min_m=0.02, no_echo_as=None)
ROBOTS = {"Perfect": replace(CHAIR, ranger=PERFECT), "RPLIDAR A1": CHAIR}
SETTINGS = {"world": "offices", "eeg": "ideal", "controller": "copilot", "seed": 3000, "episodes": 20}


def rows() -> list[list[object]]:
    """Times are means over the floors on which both lasers arrived."""
    runs = {
        name: sim.simulate(robot=robot, guard=True, **SETTINGS)["episodes"] for name, robot in ROBOTS.items()
    }
    both = [all(one["success"] for one in floor) for floor in zip(*runs.values(), strict=True)]
    times_s = {
        name: fmean(one["time_s"] for one, counts in zip(episodes, both, strict=True) if counts)
        for name, episodes in runs.items()
    }
    return [
        [
            name,
            f"{sum(one['success'] for one in episodes)} of {len(episodes)}",
            f"{times_s[name]:.1f}",
            f"{times_s[name] / times_s['Perfect']:.2f}",
            sum(one["contacts"] for one in episodes),
        ]
        for name, episodes in runs.items()
    ]


if __name__ == "__main__":
    print_markdown(["Laser", "Arrived", "Time (s)", "Ratio", "Contacts"], rows())
