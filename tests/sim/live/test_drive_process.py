"""The drive's process outlives whatever befalls the run. These tests run in real time."""

import io
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

import sim
from hardware import DeviceError, InputError, Twist
from hardware.contracts.robots import KHEPERA
from hardware.drivers.lsl.signals import SignalOutlet
from hardware.emulators.khepera import KheperaEmulator
from hardware.emulators.nao import NaoEmulator
from hardware.rig import DeviceTable, Rig
from sim.live import station
from sim.live.drive_process import DriveProcess

pytestmark = [
    pytest.mark.alone,
    pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals"),
    pytest.mark.rerun_on_stall,
]

RUN = """
import ctypes, sys, time
from hardware import Twist
from hardware.rig import Rig
from sim.live.drive_process import DriveProcess

name, port, ending = sys.argv[1:]
rig = Rig(robot=name, drive={"driver": name, "port": port})
drive = DriveProcess(rig, rig.robot_spec())
drive.call("get_ready")
drive.arm()
for _ in range(3):
    drive.command(Twist(0.016))
    time.sleep(0.05)
print(flush=True)
if ending == "stuck":
    ctypes.PyDLL(None).sleep(5)  # keeps Python's lock
while True:
    drive.command(Twist(0.016))
    time.sleep(0.05)
"""


def seconds_to_stop(robot):
    began_s = time.monotonic()
    while robot.commands[-1][1] != Twist() and time.monotonic() < began_s + 5:
        time.sleep(0.01)
    assert robot.commands[-1][1] == Twist() and any(twist != Twist() for _, twist in list(robot.commands))
    return robot.commands[-1][0] - began_s


@pytest.mark.parametrize(("name", "ending"), [("khepera", "killed"), ("khepera", "stuck"), ("nao", "killed")])
def test_a_run_that_is_killed_or_stuck_in_compiled_code_ends_in_a_stop(name, ending):
    if name == "nao":
        pytest.importorskip("qi")
    with closing(NaoEmulator() if name == "nao" else KheperaEmulator()) as robot:
        command = [sys.executable, "-c", RUN, name, robot.url if name == "nao" else robot.port, ending]
        with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as run:
            try:
                assert run.stdout.readline()
                if ending == "killed":
                    os.killpg(run.pid, signal.SIGKILL)
                assert seconds_to_stop(robot) < 0.5
            finally:
                run.kill()


def test_if_the_drives_process_is_killed_the_run_stops_the_robot():
    with closing(KheperaEmulator()) as robot:
        rig = Rig(robot="khepera", drive=DeviceTable(driver="khepera", port=robot.port))
        with closing(DriveProcess(rig, KHEPERA)) as drive:
            drive.arm()
            drive.command(Twist(0.016))
            with pytest.raises(DeviceError, match="stopped over a new connection"):
                drive._process.kill()
                time.sleep(5)
            assert seconds_to_stop(robot) < 0.5


def test_a_driver_that_the_watchdogs_process_cannot_load_is_refused():
    rig = Rig(robot="khepera", drive=DeviceTable(driver="__main__:Mine", port="unopened"))
    with pytest.raises(InputError, match=r"running script(.|\n)*my_drive\.py:Mine"):
        DriveProcess(rig, KHEPERA)


@pytest.fixture
def khepera(cli, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with closing(KheperaEmulator()) as robot:
        Path("rig.toml").write_text(
            f'robot = "khepera"\ndrive = {{ driver = "khepera", port = "{robot.port}" }}\n'
            'lsl = { signals = "operator", loopback = true }'
        )
        env = sim.TwinEnv(backend="real", rig="rig.toml", eeg="synthetic", decoder="riemann", yes=True)
        with closing(env):
            yield robot, env


def test_signals_must_connect_and_stay_and_a_fault_or_a_stop_needs_a_new_confirmation(khepera, monkeypatch):
    robot, env = khepera
    with monkeypatch.context() as impatient, pytest.raises(DeviceError, match="did not connect"):
        impatient.setattr(station, "_SIGNALS_S", 0.1)
        env.reset()
    with closing(SignalOutlet("operator")):
        env.reset()
        env.step({"twist": (0.016, 0)})
    with pytest.raises(DeviceError, match="was lost"):
        for _ in range(5):
            env.step({"twist": (0.016, 0)})
    assert seconds_to_stop(robot) < 0.1
    with closing(SignalOutlet("operator")) as operator:
        monkeypatch.setattr(sys, "stdin", io.StringIO("\nyes\n"))
        with pytest.raises(InputError, match="After a fault"):
            env.reset()
        env.reset()
        operator.send("stopped")
        assert any(env.step({"twist": (0.016, 0)})[4]["end"] == "stopped" for _ in range(5))
        with pytest.raises(InputError, match="or a stop"):
            env.reset()
