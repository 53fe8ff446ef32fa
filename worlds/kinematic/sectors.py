"""The nearest echo in each sector of a laser, without its beams.

Seen from outside, the range to a convex solid has one minimum. So the least range within a sector is
that of the solid's nearest point, if the sector holds it, and otherwise lies on one of the sector's edges.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, inlined, normal
from hardware.contracts.sensing import RangerSpec
from worlds.kinematic.obstacles import Placing
from worlds.sensors.laser import NOISE_FLOOR_M, NOISE_SHARE

_EDGES = 32  # more than any laser's sectors, and a whole number of the processor's vectors
_BEARINGS = 4096
# The least of a sector's noisy beams lies this many deviations low, and spreads by this many.
_BIAS, _SPREAD = -1.0, 0.8

LASER = np.dtype(
    [(name, float) for name in ("x_m", "y_m", "height_m", "min_m", "max_m")]
    + [("sectors", np.int64), ("edge_cos", np.float32, _EDGES), ("edge_sin", np.float32, _EDGES)]
    + [("blind", np.uint8, _EDGES), ("sector_at", np.uint8, _BEARINGS + 1)]
)
"""A laser in the robot's frame. A sector is `blind` if all of its beams are."""

ECHOES = np.dtype([("on_edge_m", np.float32, _EDGES), ("within_m", np.float32, _EDGES)])
"""The least ranges found so far in one scan."""


def pool_laser(spec: RangerSpec, first_beams: NDArray[np.int64]) -> Record:
    """Give the `LASER` whose sectors begin at these beams."""
    laser, count = np.zeros(1, LASER)[0], len(first_beams)
    edges_rad = spec.angles_rad[0] + (np.append(first_beams, len(spec.angles_rad)) - 0.5) * spec.step_rad
    laser["x_m"], laser["y_m"] = spec.origins_m[0]
    laser["height_m"], laser["min_m"], laser["max_m"], laser["sectors"] = (
        spec.height_m,
        spec.min_m,
        spec.max_m,
        count,
    )
    padded_rad = np.resize(edges_rad, _EDGES)
    laser["edge_cos"], laser["edge_sin"] = np.cos(padded_rad), np.sin(padded_rad)
    laser["blind"][:count] = np.logical_and.reduceat(spec.blind, first_beams)
    quarters = (np.arange(_BEARINGS + 1) + 0.5) * 4 / _BEARINGS - 2
    bearings_rad = np.arctan2(np.sign(quarters) * (1 - np.abs(np.abs(quarters) - 1)), 1 - np.abs(quarters))
    laser["sector_at"] = np.searchsorted(
        edges_rad[1:] - edges_rad[0], (bearings_rad - edges_rad[0]) % math.tau
    )
    return laser


@inlined
def begin_scan(laser: Record, echoes: Record, at: Placing) -> Placing:
    """Forget the last scan, and give the laser's place with the robot's heading."""
    for i in range(_EDGES):
        echoes["on_edge_m"][i] = echoes["within_m"][i] = laser["max_m"]
    x_m, y_m, cos, sin = at
    return (
        x_m + laser["x_m"] * cos - laser["y_m"] * sin,
        y_m + laser["x_m"] * sin + laser["y_m"] * cos,
        cos,
        sin,
    )


@inlined
def echo(laser: Record, echoes: Record, at: Placing, solid: Record) -> None:
    """Add one solid to the scan."""
    if solid["height_m"] < laser["height_m"]:
        return
    x_m, y_m, cos, sin = at
    dx, dy = solid["x_m"] - x_m, solid["y_m"] - y_m
    x_m, y_m = dx * cos + dy * sin, dy * cos - dx * sin
    if solid["round"]:
        range_m = math.sqrt(x_m * x_m + y_m * y_m) - solid["half_length_m"]
        _edges_on_disc(laser, echoes, np.float32(x_m), np.float32(y_m), np.float32(solid["half_length_m"]))
    else:
        cos, sin = solid["cos"] * cos + solid["sin"] * sin, solid["sin"] * cos - solid["cos"] * sin
        along, across = x_m * cos + y_m * sin, y_m * cos - x_m * sin
        ends: Any = np.float32(along - solid["half_length_m"]), np.float32(along + solid["half_length_m"])
        sides: Any = np.float32(across - solid["half_width_m"]), np.float32(across + solid["half_width_m"])
        _edges_on_box(laser, echoes, np.float32(cos), np.float32(sin), ends, sides)
        along, across = min(max(0.0, ends[0]), ends[1]), min(max(0.0, sides[0]), sides[1])
        range_m = math.sqrt(along * along + across * across)
        x_m, y_m = along * cos - across * sin, along * sin + across * cos
    if range_m > 0:
        # Counted in quarter turns round a diamond, a bearing needs no arc tangent.
        quarters = math.copysign(1 - x_m / (abs(x_m) + abs(y_m)), y_m)
        sector = laser["sector_at"][int((quarters + 2) * (_BEARINGS / 4))]
        echoes["within_m"][sector] = min(echoes["within_m"][sector], np.float32(range_m))


@inlined
def _edges_on_disc(laser: Record, echoes: Record, x_m: Any, y_m: Any, radius_m: Any) -> None:
    least_m, cosines, sines = echoes["on_edge_m"], laser["edge_cos"], laser["edge_sin"]
    for i in range(_EDGES):
        miss = x_m * sines[i] - y_m * cosines[i]
        square = radius_m * radius_m - miss * miss
        range_m = x_m * cosines[i] + y_m * sines[i] - np.sqrt(abs(square))
        least_m[i] = range_m if (square >= 0) & (range_m > 0) & (range_m < least_m[i]) else least_m[i]


@inlined
def _edges_on_box(laser: Record, echoes: Record, cos: Any, sin: Any, ends: Any, sides: Any) -> None:
    """A ray is in the box from when it is between both its `ends` and its `sides`."""
    least_m, cosines, sines, one = echoes["on_edge_m"], laser["edge_cos"], laser["edge_sin"], np.float32(1)
    for i in range(_EDGES):
        along, across = one / (cosines[i] * cos + sines[i] * sin), one / (sines[i] * cos - cosines[i] * sin)
        a, b, c, d = ends[0] * along, ends[1] * along, sides[0] * across, sides[1] * across
        enters, leaves = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        least_m[i] = enters if (enters <= leaves) & (enters > 0) & (enters < least_m[i]) else least_m[i]


@inlined
def nearest_m(laser: Record, echoes: Record, sector: int, rng: Record) -> float:
    """Give a sector's least range as the laser would measure it."""
    true_m = min(echoes["within_m"][sector], echoes["on_edge_m"][sector], echoes["on_edge_m"][sector + 1])
    if laser["blind"][sector] or true_m >= np.float32(laser["max_m"]):
        return float(laser["max_m"])
    range_m = true_m + max(NOISE_SHARE * true_m, NOISE_FLOOR_M) * (_BIAS + _SPREAD * normal(rng))
    return float(min(max(range_m, laser["min_m"]), laser["max_m"]))
