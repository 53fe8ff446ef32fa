"""Stopping, resting and setting off again, with one pause in each drive."""

from collections.abc import Mapping, Sequence
from statistics import median

from benchmarks.bench import Bench, Tables
from benchmarks.driving.offices import FLOORS
from sim.statistics.sampling import Row

QUICK_S = 30.0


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
    return {"pauses": rows}
