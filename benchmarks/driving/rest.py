"""Stopping, resting and setting off again, with one pause in each drive; and rest as a false answer."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from agents.control.copilot import likelihoods_of
from agents.dialogue.halting import StopQuestion
from agents.dialogue.questions import yes_and_no
from benchmarks.bench import Bench, Table, Tables
from benchmarks.driving.cohort import imagery_people
from benchmarks.driving.offices import FLOORS
from benchmarks.driving.p300_recordings import LookingAway
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.settings.checking import check_settings
from sim.statistics.sampling import Row

QUICK_S = 30.0
SEEDS, QUESTIONS = range(3), 20


def pause_figures(episodes: Sequence[Row]) -> Mapping[str, object]:
    """A rider who never set off had no pause. Each rest lasts a minute."""
    stops_s, starts, restarts_s = (
        [one[key] for one in episodes if one.get(key) is not None]
        for key in ("stop_s", "false_starts_per_min", "restart_s")
    )
    return {
        f"Stops within {QUICK_S:.0f} s": f"{sum(time_s < QUICK_S for time_s in stops_s)} of {len(stops_s)}",
        "To stop (s)": f"{median(stops_s):.0f}" if stops_s else "",
        "False starts": f"{sum(starts):.0f} in {len(starts)} min",
        "To set off (s)": f"{median(restarts_s):.0f}" if restarts_s else "",
    }


def taken_for_answers(rider: Mapping[str, Any]) -> float:
    """Give the share of a halted chair's questions after which it drives on, though its rider rests."""
    experiment, went_on = Experiment(check_settings({"world": "offices", **rider})), []
    for seed in SEEDS:
        setup, frontend = experiment.setup(seed), Frontend(experiment)
        known = likelihoods_of(setup)
        frontend.reset(seed, LookingAway())
        for _ in range(QUESTIONS):
            question = StopQuestion(known, setup.robot, yes_and_no(setup.classes, known)[0])
            while not (question.parks or question.goes_on):
                frontend.present(question.prompt)
                frontend.clock.tick()
                if evidence := frontend.listen():
                    says = np.ptp(evidence.probabilities) > 1e-9
                    question.update(known.whiten(evidence.probabilities) if says else None)
            went_on.append(not question.parks)
    return fmean(went_on)


def false_answers(bench: Bench) -> Table:
    groups = {
        "12 recorded people": [{"eeg": str(one)} for one in imagery_people(bench)],
        "12 novices, day 5": [{"subject": f"novice:{number}", "day": 5} for number in range(bench.count(12))],
    }
    shares = {title: bench.map(taken_for_answers, riders) for title, riders in groups.items()}
    return [
        {"Riders": title, "Mean": f"{fmean(own):.2f}", "Worst rider": f"{max(own):.2f}"}
        for title, own in shares.items()
    ]


def measure(bench: Bench) -> Tables:
    people = bench.data / "motor-imagery" / "eegmmidb"
    riders = {
        "Novices, day 5": {"subject": "cohort", "day": 5, "tasks": "left_hand,right_hand", "episodes": 24},
        "`trained`": {"subject": "trained"},
        "S001": {"eeg": str(people / "S001")},
        "S042": {"eeg": str(people / "S042")},
    }
    rows = []
    for number, (title, rider) in enumerate(riders.items()):
        cases = {name: {"controller": name} for name in ("copilot", "learned")}
        driven = bench.drive(f"rest-{number}", cases, **FLOORS | {"pauses": 1, "episodes": 12} | rider)
        for name, episodes in driven.items():
            rows.append(
                {"Rider": title * (name == "copilot"), "Controller": f"`{name}`", **pause_figures(episodes)}
            )
    return {"pauses": rows, "answers": false_answers(bench)}
