"""The guard's rule, on the true solids in place of remembered echoes. Only the floor behind is unseen."""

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
    stopping_twist,
)
from worlds.kinematic.chair import moved
from worlds.kinematic.gaps import outline_gap_m
from worlds.kinematic.obstacles import Placing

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
    gaps_m: Floats,
) -> tuple[float, float]:
    """Give the wanted twist, or else the fastest slower one from which the chair can stop clear of `near`.

    `gaps_m` is scratch space, with a place for each solid.
    """
    first = _after_lag(motion)
    widest_m = _margin_m(chair, wanted[0], wanted[1])
    for i in range(len(near)):
        gaps_m[i] = outline_gap_m(chair["box"], corners_m, first, near[i], widest_m)
    for rung in range(RUNGS):
        forward_m_s, turn_rad_s, exists = slower(
            rung, wanted[0], wanted[1], chair["top_m_s"], chair["top_rad_s"]
        )
        if exists and _keeps_clear(chair, corners_m, motion, (forward_m_s, turn_rad_s), first, near, gaps_m):
            return forward_m_s, turn_rad_s
    return 0.0, 0.0


@inlined
def _after_lag(motion: Record) -> Placing:
    """The real guard allows for a drive that lags, which would go on as it does now."""
    ahead_m, turn_rad = motion["mean_m_s"] * DRIVE_LAG_S, motion["mean_rad_s"] * DRIVE_LAG_S
    cos, sin, left_m = motion["cos"], motion["sin"], ahead_m * turn_rad / 2
    x_m, y_m = motion["x_m"] + ahead_m * cos - left_m * sin, motion["y_m"] + ahead_m * sin + left_m * cos
    return moved((x_m, y_m, cos, sin), 0.0, turn_rad)


@inlined
def _keeps_clear(
    chair: Record,
    corners_m: Floats,
    motion: Record,
    twist: tuple[float, float],
    at: Placing,
    near: NDArray[Any],
    gaps_m: Floats,
) -> bool:
    """On the `stopping_path` from `at`, each solid must stay beyond the margin, or no nearer than it is.

    The path is followed only as far as it is clear, which for most rungs is a single period.
    """
    limits = chair["top_m_s"], chair["top_rad_s"], chair["ramp_m_s2"], chair["ramp_rad_s2"]
    margin_m = _margin_m(chair, twist[0], twist[1])
    forward_m_s, turn_rad_s = motion["mean_m_s"], motion["mean_rad_s"]
    period, gone_m = 0, 0.0
    while period < HELD_PERIODS or forward_m_s or turn_rad_s:
        period += 1
        forward_m_s, turn_rad_s = stopping_twist(period, forward_m_s, turn_rad_s, twist[0], twist[1], limits)
        at = moved(at, forward_m_s * PERIOD_S, turn_rad_s * PERIOD_S)
        gone_m += (abs(forward_m_s) + abs(turn_rad_s) * chair["sweep_m"]) * PERIOD_S
        for i in range(len(near)):
            least_m = min(gaps_m[i], margin_m) - _ROUNDING_M
            is_in_reach = gaps_m[i] - gone_m < least_m
            if is_in_reach and outline_gap_m(chair["box"], corners_m, at, near[i], least_m) < least_m:
                return False
    return True
