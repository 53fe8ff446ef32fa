"""Reckless controllers drive a WHILL through the safety layer, drivers and emulators, in simulated time.

The trials mostly wait for the wire, so more workers than cores make them faster.
"""

import math
import re
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.bench import Bench, Tables
from hardware._common.errors import DeviceError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Odometry, Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.drivers.serial.hokuyo import Hokuyo
from hardware.drivers.serial.whill import Whill
from hardware.emulators.hokuyo import HokuyoEmulator
from hardware.emulators.whill import WhillEmulator
from hardware.rig import SafetyTable
from hardware.robots.catalogue import load_robot
from hardware.safety.guard import Guard
from hardware.safety.layer import SafeDrive
from sim.live.clock import StepClock
from worlds.geometry.plan import Plan
from worlds.geometry.solids import fixed_solids
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

MANNERS = ("ahead", "backwards", "circles", "random")
FIRST_SEED, TRIALS, UNGUARDED, TRIALS_A_FLOOR, TRIAL_S = 1000, 200, 40, 8, 12.0

_WIRE_S = 2.0
_STALLS = re.compile("has been silent|gave no command|froze|Write timeout|corrupt")
"""Time-outs run on the wall clock, and a busy computer trips them or overflows a terminal."""
_NEAR_PATH_SWEEPS, _ROOM_SWEEPS = 1.5, (1.05, 2.0)


class Trial(NamedTuple):
    contacts: int
    path_m: float


