"""The obstacles close to the body, those that the laser has passed and no longer sees included."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from agents.perception.beams import further_m, lost_echoes, scans_to_forget, sparse_echoes
from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR, RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan

_EVERY_NTH_ECHO = 3
_THIN_OUT_ABOVE, _SPACING_M = 200, 0.03
_HELD_PERIODS, _LEAST_BRAKING_PERIODS = 6, 4
_SLOWER_AT_REST = 8
_FORGET_S = 40.0  # a passer-by must not block a turn for ever
_HERE = Pose()
_Few = tuple[float, ...]
_Mask = NDArray[np.bool_]


class Surroundings:
    """Nearby echoes in the robot's frame, carried along by odometry once they leave the field of view.

    `reach_m` is that for the wheelchair. A longer or faster robot keeps as much room beyond its body.
    `sweeps` is False for a controller that never asks for `gaps_m`, which is then not compiled.
    """

    def __init__(self, robot: RobotSpec, reach_m: float = 0.9, *, sweeps: bool = True) -> None:
        self._robot = robot
        reach_m += max(_run_m(robot) - _run_m(WHEELCHAIR), 0.0)
        self._reach_m = reach_m + max(robot.sweep_m - WHEELCHAIR.sweep_m, 0.0)
        lasers = filter(None, (robot.ranger, robot.rear_ranger))
        self._laser_reaches_m = [reach_m + further_m(robot, laser) for laser in lasers]
        braking_s = max(_braking_s(robot), robot.max_turn_rad_s / robot.max_turn_accel_rad_s2)
        self._braking_periods = max(2 * round(braking_s / PERIOD_S / 2 - 0.01), _LEAST_BRAKING_PERIODS)
        self._horizon_s = max(0.4, round(_braking_s(robot) / 2 + 1.5 * PERIOD_S, 2))
        self._outline_m = float(robot.front_m), float(robot.rear_m), robot.width_m / 2
        self._changes = robot.max_accel_m_s2 * PERIOD_S, robot.max_turn_accel_rad_s2 * PERIOD_S
        self._taken = np.zeros((2 * math.ceil(self._reach_m / _SPACING_M) + 1,) * 2, bool)
        # Compiling takes seconds, so one period is run before the robot moves.
        self._age_s: Floats = np.zeros(1)
        self.points: Floats = np.zeros((1, 2))
        self.gap_m(_HERE)
        self.update(Scan.nothing(robot.ranger), Twist())
        if sweeps:
            self.gaps_m(Twist(), np.zeros((1, 2)))
        self._age_s, self.points = np.empty(0), np.empty((0, 2))

    def update(self, scan: Scan, velocity: Twist, rear_scan: Scan | None = None) -> None:
        """Take in one control period's motion and scans."""
        seen = sparse_echoes(scan, self._laser_reaches_m[0], _EVERY_NTH_ECHO)
        if rear_scan is not None:
            seen = np.concatenate(
                [seen, sparse_echoes(rear_scan, self._laser_reaches_m[-1], _EVERY_NTH_ECHO)]
            )
        if not len(seen) and not len(self.points):
            return
        step = _HERE.moved(velocity, PERIOD_S)
        hidden = np.empty(len(self.points), bool)
        points, ages_s = np.concatenate([self.points, seen]), np.zeros(len(hidden) + len(seen))
        _carry(points, self._age_s, step.x_m, step.y_m, step.heading_rad, self._reach_m, hidden)
        for one in (scan, rear_scan):
            if one is not None:
                self._drop_seen(one, points, hidden)
        standing = abs(velocity.forward_m_s) + abs(velocity.turn_rad_s) < 0.02
        ageing_s = PERIOD_S / _SLOWER_AT_REST if standing else PERIOD_S
        first = _pack(points, self._age_s, hidden, ageing_s, self._taken, ages_s)
        self.points, self._age_s = points[first:], ages_s[first:]

    def _drop_seen(self, scan: Scan, points: Floats, kept: _Mask) -> None:
        """Unmark the old points that this scan replaces. One whose echo may be lost only ages faster."""
        sensor, (view, blind) = scan.sensor, _field_of_view(scan.sensor)
        if (scans := scans_to_forget(sensor)) == 1:
            _drop_visible(points, view, blind, kept)
            return
        before = kept.copy()
        _drop_visible(points, (*view[:-1], 0.0), blind, kept)  # `lost_echoes` judges the dead zone
        in_view = np.flatnonzero(before & ~kept)
        dead, missed = lost_echoes(scan, points[in_view], _SPACING_M / 2)
        kept[in_view[dead | missed]] = True
        lasts_s = sensor.delay_s + scans * max(1 / sensor.rate_hz, PERIOD_S)
        self._age_s[in_view[missed]] += _FORGET_S * PERIOD_S / lasts_s

    def gap_m(self, pose: Pose) -> float:
        """Give the distance from the body's outline to the nearest obstacle, were the robot at `pose`."""
        if not len(self.points):
            return math.inf
        cos, sin = math.cos(pose.heading_rad), math.sin(pose.heading_rad)
        return body_gap(*self._columns(), float(pose.x_m), float(pose.y_m), cos, sin, self._outline_m)

    def gaps_m(self, velocity: Twist, twists: Floats) -> Floats:
        """Give the least gap while the robot takes up each of `twists`, shape (n, 2), and then brakes."""
        gaps_m = np.empty(len(twists))
        now = (float(velocity.forward_m_s), float(velocity.turn_rad_s))
        _sweep(*self._columns(), twists, now, self._outline_m, self._changes, self._braking_periods, gaps_m)
        return gaps_m

    def allows(self, twist: Twist, *, margin_m: float = 0.06) -> bool:
        """Tell whether `twist` keeps the margin for the time it takes to stop, or at least widens the gap."""
        gap_m = self.gap_m(_HERE.moved(twist, self._horizon_s))
        return gap_m > margin_m or gap_m > self.gap_m(_HERE)

    def _columns(self) -> tuple[Floats, Floats]:
        columns = self.points.T.copy()
        return columns[0], columns[1]


