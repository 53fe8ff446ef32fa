"""Compiled drawing of the floor camera's picture, a row at a time.

`view` is the homography from a pixel (column, row, 1) to the floor in the world's frame. The camera
does not roll, so along a row of pixels the floor point moves evenly. A canvas holds one 0xBBGGRR a pixel.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import Image
from worlds.geometry.solids import HALF_LENGTH, HALF_WIDTH, HEADING, HEIGHT, KIND, ROUND, X, Y

Packed: TypeAlias = NDArray[np.uint32]

_FRACTION_BITS = 16
_ONE = float(1 << _FRACTION_BITS)
_CYLINDER_SIDES = 16


def pack(colours: Image) -> Packed:
    """Put the last axis, red, green and blue, into one number."""
    packed: Packed = (colours.astype(np.uint32) << np.array([0, 8, 16], np.uint32)).sum(-1, dtype=np.uint32)
    return packed


@kernel
def _span(view: Floats, edges: Floats, row: int, width: int) -> tuple[int, int]:
    """Give the columns whose floor point has a x + b y + c >= 0 for each (a, b, c) of `edges`."""
    low, high = 0.0, width - 1.0
    x, y, w = view[0, 1] * row + view[0, 2], view[1, 1] * row + view[1, 2], view[2, 1] * row + view[2, 2]
    for k in range(len(edges)):
        slope = edges[k, 0] * view[0, 0] + edges[k, 1] * view[1, 0]
        value = edges[k, 0] * x + edges[k, 1] * y + edges[k, 2] * w
        if value + slope * low < 0:
            if value + slope * high < 0:
                return 0, 0
            low = -value / slope
        elif value + slope * high < 0:
            high = -value / slope
    return math.ceil(low), math.floor(high) + 1


@kernel
def lay(canvas: Packed, view: Floats, patches: Floats, tiles: Packed, tile_m: float, edges: Floats) -> None:
    """Cover each flat box of `patches` with the tile of its kind.

    A tile is square, flattened, and a power of two wide. `edges`, shape (4, 3), is scratch space.
    """
    side = round(math.sqrt(tiles.shape[1]))
    mask, scale = side - 1, side * _ONE / tile_m
    for p in range(len(patches)):
        nx, ny = math.cos(patches[p, HEADING]), math.sin(patches[p, HEADING])
        for k in range(4):
            half = patches[p, HALF_WIDTH if k & 1 else HALF_LENGTH]
            edges[k, 0], edges[k, 1], edges[k, 2] = nx, ny, half - nx * patches[p, X] - ny * patches[p, Y]
            nx, ny = -ny, nx
        tile = tiles[int(patches[p, KIND])]
        for row in range(canvas.shape[0]):
            begin, end = _span(view, edges, row, canvas.shape[1])
            if begin >= end:
                continue
            w = view[2, 1] * row + view[2, 2]
            x, y = (view[0, 1] * row + view[0, 2]) / w, (view[1, 1] * row + view[1, 2]) / w
            u, v = int(scale * (nx * x + ny * y + edges[0, 2])), int(scale * (nx * y - ny * x + edges[1, 2]))
            du = int(scale * (nx * view[0, 0] + ny * view[1, 0]) / w)
            dv = int(scale * (nx * view[1, 0] - ny * view[0, 0]) / w)
            # Finding the texels first, and then fetching them, lets the first loop take eight at once.
            line, u, v = canvas[row, begin:end], u + begin * du, v + begin * dv
            for i in range(len(line)):
                down, right = np.int32(v + i * dv) >> _FRACTION_BITS, np.int32(u + i * du) >> _FRACTION_BITS
                line[i] = (down & mask) * side + (right & mask)
            for i in range(len(line)):
                line[i] = tile[line[i]]


@kernel
def occlude(
    canvas: Packed, view: Floats, solids: Floats, colours: Packed, x: float, y: float, z: float, edges: Floats
) -> None:
    """Paint each solid, in order, over the floor that it hides from an eye at (x, y, z).

    Seen from the eye, a face hides the wedge of floor behind it, out to where its top edge falls:
    z / (z - height) times as far away. The top hides the outline, enlarged by the same factor.
    `edges`, shape (20, 3), is scratch space.
    """
    for s in range(len(solids)):
        is_round, shrink = solids[s, ROUND] > 0, 1 - solids[s, HEIGHT] / z
        sides = _CYLINDER_SIDES if is_round else 4
        for k in range(sides + 1):
            if k < sides:
                angle = solids[s, HEADING] + math.tau * k / sides
                nx, ny = math.cos(angle), math.sin(angle)
                depth = solids[s, HALF_WIDTH if k & 1 else HALF_LENGTH]
                half = solids[s, HALF_LENGTH if k & 1 else HALF_WIDTH]
                half *= math.tan(math.pi / sides)
                mx, my = solids[s, X] - depth * nx - x, solids[s, Y] - depth * ny - y
                distance = mx * nx + my * ny
                edges[4 + k, 0], edges[4 + k, 1], edges[4 + k, 2] = shrink * nx, shrink * ny, -distance
                edges[4 + k, 2] -= shrink * (nx * x + ny * y)
                if distance <= 0:
                    continue
                edges[0, 0], edges[0, 1], edges[0, 2] = nx, ny, -distance
                edges[1, 0], edges[1, 1], edges[1, 2] = -shrink * nx, -shrink * ny, distance
                edges[2, 0], edges[2, 1], edges[2, 2] = half * nx - my, mx + half * ny, 0.0
                edges[3, 0], edges[3, 1], edges[3, 2] = my + half * nx, half * ny - mx, 0.0
                for e in range(4):
                    edges[e, 2] -= edges[e, 0] * x + edges[e, 1] * y
                outline, shade = edges[0:4], int(200 + 30 * nx + 15 * ny)
            elif shrink > 0:
                outline, shade = edges[4 : 4 + sides], 256
            else:
                continue
            colour = int(colours[int(solids[s, KIND])])
            colour = (colour & 0xFF00FF) * shade >> 8 & 0xFF00FF | (colour & 0xFF00) * shade >> 8 & 0xFF00
            for row in range(canvas.shape[0]):
                begin, end = _span(view, outline, row, canvas.shape[1])
                for column in range(begin, end):
                    canvas[row, np.uint64(column)] = colour


@kernel
def expose(
    canvas: Packed, light: NDArray[np.float32], gains: tuple[float, float, float], noise: Packed, out: Image
) -> None:
    """Write each pixel's colour * light * gain + noise, where `noise` holds a signed byte a channel.

    All arrays are flat. The casts keep the sums in 32 bits, so that eight pixels go at once.
    """
    red, green, blue = np.float32(gains[0]), np.float32(gains[1]), np.float32(gains[2])
    for i in range(len(canvas)):
        out[3 * i] = _exposed(canvas[i], light[i] * red, noise[i])
        out[3 * i + 1] = _exposed(canvas[i] >> 8, light[i] * green, noise[i] >> 8)
        out[3 * i + 2] = _exposed(canvas[i] >> 16, light[i] * blue, noise[i] >> 16)


@kernel
def _exposed(colour: int, gain: np.float32, noise: int) -> np.int32:
    value = np.int32(np.int32(np.float32(np.uint8(colour)) * gain) + np.int8(noise))
    return min(max(value, np.int32(0)), np.int32(255))
