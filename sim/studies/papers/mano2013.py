"""Mano 2013, section 6: the corridor with and without assistance, over all days and on the last.

Each is run twice: with one synthetic subject in both modes, and with each mode's published accuracy.

As in the thesis: trials of 1 s warning and 3 s imagery; 40 trials a class on 15 channels at 250 Hz; Spec-CSP
with voting and the 0.45 threshold; 0.5 m/s and 45 degrees a second; turns of 45 and 90 degrees; the three
laser sectors and the escape turn; the line-following law; two questions at each decision point; the penalty
of three moves after a refusal; and failure on entering a wrong office.

We had to decide:

- The floor plan and the state diagram, from the prose: we had the text without its figures.
- That paving is found by its colour and width. The thesis does not give its image processing.
- That the "minimal speed" during a task is 0.03 m/s, that the chair stands for an offer, and that a move is a
  turn on the spot and then 3 s ahead.

We differ:

- A guard checks the chair's outline, since the three sectors miss a corner that is already alongside.
- The first offer of help comes when paving is in view, and replaces the question at the start of a trial.
- The decoder's departures are in `agents.decoding.rhythms.csp`.

Misprints that we correct:

- Eq. 19 lacks a factor 1/2, and eq. 21 favours the wrong class.
- The probabilities of table 4-4 sum to 1.5, so that 0.45 would never reject.
- Eq. 24 has its inequality reversed, and a threshold that works out as 1.88 m where the text says 0.5 m.
- Eqs. 28 and 29 use the line's width for its centre, and turn away from the line.
- Table 6-3 has its two columns swapped. We follow the prose and table 6-1.
"""

from collections.abc import Sequence

from sim.statistics.sampling import estimates
from sim.studies.papers.estimates import (
    Episodes,
    failure_rows,
    mean_on_arrival,
    ratio_on_arrival,
    success_percent,
)
from sim.studies.papers.study import Role, Row, Study

# Assisted, then unassisted (tables 6-1 to 6-3; the last is printed with its columns swapped).
_FIGURES = {
    "all days": {
        "accuracy": (77.4, 61.3),
        "decisions": (17.2, 26.4),
        "time_s": (205.8, 239.5),
        "interventions": (2.4, 10.3),
    },
    "last day": {
        "accuracy": (91.2, 76.9),
        "decisions": (11.3, 17.3),
        "time_s": (148.2, 157.8),
        "interventions": (0.7, 5.3),
    },
}
_SUBJECTS = {"all days": "trained", "last day": "expert"}
_NAMES = {"decisions": "mental tasks", "time_s": "time (s)", "interventions": "obstacle detections"}
_MODES = {"assisted": "adaptive", "unassisted": "turn-by-turn"}


def reproduce(study: Study) -> list[Row]:
    def drive(arm: str, sources: Sequence[dict[str, object]]) -> list[Episodes]:
        return [
            study.drive(f"{arm}, {mode}", world="corridor", controller=controller, **source)
            for (mode, controller), source in zip(_MODES.items(), sources, strict=True)
        ]

    rows = []
    for day, paper in _FIGURES.items():
        runs = drive(day, [{"subject": _SUBJECTS[day]}] * len(_MODES))
        rows += _rows(day, paper, runs, ("input", "prediction"))
    for day, paper in _FIGURES.items():
        arm = f"{day} at its accuracies"
        runs = drive(
            arm, [{"eeg": "statistical", "accuracy": percent / 100} for percent in paper["accuracy"]]
        )
        rows += _rows(arm, paper, runs, ("input", "input"))
    return rows


def _rows(
    arm: str, paper: dict[str, tuple[float, float]], runs: list[Episodes], accuracy_roles: tuple[Role, Role]
) -> list[Row]:
    rows = []
    for index, (mode, episodes) in enumerate(zip(_MODES, runs, strict=True)):
        title = f"{arm}, {mode}"
        accuracy = estimates(episodes)["accuracy"].times(100)
        rows.append(Row(f"{title}: accuracy (%)", paper["accuracy"][index], accuracy, accuracy_roles[index]))
        rows.append(Row(f"{title}: success (%)", None, success_percent(episodes)))
        for key, name in _NAMES.items():
            rows.append(Row(f"{title}: {name}", paper[key][index], mean_on_arrival(episodes, key)))
    assisted, unassisted = runs
    for key in ("decisions", "time_s"):
        figure = f"{arm}, assisted / unassisted: {_NAMES[key].removesuffix(' (s)')}"
        published = round(paper[key][0] / paper[key][1], 2)
        rows.append(Row(figure, published, ratio_on_arrival(assisted, unassisted, key)))
    return rows + failure_rows(f"{arm}, assisted against unassisted", assisted, unassisted)
