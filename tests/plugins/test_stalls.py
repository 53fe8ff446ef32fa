import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.alone, pytest.mark.rerun_on_stall]

# Each test fails at its first attempt only. To the witness, being suspended is a stall of the machine.
TESTS = """
import ctypes, signal, time
import pytest
from stalls import HEARTBEAT

pytestmark = pytest.mark.rerun_on_stall

def stall(request):
    witness = request.config.stash[HEARTBEAT].process
    witness.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    witness.send_signal(signal.SIGCONT)

def test_machine_stalls(request):
    if request.node.execution_count == 1:
        stall(request)
        pytest.fail("the drive has been silent")

def test_passes_through_a_stall(request):
    stall(request)

def test_driver_stalls(request):
    if request.node.execution_count == 1:
        ctypes.PyDLL(None).usleep(300_000)  # holds the interpreter
        pytest.fail("the drive has been silent")
"""


@pytest.mark.skipif(os.name != "posix", reason="suspends a process")
def test_only_a_stall_of_the_machine_during_a_test_earns_it_another_attempt(tmp_path):
    (tmp_path / "test_inner.py").write_text(TESTS)
    environment = os.environ | {
        "PYTHONPATH": str(Path(__file__).parent),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest", "-p", "stalls", "-p", "pytest_rerunfailures", "-q"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=60)
    assert "1 failed, 2 passed, 1 rerun" in done.stdout, done.stdout + done.stderr
    assert "FAILED test_inner.py::test_driver_stalls" in done.stdout