def _braking_s(robot: RobotSpec) -> float:
    return robot.max_speed_m_s / robot.max_accel_m_s2


def _run_m(robot: RobotSpec) -> float:
    """Give the way that `gaps_m` looks ahead at top speed."""
    return robot.max_speed_m_s * (_HELD_PERIODS * PERIOD_S + _braking_s(robot) / 2)


@lru_cache(maxsize=8)
def _field_of_view(laser: RangerSpec) -> tuple[_Few, _Mask]:
    """Give what `_drop_visible` needs. A laser that the robot never blinds sees equally far to each side."""
    (x_m, y_m), angles_rad = laser.origins_m[0].tolist(), laser.angles_rad
    if laser.own_m is None:
        return (x_m, y_m, math.cos(min(np.abs(angles_rad).max(), math.pi)), 0.0, 0.0, 0.0), np.zeros(0, bool)
    return (x_m, y_m, 0.0, float(angles_rad[0]), laser.step_rad, float(laser.min_m)), laser.blind


@kernel
def _carry(points: Floats, ages: Floats, x: float, y: float, turn: float, reach: float, kept: _Mask) -> None:
    """Bring the old points into the frame of the new pose, and mark those still near and recent."""
    cos, sin = math.cos(turn), math.sin(turn)
    for i in range(len(kept)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        points[i, 0], points[i, 1] = dx * cos + dy * sin, dy * cos - dx * sin
        kept[i] = (dx * dx + dy * dy < reach * reach) & (ages[i] < _FORGET_S)


@kernel
def _drop_visible(points: Floats, view: _Few, blind: _Mask, kept: _Mask) -> None:
    x, y, edge_cos, first_rad, step_rad, least = view
    for i in range(len(kept)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        distance = math.sqrt(dx * dx + dy * dy)
        if not len(blind):
            kept[i] &= dx < edge_cos * distance
        elif kept[i]:
            beam = int((math.atan2(dy, dx) - first_rad + step_rad / 2) % math.tau / step_rad)
            kept[i] = beam >= len(blind) or blind[beam] or distance < least


@kernel
def _pack(points: Floats, ages: Floats, kept: _Mask, ageing: float, taken: _Mask, new_ages: Floats) -> int:
    """Move the `kept` points up to the new ones, and give the first's row.

    Of many points, each cell of `taken` keeps only its newest.
    """
    count, first, half = 0, len(kept), len(taken) // 2
    for i in range(len(kept)):
        count += kept[i]
    for i in range(len(kept) - 1, -1, -1):
        if not kept[i]:
            continue
        if count > _THIN_OUT_ABOVE:
            row, column = round(points[i, 0] / _SPACING_M) + half, round(points[i, 1] / _SPACING_M) + half
            if taken[row, column]:
                continue
            taken[row, column] = True
        first -= 1
        points[first, 0], points[first, 1], new_ages[first] = points[i, 0], points[i, 1], ages[i] + ageing
    for i in range(first, len(kept) if count > _THIN_OUT_ABOVE else first):
        taken[round(points[i, 0] / _SPACING_M) + half, round(points[i, 1] / _SPACING_M) + half] = False
    return first


@kernel
def body_gap(xs: Floats, ys: Floats, x: float, y: float, cos: float, sin: float, outline: _Few) -> float:
    """Squares are ordered as their bits are, and of whole numbers the compiler compares several at once."""
    (front, rear, half_width), least = outline, np.float64(np.inf).view(np.int64)
    for i in range(len(xs)):
        dx, dy = xs[i] - x, ys[i] - y
        along = max(dx * cos + dy * sin - front, -rear - dx * cos - dy * sin, 0.0)
        across = max(abs(dy * cos - dx * sin) - half_width, 0.0)
        least = min(least, np.float64(along * along + across * across).view(np.int64))
    return math.sqrt(np.int64(least).view(np.float64))


@kernel
def _sweep(
    xs: Floats,
    ys: Floats,
    twists: Floats,
    now: _Few,
    outline: _Few,
    changes: _Few,
    braking: int,
    gaps: Floats,
) -> None:
    speed_change, turn_change = changes
    for k in range(len(twists)):
        x = y = heading = 0.0
        speed, turn = now
        gaps[k] = np.inf
        for period in range(_HELD_PERIODS + braking):
            held = 1.0 if period < _HELD_PERIODS else 0.0
            speed += min(max(held * twists[k, 0] - speed, -speed_change), speed_change)
            turn += min(max(held * twists[k, 1] - turn, -turn_change), turn_change)
            heading += turn * PERIOD_S
            cos, sin = math.cos(heading), math.sin(heading)
            x, y = x + speed * PERIOD_S * cos, y + speed * PERIOD_S * sin
            if period % 2:
                gaps[k] = min(gaps[k], body_gap(xs, ys, x, y, cos, sin, outline))
