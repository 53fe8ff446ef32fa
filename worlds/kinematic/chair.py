"""A chair's motion: the drive's ramps, motors of limited torque, and solids that stop it or turn it aside."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, inlined, kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist, clamp, ramp
from hardware.contracts.robots import RobotSpec
from worlds.bodies.bullet import Client
from worlds.bodies.catalogue import body_of
from worlds.bodies.physics import RELEASE, TOUCH, add_floor
from worlds.bodies.stepping import SUBSTEPS
from worlds.bodies.wheels import Wheeled
from worlds.kinematic.gaps import BOX, box_round, outline_gap_m
from worlds.kinematic.obstacles import Placing

CHAIR = np.dtype(
    [(name, float) for name in ("front_m", "rear_m", "side_m", "sweep_m", "track_m")]
    + [(name, float) for name in ("top_m_s", "top_rad_s", "ramp_m_s2", "ramp_rad_s2")]
    + [("motors_m_s2", float), ("motors_rad_s2", float), ("box", BOX)]
)
"""A robot's size and limits. `motors_m_s2` and `motors_rad_s2` are what it reaches at full torque."""

MOTION = np.dtype(
    [(name, float) for name in ("x_m", "y_m", "heading_rad", "cos", "sin")]
    + [(name, float) for name in ("set_m_s", "set_rad_s", "now_m_s", "now_rad_s", "mean_m_s", "mean_rad_s")]
    + [("contacts", np.int64), ("touching", np.int64)]
)
"""The pose; the set point, the present twist, and the mean twist of the last period; and the touches."""

_SUBSTEP_S = PERIOD_S / SUBSTEPS
_NUDGE = 1e-4  # metres and radians, to find how a gap changes
_THIN_M = 0.04  # half thickness, below which a substep could carry a corner past the middle
_SINKING, _DEEPEST_M = 0.45, 0.01  # the first is a share of a solid's half thickness
_SPINNING = 2  # times the top turning rate: the fastest that a contact turns the chair
_clamp, _ramp = kernel(clamp), kernel(ramp)


def measure_chair(robot: RobotSpec) -> Record:
    """Give the `CHAIR` of a wheeled robot. What its motors can do is measured in PyBullet."""
    body = body_of(robot)
    wheels = robot.build or body
    assert isinstance(wheels, Wheeled) or wheels is robot.build
    client, reached = Client(), []
    for twist in (Twist(10.0, 0.0), Twist(0.0, 40.0)):
        client.resetSimulation()
        client.setTimeStep(_SUBSTEP_S)
        add_floor(client)
        chassis = body.load(client, Pose(), np.random.default_rng(0))
        chassis.spin(twist)
        for _ in range(SUBSTEPS):
            client.stepSimulation()
        reached.append(chassis.model.pose())
    client.close()
    time_s2 = _SUBSTEP_S**2 * SUBSTEPS * (SUBSTEPS + 1) / 2
    size = (robot.front_m, robot.rear_m, robot.width_m / 2, robot.sweep_m, wheels.track_m)
    limits = (robot.max_speed_m_s, robot.max_turn_rad_s, robot.max_accel_m_s2, robot.max_turn_accel_rad_s2)
    motors = reached[0].x_m / time_s2, reached[1].heading_rad / time_s2
    return np.array([(*size, *limits, *motors, box_round(robot.corners_m))], CHAIR)[0]


@kernel
def put(motion: Record, x_m: float, y_m: float, heading_rad: float) -> None:
    """Begin an episode at rest."""
    motion["x_m"], motion["y_m"], motion["heading_rad"] = x_m, y_m, heading_rad
    motion["cos"], motion["sin"] = math.cos(heading_rad), math.sin(heading_rad)
    motion["contacts"] = motion["touching"] = 0
    halt(motion)


@inlined
def halt(motion: Record) -> None:
    motion["set_m_s"] = motion["now_m_s"] = motion["mean_m_s"] = 0.0
    motion["set_rad_s"] = motion["now_rad_s"] = motion["mean_rad_s"] = 0.0


@inlined
def placing(motion: Record) -> Placing:
    return motion["x_m"], motion["y_m"], motion["cos"], motion["sin"]


