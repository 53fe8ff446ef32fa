"""Light on the floor that changes with place and time. The figures are our assumptions."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

MAP_TEXELS = 512
MAP_TEXEL_M = 0.025
MAP_UNIT = 128
"""The value of the light map that leaves a colour as it is."""

_POOLS, _POOL_SIZE_M = 0.10, 0.6
_SHADOW_DEPTH, _SHADOW_SIZE_M, _SHADOW_THRESHOLD = 0.35, 0.3, 1.1
_BRIGHTNESS, _CAST = 0.15, 0.08


@cache
def light_map() -> NDArray[np.uint8]:
    """Give a square of smooth pools of light and soft-edged shadows, which repeats over the floor."""
    rng = np.random.default_rng(0)
    pools, shade = _smooth_noise(rng, _POOL_SIZE_M), _smooth_noise(rng, _SHADOW_SIZE_M)
    shadows = (0.5 + 2 * (shade - _SHADOW_THRESHOLD)).clip(0, 1)
    light: NDArray[np.uint8] = (MAP_UNIT * (1 + _POOLS * pools) * (1 - _SHADOW_DEPTH * shadows)).astype(
        np.uint8
    )
    return light


def _smooth_noise(rng: np.random.Generator, size_m: float) -> NDArray[np.float64]:
    """Blur white noise with a Gaussian of width `size_m`, round the edges, to unit variance."""
    down, right = np.fft.fftfreq(MAP_TEXELS, MAP_TEXEL_M), np.fft.rfftfreq(MAP_TEXELS, MAP_TEXEL_M)
    blur = np.exp(-2 * (math.pi * size_m) ** 2 * (down[:, None] ** 2 + right**2))
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((MAP_TEXELS, MAP_TEXELS))) * blur)
    return (field - field.mean()) / field.std()


class Lighting:
    """One episode's light: where the map lies, and slow waves of brightness and colour."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.offset_m: tuple[float, ...] = tuple(rng.uniform(0, MAP_TEXELS * MAP_TEXEL_M, 2).tolist())
        self._phases: list[float] = rng.uniform(0, math.tau, 3).tolist()

    def gains(self, x_m: float, y_m: float, time_s: float) -> tuple[float, float, float]:
        """Give the gains of red, green and blue: clouds come and go, and lamps give way to daylight."""
        clouds, lamps, cast = self._phases
        waves = math.sin(clouds + math.tau * time_s / 47) + math.sin(lamps + math.tau * (x_m - y_m) / 17)
        brightness = 0.95 + _BRIGHTNESS * waves / 2
        warmth = _CAST * math.sin(cast + math.tau * ((x_m + y_m) / 23 + time_s / 131))
        return brightness * (1 + warmth), brightness, brightness * (1 - warmth)
