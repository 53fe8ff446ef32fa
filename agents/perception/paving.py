"""Guide lines and decision points of tactile paving, found in camera pixels (Mano 2013, section 5.2.3)."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from agents.perception.surfaces import features, paved
from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import CameraSpec, Frame, Image

_CELL_M = 0.04
_LINE_WIDTH_M = (0.15, 0.52)  # a 0.3 m line, from half hidden to crossed at 55 degrees
_MIN_LINE_M = 0.3
_POINT_RADIUS_M = 0.27  # no circle this large fits in a guide line, or where two of them cross
_MAX_BLUE_SHARE = 0.62
_NARROWEST = np.ones((5, 5), np.uint8)  # cells; a floor's joints look like paving, but are narrower


@dataclass(frozen=True, slots=True)
class Paving:
    """What one picture shows.

    `line_offset` places the far end of the line between the picture's right edge (-1) and its
    left edge (+1). `decision_point` is x and y in the robot's frame. Each is None if not in view.
    """

    line_offset: float | None = None
    decision_point: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class _TopView:
    """A grid on the floor in view: rows run from far to near, columns from left to right."""

    x_m: Floats
    y_m: Floats
    half_width_m: Floats
    to_pixel: Floats

    tally: Floats
    """What a mask is multiplied by to give each row's count of cells, and the sum of their y."""


def yellow(pixels: Image) -> Image:
    """Mark the yellow pixels with 1. The test is a ratio of colours, so brightness does not enter it."""
    warmth = np.minimum(pixels[..., 0], pixels[..., 1])
    return np.asarray((pixels[..., 2] < np.float32(_MAX_BLUE_SHARE) * warmth).view(np.uint8))


def find_paving(frame: Frame) -> Paving:
    """Find the line and a decision point by their widths on the floor, in the camera's colours or yellow."""
    view = _top_view(frame.camera)
    size = (len(view.y_m), len(view.x_m))
    looks = frame.camera.paving
    picture = frame.pixels if looks is None else paved(features(frame.pixels), looks)
    floor = cv2.warpPerspective(picture, view.to_pixel, size, flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR)
    marks = yellow(np.asarray(floor)) if looks is None else floor
    # Of zeros and ones, the rounded mean is the median.
    mask = np.asarray(cv2.blur(marks, (3, 3), borderType=cv2.BORDER_REPLICATE), np.uint8)
    if looks is not None:
        mask = np.asarray(cv2.morphologyEx(mask, cv2.MORPH_OPEN, _NARROWEST), np.uint8)
    if not cv2.countNonZero(mask):
        return Paving()
    counts, sums_m = mask.dot(view.tally).T.tolist()
    wide = max(counts) >= len(_disc())
    return Paving(_line_offset(counts, sums_m, view), _decision_point(mask, view) if wide else None)


def _line_offset(counts: list[float], sums_m: list[float], view: _TopView) -> float | None:
    """Take the line's centre over the farthest tenth of its rows (eq. 28, which is printed as its width)."""
    rows = [
        row for row, count in enumerate(counts) if _LINE_WIDTH_M[0] <= count * _CELL_M <= _LINE_WIDTH_M[1]
    ]
    if len(rows) * _CELL_M < _MIN_LINE_M:
        return None
    offsets = sorted(sums_m[row] / counts[row] / view.half_width_m[row] for row in rows[: len(counts) // 10])
    return float(offsets[len(offsets) // 2])


def _decision_point(mask: Image, view: _TopView) -> tuple[float, float] | None:
    core = cv2.moments(cv2.erode(mask, _disc(), borderType=cv2.BORDER_CONSTANT, borderValue=(0,)))
    if not core["m00"]:
        return None
    row, column = core["m01"] / core["m00"], core["m10"] / core["m00"]
    return float(view.x_m[0] - row * _CELL_M), float(view.y_m[0] - column * _CELL_M)


@cache
def _disc() -> Image:
    across = 2 * int(_POINT_RADIUS_M / _CELL_M) + 1
    return np.asarray(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (across, across)))


@cache
def _top_view(camera: CameraSpec) -> _TopView:
    left_edge = camera.pixel_to_floor @ np.array([[0, 0], [0, camera.height - 1], [1, 1]])
    (far_m, near_m), (far_half_m, near_half_m) = left_edge[:2] / left_edge[2]
    x_m, y_m = np.arange(far_m, near_m, -_CELL_M), np.arange(far_half_m, -far_half_m, -_CELL_M)
    cell_to_floor = np.array([[0, -_CELL_M, far_m], [-_CELL_M, 0, far_half_m], [0, 0, 1]])
    half_width_m = np.interp(x_m, (near_m, far_m), (near_half_m, far_half_m))
    to_pixel = np.linalg.inv(camera.pixel_to_floor) @ cell_to_floor
    return _TopView(x_m, y_m, half_width_m, to_pixel, np.column_stack([np.ones(len(y_m)), y_m]))
