"""The tables and the plot of docs/results/driving.md.

python benchmarks/driving/shared_control.py [RECORDINGS ...]

It resumes in runs/shared-control. --novice-only makes just the section "With a novice", and --targets-only
just "Targets": the copilot alone, with two and three classes, with pauses, and with each recording.
"""

import argparse
import tomllib
from pathlib import Path
from statistics import median
from typing import Any

from sweeping import print_markdown, sweep, written

from sim.report.style import CLASS_COLOURS, new_figure
from sim.statistics.intervals import mean_of
from sim.statistics.sampling import estimates, paired

OUT = Path("runs/shared-control")
SSVEP = {"unit": "mV", "events": "rest=1,13hz=2,21hz=3,17hz=4"}  # the files of Kalunga 2016
Episodes = list[dict[str, Any]]


def success(episodes: Episodes) -> Any:
    return estimates(episodes, resample=False)["success_rate"]


def slowdown(episodes: Episodes, ideal: Episodes) -> Any:
    """Give the time over the same controller's ideal time, on the seeds where both arrived."""
    return paired(episodes, ideal)["time_ratio"]


def row(episodes: Episodes, ideal: Episodes) -> list[object]:
    arrived = [episode for episode in episodes if episode["success"]]
    return [
        f"{len(arrived)}",
        written(mean_of([episode["time_s"] for episode in arrived])._replace(low=None), 0),
        1 if episodes is ideal else written(slowdown(episodes, ideal)),
        sum(episode["contacts"] for episode in episodes),
        written(mean_of([episode["decisions"] for episode in episodes])._replace(low=None), 0),
        written(mean_of([episode["against_pilot_rate"] for episode in episodes])._replace(low=None)),
    ]


def draw(cells: dict[tuple[str, ...], Episodes], controllers: list[str]) -> None:
    figure = new_figure(9, 3.4)
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.15, top=0.97, wspace=0.2)
    panels = figure.subplots(1, 2)
    for controller, colour in zip(controllers, CLASS_COLOURS, strict=False):
        runs = {float(key[1]): one for key, one in cells.items() if key[::2] == ("statistical", controller)}
        runs = dict(sorted((runs | {1.0: cells["ideal", controller]}).items()))
        times = [estimates(one, resample=False)["time_s"] for one in runs.values()]
        for axes, points in zip(panels, (list(map(success, runs.values())), times), strict=True):
            values, low, high = zip(*points, strict=True)
            axes.plot(list(runs), values, "o-", color=colour, label=controller)
            axes.fill_between(list(runs), low, high, color=colour, alpha=0.15, linewidth=0)
    panels[0].set(xlabel="decoder accuracy", ylabel="success rate", ylim=(0, 1.03))
    panels[1].set(xlabel="decoder accuracy", ylabel="time (s), with failures at their end", ylim=(0, None))
    panels[1].legend(frameon=False, loc="lower left")
    figure.savefig(OUT / "benchmark.png")


def print_results(cells: dict[tuple[str, ...], Episodes]) -> None:
    print_markdown(
        [
            "EEG",
            "Controller",
            "Arrived",
            "Time (s)",
            "Over its ideal time",
            "Contacts",
            "Decisions",
            "Against the pilot",
        ],
        (
            [" ".join([Path(key[0]).name, *key[1:-1]]), key[-1], *row(one, cells["ideal", key[-1]])]
            for key, one in cells.items()
        ),
    )


def print_pairs(cells: dict[tuple[str, ...], Episodes], controllers: list[str]) -> None:
    pairs = {
        key: paired(cells[*key[:-1], controllers[0]], one)
        for key, one in cells.items()
        if key[-1] == controllers[1]
    }
    print_markdown(
        ["EEG", f"Success, {controllers[0]} less {controllers[1]}", "Ratio of times"],
        (
            [
                " ".join([Path(key[0]).name, *key[1:-1]]),
                written(one["success_difference"]),
                written(one["time_ratio"]),
            ]
            for key, one in pairs.items()
        ),  # type: ignore[arg-type]
    )


def with_a_novice(definition: dict[str, Any], workers: int | None) -> None:
    controllers = definition["grid"]["controller"][:2]
    changes = {
        "run": definition["run"] | {"pilot": "novice"},
        "cases": [{"eeg": "ideal"}, {"eeg": "synthetic", "subject": "trained"}],
        "grid": {"controller": controllers},
    }
    cells = sweep(definition | changes, OUT / "novice", workers)
    print_results(cells)
    print_pairs(cells, controllers)


