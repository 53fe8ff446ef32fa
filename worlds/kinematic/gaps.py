"""The gap between a robot's outline and a solid.

Two boxes lie at least as far apart as their shadows on the normal of any side (the separating axis theorem).
The widest of those four separations is the very gap if the corner that sets it faces that side. So it is for
most walls and door frames beside a rectangular chair, and only the rest needs a look at every corner.
"""

import math

import numpy as np

from hardware._common.compiled import Record, inlined, kernel
from hardware.contracts.eeg import Floats
from hardware.safety.outline import polygon_gap
from worlds.kinematic.obstacles import Placing, box_distance_m, distance_m

BOX = np.dtype(
    [(name, float) for name in ("middle_m", "half_length_m", "half_width_m")] + [("is_outline", np.int64)]
)
"""The rectangle round an outline. Its middle lies `middle_m` ahead of the axle."""

_Pair = tuple[float, float]


def box_round(corners_m: Floats) -> Record:
    rear_m, front_m, side_m = corners_m[:, 0].min(), corners_m[:, 0].max(), np.abs(corners_m[:, 1]).max()
    own = {(ahead_m, left_m) for ahead_m in (rear_m, front_m) for left_m in (-side_m, side_m)}
    is_outline = own == set(map(tuple, corners_m))
    return np.array([((front_m + rear_m) / 2, (front_m - rear_m) / 2, side_m, is_outline)], BOX)[0]


@inlined
def outline_gap_m(box: Record, corners_m: Floats, at: Placing, solid: Record, enough_m: float) -> float:
    """Give the gap, negative where they overlap. From `enough_m` on, it may be only a lower bound."""
    x_m, y_m, cos, sin = at
    dx, dy = solid["x_m"] - x_m - box["middle_m"] * cos, solid["y_m"] - y_m - box["middle_m"] * sin
    middle_m = dx * cos + dy * sin, dy * cos - dx * sin
    if solid["round"]:
        gap_m, is_exact = box_distance_m(box, middle_m[0], middle_m[1]) - solid["half_length_m"], True
    else:
        seen_m = dx * solid["cos"] + dy * solid["sin"], dy * solid["cos"] - dx * solid["sin"]
        axis = solid["cos"] * cos + solid["sin"] * sin, solid["sin"] * cos - solid["cos"] * sin
        gap_m, is_exact = _separation_m(_halves_m(box), _halves_m(solid), middle_m, seen_m, axis)
    if gap_m >= enough_m or (is_exact and box["is_outline"]):
        return float(gap_m)
    return _corners_gap_m(box, corners_m, at, solid)


@inlined
def _halves_m(box: Record) -> _Pair:
    return box["half_length_m"], box["half_width_m"]


@inlined
def _separation_m(
    own: _Pair, other: _Pair, middle_m: _Pair, seen_m: _Pair, axis: _Pair
) -> tuple[float, bool]:
    """Give the widest separation of two boxes, and whether it is their gap.

    Args:
        own, other: Half the length and half the width of each.
        middle_m, axis: Those of the other box, in the frame of the first.
        seen_m: The same way from middle to middle, in the frame of the other.
    """
    cos, sin = axis
    c, s = abs(cos), abs(sin)
    from_its_side_m = abs(seen_m[1]) - (other[1] + own[0] * s + own[1] * c)
    from_its_end_m = abs(seen_m[0]) - (other[0] + own[0] * c + own[1] * s)
    from_own_side_m = abs(middle_m[1]) - (own[1] + other[0] * s + other[1] * c)
    from_own_end_m = abs(middle_m[0]) - (own[0] + other[0] * c + other[1] * s)
    gap_m = max(max(from_its_side_m, from_its_end_m), max(from_own_side_m, from_own_end_m))
    if gap_m == from_its_side_m:
        return gap_m, _faces(other, own, seen_m, (cos, -sin), gap_m)
    if gap_m == from_its_end_m:
        return gap_m, _faces(other[::-1], own, seen_m[::-1], (-sin, cos), gap_m)
    if gap_m == from_own_side_m:
        return gap_m, _faces(own, other, middle_m, axis, gap_m)
    return gap_m, _faces(own[::-1], other, middle_m[::-1], axis[::-1], gap_m)


@inlined
def _faces(own: _Pair, other: _Pair, middle_m: _Pair, axis: _Pair, gap_m: float) -> bool:
    """Tell whether a side along x, `gap_m` from a corner of the other box, is the nearest to that corner."""
    inward_m = math.copysign(other[0], axis[1]) * axis[0] - math.copysign(other[1], axis[0]) * axis[1]
    x_m = middle_m[0] - math.copysign(1.0, middle_m[1]) * inward_m
    return gap_m >= -own[1] and abs(x_m) - own[0] <= min(gap_m, 0.0)


@kernel
def _corners_gap_m(box: Record, corners_m: Floats, at: Placing, solid: Record) -> float:
    """Give the gap of any outline, from its corners and the solid's."""
    x_m, y_m, cos, sin = at
    dx, dy = solid["x_m"] - x_m, solid["y_m"] - y_m
    middle_m = dx * cos + dy * sin, dy * cos - dx * sin
    if solid["round"]:
        return float(polygon_gap(corners_m, middle_m[0], middle_m[1]) - solid["half_length_m"])
    least_m = math.inf
    for i in range(len(corners_m)):
        ahead, left = corners_m[i, 0], corners_m[i, 1]
        least_m = min(
            least_m, distance_m(solid, x_m + ahead * cos - left * sin, y_m + ahead * sin + left * cos)
        )
    axis = solid["cos"] * cos + solid["sin"] * sin, solid["sin"] * cos - solid["cos"] * sin
    for along in (-solid["half_length_m"], solid["half_length_m"]):
        for across in (-solid["half_width_m"], solid["half_width_m"]):
            ahead = middle_m[0] + along * axis[0] - across * axis[1]
            left = middle_m[1] + along * axis[1] + across * axis[0]
            gap_m = box_distance_m(box, ahead - box["middle_m"], left)
            if gap_m < max(least_m, 0.0) and not box["is_outline"]:
                gap_m = polygon_gap(corners_m, ahead, left)
            if gap_m < 0:
                return -_overlap_m(corners_m, solid, middle_m, axis)
            least_m = min(least_m, gap_m)
    return least_m


@kernel
def _overlap_m(
    corners_m: Floats, box: Record, middle_m: tuple[float, float], axis: tuple[float, float]
) -> float:
    """Give the shortest move that parts an outline from a box, whose middle and axis are in its frame.

    The depth of one corner would not do: where two corners meet, it points through the box.
    """
    least_m = math.inf
    for edge in range(-2, len(corners_m)):
        if edge < 0:
            nx, ny = axis if edge == -1 else (-axis[1], axis[0])
        else:
            nx, ny = corners_m[edge, 1] - corners_m[edge - 1, 1], corners_m[edge - 1, 0] - corners_m[edge, 0]
        low, high = math.inf, -math.inf
        for i in range(len(corners_m)):
            along = (corners_m[i, 0] - middle_m[0]) * nx + (corners_m[i, 1] - middle_m[1]) * ny
            low, high = min(low, along), max(high, along)
        half = box["half_length_m"] * abs(axis[0] * nx + axis[1] * ny)
        half += box["half_width_m"] * abs(axis[0] * ny - axis[1] * nx)
        least_m = min(least_m, min(half - low, high + half) / math.sqrt(nx * nx + ny * ny))
    return least_m
