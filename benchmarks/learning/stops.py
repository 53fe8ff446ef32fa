"""How riders stop `learned` and `copilot`, and set them off again: one pause on each office floor.

    python benchmarks/learning/stops.py [EPISODES]

Unlike that of `--pauses`, the pause's moment is counted from when the chair first moves, so that no stop is
of a chair that is still parked. Times are medians, and a chair that never stands counts with 90 s.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from hardware import Twist
from sim.loop.experiment import Experiment
from sim.loop.period import Loop
from sim.mission.pauses import STOP_LIMIT_S, Pause
from sim.mission.referee import End
from sim.settings.checking import check_settings

FIRST_SEED = 500
PEOPLE = {
    "novices on day 5, two classes": {"subject": "cohort", "day": 5, "tasks": "left_hand,right_hand"},
    "novices on day 5, three classes": {"subject": "cohort", "day": 5},
    "trained, three classes": {"subject": "trained"},
}


def ride(loop: Loop, seed: int) -> tuple[bool, list[Pause]]:
    controller, senses = loop.experiment.controller(seed), loop.reset(seed)
    pauses, loop.pauses = loop.pauses, None
    while loop.end is None:
        command = controller.step(senses)
        if command.twist != Twist():
            loop.pauses = pauses
        senses = loop.step(command)
    return loop.end is End.GOAL, pauses.taken


def report(name: str, episodes: int, **flags: object) -> None:
    loop = Loop(Experiment(check_settings({"world": "offices", "eeg": "statistical", "pauses": 1} | flags)))
    rides = [ride(loop, FIRST_SEED + one) for one in range(episodes)]
    loop.close()
    line = f"{name}: {sum(arrived for arrived, _ in rides)} of {episodes} arrive"
    if rests := [pause for _, taken in rides for pause in taken if pause.rest_s]:
        stops_s = np.array([one.stop_s for one in rests])
        restarts_s = [one.restart_s for one in rests if one.restart_s is not None]
        prompt, starts = np.sum(stops_s < STOP_LIMIT_S), sum(one.false_starts for one in rests)
        line += f"; {prompt} of {len(rests)} stops within 30 s, median {np.median(stops_s):.1f} s"
        line += f"; {starts} false starts, and {np.mean([one.rest_path_m for one in rests]):.1f} m a rest"
        line += f"; sets off in {np.median(restarts_s or [np.nan]):.0f} s"
    print(line, flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 10
    with threadpool_limits(1):
        for people, flags in PEOPLE.items():
            for controller in ("learned", "copilot"):
                report(f"{people}, {controller}", count, controller=controller, **flags)
        report("trained, learned, sham", count, controller="learned", subject="trained", sham=True)
