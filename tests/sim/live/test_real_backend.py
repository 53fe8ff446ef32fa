"""The real back end against the emulated devices. These tests run in real time."""

import csv
import json
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import mne
import pytest
from mcap.reader import make_reader

import sim
from hardware.rig import read_rig

pytestmark = [
    pytest.mark.alone,
    pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals"),
    pytest.mark.rerun_on_stall,
]

REAL = ("run", "--backend", "real", "--rig", "rig.toml", "--out", "drive", "--json")
FLAWLESS = "erd = 0.95\nmu_uv = 14\nbeta_uv = 8\ntrial_variation = 0\np300_uv = 30"
CONTROLLERS = """
import time
from pathlib import Path
from hardware import Twist

class Ahead:
    uses_camera = False
    pacing = "cued"  # as the emulated corridor's decoder

    def __init__(self, setup):
        pass

    def step(self, senses):
        if senses.time_s < 0.8:
            return Twist(9.0, 0)
        Path("failed_at").write_text(str(time.time()))
        return self.later()

    def later(self):
        return Twist(9.0, 0)

class Hangs(Ahead):
    def later(self):
        time.sleep(60)

class Raises(Ahead):
    def later(self):
        return 1 / 0

class Nan(Ahead):
    def later(self):
        return Twist(float("nan"), 0)
"""


@pytest.fixture
def emulated(emulated):
    Path("mine.py").write_text(CONTROLLERS)
    return emulated


@contextmanager
def process(*arguments):
    command = [sys.executable, "-m", "sim", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
        try:
            yield job
        finally:
            job.kill()


def wait_for(condition, job):
    deadline = time.monotonic() + 90
    while not condition():
        assert job.poll() is None and time.monotonic() < deadline, job.stderr.read()
        time.sleep(0.02)


def seconds_kept():
    with Path("drive/episode-0_trace.csv").open() as file:
        trace_s = float(list(csv.DictReader(file))[-1]["time_s"])
    raw = mne.io.read_raw_fif("drive/episode-0_eeg_raw.fif", preload=True, verbose="error")
    assert 1e-6 < raw.get_data().std() < 1e-3
    return min(trace_s, raw.times[-1])


@pytest.mark.parametrize(
    "course",
    [
        {"world": "corridor", "start": "4.9,0,0", "goal": "8.3,0"},
        {"world": "house-corridor", "start": "0.2,0.42,0", "goal": "0.42,0.42", "decoder": "riemann"},
        {"world": "arena", "start": "0.8,0.6,0", "goal": "1.45,0.6"},
    ],
    ids=["wheelchair", "khepera", "nao"],
)
def test_each_robot_finishes_a_short_course_over_the_wire(cli, course):
    if course["world"] == "arena":
        pytest.importorskip("qi")
    flags = [part for key, value in course.items() for part in (f"--{key}", value)]
    Path("flawless.toml").write_text(FLAWLESS)
    with process("emulate", *flags, "--subject", "flawless.toml", "--rig-out", "rig.toml") as emulator:
        wait_for(Path("rig.toml").exists, emulator)
        [episode] = cli(*REAL, "--yes", "--max-time", 120).json["episodes"]
        time.sleep(1.5)
        emulator.send_signal(signal.SIGTERM)
        truth = json.loads(emulator.communicate(timeout=20)[0])
    assert (episode["end"], episode["contacts"], episode["accuracy"]) == ("goal", None, None)
    assert (truth["success"], truth["contacts"]) == (True, 0)
    assert truth["speed_m_s"] < 0.002
    [again] = sim.replay("drive")["episodes"]
    assert (again["same_commands"], again["decisions"]) == (1, episode["decisions"])
    assert again["same_decisions"] == (1 if episode["decisions"] else None)
    if course["world"] == "corridor":
        [simulated] = sim.simulate(eeg="ideal", **course)["episodes"]
        assert (episode["path_m"], episode["time_s"]) == pytest.approx(
            (simulated["path_m"], simulated["time_s"]), rel=0.1
        )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("ranger:unplug@0.8", "laser|Hokuyo"),
        ("ranger:garbage@0.8", "laser|Hokuyo"),
        ("drive:garbage@0.8", "WHILL"),
        ("eeg:silence@0.8", "EEG"),
        ("eeg:nan@0.8", "NaN"),
        ("Hangs", "hangs"),
        ("Raises", "ZeroDivisionError"),
        ("Nan", "finite"),
    ],
)
def test_a_fault_stops_the_chair_within_half_a_second_and_keeps_the_data(cli, emulated, fault, cause):
    on_the_wire = ":" in fault
    with emulated(*[fault] * on_the_wire) as emulation:
        outcome = cli(
            *REAL, "--yes", "--max-time", 10, "--controller", f"mine.py:{'Ahead' if on_the_wire else fault}"
        )
        time.sleep(0.1)
        truth = emulation.truth()
    assert outcome.code == 3 and any(word in outcome.err for word in cause.split("|"))
    assert json.loads(outcome.out)["episodes"][0]["end"] == "fault"
    failed_at = truth["fault_time"] if on_the_wire else float(Path("failed_at").read_text())
    assert 0 <= truth["stop_time"] - failed_at < 0.5
    assert truth["rider_has_joystick"]
    assert truth["path_m"] < 0.5 * 1.6
    assert seconds_kept() > 0.5
    assert sim.replay("drive", controller="mine.py:Ahead")["episodes"][0]["end"] == "fault"