@kernel
def moved(at: Placing, distance_m: float, turn_rad: float) -> Placing:
    """Go along a short arc. The series for half the turn is exact to 1e-7 up to 0.4 rad."""
    x_m, y_m, cos, sin = at
    square = turn_rad * turn_rad
    c = 1 - square * (1 / 8 - square * (1 / 384))
    s = turn_rad * (1 / 2 - square * (1 / 48 - square * (1 / 3840)))
    cos, sin = cos * c - sin * s, sin * c + cos * s
    return x_m + distance_m * cos, y_m + distance_m * sin, cos * c - sin * s, sin * c + cos * s


@inlined
def travel_m(chair: Record, motion: Record) -> float:
    """Give the furthest that any part of the chair can go in the next period."""
    forward_m_s = max(abs(motion["set_m_s"]), abs(motion["now_m_s"])) + chair["ramp_m_s2"] * PERIOD_S
    turn_rad_s = max(abs(motion["set_rad_s"]), abs(motion["now_rad_s"])) + chair["ramp_rad_s2"] * PERIOD_S
    return float((forward_m_s + turn_rad_s * chair["sweep_m"]) * PERIOD_S)


@kernel
def drive(
    chair: Record,
    corners_m: Floats,
    motion: Record,
    forward_m_s: float,
    turn_rad_s: float,
    close: NDArray[Any],
) -> None:
    """Let one period pass under a command. `close` holds the solids within `travel_m` of the outline."""
    motion["set_m_s"] = _ramp(motion["set_m_s"], forward_m_s, chair["ramp_m_s2"] * PERIOD_S)
    motion["set_rad_s"] = _ramp(motion["set_rad_s"], turn_rad_s, chair["ramp_rad_s2"] * PERIOD_S)
    at, least_m, thin = placing(motion), math.inf, False
    for i in range(len(close)):
        thin |= min(close[i]["half_length_m"], close[i]["half_width_m"]) < _THIN_M
    way_m = turn_rad = 0.0
    for _ in range(SUBSTEPS):
        _spin_up(chair, motion)
        left_s = _SUBSTEP_S
        while left_s > 0:
            step_s = min(left_s, _safe_s(chair, corners_m, at, close)) if thin else left_s
            if len(close):
                at, gap_m = _give_way(chair, corners_m, motion, at, close, step_s, thin)
                least_m = min(least_m, gap_m)
            way_m += motion["now_m_s"] * step_s
            turn_rad += motion["now_rad_s"] * step_s
            left_s -= step_s
    if not len(close):
        at = moved(at, way_m, turn_rad)
    motion["mean_m_s"], motion["mean_rad_s"] = way_m / PERIOD_S, turn_rad / PERIOD_S
    motion["x_m"], motion["y_m"], motion["cos"], motion["sin"] = at
    motion["heading_rad"] += turn_rad
    touching = least_m < chair["sweep_m"] * (RELEASE if motion["touching"] else TOUCH)
    motion["contacts"] += touching and not motion["touching"]
    motion["touching"] = touching


@inlined
def _spin_up(chair: Record, motion: Record) -> None:
    """Let each motor push its wheel towards the set point for a substep, with its full torque at most."""
    short_m_s, short_rad_s = motion["set_m_s"] - motion["now_m_s"], motion["set_rad_s"] - motion["now_rad_s"]
    if short_m_s == 0 and short_rad_s == 0:
        return
    gain_m_s, gain_rad_s = chair["motors_m_s2"] * _SUBSTEP_S, chair["motors_rad_s2"] * _SUBSTEP_S
    both, apart = short_m_s / gain_m_s, short_rad_s / gain_rad_s
    if abs(both) + abs(apart) <= 1:
        motion["now_m_s"], motion["now_rad_s"] = motion["set_m_s"], motion["set_rad_s"]
        return
    # The motor that is further behind gives all it has, and the other keeps its own wheel to its set point.
    side = math.copysign(1.0, both * apart)
    first, rim_m_s = math.copysign(1.0, both + side * apart), gain_rad_s * chair["track_m"] / 2
    owed_m_s = short_m_s - side * short_rad_s * chair["track_m"] / 2
    second = _clamp((2 * owed_m_s - first * (gain_m_s - rim_m_s)) / (gain_m_s + rim_m_s), 1.0)
    motion["now_m_s"] += gain_m_s * (first + second) / 2
    motion["now_rad_s"] += gain_rad_s * side * (first - second) / 2


