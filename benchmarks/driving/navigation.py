"""The tables of docs/results/driving.md: python benchmarks/driving/navigation.py [DATA]

DATA holds p300-muse and p300-speller; without it those rows are left out.
"""

import sys
from pathlib import Path
from typing import Any

from sweeping import print_markdown, sweep, written

import sim
from sim.statistics.intervals import mean_of

SYNTHETIC = [
    {"world": "corridor", "controller": "adaptive", "eeg": "ideal"},
    {"world": "corridor", "controller": "turn-by-turn", "eeg": "ideal"},
    *(
        {"world": "corridor", "controller": "adaptive", "subject": name}
        for name in ("trained", "unresponsive")
    ),
    *(
        {"world": world, "controller": "automaton"} | eeg
        for world in ("house", "house-corridor")
        for eeg in ({"eeg": "ideal"}, {"subject": "expert"})
    ),
    *({"world": "arena", "controller": "steps", "subject": name} for name in ("trained", "unresponsive")),
]


# Each recording with its interval, and its number of episodes.
P300 = [
    ("p300-muse/visual/subject1", None, 20),
    ("p300-muse/visual/subject2", None, 5),
    *((f"p300-speller/{name}_raw.fif", interval, 20) for name in ("S1", "S2") for interval in (None, 0.176)),
]
SHAM_EPISODES = 3


def p300_row(eeg: Path, interval: float | None, episodes: int) -> list[object]:
    """Drive the NAO in the arena, and again on a sham."""

    def right(played: list[dict[str, Any]]) -> str:
        count = round(sum((one["accuracy"] or 0) * one["decisions"] for one in played))
        return f"{count} of {sum(one['decisions'] for one in played)}"

    settings: dict[str, Any] = {"world": "arena", "eeg": eeg, "interval": interval, "seed": 1000}
    result = sim.simulate(**settings, episodes=episodes)
    real, sham = result["episodes"], sim.simulate(**settings, episodes=SHAM_EPISODES, sham=True)["episodes"]
    times_s = [one["time_s"] for one in real if one["success"]]
    return [
        eeg.name,
        f"{result['config']['interval']:.3g}",
        f"{len(times_s)} of {episodes}",
        sum(one["contacts"] for one in real),
        written(mean_of(times_s)._replace(low=None), 0),
        right(real),
        written(mean_of([one["rounds"] for one in real])._replace(low=None), 1),
        f"{sum(one['success'] for one in sham)} of {SHAM_EPISODES}",
        right(sham),
    ]


def print_p300(data: Path) -> None:
    header = ["EEG", "Interval (s)", "Arrived", "Contacts", "Time (s)", "Right", "Rounds"]
    rows = [p300_row(data / name, interval, episodes) for name, interval, episodes in P300]
    print_markdown([*header, "Sham: arrived", "Sham: right"], rows)


if __name__ == "__main__":
    cells = sweep({"run": {"seed": 1000, "episodes": 20}, "cases": SYNTHETIC}, Path("runs/navigation/all"))
    rows = []
    for (world, controller, *eeg), episodes in cells.items():
        arrived = [episode for episode in episodes if episode["success"]]
        means = [
            (arrived, "time_s", 0),
            (episodes, "accuracy", 2),
            (episodes, "error_rate", 2),
            (episodes, "rounds", 1),
        ]
        figures = [
            written(mean_of([one[key] for one in group])._replace(low=None), digits)
            for group, key, digits in means
        ]
        contacts = sum(episode["contacts"] for episode in episodes)
        rows.append(
            [
                Path(world).name,
                controller,
                " ".join(Path(part).name for part in eeg),
                len(arrived),
                contacts,
                *figures,
            ]
        )
    print_markdown(
        ["World", "Controller", "EEG", "Arrived", "Contacts", "Time (s)", "Right", "Wrong", "Rounds"], rows
    )
    if sys.argv[1:]:
        print_p300(Path(sys.argv[1]).resolve())