@pytest.mark.parametrize(
    ("fault", "within_s"),
    [("ranger:blind", 0.5), ("drive:joystick", 0.5), ("drive:stalled", 1), ("eeg:railed", 1)],
)
def test_a_chair_that_cannot_be_trusted_is_stopped_though_its_links_work(cli, emulated, fault, within_s):
    with emulated(f"{fault}@0.2") as emulation:
        outcome = cli(*REAL, "--yes", "--max-time", 10, "--controller", "mine.py:Ahead")
        truth = emulation.truth()
    assert outcome.code == 3 and fault.partition(":")[2] in outcome.err
    assert 0 <= truth["stop_time"] - truth["fault_time"] < within_s and truth["rider_has_joystick"]


@pytest.mark.parametrize(
    ("number", "code"),
    [(signal.SIGINT, 130), (signal.SIGHUP, 143), (signal.SIGTERM, 143), (signal.SIGKILL, -9)],
)
def test_a_signal_stops_the_chair_and_loses_under_two_seconds(cli, emulated, number, code):
    with emulated() as emulation, process(*REAL, "--yes", "--controller", "mine.py:Ahead") as run:
        wait_for(lambda: emulation.truth()["path_m"] > (1.4 if code < 0 else 0.5), run)
        sent_at = time.time()
        run.send_signal(number)
        assert run.wait(60) == code and "Traceback" not in run.stderr.read()
        time.sleep(max(sent_at + 1.2 - time.time(), 0))
        truth = emulation.truth()
    assert truth["speed_m_s"] < 0.01
    assert seconds_kept() > 1.4 / 0.5 - 2
    assert truth["stop_time"] - sent_at < 0.5 and truth["rider_has_joystick"]


TIMED = """
from agents.control.copilot import Copilot

class Timed(Copilot):
    can_park = True

    def step(self, senses):
        with open("times", "a") as file:
            print(senses.time_s, file=file)
        return super().step(senses)
"""


def test_a_drive_that_is_killed_lacks_at_most_a_second_and_replays_the_same(cli, emulated):
    Path("timed.py").write_text(TIMED)
    Path("times").write_text("0\n")
    own = ("--controller", "timed.py:Timed")

    def reached_s():
        return float(Path("times").read_text().split()[-1])

    with emulated(controller="copilot"), process(*REAL, "--yes", *own) as run:
        wait_for(lambda: reached_s() > 3.05, run)  # just before a flush, when most is lost
        run.kill()
        run.wait()
    killed_s = reached_s()
    result = cli("replay", "drive", *own, "--json").json
    [episode] = result["episodes"]
    assert (result["same_decisions"], result["same_commands"], episode["end"]) == (1, 1, None)
    assert killed_s - 1 < episode["time_s"] <= killed_s + 0.1
    with Path("drive/episode-0.mcap").open("rb") as file:  # MCAP's own reader needs no repair either
        assert len(list(make_reader(file).iter_messages("/scan"))) == episode["commands"] + 1


DRIVER = """
from pathlib import Path
import numpy as np
from hardware import Scan, Twist

class Cart:
    def __init__(self, port, robot):
        self.robot, self.port, self.calls = robot, port, 0

    def command(self, twist):
        if np.isnan(twist.forward_m_s):
            raise ValueError("NaN")
        Path("last").write_text(str(twist.forward_m_s))
        if twist.forward_m_s:
            Path("moved").touch()

    def velocity(self):
        self.calls += 1
        if self.port == "fails" and self.calls > 5:
            raise OSError("the cable is loose")
        return Twist()

    def read(self):
        ranges_m = np.full(8, 0.009 if self.port == "wall" else 0.08)
        return Scan(ranges_m, self.robot.ranger, np.full(8, self.port != "blind"))

    def close(self):
        Path("closed").touch()
"""


def own_rig(port):
    Path("lab").mkdir()
    Path("lab/cart.py").write_text(DRIVER)
    Path("lab/rig.toml").write_text(
        f'robot = "khepera"\ndrive = {{ driver = "cart.py:Cart", port = "{port}" }}'
    )


