"""Compiling a kernel takes up to a second, which a robot in motion does not have."""

import subprocess
import sys

SCRIPT = """
from numba.core.dispatcher import Dispatcher
from sim.records.episode import Episode
from sim.studies.run.driving import Run
import sys

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith(("agents.", "hardware."))]
    kernels = [one for module in modules for one in vars(module).values() if isinstance(one, Dispatcher)]
    return {(one.__name__, str(types)) for one in kernels for types in one.signatures}

with Run({"world": "offices", "eeg": "statistical", "accuracy": 0.9, "guard": True, "max_time": 40}) as run:
    episode, before = Episode(run.loop, 101), compiled()
    episode.play(lambda episode: None)
    assert len(before) > 20 and episode.figures["path_m"] > 3
    print(sorted(compiled() - before))
"""


def test_guard_and_copilot_have_all_their_kernels_before_the_first_period():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=300)
    assert (done.stdout.strip(), done.stderr) == ("[]", "")
