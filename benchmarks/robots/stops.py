"""The time from a fault to the stop command on the wire. It runs in real time, so leave the cores idle.

`emulate` serves its EEG by LSL, which listens on every interface. Each trial therefore has a network
namespace with only loopback, which needs Linux.
"""

import json
import subprocess
import sys
from tempfile import TemporaryDirectory

from agents import Senses, Setup
from benchmarks.bench import Bench, Tables
from benchmarks.pages import ROOT
from hardware import Twist

TRIALS = 3
FAULTS = {
    "The rider's joystick": ("drive:joystick", "joystick"),
    "A silent laser": ("ranger:silence", "silent"),
    "A blind laser": ("ranger:blind", "blind"),
    "Railed EEG": ("eeg:railed", "railed"),
    "Stalled wheels": ("drive:stalled", "stalled"),
}
"""Each with a word of the cause that the run must give."""

_ISOLATED = ("unshare", "--map-root-user", "--net", "--pid", "--kill-child")
_SCRIPT = """
python=$0 folder=$1 fault=$2
ip link set lo up || exit
"$python" -m sim emulate --rig-out "$folder/rig.toml" --fault "$fault@1.5" &
until [ -e "$folder/rig.toml" ]; do kill -0 $! && sleep 0.1 || exit; done
"$python" -m sim run --backend real --rig "$folder/rig.toml" --out "$folder/run" --yes --max-time 10 \
    --controller benchmarks.robots.stops:Ahead >/dev/null
kill $! && wait
"""


class Ahead:
    pacing = "cued"  # that of the emulator's decoder
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self._twist = Twist(setup.robot.max_speed_m_s)

    def step(self, senses: Senses) -> Twist:
        return self._twist


def time_to_stop_s(fault: str, cause: str) -> float:
    with TemporaryDirectory() as folder:
        command = [*_ISOLATED, "sh", "-c", _SCRIPT, sys.executable, folder, fault]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    if cause not in done.stderr.partition("error: ")[2]:
        raise RuntimeError(f"{fault} did not end the run:\n{done.stderr}")
    truth = json.loads(done.stdout)
    return truth["stop_time"] - truth["fault_time"]


def measure(bench: Bench) -> Tables:
    rows = []
    for title, fault in FAULTS.items():
        times_s = [time_to_stop_s(*fault) for _ in range(bench.count(TRIALS))]
        rows.append({"Fault": title, "Time (s)": f"{min(times_s):.2f} to {max(times_s):.2f}"})
    return {"times": rows}
