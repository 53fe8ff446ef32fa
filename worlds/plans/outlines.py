"""From a grid of free cells to polygons around the floor, and to thin walls along them."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError
from hardware.contracts.eeg import Floats

WALL_HEIGHT_M = 2.4
# Just over one cell, so that a wall whose edge is ragged by a cell becomes one straight line.
_TOLERANCE_CELLS = 1.1
_MIN_FLOOR_CELLS = 25


def trace_outlines(free: NDArray[np.bool_], max_edges: int) -> list[Floats]:
    """Give the edge of the free cells as closed polygons in cell units, each with the floor on its right.

    The edge is simplified by Douglas and Peucker's method. Cells that touch at a corner form a closed
    wall. Crumbs of floor, which a scanner leaves behind walls, are dropped; no obstacle is.
    """
    _, parts, stats, _ = cv2.connectedComponentsWithStats(free.astype(np.uint8), connectivity=4)
    solid = ~free | (stats[:, cv2.CC_STAT_AREA] < _MIN_FLOOR_CELLS)[np.asarray(parts, np.int32)]
    solid = np.pad(solid, 1, constant_values=True)
    # OpenCV's contours pass through pixels, so draw the cells on a lattice that has pixels on their edges.
    lattice = np.zeros((2 * solid.shape[0] + 1, 2 * solid.shape[1] + 1), np.uint8)
    lattice[1::2, 1::2] = solid
    closed = cv2.dilate(lattice, np.ones((3, 3), np.uint8))
    outlines, edges = [], 0
    for contour in cv2.findContours(closed, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if not contour[0].any():
            continue  # The outside of the padding
        corners = cv2.approxPolyDP(contour, 2 * _TOLERANCE_CELLS, closed=True)
        if len(corners) < 4:
            corners = cv2.approxPolyDP(contour, _TOLERANCE_CELLS / 2, closed=True)
        outlines.append(corners[::-1, 0].astype(np.float64) / 2 - 1)
        edges += len(corners)
        if edges > max_edges:
            raise InputError(
                f"the edge of the free floor needs more than {max_edges:,} straight pieces. "
                "Clean the specks from the picture, or crop it."
            )
    return outlines


def walls_along(outlines: Sequence[Floats], thickness_m: float) -> Floats:
    """Give a box to the left of each edge. Their faces are the edges, so they meet without a crack."""
    starts = np.concatenate(outlines)
    steps = np.concatenate([np.roll(outline, -1, axis=0) for outline in outlines]) - starts
    headings = np.arctan2(steps[:, 1], steps[:, 0])
    centres = starts + steps / 2 + thickness_m / 2 * np.column_stack([-np.sin(headings), np.cos(headings)])
    ones = np.ones(len(starts))
    return np.column_stack(
        [centres, np.hypot(*steps.T) / 2, ones * thickness_m / 2, headings, ones * WALL_HEIGHT_M]
    )
