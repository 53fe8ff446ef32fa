"""Light on the floor that changes with place and time. The figures are our assumptions."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import Image

MAP_TEXELS = 512
MAP_TEXEL_M = 0.025
MAP_UNIT = 128
"""The value of the light map that leaves a colour as it is."""

_PERIOD_M = MAP_TEXELS * MAP_TEXEL_M
# Light is smooth, so it is looked up at every fourth pixel only.
_COARSENESS = 4
_BITS = 16
_ONE = 1 << _BITS
_POOLS, _POOL_SIZE_M = 0.10, 0.6
_SHADOW_DEPTH, _SHADOW_SIZE_M, _SHADOW_THRESHOLD = 0.35, 0.3, 1.1
_BRIGHTNESS, _CAST = 0.15, 0.08


@cache
def light_map() -> Image:
    """Give a square of smooth pools of light and soft-edged shadows, which repeats over the floor.

    Its first row and column come again at the end, so that each texel has neighbours to blend with.
    """
    rng = np.random.default_rng(0)
    pools, shade = _smooth_noise(rng, _POOL_SIZE_M), _smooth_noise(rng, _SHADOW_SIZE_M)
    shadows = (0.5 + 2 * (shade - _SHADOW_THRESHOLD)).clip(0, 1)
    light: Image = (MAP_UNIT * (1 + _POOLS * pools) * (1 - _SHADOW_DEPTH * shadows)).astype(np.uint8)
    return np.pad(light, (0, 1), "wrap")


def _smooth_noise(rng: np.random.Generator, size_m: float) -> Floats:
    """Blur white noise with a Gaussian of width `size_m`, round the edges, to unit variance."""
    down, right = np.fft.fftfreq(MAP_TEXELS, MAP_TEXEL_M), np.fft.rfftfreq(MAP_TEXELS, MAP_TEXEL_M)
    blur = np.exp(-2 * (math.pi * size_m) ** 2 * (down[:, None] ** 2 + right**2))
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((MAP_TEXELS, MAP_TEXELS))) * blur)
    return np.asarray((field - field.mean()) / field.std())


@kernel
def _texel(light: Image, x: int, y: int) -> np.float32:
    """Read the map between its texels, at a place in fixed point. The map repeats, so any place will do."""
    column, row = np.uint64((x >> _BITS) & (MAP_TEXELS - 1)), np.uint64((y >> _BITS) & (MAP_TEXELS - 1))
    right, down, one = x & (_ONE - 1), y & (_ONE - 1), np.uint64(1)
    low = light[row, column] * (_ONE - right) + light[row, column + one] * right
    high = light[row + one, column] * (_ONE - right) + light[row + one, column + one] * right
    return np.float32(np.int64(low * (_ONE - down) + high * down)) * np.float32(1 / _ONE**2)


@kernel
def _look_up(light: Image, view: Floats, east_m: float, north_m: float, out: NDArray[np.float32]) -> None:
    """Fill every few rows of pixels, and the last. The camera does not roll, so a row's scale is even."""
    (height, width), scale = out.shape, _ONE / MAP_TEXEL_M
    for band in range(0, height + _COARSENESS - 1, _COARSENESS):
        row = min(band, height - 1)
        line, w = out[row], view[2, 1] * row + view[2, 2]
        x = int(scale * ((view[0, 1] * row + view[0, 2]) / w + east_m))
        y = int(scale * ((view[1, 1] * row + view[1, 2]) / w + north_m))
        dx, dy = int(scale * _COARSENESS * view[0, 0] / w), int(scale * _COARSENESS * view[1, 0] / w)
        right = _texel(light, x, y)
        for knot in range(width // _COARSENESS):
            left, right = right, _texel(light, x + (knot + 1) * dx, y + (knot + 1) * dy)
            for step in range(_COARSENESS):
                line[knot * _COARSENESS + step] = left + (right - left) * np.float32(step / _COARSENESS)
        for column in range(width - width % _COARSENESS, width):
            line[column] = right


@kernel
def _fill_rows(out: NDArray[np.float32]) -> None:
    """Blend each row that `_look_up` left out from the two about it."""
    for top in range(0, len(out) - 1, _COARSENESS):
        bottom = min(top + _COARSENESS, len(out) - 1)
        for row in range(top + 1, bottom):
            share, above, below, line = (
                np.float32((row - top) / (bottom - top)),
                out[top],
                out[bottom],
                out[row],
            )
            for column in range(len(line)):
                line[column] = above[column] + share * (below[column] - above[column])


class Lighting:
    """One episode's light: where the map lies, and slow waves of brightness and colour."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._offset_m: list[float] = rng.uniform(0, _PERIOD_M, 2).tolist()
        self._phases: list[float] = rng.uniform(0, math.tau, 3).tolist()

    def pattern(self, view: Floats, out: NDArray[np.float32]) -> None:
        """Write the light map as a camera sees it, whose homography is `view`."""
        east_m, north_m = self._offset_m
        _look_up(light_map(), view, east_m + _PERIOD_M / 2, north_m + _PERIOD_M / 2, out)
        _fill_rows(out)

    def gains(self, x_m: float, y_m: float, time_s: float) -> tuple[float, float, float]:
        """Give the gains of red, green and blue: clouds come and go, and lamps give way to daylight."""
        clouds, lamps, cast = self._phases
        waves = math.sin(clouds + math.tau * time_s / 47) + math.sin(lamps + math.tau * (x_m - y_m) / 17)
        brightness = 0.95 + _BRIGHTNESS * waves / 2
        warmth = _CAST * math.sin(cast + math.tau * ((x_m + y_m) / 23 + time_s / 131))
        return brightness * (1 + warmth), brightness, brightness * (1 - warmth)
