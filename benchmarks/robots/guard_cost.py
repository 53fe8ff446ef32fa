"""The time that the guard costs ordinary controllers, and that a slow laser costs behind the guard."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.bench import Bench, Tables, arrived, total, written
from hardware.robots.catalogue import load_robot
from sim.statistics.sampling import Row, paired

RIDES = {
    "copilot": {"world": "offices", "robot": "whill", "episodes": 20},
    "adaptive": {"world": "corridor", "robot": "whill", "episodes": 10},
    "automaton": {"world": "house", "robot": "khepera", "episodes": 5},
}
CHAIR = load_robot(Path(__file__).parents[2] / "examples/robots/rplidar_chair.toml")
PERFECT = replace(CHAIR, ranger=replace(CHAIR.ranger, rate_hz=10.0, delay_s=0.0, min_m=0.02, no_echo_as=None))


def row_of(title: str, episodes: Sequence[Row], baseline: Sequence[Row]) -> dict[str, object]:
    return {
        "Guarded": title,
        "Time ratio": written(paired(episodes, baseline)["time_ratio"]),
        "Arrived": arrived(episodes),
        "Baseline arrived": total(baseline, "success"),
        "Contacts": total(episodes, "contacts"),
    }


def measure(bench: Bench) -> Tables:
    rows = []
    for name, ride in RIDES.items():
        cases = {"on": {"guard": True}, "off": {"guard": False}}
        driven = bench.drive(f"guard-{name}", cases, controller=name, eeg="ideal", seed=1000, **ride)
        rows.append(row_of(f"`{name}`", *driven.values()))
    lasers = {"slow": {"robot": CHAIR}, "perfect": {"robot": PERFECT}}
    driven = bench.drive(
        "lasers",
        lasers,
        world="offices",
        controller="copilot",
        eeg="ideal",
        guard=True,
        seed=3000,
        episodes=20,
    )
    return {"times": [*rows, row_of("`copilot`, RPLIDAR A1", *driven.values())]}