def test_an_exception_in_a_users_driver_is_a_device_fault(cli):
    own_rig("fails")
    outcome = cli(
        "run",
        "--backend",
        "real",
        "--rig",
        "lab/rig.toml",
        "--trust",
        "lab/cart.py",
        "--eeg",
        "synthetic",
        "--yes",
    )
    assert outcome.code == 3 and "the cable is loose" in outcome.err and "cart.py, line" in outcome.err
    assert Path("last").read_text() == "0.0"


def test_a_script_that_crashes_leaves_the_robot_stopped(cli):
    own_rig("works")
    script = """import sim
env = sim.TwinEnv(backend="real", rig="lab/rig.toml", trust="lab/cart.py", eeg="synthetic", yes=True)
env.reset()
env.step({"twist": (0.019, 0)})
assert open("last").read() == "0.0"
"""
    assert (
        "AssertionError"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    )
    assert Path("last").read_text() == "0.0" and Path("closed").exists()


@pytest.mark.parametrize(("port", "cause"), [("wall", "guard stopped the check"), ("blind", "not tried")])
def test_doctor_moves_no_robot_into_a_wall_or_without_sight(cli, monkeypatch, port, cause):
    monkeypatch.setattr("sim.studies.doctor.health._LISTEN_S", 0.1)
    own_rig(port)
    outcome = cli("doctor", "--rig", "lab/rig.toml", "--trust", "lab/cart.py", "--move", "--yes")
    assert outcome.code == 3 and cause in outcome.err and not Path("moved").exists()


def test_nothing_moves_without_a_confirmation(cli, emulated, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    monkeypatch.delenv("DISPLAY", raising=False)
    with emulated() as emulation:
        outcome = cli(*REAL, "--controller", "mine.py:Ahead")
        assert emulation.truth()["path_m"] < 0.005 and emulation.truth()["rider_has_joystick"]
    assert outcome.code == 2 and "--yes" in outcome.err


def test_a_live_headset_drives_the_simulated_robot_and_a_recording_the_real_one(cli, emulated):
    assert cli("synthesize", "--trials", 9, "--subject", "expert", "--out", "person.edf").code == 0
    with emulated() as emulation:
        mixed = cli("run", "--eeg", "lsl", "--rig", "rig.toml", "--max-time", 5, "--json").json["episodes"][0]
        assert (mixed["decisions"], mixed["contacts"]) == (1, 0) and emulation.truth()["path_m"] < 0.01
        played = cli(
            *REAL, "--eeg", "person.edf", "--controller", "turn-by-turn", "--yes", "--max-time", 6
        ).json
        assert played["replay"]["trials_played"] == 1 and emulation.truth()["path_m"] > 0.1


def test_live_calibration_cues_the_person_and_keeps_the_recording(cli, emulated):
    flags = ("--eeg", "lsl", "--rig", "rig.toml", "--yes", "--out", "session")
    with emulated(), process("calibrate", *flags) as job:
        wait_for(Path("session/run-1_raw.fif").exists, job)
        time.sleep(9)
    raw = mne.io.read_raw_fif("session/run-1_raw.fif", verbose="error")
    assert raw.times[-1] > 6.5
    assert raw.annotations.description[0] in ("left_hand", "right_hand", "feet")
    assert raw.annotations.onset[0] == pytest.approx(3.0, abs=0.11) and raw.annotations.duration[0] > 2.9


def test_doctor_passes_each_emulated_device_and_names_an_absent_one(cli, emulated, monkeypatch):
    monkeypatch.setattr("sim.studies.doctor.health._LISTEN_S", 1.5)
    with emulated():
        checks = {
            one["name"]: one
            for one in cli("doctor", "--rig", "rig.toml", "--move", "--yes", "--json").json["checks"]
        }
    assert checks["ranger"]["rate_hz"] == pytest.approx(10, rel=0.15)
    assert checks["eeg"]["rate_hz"] == pytest.approx(250, rel=0.15)
    assert checks["eeg"]["channels"]["C3"]["verdict"] == "good" and checks["camera"]["ok"]
    assert checks["motion"]["ok"]
    Path("gone.toml").write_text('robot = "khepera"\ndrive = { driver = "khepera", port = "no-such-port" }')
    outcome = cli("doctor", "--rig", "gone.toml")
    assert outcome.code == 3 and "no-such-port" in outcome.err


@pytest.mark.parametrize("world", ["house", "arena"])
def test_the_other_emulated_robots_conform(cli, emulated, world):
    from hardware import check_drive, check_range_sensor
    from sim.live.drivers import open_drive

    if world == "arena":
        pytest.importorskip("qi")
    with emulated(world=world) as emulation:
        robot = emulation._experiment.robot
        with closing(open_drive(read_rig(Path("rig.toml")).drive, robot)) as device:
            check_range_sensor(device, robot)
            check_drive(device, robot)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[3] / "examples/rigs").glob("*.toml")), ids=str
)
def test_example_rigs_are_valid(path):
    assert Path(read_rig(path).robot).stem == path.stem.replace("ros2", "long_chair")
