"""The arithmetic of remembered echoes, as kernels. Lengths are in metres.

An echo is a row of `COLUMNS` numbers: x and y, the evidence against it, whether it is thin, its bearing in
beams when it was last looked at, and whether the beams then passed it. A scan whose beams reach its place
adds to the evidence, and at 1 it is forgotten; if the thing is still there, newer echoes have replaced it.
With s the spacing of beams at the echo and w the width of a rod, a scan adds

    1 / 3                     for a wide thing, which several beams would have to miss;
    min(w / s, 1) / 12        for a thin one, and where s > w only if the beams have shifted.

With 30 % of beams missing, a rod on one beam is lost with the probability 0.3^12, under one in a million.
A wide thing's echo that the last look passed goes on fading out of view. If the thing had been there, its
other echoes would stay; if it was a passer-by, its trail would otherwise block the tail for ever.
"""

import math
from typing import TypeAlias

import numpy as np

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask

Frame: TypeAlias = tuple[float, float, float, float]
"""A pose as x, y, and the cosine and sine of its heading."""
Beams: TypeAlias = tuple[float, float, float]
"""A laser's angle between beams, and its least and greatest range. Beam i lies at i times that angle."""

COLUMNS = 6
EVIDENCE, _THIN, _BEARING, PASSED = 2, 3, 4, 5
MOST_COPIES = 8
SURE_M = 0.57
"""The range within which beams 1 degree apart cannot pass a rod by. Coarser ones guard only thicker rods."""

_ROD_M = 0.01
_WIDE_SCANS, _THIN_SCANS = 3, 12
_SHIFTED_BEAMS = 0.25
_COPY_SPACING_M = 0.04  # a square corner that keeps its margin from two copies cannot touch what is between
_NEAR_DEAD_M = 0.02  # an echo may be misplaced by this; it is less than any margin of a wheelchair
_SKIPPED_BEAMS = 6  # at 30 %, one run of misses in a thousand is longer
_GRAZING = 8  # beam spacings between the ranges of neighbours, on a surface seen at 83 degrees
_NOISE_M, _NOISE_SHARE = 0.02, 0.03  # the second is a URG-04LX's rating


def frame_of(pose: Pose) -> Frame:
    return float(pose.x_m), float(pose.y_m), math.cos(pose.heading_rad), math.sin(pose.heading_rad)


@kernel
def carry(echoes: Floats, frame: Frame, within: float, out: Floats) -> int:
    """Write the echoes that are near a frame as seen from it, in as many columns as `out` has; count them."""
    count = 0
    for i in range(len(echoes)):
        x, y = _in_frame(echoes, i, frame)
        out[count, 0], out[count, 1] = x, y
        for column in range(2, out.shape[1]):
            out[count, column] = echoes[i, column]
        count += x * x + y * y < within * within
    return count


@kernel
def place(clear: Floats, beams: Beams, first: Frame, last: Frame, within: float, out: Floats) -> int:
    """Write a scan's echoes that are nearer than `within`, and count them. `clear` is 0 for an invalid beam.

    Each was taken somewhere between two frames, so it is written as a row of up to `MOST_COPIES`.
    """
    step, _, max_m = beams
    count = 0
    for beam in range(len(clear)):
        if not 0 < clear[beam] < min(within, max_m):
            continue
        x, y = clear[beam] * math.cos(beam * step), clear[beam] * math.sin(beam * step)
        from_x, from_y = first[0] + x * first[2] - y * first[3], first[1] + x * first[3] + y * first[2]
        dx, dy = last[0] + x * last[2] - y * last[3] - from_x, last[1] + x * last[3] + y * last[2] - from_y
        gaps = min(math.ceil(math.hypot(dx, dy) / _COPY_SPACING_M - 0.05), MOST_COPIES - 1)
        is_thin = not (_goes_on(clear, beams, beam, -1) or _goes_on(clear, beams, beam, 1))
        for copy in range(gaps + 1):
            share = copy / max(gaps, 1)
            out[count, 0], out[count, 1] = from_x + share * dx, from_y + share * dy
            out[count, EVIDENCE], out[count, _THIN], out[count, _BEARING] = 0.0, is_thin, beam
            out[count, PASSED] = False
            count += 1
    return count


