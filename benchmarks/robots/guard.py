"""The figures of docs/results/safety.md: python benchmarks/robots/guard.py [trials|cost|faults]

trials  Reckless controllers drive a WHILL over the wire, in simulated time, among walking people.
cost    Each controller's time with and without the guard, on the same seeds.
faults  In real time: from each fault to the stop on the wire, and reckless controllers against `emulate`.
"""

import gc
import json
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from over_the_wire import MANNERS, Trial, over_the_wire

import sim
from hardware import DeviceError
from hardware.robots.catalogue import load_robot
from worlds.geometry.plan import Plan
from worlds.plans.catalogue import load_world

FIRST_SEED, TRIALS, TRIAL_S, UNGUARDED = 1000, 200, 12.0, 40
COSTS = [
    ("offices", "copilot", "whill", 20),
    ("corridor", "adaptive", "whill", 10),
    ("house", "automaton", "khepera", 5),
    ("arena", "steps", "nao", 5),
]
RECKLESS = """
import numpy as np
from over_the_wire import reckless

class Reckless:
    pacing = "cued"  # that of the emulator's decoder

    uses_camera = False

    def __init__(self, setup):
        self.twists = iter(reckless("{}", setup.robot, np.random.default_rng(1), 200))

    def step(self, senses):
        return next(self.twists)
"""
NEAR_A_WALL = ("--world", "corridor", "--start", "6,-0.3,60", "--goal", "20,0")


@cache
def floor(number: int) -> Plan:
    return load_world("offices", seed=FIRST_SEED + number)


def trial(index: int, guarded: bool) -> Trial:
    arguments = (floor(index // 8), load_robot("whill"), MANNERS[index % 4], FIRST_SEED + index)
    while True:
        try:
            return over_the_wire(*arguments, duration_s=TRIAL_S, guarded=guarded)
        except DeviceError as error:
            # Time-outs run on the wall clock, and a busy computer trips them or overflows a terminal.
            if not re.search("has been silent|gave no command|froze|Write timeout|corrupt", str(error)):
                raise
            print(f"trial {index} is run again: {str(error).splitlines()[0]}", file=sys.stderr)


def trials() -> None:
    # Slow work comes first, since it would starve the threads of the other trials.
    for number in range(TRIALS // 8):
        floor(number)
    trial(0, guarded=True)
    sys.setswitchinterval(1e-3)
    gc.freeze()
    for guarded, count in ((True, TRIALS), (False, UNGUARDED)):
        with ThreadPoolExecutor(4) as pool:  # they mostly wait for the wire
            done = list(pool.map(trial, range(count), [guarded] * count))
        for first, manner in enumerate(MANNERS):
            own = done[first::4]
            print(
                f"{'guarded' if guarded else 'bare':8}{manner:10} {sum(one.contacts > 0 for one in own)} of "
                f"{len(own)} with a contact, {sum(one.path_m for one in own):.0f} m driven",
                flush=True,
            )


def cost() -> None:
    for world, controller, robot, episodes in COSTS:
        settings = {"world": world, "controller": controller, "robot": robot, "episodes": episodes}
        bare, guarded = (
            sim.simulate(**settings, eeg="ideal", seed=FIRST_SEED, guard=on)["episodes"]
            for on in (False, True)
        )
        both = [pair for pair in zip(bare, guarded, strict=True) if all(one["success"] for one in pair)]
        ratio = sum(pair[1]["time_s"] for pair in both) / sum(pair[0]["time_s"] for pair in both)
        arrived, contacts = (
            [sum(one[key] for one in run) for run in (bare, guarded)] for key in ("success", "contacts")
        )
        print(
            f"{controller:10} of {episodes}: arrived {arrived}, contacts {contacts}, time {ratio - 1:+.1%}",
            flush=True,
        )


def emulated_run(manner: str, seconds: float, *flags: str) -> tuple[subprocess.CompletedProcess[str], dict]:
    with TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(RECKLESS.format(manner))
        command = [sys.executable, "-m", "sim"]
        serve = [*command, "emulate", "--rig-out", "rig.toml", *flags]
        with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as twin:
            try:
                while not Path(folder, "rig.toml").exists() and twin.poll() is None:
                    time.sleep(0.1)
                command += [
                    "run",
                    "--backend",
                    "real",
                    "--rig",
                    "rig.toml",
                    "--controller",
                    "mine.py:Reckless",
                ]
                command += ["--yes", "--max-time", str(seconds)]
                run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            finally:
                twin.send_signal(signal.SIGTERM)
            return run, json.loads(twin.communicate()[0])


def faults() -> None:
    for fault in ("ranger:blind", "drive:joystick", "drive:stalled", "eeg:railed"):
        run, truth = emulated_run("ahead", 10, "--fault", f"{fault}@1.5")
        late_s, cause = truth["stop_time"] - truth["fault_time"], run.stderr.partition("error: ")[2]
        print(
            f"{fault:15} stop after {late_s:.2f} s, exit {run.returncode}: {cause.splitlines()[:1]}",
            flush=True,
        )
    for manner in MANNERS:
        run, truth = emulated_run(manner, 10, *NEAR_A_WALL)
        print(
            f"{manner:15} {truth['contacts']} contacts in {truth['path_m']:.1f} m, exit {run.returncode}",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("trials", "cost", "faults"):
        {"trials": trials, "cost": cost, "faults": faults}[part]()
