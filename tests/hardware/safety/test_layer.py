import math
from types import SimpleNamespace

import numpy as np
import pytest

from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.subjects.files import load_subject
from hardware import DeviceError, Twist, check_camera, check_drive, check_eeg_source, check_range_sensor
from hardware.contracts.motion import Pose, ramp
from hardware.contracts.robots import ROBOTS, WHEELCHAIR
from hardware.contracts.sensing import Scan
from hardware.safety import layer
from hardware.safety.layer import Limits, SafeDrive, SafetyStop
from hardware.safety.quality import DeadChannels, signal_quality
from hardware.safety.stall import StallCheck
from sim.live.clock import StepClock
from sim.pilot.body import Headset, Rider, Shuffler
from worlds.plans.catalogue import load_world
from worlds.scene import Scene


class Motors:
    def __init__(self, sign=1):
        self.sent, self._sign = [], sign

    def command(self, twist):
        self.sent.append(twist)

    def velocity(self):
        return Twist(self.sent[-1].forward_m_s, self._sign * self.sent[-1].turn_rad_s)


@pytest.fixture
def guarded():
    motors = Motors()
    drive = SafeDrive(motors, Limits(0.3, 0.5, 1.0, 3.0, 2.0))
    yield drive, motors
    drive.disarm()


def test_nothing_reaches_the_motors_before_arming(guarded):
    drive, motors = guarded
    with pytest.raises(SafetyStop, match="not armed"):
        drive.command(Twist(0.1))
    assert motors.sent == []


def test_commands_are_ramped_and_capped_but_the_stop_is_not(guarded):
    drive, motors = guarded
    drive.arm()
    for _ in range(4):
        drive.command(Twist(5, -5))
    with pytest.raises(SafetyStop, match="not finite"):
        drive.command(Twist(math.inf))
    assert [one.forward_m_s for one in motors.sent] == pytest.approx([0.1, 0.2, 0.3, 0.3, 0])
    assert [one.turn_rad_s for one in motors.sent] == pytest.approx([-0.2, -0.4, -0.5, -0.5, 0])


def test_braking_is_not_held_to_the_limit_on_speeding_up(guarded):
    drive, motors = guarded
    drive.arm()
    for speed in (0.3, 0.3, 0.3, 0.0):
        drive.command(Twist(speed))
    assert motors.sent[-1].forward_m_s == pytest.approx(0)


@pytest.mark.parametrize(("failures", "reported"), [(2, False), (9, True)])
def test_a_stop_that_fails_is_tried_again_and_at_last_reported(guarded, failures, reported):
    drive, motors = guarded
    drive.arm()
    drive.command(Twist(0.1))
    errors, send = [OSError("busy")] * failures, motors.command

    def flaky(twist):
        if errors:
            raise errors.pop()
        send(twist)

    motors.command = flaky
    drive.disarm()
    assert (motors.sent[-1] != Twist(), drive.cause is not None) == (reported, reported)


@pytest.mark.parametrize(("lost_s", "cause"), [(0.4, "hangs"), (3.0, "slept")])
def test_after_lost_time_the_next_command_is_a_stop_and_frees_the_joystick(
    guarded, monkeypatch, lost_s, cause
):
    drive, motors = guarded
    motors.return_joystick = lambda: motors.sent.append("joystick")
    drive.arm()
    drive.command(Twist(0.1))
    now = layer.elapsed_s
    monkeypatch.setattr(layer, "elapsed_s", lambda: now() + lost_s)
    with pytest.raises(SafetyStop, match=cause):
        drive.command(Twist(0.1))
    drive.disarm()
    assert motors.sent[1:] == [Twist(), "joystick"]


def first_breach(told, done):
    check = StallCheck(Twist(0.5, 0.8))
    found = [check.breach(Twist(one), Twist(other)) for one, other in zip(told, done, strict=False)]
    return next((period for period, breach in enumerate(found, 1) if breach), None)


@pytest.mark.parametrize("lag", [0, 1, 3, 6])
def test_wheels_that_ramp_and_lag_are_not_stalled(lag):
    rng, told = np.random.default_rng(lag), [0.0]
    for wanted in np.repeat(rng.choice([-0.5, 0, 0.03, 0.2, 0.5], 300), rng.integers(1, 20, 300)):
        told.append(ramp(told[-1], wanted, 0.1))
    assert (
        first_breach(told, 0.8 * np.array([0.0] * lag + told) + rng.normal(0, 0.005, lag + len(told))) is None
    )


