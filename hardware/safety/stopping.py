"""The guard's arithmetic, as kernels: the way to a standstill, the margin, and the slower commands to try."""

import math
from typing import TypeAlias

from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import clamp, ramp

StoppingLimits: TypeAlias = tuple[float, float, float, float]
"""Top speed in m/s, top turning rate in rad/s, deceleration in m/s2, turning acceleration in rad/s2."""

REVERSE_M_S = 0.08
"""The top speed backwards while no sensor looks there, since somebody may have stepped in behind."""
LATELY_S = 4.0
"""Without such a sensor, it backs only onto floor that it saw or stood on within this time. Our choice."""
MARGIN_SWEEPS = 0.05
"""The margin at rest, as a share of the turning circle's radius."""
MARGIN_S = 0.05
"""The margin grows by the way that the outermost corner goes in this time."""
DRIVE_LAG_S = 0.2
"""The longest that a drive may take to follow a command."""
BRAKING_SHARE = 0.7
"""The share of the robot's deceleration that its brakes are trusted with."""
HELD_PERIODS = 2
"""A command is held for its own period, and for one more in case the next comes late."""

_OVERSPEED = 1.2  # a measured speed that is any higher above the top speed is an error of timing
# Beams 1 degree apart are sure to meet a 1 cm rod at 0.57 m. From 0.5 m/s, drive lag, a period and braking
# take 0.275 m of that, and a laser sits about 0.07 m behind the front.
_UNAWARE_M = 0.225
_MISSED_SHARE = 0.05  # of the rods that lie between beams until then may be missed for longer
# Shares of the top speeds. The least is one at which the stall check still tells whether the wheels follow.
_SHARES = (0.85, 0.7, 0.55, 0.4, 0.27, 0.15)

RUNGS = 1 + len(_SHARES) + 4
"""How many commands `slower` has on its ladder."""

_clamp, _ramp = kernel(clamp), kernel(ramp)


def most_poses(limits: StoppingLimits) -> int:
    """Give the number of rows that `stopping_path` may fill, for a command within the limits."""
    top_speed, top_turn, brake, turn_accel = limits
    braking_s = _OVERSPEED * max(top_speed / brake, top_turn / turn_accel) / BRAKING_SHARE
    return 2 + HELD_PERIODS + math.ceil(braking_s / PERIOD_S)


def blind_turn_rad_s(tail_m: float, top_rad_s: float) -> float:
    """Give the top turning rate while a tail this far behind the axle crosses floor that was not seen lately.

    It swings no faster than the robot backs blind, unless that is less than the least rung of `slower`.
    """
    return max(REVERSE_M_S / tail_m, _SHARES[-1] * top_rad_s + 1e-9) if tail_m > 0 else math.inf


def sensed_speed_m_s(delay_s: float, interval_s: float, miss_rate: float) -> float:
    """Give the top speed for a range sensor, so that a rod that comes into view is known of in time.

    v = d / (delay + n interval), where n = max(1, log 0.05 / log miss_rate) scans are needed to hit the rod.
    """
    scans = math.log(_MISSED_SHARE) / math.log(min(max(miss_rate, _MISSED_SHARE), 1 - _MISSED_SHARE))
    return _UNAWARE_M / (delay_s + scans * interval_s)


@kernel
def stopping_twist(
    period: int,
    forward: float,
    turn: float,
    wanted_forward: float,
    wanted_turn: float,
    limits: StoppingLimits,
) -> tuple[float, float]:
    """Give the twist in a period of `stopping_path`, counted from 1, after that of the period before."""
    top_speed, top_turn, brake, turn_accel = limits
    if period == 1:
        forward, turn = _clamp(forward, _OVERSPEED * top_speed), _clamp(turn, _OVERSPEED * top_turn)
    if period <= HELD_PERIODS:
        return _ramp(forward, wanted_forward, brake * PERIOD_S), _ramp(
            turn, wanted_turn, turn_accel * PERIOD_S
        )
    braking_s = BRAKING_SHARE * PERIOD_S
    return _ramp(forward, 0.0, brake * braking_s), _ramp(turn, 0.0, turn_accel * braking_s)


@kernel
def stopping_path(
    forward: float,
    turn: float,
    wanted_forward: float,
    wanted_turn: float,
    limits: StoppingLimits,
    out: Floats,
) -> int:
    """Write the poses to a standstill: the wanted twist taken up and held, then braking. Give their number.

    `out` has `most_poses` rows of x, y and heading. Its first is the pose at which the drive takes the twist.
    """
    x, y, heading = out[0, 0], out[0, 1], out[0, 2]
    for pose in range(1, len(out)):
        if pose > HELD_PERIODS and not (forward or turn):
            return pose
        forward, turn = stopping_twist(pose, forward, turn, wanted_forward, wanted_turn, limits)
        middle = heading + turn * PERIOD_S / 2
        x += forward * PERIOD_S * math.cos(middle)
        y += forward * PERIOD_S * math.sin(middle)
        heading += turn * PERIOD_S
        out[pose, 0], out[pose, 1], out[pose, 2] = x, y, heading
    return len(out)


@kernel
def slower(
    rung: int, forward: float, turn: float, top_speed: float, top_turn: float
) -> tuple[float, float, bool]:
    """Give the command, then ever slower ones on its arc, and at last its turn or its advance alone.

    The last value is False for a rung that this command does not have.
    """
    if rung == 0:
        return forward, turn, True
    if rung <= len(_SHARES):
        share, asked = _SHARES[rung - 1], max(abs(forward) / top_speed, abs(turn) / top_turn)
        return (forward * share / asked, turn * share / asked, True) if share < asked else (0.0, 0.0, False)
    late = rung - 1 - len(_SHARES)
    share, exists = _SHARES[len(_SHARES) - 2 + late // 2], forward != 0 and turn != 0
    if late % 2:
        return _clamp(forward, share * top_speed), 0.0, exists
    return 0.0, _clamp(turn, share * top_turn), exists


@kernel
def margin_at_m(forward: float, turn: float, sweep_m: float, resting_m: float) -> float:
    """Give the room to keep round the outline at a twist. `resting_m` is at least `MARGIN_SWEEPS` sweeps."""
    return resting_m + MARGIN_S * math.sqrt(forward**2 + (turn * sweep_m) ** 2)
