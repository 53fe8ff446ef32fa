"""A fan of level rays against solids, compiled.

Each face is tried only against the rays that its angle spans, so a scan costs about as much as
the rays and the faces together, not their product.
"""

import math

import numpy as np

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from worlds.geometry.solids import HALF_LENGTH, HALF_WIDTH, HEADING, HEIGHT, ROUND, X, Y

_SLACK_RAD = 1e-9


@kernel
def _first_from(beams: Floats, angle: float) -> np.uint64:
    """Count the beams below an angle. Beams are about evenly spaced, so a guess leaves a step or two."""
    last = beams.shape[1] - 1
    if angle <= beams[0, 0] or angle > beams[0, last]:
        return np.uint64(0 if angle <= beams[0, 0] else last + 1)
    beam = int((angle - beams[0, 0]) / (beams[0, last] - beams[0, 0]) * last)
    while beams[0, beam] >= angle:
        beam -= 1
    while beams[0, beam] < angle:
        beam += 1
    return np.uint64(beam)


@kernel
def cast_fan(
    solids: Floats, x: float, y: float, z: float, heading: float, beams: Floats, hits: Floats
) -> None:
    """Shorten the rays that leave (x, y, z) to the first solid that each meets.

    Args:
        beams: Shape (3, n): the angle from `heading`, rising within [-pi, pi], its cosine and its sine.
        hits: Shape (2, n), updated: the range, and the cosine of the angle of incidence.
    """
    cos, sin = math.cos(heading), math.sin(heading)
    lowest, highest = beams[0, 0], beams[0, -1]
    for row in range(len(solids)):
        if solids[row, HEIGHT] < z:
            continue
        dx, dy = solids[row, X] - x, solids[row, Y] - y
        cx, cy = dx * cos + dy * sin, dy * cos - dx * sin
        is_round = solids[row, ROUND] > 0
        depth, half = solids[row, HALF_LENGTH], solids[row, HALF_WIDTH]
        nx, ny = math.cos(solids[row, HEADING] - heading), math.sin(solids[row, HEADING] - heading)
        for _ in range(1 if is_round else 2):
            if is_round:
                distance = math.sqrt(cx**2 + cy**2) - depth
                spread = math.asin(depth / (distance + depth)) if distance > 0 else 0.0
                first = math.atan2(cy, cx) - spread
                last = first + 2 * spread
            else:
                # Of two opposite faces only the nearer can be seen; (nx, ny) points into it.
                nx, ny, depth, half = -ny, nx, half, depth
                if cx * nx + cy * ny < 0:
                    nx, ny = -nx, -ny
                distance = cx * nx + cy * ny - depth
                mx, my = cx - depth * nx, cy - depth * ny
                first = math.atan2(my - half * nx, mx + half * ny)
                last = math.atan2(my + half * nx, mx - half * ny)
                if last < first - math.pi / 2:
                    last += math.tau
            if distance <= 0:
                continue
            for lap in range(-1, 2):
                begin, end = first + lap * math.tau - _SLACK_RAD, last + lap * math.tau + _SLACK_RAD
                if not (begin <= highest and end >= lowest):
                    continue
                # Unsigned numbers and no branches let the compiler take several rays at once.
                for i in range(_first_from(beams, begin), _first_from(beams, end)):
                    if is_round:
                        miss = cx * beams[2, i] - cy * beams[1, i]
                        chord = math.sqrt(abs(depth * depth - miss * miss))
                        facing, length = chord / depth, cx * beams[1, i] + cy * beams[2, i] - chord
                    else:
                        facing = nx * beams[1, i] + ny * beams[2, i]
                        length = distance / facing
                    nearer = (length > 0) & (length < hits[0, i])
                    hits[0, i], hits[1, i] = (
                        length if nearer else hits[0, i],
                        facing if nearer else hits[1, i],
                    )