@pytest.mark.parametrize(("told", "done"), [(0.5, 0), (-0.08, 0), (0.3, -0.3), (0, 0.3), (0.1, 0.5)])
def test_wheels_that_stand_or_run_away_are_found_within_a_second(told, done):
    assert first_breach([told] * 20, [done] * 20) == 8
    assert first_breach([told] * 40, [told] * 20 + [done] * 20) in (24, 25)


def test_a_drive_that_is_settling_is_not_stalled(guarded):
    drive, motors = guarded
    motors.velocity, motors.is_settling = Twist, True
    drive.arm()
    for _ in range(50):
        drive.command(Twist(0.3))
        drive.velocity()
    motors.is_settling = False
    with pytest.raises(SafetyStop, match="stalled"):
        for _ in range(10):
            drive.velocity()
    assert motors.sent[-1] == Twist()


def test_only_watched_channels_that_stay_flat_or_railed_are_dead():
    noise = np.random.default_rng(0).normal(0, 2e-5, 500)
    blink = np.where(abs(np.arange(500) - 300) < 40, 1e-3, noise)
    rows = {"Cz": noise, "Fp1": blink, "C3": 0 * noise, "C4": 0.18 * np.sign(noise), "spare": 0 * noise}
    dead = DeadChannels(list(rows), 250, ["Cz", "Fp1", "C3", "C4"])
    found = [dead.after(chunk) for chunk in np.hsplit(np.array(list(rows.values())), 20)]
    assert found == [[]] * 5 + [["C3", "C4"]] * 15


def test_the_check_fails_a_blind_sensor():
    covered = SimpleNamespace(read=lambda: Scan.from_millimetres(np.full(682, 7), WHEELCHAIR.ranger))
    with pytest.raises(DeviceError, match="blind"):
        check_range_sensor(covered, WHEELCHAIR, tick=lambda: None)


@pytest.mark.parametrize(
    ("name", "world", "at"),
    [("wheelchair", "corridor", (2, 0)), ("khepera", "house", (0.5, 0.46)), ("nao", "arena", (1, 0.6))],
)
def test_every_simulated_device_conforms(name, world, at):
    robot = ROBOTS[name]
    scene = Scene(load_world(world), robot)
    scene.reset(Pose(*at), np.random.SeedSequence(0))
    check_drive(scene.drive, robot, tick=scene.step)
    check_range_sensor(scene.ranger, robot, tick=scene.step)
    if scene.camera:
        check_camera(scene.camera, robot, tick=scene.step)


def test_the_simulated_headset_conforms():
    clock, brain = (
        StepClock(),
        SyntheticBrain(load_subject("trained"), ["C3", "C4"], 256, np.random.SeedSequence(0)),
    )
    check_eeg_source(Headset(Rider(Shuffler(None), clock), brain, ()), tick=clock.tick)


@pytest.mark.parametrize(("sign", "breach"), [(-1, "signs"), (1, "NaN")])
def test_the_check_catches_a_faulty_driver_and_leaves_it_stopped(sign, breach):
    motors = Motors(sign)
    with pytest.raises(DeviceError, match=breach):
        check_drive(motors, WHEELCHAIR, tick=lambda: None)
    assert motors.sent[-1] == Twist()


def test_quality_names_what_is_wrong_with_each_channel():
    noise = np.random.default_rng(0).normal(0, 2e-5, 1000)
    hum = 2e-4 * np.sin(2 * np.pi * 50 * np.arange(1000) / 250)
    rows = [noise, 0 * noise, noise.clip(-1e-5, 1e-5), 30 * noise, noise + hum, noise * np.nan]
    verdicts = [one.verdict for one in signal_quality(np.array(rows), 250)]
    assert verdicts == ["good", "flat", "railed", "noisy", "hum", "missing"]


@pytest.mark.parametrize("lag", [0, 2, 5])
def test_odometry_in_bursts_is_no_stall_and_hides_no_runaway(lag):
    def in_bursts(speeds):
        return np.repeat(np.add(speeds[::2], speeds[1::2]), 2) * np.tile([0, 1], len(speeds) // 2)

    rng, told = np.random.default_rng(lag), [0.0]
    for wanted in np.repeat(rng.choice([-0.5, 0, 0.03, 0.2, 0.5], 300), rng.integers(1, 20, 300)):
        told.append(ramp(told[-1], wanted, 0.1))
    assert first_breach(told, in_bursts(([0.0] * lag + told)[:2000])) is None
    assert first_breach([0.0] * 10, in_bursts([0.3] * 10))
