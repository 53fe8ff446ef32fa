"""What a comparison costs: its time, a worker's memory, and how both grow with the people.

Each study has a new process, two workers, compiled kernels and no stored decoder. Growth is measured on short
episodes of statistical novices, so that planning, analysis and the report weigh as much as they can.
"""

import resource
import time
import warnings
from tempfile import TemporaryDirectory
from typing import Any

from loky import ProcessPoolExecutor

import sim
from benchmarks.bench import Bench, Tables
from benchmarks.driving.cohort import imagery_people

WORKERS = 2
EPISODES = 6
NOVICES = 12


def study(people: Any, settings: dict[str, Any]) -> tuple[float, float]:
    """Give the CPU seconds of this process and its workers, and the largest worker's peak in MB."""
    with warnings.catch_warnings(action="ignore"):
        sim.compare(people, workers=WORKERS, progress=False, **settings)
    own, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return own.ru_utime + own.ru_stime + workers.ru_utime + workers.ru_stime, workers.ru_maxrss / 1024


def cost(people: Any, **settings: Any) -> dict[str, int]:
    began_s = time.monotonic()
    with TemporaryDirectory() as cache, ProcessPoolExecutor(1, env={"BCI_TWIN_CACHE": cache}) as process:
        cpu_s, peak_mb = process.submit(study, people, settings).result()
        taken_s = time.monotonic() - began_s
    return {"Time (s)": round(taken_s), "CPU (s)": round(cpu_s), "Worker's peak (MB)": round(peak_mb)}


def measure(bench: Bench) -> Tables:
    recorded, few = imagery_people(bench), bench.count(NOVICES)
    usual = {"episodes": 1, "max_time": 20} if bench.is_trial else {"episodes": EPISODES}
    short = {"episodes": 2, "max_time": 10}
    if not bench.is_trial:  # compiles the kernels
        cost([recorded[0], "novice:0"], episodes=1, nulls="none")
    return {
        "cost": [
            {"`compare`, one arm": title} | cost(people, **settings)
            for title, people, settings in (
                (f"{len(recorded)} PhysioNet people, {EPISODES} episodes, four nulls", recorded, usual),
                (f"{few} novices, two 10 s episodes, sham", f"novice:0-{few - 1}", short),
                (f"{10 * few} such novices", f"novice:0-{10 * few - 1}", short),
            )
        ]
    }