@inlined
def _leeway_m(solid: Record) -> float:
    """Give how far a corner may sink into a solid. Past its middle, it would be pushed out at the back."""
    return float(min(_SINKING * min(solid["half_length_m"], solid["half_width_m"]), _DEEPEST_M))


@inlined
def _safe_s(chair: Record, corners_m: Floats, at: Placing, close: NDArray[Any]) -> float:
    """Give a time in which no corner can sink deeper than its leeway.

    A map's walls are 1 cm thin, so that the usual chair takes 14 steps for each substep while it touches one.
    """
    room_m, sweep_m = math.inf, chair["sweep_m"]
    for i in range(len(close)):
        gap_m = outline_gap_m(chair["box"], corners_m, at, close[i], room_m)
        room_m = min(room_m, max(gap_m, 0.0) + _leeway_m(close[i]))
    return float(room_m / (chair["top_m_s"] + _SPINNING * chair["top_rad_s"] * sweep_m))


@inlined
def _give_way(
    chair: Record,
    corners_m: Floats,
    motion: Record,
    at: Placing,
    close: NDArray[Any],
    step_s: float,
    thin: bool,
) -> tuple[Placing, float]:
    """Bend the twist so that it keeps out of the solids, or stop if a `thin` one gives way.

    Give where the step then ends, and the least gap.
    """
    box, least_m = chair["box"], math.inf
    after = moved(at, motion["now_m_s"] * step_s, motion["now_rad_s"] * step_s)
    for i in range(len(close)):
        gap_m = outline_gap_m(box, corners_m, after, close[i], RELEASE * chair["sweep_m"])
        least_m = min(least_m, gap_m)
        if gap_m < 0:
            kept_m = 0.0
            if thin:  # undone within a short step, an old overlap would fling the chair back
                kept_m = min(outline_gap_m(box, corners_m, at, close[i], 0.0), 0.0) * (1 - step_s / PERIOD_S)
            slopes = _slopes(box, corners_m, after, close[i], gap_m)
            _yield_to(chair, motion, slopes, max(kept_m - gap_m, 0.0) * (1 / step_s))
            after = moved(at, motion["now_m_s"] * step_s, motion["now_rad_s"] * step_s)
    for i in range(len(close) if thin and least_m <= 0 else 0):
        if outline_gap_m(box, corners_m, after, close[i], 0.0) < -_leeway_m(close[i]):
            motion["now_m_s"] = motion["now_rad_s"] = 0.0
            return at, least_m
    return after, least_m


@inlined
def _slopes(box: Record, corners_m: Floats, at: Placing, solid: Record, gap_m: float) -> tuple[float, float]:
    """Give by how much a gap grows with each metre ahead, and with each radian to the left."""
    further_m = outline_gap_m(box, corners_m, moved(at, _NUDGE, 0.0), solid, math.inf)
    turned_m = outline_gap_m(box, corners_m, moved(at, 0.0, _NUDGE), solid, math.inf)
    return (further_m - gap_m) * (1 / _NUDGE), (turned_m - gap_m) * (1 / _NUDGE)


@inlined
def _yield_to(chair: Record, motion: Record, slopes: tuple[float, float], closing_m_s: float) -> None:
    """Take from the twist the speed at which it closes in on a solid, without friction."""
    by_metre, by_radian = slopes
    lightness = 2 * chair["motors_rad_s2"] / (chair["motors_m_s2"] * chair["track_m"])  # mass over inertia
    push = closing_m_s / (by_metre**2 + lightness * by_radian**2 + 1e-3)
    motion["now_m_s"] = _clamp(motion["now_m_s"] + push * by_metre, chair["top_m_s"])
    turn_rad_s = motion["now_rad_s"] + push * by_radian * lightness
    motion["now_rad_s"] = _clamp(turn_rad_s, _SPINNING * chair["top_rad_s"])
