"""The signal path to calibrate on: the flags', else what a user's decoder declares, else the recipe's."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, TypeAlias

from agents.decoding.custom import Method
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import find_recipe
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import Pacing

Band: TypeAlias = tuple[float, float] | Literal["none"]
"""The edges of a band in Hz, or no filter at all."""

LONGEST_WINDOW_S = 10.0


def signal_path_for(
    method: Method, pacing: Pacing, band: Band | None = None, window_s: float | None = None
) -> SignalPath:
    """None leaves the band or the window to the decoder."""
    recipe = find_recipe(method, pacing)
    path = recipe.signal_path(pacing)
    if method.is_own:
        own_band, own_window_s = _declared(method.name, method.code)
        band, window_s = band or own_band, window_s or own_window_s
    if band is not None:
        low_hz, high_hz = (None, None) if band == "none" else band
        path = replace(path, low_hz=low_hz, high_hz=high_hz)
    longest_s = pacing.trial_s or LONGEST_WINDOW_S
    if window_s is not None and not recipe.shortest_window_s <= window_s <= longest_s:
        why = f", since a cued decision comes {longest_s:g} s after its cue" if pacing.trial_s else ""
        raise InputError(
            f'decoder "{method.name}" cannot read a window of {window_s:g} s.\n'
            f"Give a {setting('window')} from {recipe.shortest_window_s:g} to {longest_s:g} s{why}."
        )
    path = replace(path, window_s=window_s or path.window_s)
    if path.high_hz is not None and (path.high_hz - (path.low_hz or 0)) * path.window_s < 1:
        raise InputError(
            f"the band is narrower than the window can resolve: {path.describe()}.\nGive a "
            f"{setting('band')} at least {1 / path.window_s:.2g} Hz wide, or a longer {setting('window')}."
        )
    return path


def _declared(spec: str, factory: Any) -> tuple[Band | None, float | None]:
    """Read the attributes `input_band_hz` and `input_window_s` of a user's class or function."""
    window_s = getattr(factory, "input_window_s", None)
    if window_s is not None and not _is_amount(window_s):
        raise InputError(f'decoder "{spec}" has input_window_s = {window_s!r}. Give a number of seconds.')
    window_s = None if window_s is None else float(window_s)
    if not hasattr(factory, "input_band_hz"):
        return None, window_s
    match factory.input_band_hz:
        case None | "none":
            return "none", window_s
        case [low_hz, high_hz] if _is_amount(low_hz) and _is_amount(high_hz) and low_hz < high_hz:
            return (float(low_hz), float(high_hz)), window_s
    raise InputError(
        f'decoder "{spec}" has input_band_hz = {factory.input_band_hz!r}.\n'
        "Give the lower and the upper edge, such as (4, 40), or None for unfiltered samples."
    )


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf
