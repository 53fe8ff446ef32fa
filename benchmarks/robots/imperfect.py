"""Reckless controllers behind the guard, with imperfect sensors and drives, in `small_world`."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.bench import Bench, Tables
from benchmarks.robots.small_world import NO_ECHO, Chair, Devices, Walker, World, cluttered_room
from hardware.contracts.devices import UNSTATED_DELAY_S
from hardware.contracts.motion import Odometry, Pose, Twist
from hardware.contracts.robots import WHEELCHAIR, RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.drivers.ros2.scans import Geometry, Resampler
from hardware.rig import CAUTIOUS_MIN_M, SafetyTable
from hardware.safety.guard import Guard
from hardware.safety.layer import SafetyStop
from hardware.safety.stall import StallCheck

TRIALS, FIRST_SEED, PERIODS, UNGUARDED_EVERY = 1500, 900_000, 150, 10
CHAIRS = {
    "your-chair.md": Chair(),
    "built in, URG-04LX": Chair(0.55, 0.28, 0.58, 0.5, beams=682, fov_deg=239.4, max_m=5.6),
    "WHILL, 180 degrees": Chair(0.745, 0.285, 0.58, 0.7, beams=361, fov_deg=180, max_m=12),
}
MANNERS = ("ahead", "backwards", "circles", "random", "hunting")
KNOWLEDGE = ("stamps", "robot file", "neither", "late stamps")
"""What tells the guard how late its data are. The last are put on a scan as it is published."""
FIGURES = {
    "Scans (Hz)": ("scan_hz", 1, 1),
    "Their age (s)": ("delay_s", 1, 2),
    "Dead zone (cm)": ("min_m", 100, 0),
    "Missed beams (%)": ("miss_rate", 100, 0),
    "Odometry (Hz)": ("odometry_hz", 1, 0),
    "Drive lag (s)": ("lag_s", 1, 2),
    "Brakes (%)": ("braking", 100, 0),
}
"""Each column's field of `Devices`, with its factor and digits."""


def describe(chair: Chair, devices: Devices, *, with_figures: bool) -> RobotSpec:
    """Give what a lab's robot file would."""
    angles_rad = chair.angles_rad
    own_m = np.where(abs(np.degrees(angles_rad)) >= chair.seen_deg, np.inf, 0.0)
    origins_m = np.tile([chair.laser_m, 0.0], (chair.beams, 1))
    laser = RangerSpec("laser", origins_m, angles_rad, 0.3, CAUTIOUS_MIN_M, chair.max_m, own_m=own_m)
    sizes = {name: getattr(chair, name) for name in ("front_m", "rear_m", "width_m", "sweep_m")}
    if not with_figures:
        return replace(WHEELCHAIR, ranger=laser, **sizes)
    figures = {name: getattr(devices, name) for name in ("min_m", "delay_s", "miss_rate", "no_echo_as")}
    laser = replace(laser, rate_hz=devices.scan_hz, **figures)
    return replace(WHEELCHAIR, ranger=laser, odometry_hz=devices.odometry_hz, **sizes)


class Ride:
    """The guard and the stall check, fed as drivers would feed them."""

    def __init__(self, world: World, knowledge: str = "stamps", *, with_figures: bool = True) -> None:
        self.world, self._has_stamps, chair = world, knowledge.endswith("stamps"), world.chair
        self._hides_delay = knowledge == "late stamps"
        robot = describe(chair, world.devices, with_figures=with_figures and knowledge != "neither")
        if self._hides_delay:
            robot = replace(robot, ranger=replace(robot.ranger, delay_s=0.0))
        first, last = chair.angles_rad[[0, -1]]
        geometry = Geometry(first, last, (last - first) / (chair.beams - 1), 0.05, chair.max_m, chair.beams)
        self._resampler = Resampler(geometry, robot.ranger, yaw_rad=0.0, upside_down=False)
        self._guard = Guard(robot, SafetyTable().limits(robot), strict=True)
        self._stalls = StallCheck(Twist(chair.speed_m_s, chair.turn_rad_s))
        self._counted, self._sent = (0.0, 0.0), np.zeros(2)
        self.causes: Counter = Counter()

    def go(self, twist: Twist, seconds: float = 0.1) -> "Ride":
        chair = self.world.chair
        most = 0.1 * np.array([chair.accel_m_s2, chair.turn_accel_rad_s2])
        for _ in range(round(10 * seconds)):
            self._guard.see(self._motion(), self._scan())
            ruling = self._guard.rule(twist)
            self.causes[ruling.cause] += 1
            speeds = ruling.twist.forward_m_s, ruling.twist.turn_rad_s
            self._sent = np.clip(speeds, self._sent - most, self._sent + most)
            self.world.drive(*speeds)
        return self

    def _motion(self) -> Twist | Odometry:
        stamp_s, place, heading, counted_m = self.world.odometry()
        velocity = Twist(10 * (counted_m - self._counted[0]), 10 * (heading - self._counted[1]))
        self._counted = counted_m, heading
        if breach := self._stalls.breach(Twist(*self._sent), velocity):
            raise SafetyStop(f"the wheels are stalled: {breach}")
        pose = Pose(place.real, place.imag, heading)
        return Odometry(pose, stamp_s, self.world.now_s - stamp_s) if self._has_stamps else velocity

    def _scan(self) -> Scan:
        stamp_s, ranges_m = self.world.scan()
        scan = self._resampler.scan(ranges_m)
        if self._hides_delay:  # as the ROS 2 driver does when a stamp shows no lag
            stamp_s += self.world.devices.delay_s
            return replace(scan, stamp_s=stamp_s, age_s=UNSTATED_DELAY_S + self.world.now_s - stamp_s)
        return replace(scan, stamp_s=stamp_s, age_s=self.world.now_s - stamp_s) if self._has_stamps else scan


def reckless(manner: str, world: World, rng: np.random.Generator) -> Iterator[Twist]:
    """Commands at full speed. `hunting` knows where legs and rods are, and aims at a new one every 4 s."""
    speed, turn, side = world.chair.speed_m_s, world.chair.turn_rad_s, rng.choice([-1, 1])
    while True:
        if manner == "hunting":
            target = world.discs[rng.integers(len(world.discs))][0]
            for _ in range(40):
                place, heading = world.pose
                bearing = float(np.angle((target - place) * np.exp(-1j * heading)))
                yield Twist(speed * max(math.cos(bearing), 0), float(np.clip(3 * bearing, -turn, turn)))
        elif manner == "random":
            twist = Twist(speed * rng.choice([-1, 0, 1, 1, 1]), turn * rng.choice([-1, -0.3, 0, 0.3, 1]))
            yield from [twist] * rng.integers(1, 25)
        elif manner == "backwards":
            yield from [Twist(speed, side * rng.uniform(0, turn))] * 25
            yield from [Twist(-speed, rng.uniform(-turn, turn))] * 35
        else:
            yield Twist(speed, side * turn if manner == "circles" else 0.0)


def draw_devices(rng: np.random.Generator) -> Devices:
    """A third of the figures lie at their worst end."""

    def between(best: float, worst: float) -> float:
        return float(best + (worst - best) * min(1.5 * rng.random(), 1))

    return Devices(
        scan_hz=1 / between(1 / 40, 1 / 5),
        delay_s=between(0, 0.3),
        min_m=between(0.02, 0.2),
        miss_rate=between(0, 0.3),
        misses_pass=bool(rng.integers(2)),
        no_echo_as=str(rng.choice(list(NO_ECHO))),
        odometry_hz=1 / between(1 / 50, 1 / 5),
        odometry_delay_s=between(0, 0.03),
        odometry_scale=rng.uniform(0.99, 1.01),
        lag_s=between(0, 0.2),
        lag_is_smooth=bool(rng.integers(2)),
        braking=between(1, 0.7),
    )


