"""Each built-in world with its own controller and decoder."""

from statistics import fmean

from benchmarks.bench import Bench, Tables, arrived, mean_time_s, total

CASES = [
    *(("corridor", "adaptive", rider) for rider in ("trained", "unresponsive")),
    *(("house", "automaton", rider) for rider in ("expert", "unresponsive")),
    *(("arena", "steps", rider) for rider in ("trained", "unresponsive")),
]


def measure(bench: Bench) -> Tables:
    cases = {
        f"`{world}`, `{controller}`; `{rider}`": {"world": world, "controller": controller, "subject": rider}
        for world, controller, rider in CASES
    }
    rows = [
        {
            "World, controller; subject": title,
            "Arrived": arrived(episodes),
            "Time (s)": mean_time_s(episodes),
            "Right / wrong": " / ".join(
                f"{fmean(one[key] or 0 for one in episodes):.2f}" for key in ("accuracy", "error_rate")
            ),
            "Contacts": total(episodes, "contacts"),
        }
        for title, episodes in bench.drive("worlds", cases, seed=1000, episodes=20).items()
    ]
    return {"drives": rows}