def of_pauses(episodes: Episodes) -> list[object]:
    """Give the median times of the pauses, and the false starts in ten minutes of rest."""
    stops_s, starts, restarts_s = (
        [episode[key] for episode in episodes if episode.get(key) is not None]
        for key in ("stop_s", "false_starts_per_min", "restart_s")
    )
    if not starts:
        return ["-"] * 3
    again = f"{median(restarts_s):.1f}" if restarts_s else "-"
    return [f"{median(stops_s):.1f}", f"{10 * sum(starts) / len(starts):.2f}", again]


def targets(definition: dict[str, Any], recordings: list[dict[str, Any]], workers: int | None) -> None:
    """Each row has a folder of its own, so that rows can be added to a sweep that is resumed."""
    trained = {"eeg": "synthetic", "subject": "trained"}
    rows = {
        "ideal": {"eeg": "ideal"},
        "trained": trained,
        "trained, two classes": trained | {"tasks": "left_hand,right_hand"},
        "trained, a pause": trained | {"pauses": 1},
    }
    for case in recordings:
        rows |= {Path(case["eeg"]).name: case, f"{Path(case['eeg']).name}, a pause": case | {"pauses": 1}}
    played = {}
    for name, case in rows.items():
        alone = {"run": definition["run"] | case, "grid": {"controller": ["copilot"]}}
        [episodes] = sweep(alone, OUT / "targets" / name.replace(",", "").replace(" ", "-"), workers).values()
        played[name] = [one | {"time_s": one["time_s"] - one.get("paused_s", 0)} for one in episodes]
    titles = ["EEG", "Arrived", "Driving (s)", "Over ideal", "Contacts"]
    print_markdown(
        [*titles, "To stop (s)", "False starts in 10 min", "To set off (s)"],
        ([name, *row(one, played["ideal"])[:4], *of_pauses(one)] for name, one in played.items()),
    )


def with_the_practised_pilot(definition: dict[str, Any], workers: int | None) -> None:
    controllers = definition["grid"]["controller"]
    cells = sweep(definition, OUT / "offices", workers)
    controls = [{"eeg": "synthetic", "subject": "unresponsive"}, {"eeg": "statistical", "accuracy": 0.3333}]
    cells |= sweep(
        definition | {"cases": controls, "grid": {"controller": controllers[:1]}}, OUT / "controls", workers
    )
    print_results(cells)
    print_pairs(cells, controllers)
    run = definition["run"] | {"world": "corridor"}
    corridor = sweep(
        {"run": run, "grid": {"controller": ["adaptive", *controllers[:2]]}}, OUT / "corridor", workers
    )
    print_markdown(
        ["Corridor, trained", "Arrived", "Contacts", "Time over adaptive's"],
        (
            [
                name,
                sum(e["success"] for e in one),
                sum(e["contacts"] for e in one),
                written(slowdown(one, corridor["adaptive",])),
            ]
            for (name,), one in corridor.items()
        ),
    )
    draw(cells, controllers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, help="a folder for each person")
    parser.add_argument("--novice-only", action="store_true", help="leave out the practised pilot")
    parser.add_argument("--targets-only", action="store_true", help="run only the rows of the targets")
    parser.add_argument("--ssvep", nargs="*", type=Path, default=[], help="a folder for each SSVEP person")
    parser.add_argument("--episodes", type=int, help="fewer than the 50, for a quick look")
    parser.add_argument("--workers", type=int, help="processes to run at once")
    arguments = parser.parse_args()
    if arguments.novice_only and arguments.recordings:
        parser.error("the novice drives with ideal and synthetic EEG only. Leave out the recordings.")
    offices = tomllib.loads(Path(__file__).with_name("offices.toml").read_text())
    offices["run"]["episodes"] = arguments.episodes or offices["run"]["episodes"]
    people = [{"eeg": str(path.resolve())} for path in arguments.recordings]
    offices["cases"] += people
    if not arguments.novice_only:
        lights = [{"eeg": str(path.resolve()), **SSVEP} for path in arguments.ssvep]
        targets(offices, people + lights, arguments.workers)
    if not arguments.novice_only and not arguments.targets_only:
        with_the_practised_pilot(offices, arguments.workers)
    if not arguments.targets_only:
        with_a_novice(offices, arguments.workers)
