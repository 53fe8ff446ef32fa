"""The guard's rule, on the true solids in place of remembered echoes. Only the floor behind is unseen."""

import math
from typing import Any

from numpy.typing import NDArray

from hardware._common.compiled import Record, inlined, kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.safety.stopping import (
    BRAKING_SHARE,
    DRIVE_LAG_S,
    HELD_PERIODS,
    LATELY_S,
    MARGIN_SWEEPS,
    REVERSE_M_S,
    RUNGS,
    margin_at_m,
    slower,
    stopping_path,
)
from worlds.kinematic.obstacles import outline_gap_m

_ROUNDING_M = 1e-7


@inlined
def blind_reverse_s(left_s: float, motion: Record) -> float:
    """Give the time for which the chair may still back without a rear laser, a period after `left_s`.

    The floor behind was last seen as the chair left it. Driving on renews it, and backing uses it up.
    """
    if motion["mean_m_s"] > REVERSE_M_S:
        return float(min(left_s + PERIOD_S * motion["mean_m_s"] / REVERSE_M_S, LATELY_S))
    return max(left_s - PERIOD_S, 0.0)


@inlined
def _plan_stop(chair: Record, motion: Record, forward_m_s: float, turn_rad_s: float, path: Floats) -> int:
    limits = chair["top_m_s"], chair["top_rad_s"], chair["ramp_m_s2"], chair["ramp_rad_s2"]
    # The real guard allows for a drive that lags, which would go on as it does now.
    lag_m, lag_rad = motion["mean_m_s"] * DRIVE_LAG_S, motion["mean_rad_s"] * DRIVE_LAG_S
    path[0, 0], path[0, 1], path[0, 2] = lag_m, lag_m * lag_rad / 2, lag_rad
    return stopping_path(motion["mean_m_s"], motion["mean_rad_s"], forward_m_s, turn_rad_s, limits, path)


@inlined
def _margin_m(chair: Record, forward_m_s: float, turn_rad_s: float) -> float:
    return margin_at_m(forward_m_s, turn_rad_s, chair["sweep_m"], MARGIN_SWEEPS * chair["sweep_m"])


@inlined
def _stopping_way(now: float, wanted: float, ramp: float) -> float:
    """Bound the length, or the angle, of the `stopping_path` of a command and of any slower one."""
    peak = max(abs(now), min(abs(wanted), abs(now) + HELD_PERIODS * PERIOD_S * ramp))
    return abs(now) * DRIVE_LAG_S + peak * (HELD_PERIODS * PERIOD_S + peak / (2 * BRAKING_SHARE * ramp))


@inlined
def watched_m(chair: Record, motion: Record, forward_m_s: float, turn_rad_s: float) -> float:
    """Give a distance from the outline beyond which no solid can matter to a command."""
    way_m = _stopping_way(motion["mean_m_s"], forward_m_s, chair["ramp_m_s2"])
    turn_rad = _stopping_way(motion["mean_rad_s"], turn_rad_s, chair["ramp_rad_s2"])
    return float(way_m + turn_rad * chair["sweep_m"] + _margin_m(chair, forward_m_s, turn_rad_s))


@kernel
def rule(
    chair: Record,
    corners_m: Floats,
    motion: Record,
    wanted: tuple[float, float],
    near: NDArray[Any],
    path: Floats,
) -> tuple[float, float]:
    """Give the wanted twist, or else the fastest slower one from which the chair can stop clear of `near`."""
    for rung in range(RUNGS):
        forward_m_s, turn_rad_s, exists = slower(
            rung, wanted[0], wanted[1], chair["top_m_s"], chair["top_rad_s"]
        )
        if exists:
            poses = path[: _plan_stop(chair, motion, forward_m_s, turn_rad_s, path)]
            if _keeps_clear(chair, corners_m, motion, poses, near, _margin_m(chair, forward_m_s, turn_rad_s)):
                return forward_m_s, turn_rad_s
    return 0.0, 0.0


@kernel
def _keeps_clear(
    chair: Record, corners_m: Floats, motion: Record, poses: Floats, near: NDArray[Any], margin_m: float
) -> bool:
    """Each solid must stay beyond the margin, or no nearer than it is at the first pose."""
    x_m, y_m, cos, sin, sweep_m = motion["x_m"], motion["y_m"], motion["cos"], motion["sin"], chair["sweep_m"]
    for i in range(len(near)):
        least_m = spare_m = 0.0
        for k in range(len(poses)):
            ahead_m, left_m, turn_rad = poses[k, 0], poses[k, 1], poses[k, 2]
            if k:
                spare_m -= abs(ahead_m - poses[k - 1, 0]) + abs(left_m - poses[k - 1, 1])
                spare_m -= abs(turn_rad - poses[k - 1, 2]) * sweep_m
                if spare_m >= 0:
                    continue
            c, s = math.cos(turn_rad), math.sin(turn_rad)
            there_m = x_m + ahead_m * cos - left_m * sin, y_m + ahead_m * sin + left_m * cos
            at = there_m[0], there_m[1], cos * c - sin * s, sin * c + cos * s
            gap_m = outline_gap_m(corners_m, sweep_m, at, near[i], sweep_m)
            if k == 0:
                least_m = min(gap_m, margin_m) - _ROUNDING_M
            spare_m = gap_m - least_m
            if spare_m < 0:
                return False
    return True
