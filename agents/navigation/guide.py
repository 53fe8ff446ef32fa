"""A path made ready to guide the search for poses, and the estimate of the cost that is left: kernels.

`guide` has a row for each point: its x and y from the robot, the gap that a disc as wide as the body has
there, and the cost of the way left. `xs` and `ys` are the echoes. Costs are times, as metres at top speed.
"""

import math

import numpy as np

from agents.perception.surroundings import body_gap
from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats

ROOMY_M = 0.15
"""More gap than this is worth nothing."""
_TIGHT_COST = 3.0
_SHIFTS_M = (0.0, 0.02, -0.02, 0.04, -0.04, 0.06, -0.06)
_AXIS_STEP_RAD, _AXIS_STEPS = 0.04, 20
_STRAIGHT_LENGTHS, _BLEND_M = 1.2, 0.7
_AIM_ROWS = 4  # about as far ahead as the nose


def guide_along(points: Floats, xs: Floats, ys: Floats, half_width_m: float, length_m: float) -> Floats:
    """Give the guide along a path's points: through the middle of any gap, and straight into the tightest."""
    guide = np.column_stack([points, np.zeros((len(points), 2))])
    _centre(xs, ys, guide, half_width_m)
    _line_up(xs, ys, guide, half_width_m, length_m)
    _add_costs(guide)
    return guide


@kernel
def slowness(gap: float) -> float:
    """Give the factor by which a tight step costs more."""
    return 1 + _TIGHT_COST * min(max(1 - gap / ROOMY_M, 0.0), 1.0) ** 2


@kernel
def to_go(guide: Floats, x: float, y: float, heading: float, radius: float) -> float:
    """Estimate the cost of joining the guide from a pose, and of following it. A radian costs `radius`."""
    least, at = np.inf, 0
    for i in range(len(guide)):
        square = (guide[i, 0] - x) ** 2 + (guide[i, 1] - y) ** 2
        if square < least:
            least, at = square, i
    first = guide[min(at, max(len(guide) - 2, 0))]
    second = guide[min(at + 1, len(guide) - 1)]
    dx, dy = second[0] - first[0], second[1] - first[1]
    length = max(math.sqrt(dx * dx + dy * dy), 1e-3)
    along = ((x - first[0]) * dx + (y - first[1]) * dy) / length
    aside = ((y - first[1]) * dx - (x - first[0]) * dy) / length
    left = first[3] + (second[3] - first[3]) * along / length
    aim = guide[min(at + _AIM_ROWS, len(guide) - 1)]
    bearing = (math.atan2(aim[1] - y, aim[0] - x) - heading + math.pi) % math.tau - math.pi
    return float(abs(left) + abs(aside) + radius * abs(bearing))


@kernel
def _direction(guide: Floats, row: int) -> float:
    before, after = guide[max(row - 2, 0)], guide[min(row + 2, len(guide) - 1)]
    return math.atan2(after[1] - before[1], after[0] - before[0])


@kernel
def _disc_gap(xs: Floats, ys: Floats, x: float, y: float, half_width: float) -> float:
    return min(body_gap(xs, ys, x, y, 1.0, 0.0, (0.0, 0.0, 0.0)) - half_width, ROOMY_M)


@kernel
def _centre(xs: Floats, ys: Floats, guide: Floats, half_width: float) -> None:
    """Move the points off the grid's cells, to the middle of any gap."""
    for i in range(len(guide)):
        direction, x, y = _direction(guide, i), guide[i, 0], guide[i, 1]
        guide[i, 2] = -np.inf
        for shift in _SHIFTS_M:
            there = x - shift * math.sin(direction), y + shift * math.cos(direction)
            gap = _disc_gap(xs, ys, there[0], there[1], half_width)
            if gap > guide[i, 2]:
                guide[i, 0], guide[i, 1], guide[i, 2] = there[0], there[1], gap


@kernel
def _line_up(xs: Floats, ys: Floats, guide: Floats, half_width: float, length: float) -> None:
    """Move the points near the tightest onto its axis: the line on which a long rod has most room."""
    tightest = 0
    for i in range(len(guide)):
        if guide[i, 2] < guide[tightest, 2]:
            tightest = i
    x, y, gap = guide[tightest, 0], guide[tightest, 1], guide[tightest, 2]
    if gap >= ROOMY_M:
        return
    direction, most, cos, sin = _direction(guide, tightest), -np.inf, 1.0, 0.0
    for step in range(-_AXIS_STEPS, _AXIS_STEPS + 1):
        axis = direction + step * _AXIS_STEP_RAD
        room = body_gap(xs, ys, x, y, math.cos(axis), math.sin(axis), (length, length, 0.0))
        if room - 1e-4 * abs(step) > most:
            most, cos, sin = room - 1e-4 * abs(step), math.cos(axis), math.sin(axis)
    for i in range(len(guide)):
        dx, dy = guide[i, 0] - x, guide[i, 1] - y
        straight = length * (_STRAIGHT_LENGTHS if i < tightest else _STRAIGHT_LENGTHS / 4)
        share = min(max(1 - (math.hypot(dx, dy) - straight) / _BLEND_M, 0.0), 1.0)
        aside = share * (dy * cos - dx * sin)
        there = guide[i, 0] + aside * sin, guide[i, 1] - aside * cos
        room = _disc_gap(xs, ys, there[0], there[1], half_width)
        if room > gap - _SHIFTS_M[1]:
            guide[i, 0], guide[i, 1], guide[i, 2] = there[0], there[1], room


@kernel
def _add_costs(guide: Floats) -> None:
    """A step is as slow as the tightest point under the body makes it."""
    for i in range(len(guide) - 2, -1, -1):
        gap = ROOMY_M
        for under in range(max(i - 1, 0), min(i + _AIM_ROWS, len(guide))):
            gap = min(gap, guide[under, 2])
        step = math.hypot(guide[i + 1, 0] - guide[i, 0], guide[i + 1, 1] - guide[i, 1])
        guide[i, 3] = guide[i + 1, 3] + step * slowness(gap)
