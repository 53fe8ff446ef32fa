"""Telling paving from floor by how each looks, and learning both looks from a picture.

A pixel's features are the logarithms of its colours, and its relief: the depth of the thin dark lines about
it, as a share of the brightness. Light, shadow and a colour cast multiply the colours, so they shift the
logarithms along two known lines and leave the relief as it is. The shift of the whole picture is fitted and
taken out; what remains along those lines counts little. So hue decides where it can, and relief elsewhere.
"""

from collections.abc import Sequence
from itertools import product
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError
from hardware.contracts.sensing import Image, PavingLooks, Surface

Features: TypeAlias = NDArray[np.float32]

# Standard deviations within a picture, assumed: of one colour, of brightness, of red against blue, of relief.
_COLOUR_SD, _LIGHT_SD, _CAST_SD, _RELIEF_SD = 0.03, 0.25, 0.035, 0.025
_FURTHEST = 3.5  # standard deviations; what is further from the paving is a wall, a shoe or a leaf
_LEAST_APART = 2.0
_DOMES = 0.7  # their relief, as a share of that of bars
_DARK, _NOISE = 8.0, 7  # levels of 255, under which neither hue nor relief can be measured
_LINE_PIXELS, _RELIEF_PIXELS, _FIT_EVERY = (5, 5), (11, 11), 10
_MARGIN_SHARE, _SPOT_SHARE = 0.12, 0.04

_LIGHT, _CAST = np.array([1, 1, 1, 0]), np.array([1, 0, -1, 0])
_COVARIANCE = _COLOUR_SD**2 * np.eye(4) + sum(
    sd**2 * np.outer(line, line) for sd, line in ((_LIGHT_SD, _LIGHT), (_CAST_SD, _CAST))
)
_WHITEN = np.linalg.cholesky(np.linalg.inv(_COVARIANCE[:3, :3])).astype(np.float32)
_STEPS = np.array(list(product(np.linspace(-0.9, 0.9, 7), np.linspace(-0.2, 0.2, 9))))
_SHIFTS = (_STEPS @ [_LIGHT, _CAST]).astype(np.float32)
_SHIFT_COSTS = (_STEPS**2) @ (1, 20)  # of two shifts that fit alike, the smaller wins


def features(pixels: Image) -> Features:
    """Give log red, log green, log blue and relief of each pixel, shape (height, width, 4)."""
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    # A black top-hat answers to the flanks of bars and domes, but not to a wall's foot or a shadow's rim.
    lines = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones(_LINE_PIXELS, np.uint8))
    depth = cv2.blur(np.maximum(lines.astype(np.float32) - _NOISE, 0), _RELIEF_PIXELS)
    relief = np.sqrt(np.abs(depth) / (cv2.blur(grey, _RELIEF_PIXELS).astype(np.float32) + _DARK))
    colours = np.log(cv2.blur(pixels, _LINE_PIXELS).astype(np.float32) + _DARK)
    return np.asarray(np.dstack([colours, relief]), np.float32)


def paved(seen: Features, looks: PavingLooks) -> Image:
    """Mark with 1 what looks more like the paving than like any floor, and enough like it."""
    few = seen[::_FIT_EVERY, ::_FIT_EVERY] - _SHIFTS[:, None, None]
    misfits = np.minimum(np.minimum(*_to_paving_and_floor(few, looks)), _FURTHEST) ** 2
    shift = _SHIFTS[(misfits.mean(axis=(1, 2)) + _SHIFT_COSTS).argmin()]
    to_paving, to_floor = _to_paving_and_floor(seen - shift, looks)
    return np.asarray((to_paving < np.minimum(to_floor, _FURTHEST)).view(np.uint8))


def separation(looks: PavingLooks) -> float:
    """Give the distance from the paving to the floor that is most like it, in standard deviations."""
    return float(_to_paving_and_floor(_features_of(looks.paving), looks)[1])


def _to_paving_and_floor(seen: Features, looks: PavingLooks) -> tuple[Features, Features]:
    """Paving may be as smooth as domes and, unless a floor is rougher, as rough as it likes."""
    relief = looks.paving.relief or 0.0
    roughest = not relief or all((floor.relief or 0.0) < relief + _RELIEF_SD for floor in looks.floors)
    span = (_DOMES * relief, np.inf if roughest else relief / _DOMES)
    to_floors = [
        _distances(seen, _features_of(floor), (0, np.inf) if floor.relief is None else None)
        for floor in looks.floors
    ]
    return _distances(seen, _features_of(looks.paving), span), np.min(to_floors, axis=0)


def learn_looks(pictures: Sequence[Image], spot: tuple[float, float] | None = None) -> PavingLooks:
    """Learn from pictures of one scene, whose paving runs up the middle and has floor to each side.

    `spot` is a point of paving that lies elsewhere, as shares of the width and height from the top left.
    """
    seen = np.stack([features(pixels) for pixels in pictures])
    height, width = seen.shape[1:3]
    rows, columns = np.indices((height, width)) / np.array([height, width])[:, None, None]
    if spot is None:
        sample = (abs(columns - 0.5) < _SPOT_SHARE) & (rows > 0.4)
    else:
        sample = (abs(columns - spot[0]) < _SPOT_SHARE) & (abs(rows - spot[1]) < _SPOT_SHARE)
    paving = _typical(seen[:, sample])
    margins = [(rows > 0.3) & (abs(columns - edge) < _MARGIN_SHARE) for edge in (0, 1)]
    floors = [_typical(seen[:, margin]) for margin in margins]
    if _distances(floors[0], floors[1]) < 1:
        floors = [_typical(seen[:, margins[0] | margins[1]])]
    # A branch of the paving may fill one margin.
    apart = [floor for floor in floors if _distances(floor, paving) >= _LEAST_APART]
    if not apart:
        raise InputError(
            f"the paving ({_surface(paving).colour}) looks like the floor at the picture's sides "
            f"({_surface(floors[0]).colour}), in colour and in relief."
        )
    return PavingLooks(_surface(paving), tuple(map(_surface, apart)))


def _typical(seen: Features) -> Features:
    """Give the median, of brightness and hue apart, so that a shadow on the sample does not tint it."""
    flat = seen.reshape(-1, 4)
    light = flat[:, 1:2] * _LIGHT
    return np.asarray(np.median(flat - light, axis=0) + np.median(light, axis=0), np.float32)


def _distances(seen: Features, typical: Features, reliefs: tuple[float, float] | None = None) -> Features:
    """Give Mahalanobis distances. Any relief within the span of `reliefs` counts as typical."""
    colours, relief = (seen[..., :3] - typical[:3]) @ _WHITEN, seen[..., 3]
    off = (relief - (np.clip(relief, *reliefs) if reliefs else typical[3])) / _RELIEF_SD
    return np.asarray(np.sqrt(np.einsum("...i,...i", colours, colours) + off * off), np.float32)


def _features_of(surface: Surface) -> Features:
    return np.array([*np.log(np.array(surface.rgb) + _DARK), surface.relief or 0.0], np.float32)


def _surface(typical: Features) -> Surface:
    red, green, blue = np.rint(np.exp(typical[:3]) - _DARK).clip(0, 255).astype(int).tolist()
    return Surface((red, green, blue), round(float(typical[3]), 3))
