"""How often each class becomes a command while a person's scores hold steady, under `Commander`."""

import math
from functools import cache

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.signal import lfilter

from agents.games.race import PAUSE_S, TIME_CONSTANT_S, TIMEOUT_S, threshold_for
from eegsynth.statistical.novices import WINDOW_S
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats

LOG_SCALES = np.linspace(-3.0, 2.5, 12)
_MARGINS = np.linspace(-7.0, 7.0, 29)
_FINE_MARGINS = np.linspace(-7.0, 7.0, 561)
_TRIALS = 1000
_LEAST_RATE = 1e-3  # a second: no command is impossible


def command_rates(levels: Floats, log_scale: float) -> Floats:
    """Give each class's commands a second, outside the pauses that follow commands.

    Args:
        levels: The classes' mean scores, in deviations of their noise, shape (..., n_classes).
        log_scale: Of the log odds that one such deviation gives between two classes.

    A class's rate is taken to depend on its margin over a soft maximum of the others. For two that is exact.
    """
    count = levels.shape[-1]
    odds = np.exp(levels - levels.max(axis=-1, keepdims=True))
    others = odds @ (1 - np.eye(count)) / (count - 1)
    margins = np.log(odds / others) / math.sqrt(2)
    log_rates = _log_rates(count)(_FINE_MARGINS, log_scale)[:, 0]
    return np.asarray(np.exp(np.interp(margins, _FINE_MARGINS, log_rates)))


@cache
def _log_rates(n_classes: int) -> RectBivariateSpline:
    """Simulate trials from even odds to a command or a time-out, the first class ahead by each margin."""
    steps, overlap = round(TIMEOUT_S / SELF_PACED_S), round(WINDOW_S / SELF_PACED_S)
    pieces = np.random.default_rng(0).standard_normal((n_classes, 1, _TRIALS // 2, steps + overlap - 1))
    noise = lfilter(np.full(overlap, overlap**-0.5), 1, np.concatenate([pieces, -pieces], axis=2))
    ahead = np.eye(n_classes)[0, :, None] * _MARGINS * math.sqrt(2)
    levels = noise[..., overlap - 1 :] + ahead[..., None, None]
    kept = math.exp(-SELF_PACED_S / TIME_CONSTANT_S)
    rates = []
    for log_scale in LOG_SCALES:
        odds = np.exp(math.exp(log_scale) / math.sqrt(2) * levels)
        above_even = lfilter([1 - kept], [1, -kept], odds / odds.sum(axis=0) - 1 / n_classes)
        reached = above_even.max(axis=0) >= threshold_for(n_classes) - 1 / n_classes
        is_command, step = reached.any(axis=-1), reached.argmax(axis=-1)
        winners = np.take_along_axis(above_even, step[None, ..., None], axis=-1)[..., 0].argmax(axis=0)
        seconds = np.where(is_command, (step + 1) * SELF_PACED_S, TIMEOUT_S + PAUSE_S)
        rates.append((is_command & (winners == 0)).sum(axis=-1) / seconds.sum(axis=-1))
    return RectBivariateSpline(_MARGINS, LOG_SCALES, np.log(np.transpose(rates) + _LEAST_RATE))
