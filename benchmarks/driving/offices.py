"""The shared-control benchmark on the floors of `offices.toml`, and drives on scanned maps."""

import tomllib
from pathlib import Path

from benchmarks.bench import Bench, Table, Tables, arrived, mean_time_s, total, written
from sim.statistics.intervals import SHARE, mean_of
from sim.statistics.sampling import paired

FLOORS = tomllib.loads(Path(__file__).with_name("offices.toml").read_text(encoding="utf-8"))["run"]
BOTH = ("copilot", "potential-field")
RIDERS = {
    "`ideal`": ({"eeg": "ideal"}, BOTH),
    "`trained`": ({"eeg": "synthetic", "subject": "trained"}, (*BOTH, "learned")),
    "`statistical` 0.55": ({"eeg": "statistical", "accuracy": 0.55}, BOTH),
    "`statistical` 0.7": ({"eeg": "statistical", "accuracy": 0.7}, BOTH),
}


def benchmark(bench: Bench) -> Table:
    rows = []
    for number, (title, (rider, controllers)) in enumerate(RIDERS.items()):
        driven = bench.drive(
            f"offices-{number}", {name: {"controller": name} for name in controllers}, **FLOORS, **rider
        )
        for name, episodes in driven.items():
            pair = {} if name == BOTH[0] else paired(episodes, driven[BOTH[0]])
            rows.append(
                {
                    "EEG": "" if pair else title,
                    "Controller": f"`{name}`",
                    "Arrived": arrived(episodes),
                    "Time (s)": mean_time_s(episodes),
                    "Over `copilot`'s time": written(pair.get("time_ratio")),
                    "Stuck": sum(one["end"] == "stuck" for one in episodes),
                    "Contacts": total(episodes, "contacts"),
                }
            )
    return rows


def maps(bench: Bench) -> Table:
    cases = {
        path.parent.name: {"world": str(path)}
        for path in bench.some(sorted(bench.data.glob("maps/*/*.yaml")))
    }
    driven = bench.drive("maps", cases, controller="copilot", subject="trained", seed=22000, episodes=6)
    return [
        {
            "Map": name,
            "Arrived": arrived(episodes),
            "Efficiency": f"{mean_of([one['efficiency'] for one in episodes], SHARE).value:.2f}",
            "Contacts": total(episodes, "contacts"),
        }
        for name, episodes in driven.items()
    ]


def measure(bench: Bench) -> Tables:
    return {"benchmark": benchmark(bench), "maps": maps(bench)}