@kernel
def _goes_on(clear: Floats, beams: Beams, beam: int, side: int) -> bool:
    """Tell whether the next echo to one side, more than a rod's width away, is of the same surface."""
    step, _, max_m = beams
    spacing = step * clear[beam]
    least = max(math.ceil(1.5 * _ROD_M / spacing), 1)
    for apart in range(least, least + _SKIPPED_BEAMS):
        other = beam + side * apart
        if 0 <= other < len(clear) and 0 < clear[other] < max_m:
            noise, beyond = _NOISE_M + _NOISE_SHARE * clear[beam], clear[other] - clear[beam]
            return bool(-noise - _GRAZING * apart * spacing < beyond < noise)
    return False


@kernel
def look_again(echoes: Floats, clear: Floats, beams: Beams, first: Frame, last: Frame, slack: float) -> None:
    """Add a scan's evidence to the echoes that its beams reach from both frames, or fall `slack` short of."""
    step, min_m, _ = beams
    rod = max(_ROD_M, SURE_M * step)
    for i in range(len(echoes)):
        reached, passed, at, distance = True, True, 0.0, 0.0
        for frame in (first, last):
            x, y = _in_frame(echoes, i, frame)
            distance, at = math.sqrt(x * x + y * y), math.atan2(y, x) % math.tau / step
            before = int(at)
            between = min(clear[before], clear[before + 1]) if before < len(clear) - 1 else 0.0
            reached = between > 0 and distance < between + slack
            passed &= between > distance + slack
            if distance < min_m + _NEAR_DEAD_M and not _is_seen_through(clear, beams, at, distance, rod):
                reached = False
                echoes[i, EVIDENCE] = echoes[i, PASSED] = 0.0
            if not reached or first == last:
                break
        if not reached:
            continue
        if not echoes[i, _THIN]:
            echoes[i, EVIDENCE] += 1 / _WIDE_SCANS
            echoes[i, PASSED] = passed
        elif distance * step <= rod or abs(at - echoes[i, _BEARING]) >= _SHIFTED_BEAMS:
            echoes[i, EVIDENCE] += min(rod / (distance * step), 1.0) / _THIN_SCANS
            echoes[i, _BEARING] = at


@kernel
def _is_seen_through(clear: Floats, beams: Beams, at: float, distance: float, rod: float) -> bool:
    """In the dead zone only echoes from beyond it are evidence, and they must leave no room for a rod."""
    step, min_m, max_m = beams
    spacing = step * max(distance, rod)
    half, run = math.ceil((_NEAR_DEAD_M + rod) / spacing), 0
    for beam in range(int(at) - half, int(at) + half + 2):
        run = 0 if 0 <= beam < len(clear) and min_m < clear[beam] < max_m else run + 1
        if run >= max(int(rod / spacing), 1):
            return False
    return True


@kernel
def thin_out(echoes: Floats, spacing: float, taken: Mask) -> int:
    """Move to the front the first echo of each square `spacing` wide, forgotten ones aside, and count them.

    `taken` is a square grid about the robot, and False before and after. An echo beyond it is kept.
    """
    count = 0
    for i in range(len(echoes)):
        row, column = _square_of(echoes, i, spacing, len(taken))
        if echoes[i, EVIDENCE] < 1 - 1e-9 and not taken[row, column]:
            taken[row, column] = row > 0
            for k in range(COLUMNS):
                echoes[count, k] = echoes[i, k]
            count += 1
    for i in range(count):
        taken[_square_of(echoes, i, spacing, len(taken))] = False
    return count


@kernel
def _square_of(echoes: Floats, i: int, spacing: float, size: int) -> tuple[int, int]:
    row, column = np.rint(echoes[i, 1] / spacing) + size // 2, np.rint(echoes[i, 0] / spacing) + size // 2
    return (int(row), int(column)) if min(row, column) > 0 and max(row, column) < size else (0, 0)


@kernel
def _in_frame(echoes: Floats, i: int, frame: Frame) -> tuple[float, float]:
    dx, dy, cos, sin = echoes[i, 0] - frame[0], echoes[i, 1] - frame[1], frame[2], frame[3]
    return dx * cos + dy * sin, dy * cos - dx * sin