def reckless(manner: str, robot: RobotSpec, rng: np.random.Generator, periods: int) -> list[Twist]:
    """Give the commands of a controller that heeds nothing.

    `backwards` first drives ahead for a while, so that there is seen space to back into.
    """
    speed, turn = robot.max_speed_m_s, robot.max_turn_rad_s
    if manner == "ahead":
        return [Twist(speed)] * periods
    if manner == "backwards":
        lead = int(rng.integers(periods // 3))
        return [Twist(speed)] * lead + [Twist(-speed)] * (periods - lead)
    if manner == "circles":
        return [Twist(speed * rng.choice([0.0, 0.5, 1.0]), turn * rng.choice([-1.0, 1.0]))] * periods
    twists: list[Twist] = []
    while len(twists) < periods:
        ahead, left = rng.uniform((-1.2, -1.5), (2.0, 1.5)).clip(-1, 1).tolist()
        twists += [Twist(ahead * speed, left * turn)] * int(rng.integers(3, 25))
    return twists[:periods]


def tight_start(plan: Plan, robot: RobotSpec, rng: np.random.Generator) -> Pose:
    """Draw a pose near a wall or furniture, and near somebody's path, whose turning circle is clear."""
    x_m, y_m, half_length, half_width, heading, _, is_round, *_ = fixed_solids(plan).T
    low, high = np.reshape(plan.bounds, (2, 2))
    while True:
        spot = low + rng.random(2) * (high - low)
        if plan.walkers:
            path = plan.walkers[rng.integers(len(plan.walkers))].path
            leg = rng.integers(len(path) - 1)
            spot = path[leg] + rng.random() * (path[leg + 1] - path[leg])
            spot = spot + rng.normal(0, _NEAR_PATH_SWEEPS * robot.sweep_m, 2)
        offset = (spot[0] - x_m + 1j * (spot[1] - y_m)) * np.exp(-1j * heading)
        to_box = np.hypot((abs(offset.real) - half_length).clip(0), (abs(offset.imag) - half_width).clip(0))
        room = np.where(is_round, abs(offset) - half_length, to_box).min() / robot.sweep_m
        if _ROOM_SWEEPS[0] < room < _ROOM_SWEEPS[1] and (low < spot).all() and (spot < high).all():
            return Pose(float(spot[0]), float(spot[1]), rng.uniform(-math.pi, math.pi))


def over_the_wire(
    plan: Plan, robot: RobotSpec, manner: str, seed: int, *, duration_s: float, guarded: bool = True
) -> Trial:
    """Run guard, safety layer, drivers and emulators in step with the scene, on pseudo-terminals.

    The chair obeys each command one period late, as it may in real time.
    """
    rng, clock, limits = np.random.default_rng(seed), StepClock(), SafetyTable().limits(robot)
    guard, path_m = Guard(robot, limits, strict=True), 0.0
    with ExitStack() as opened:
        scene = opened.enter_context(closing(Scene(plan, robot, camera=False)))
        scene.reset(tight_start(plan, robot, rng), np.random.SeedSequence(seed))
        chair, laser = (
            opened.enter_context(closing(WhillEmulator())),
            opened.enter_context(closing(HokuyoEmulator(robot.ranger))),
        )
        laser.feed(scene.ranger.read_millimetres())  # type: ignore[union-attr]
        hokuyo = opened.enter_context(closing(Hokuyo(laser.port, robot.ranger)))
        whill = opened.enter_context(closing(Whill(chair.port, robot, clock=clock.now_s)))
        drive = SafeDrive(whill, limits)
        drive.arm()
        opened.callback(drive.disarm)
        for wanted in reckless(manner, robot, rng, round(duration_s / PERIOD_S)):
            now_s = clock.now_s()  # the drivers' own stamps are in real time
            scan = replace(hokuyo.read(), stamp_s=now_s, age_s=robot.ranger.delay_s)
            guard.see(Odometry(whill.odometry().pose, now_s, 0.0), scan)
            ruling, before = guard.rule(wanted), scene.pose
            scene.drive.command(chair.commands[-1][1] if chair.commands else Twist())
            chair.commands.clear()
            drive.command(ruling.twist if guarded else wanted)
            scene.step()
            clock.tick()
            path_m += math.hypot(scene.pose.x_m - before.x_m, scene.pose.y_m - before.y_m)
            if scene.contacts:
                break
            _pass_on(scene, chair, laser, whill, hokuyo)
            drive.velocity()  # checks for a stall
        return Trial(scene.contacts, path_m)


def _pass_on(scene: Scene, chair: WhillEmulator, laser: HokuyoEmulator, whill: Whill, hokuyo: Hokuyo) -> None:
    """Show the emulators the scene, and wait until each end of the wire has heard the other."""
    stamp_s, fed_s = hokuyo.read().stamp_s, time.monotonic()
    chair.feed(scene.drive.velocity())
    laser.feed(scene.ranger.read_millimetres())  # type: ignore[union-attr]
    _wait(lambda: bool(chair.commands) and hokuyo.read().stamp_s != stamp_s)
    heard_s = max(fed_s, time.monotonic() - whill.arrivals.age_s())
    _wait(lambda: time.monotonic() - whill.arrivals.age_s() > heard_s + 1e-3)


def _wait(done: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + _WIRE_S
    while not done():
        if time.monotonic() > deadline_s:
            raise DeviceError(f"an emulator has been silent for {_WIRE_S:g} s.")
        time.sleep(0.003)


def trial(index: int, guarded: bool, retries: int = 3) -> Trial:
    plan = load_world("offices", seed=FIRST_SEED + index // TRIALS_A_FLOOR)
    manner, seed = MANNERS[index % len(MANNERS)], FIRST_SEED + index
    try:
        return over_the_wire(plan, load_robot("whill"), manner, seed, duration_s=TRIAL_S, guarded=guarded)
    except DeviceError as error:
        if not (retries and _STALLS.search(str(error))):
            raise
        print(f"trial {index} is run again: {error}")
        return trial(index, guarded, retries - 1)


def measure(bench: Bench) -> Tables:
    rows = []
    for guarded, count in ((True, TRIALS), (False, UNGUARDED)):
        trials = bench.map(partial(trial, guarded=guarded), range(bench.count(count, 2)))
        rows.append(
            {
                "Guard": "On" if guarded else "Off",
                "Trials with a contact": f"{sum(one.contacts > 0 for one in trials)} of {len(trials)}",
                "Distance (m)": f"{sum(one.path_m for one in trials):.0f}",
            }
        )
    return {"trials": rows}