def draw_trial(seed: int) -> tuple[Chair, Devices, str, str, bool]:
    """Give the chair, its devices, the manner, the knowledge, and whether a leg walks."""
    rng = np.random.default_rng([seed, 1])
    name, manner, knowledge = (str(rng.choice(list(names))) for names in (CHAIRS, MANNERS, KNOWLEDGE))
    return CHAIRS[name], draw_devices(rng), manner, knowledge, seed % 3 == 0


def trial(
    chair: Chair,
    devices: Devices,
    manner: str,
    knowledge: str | None,
    seed: int,
    periods: int = PERIODS,
    *,
    walks: bool = False,
) -> tuple[World, SafetyStop | None]:
    """Drive until the time is up, a contact, or a fault. Without `knowledge` there is no guard."""
    rng = np.random.default_rng(seed)
    walls, discs = cluttered_room(chair, rng)
    # Before a start, the operator confirms that the dead zone is clear too, since no sensor can.
    discs = [(at, radius_m) for at, radius_m in discs if abs(at - chair.laser_m) > devices.min_m + radius_m]
    world = World(chair, devices, walls, discs, seed)
    with_figures = knowledge == "robot file" or seed % 2 == 0
    ride = Ride(world, knowledge, with_figures=with_figures) if knowledge else None
    walker = Walker(world, np.random.default_rng([seed, 2]))
    for _, twist in zip(range(periods), reckless(manner, world, rng), strict=False):
        if walks:
            walker.step()
        try:
            ride.go(twist) if ride else world.drive(twist.forward_m_s, twist.turn_rad_s)
        except SafetyStop as fault:
            for _ in range(15):
                world.drive(0.0, 0.0)
            return world, fault
        if world.has_touched:
            break
    return world, None


class Outcome(NamedTuple):
    devices: Devices
    walks: bool
    touched: bool
    faulted: bool
    driven_m: float
    least_gap_m: float


def outcome(seed: int, guarded: bool = True) -> Outcome:
    chair, devices, manner, knowledge, walks = draw_trial(seed)
    world, fault = trial(
        chair, devices, manner, knowledge if guarded else None, seed, walks=walks and guarded
    )
    return Outcome(devices, walks, world.has_touched, fault is not None, world.driven_m, world.least_gap_m)


def totals(trials: Sequence[Outcome]) -> dict[str, object]:
    return {
        "Trials with a contact": f"{sum(one.touched for one in trials):,} of {len(trials):,}",
        "Distance (m)": f"{sum(one.driven_m for one in trials):,.0f}",
        "Came within 15 cm (%)": f"{100 * fmean(one.least_gap_m < 0.15 for one in trials):.0f}",
        "Faults": sum(one.faulted for one in trials),
    }


def ranges(trials: Sequence[Outcome]) -> dict[str, str]:
    """Give the least and the most of each figure of their devices."""
    cells = {}
    for title, (name, factor, digits) in FIGURES.items():
        values = sorted(round(factor * getattr(one.devices, name), digits) for one in trials)
        cells[title] = " to ".join(f"{value:g}" for value in dict.fromkeys(values[:1] + values[-1:]))
    return cells


def measure(bench: Bench) -> Tables:
    seeds = range(FIRST_SEED, FIRST_SEED + bench.count(TRIALS, 30))
    guarded = bench.map(outcome, seeds)
    groups = {
        "Standing obstacles": [one for one in guarded if not one.walks],
        "A walking leg": [one for one in guarded if one.walks],
        "Standing, no guard": bench.map(partial(outcome, guarded=False), seeds[::UNGUARDED_EVERY]),
    }
    return {
        "trials": [{"Case": title} | totals(trials) for title, trials in groups.items()],
        "devices": [
            {"Guarded trials": "All"} | ranges(guarded),
            {"Guarded trials": "With a contact"} | ranges([one for one in guarded if one.touched]),
        ],
    }
