"""From timestamps, counters and trigger codes to a sampling rate, gaps and events."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hardware._common.errors import InputError, warn
from hardware._common.terminal import one_line
from hardware._common.wording import setting
from hardware.contracts.eeg import Event, Floats

BOUNDARY = "boundary"
NOMINAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_RATE_TOLERANCE = 0.02
_GAP_S = 0.1  # Bluetooth's bursts move a timestamp by up to about 0.06 s.
_SMOOTHING_S = 5.0


def measured_rate(times_s: Floats, lost: Floats | None = None) -> float:
    """Give the rate of timestamps, or 0. The median over long stretches ignores jitter and a few gaps."""
    lag = int(np.clip(len(times_s) // 4, 1, 1200))
    if len(times_s) < 2:
        return 0.0
    rows = np.arange(len(times_s)) + np.cumsum(_lost_by_clock(times_s) if lost is None else lost)
    period_s = float(np.median((times_s[lag:] - times_s[:-lag]) / (rows[lag:] - rows[:-lag])))
    return 1 / period_s if period_s > 0 else 0.0


def _rate_despite_losses(times_s: Floats, counters: Sequence[Floats], sfreq: float) -> float:
    """Give the rate of timestamps, near `sfreq`, without their leaps and with the rows that were lost."""
    steps_s, gaps = np.diff(times_s, prepend=times_s[0]), leaps(times_s, sfreq)
    if steps_s[gaps].sum() > np.ptp(times_s) * 0.9:  # The clock is coarse, and all its steps are leaps.
        gaps = []
    steps_s[gaps] = 1 / sfreq
    lost = next((lost for counts in counters if (lost := _lost_by_counter(counts)).any()), None)
    if lost is not None:
        lost[gaps] = 0
    return measured_rate(np.cumsum(steps_s), lost)


def rate_by_clock(name: str, times_s: Floats, counters: Sequence[Floats], given: float | None) -> float:
    """Give the nominal rate. An odd one a little below the `given` one means losses that nothing places."""
    rate = _rate_despite_losses(times_s, counters, measured_rate(times_s))
    nominal = nominal_rate(rate)
    if not given or nominal in NOMINAL_RATES or nominal % 10 == 0 or not 0.8 < rate / given < 0.98:
        return nominal
    raise InputError(
        f"{name} has {rate:.4g} rows a second, so at {given:g} Hz about {100 - 100 * rate / given:.0f} % of "
        "its samples are missing. Its timestamps are too uneven to tell where.\n"
        'Export it with the amplifier\'s sample counter, headed "counter". If none is missing, give '
        f"{setting('sfreq', nominal)}."
    )


def checked_rate(
    name: str, stated: float, times_s: Floats, counters: Sequence[Floats], given: float | None
) -> tuple[float, str]:
    """Give the rate that a file states, and how its timestamps belie it. The user may choose between them."""
    rate = _rate_despite_losses(times_s, counters, stated)
    if not rate or _agree(rate, stated) or given == stated:
        return stated, ""
    if given and _agree(rate, given):
        return given, ""
    return stated, (
        f"{name} states {stated:g} Hz, but its timestamps give {rate:.4g} Hz.\n"
        f"If the amplifier ran at that rate, give {setting('sfreq', nominal_rate(rate))}. If no sample is "
        f"lost and the timestamps are wrong, give {setting('sfreq', stated)}."
    )


def in_seconds(stamps: Floats, counters: Sequence[Floats], sfreq: float) -> Floats | None:
    """Convert timestamps of no stated unit, if they fit the rate as ms, us, ns or numbers of samples."""
    for times_s in (stamps / per_s for per_s in (1e3, 1e6, 1e9, sfreq)):
        rates = measured_rate(times_s), _rate_despite_losses(times_s, counters, sfreq)
        if 0.5 < rates[0] / sfreq < 2 and _agree(rates[1], sfreq):
            return times_s
    return None


def _agree(rate: float, sfreq: float) -> bool:
    return abs(rate / sfreq - 1) <= _RATE_TOLERANCE


def losses(times_s: Floats | None, counters: Sequence[Floats], sfreq: float) -> Floats | None:
    """Count the samples lost before each row, by a counter or else by the clock. Long gaps count 0."""
    found = [lost for counts in counters if (lost := _lost_by_counter(counts)).any()]
    if not found and (times_s is None or not _agree(measured_rate(times_s), sfreq)):
        return None
    lost = found[0] if found or times_s is None else _lost_by_clock(times_s)
    return np.where(lost <= _GAP_S * sfreq, lost, 0.0)


def _lost_by_clock(times_s: Floats) -> Floats:
    """Only timestamps that keep to a grid can tell: nearly every step is a whole number of usual ones."""
    steps_s, none = np.diff(times_s), np.zeros(len(times_s))
    if len(steps_s) < 100 or not (usual_s := np.quantile(steps_s, 0.4, method="lower")) > 0:
        return none
    period_s = steps_s[np.abs(steps_s / usual_s - 1) < 0.45].mean()
    periods = np.rint(steps_s / period_s)
    misses = np.abs(steps_s / period_s - periods)
    is_long = (periods > 1) & (steps_s < _GAP_S)  # A sender that only stalls comes back at any time.
    if np.mean((misses < 0.35) & (periods > 0)) < 0.99 or (misses[is_long] > 0.3).sum() > is_long.sum() / 10:
        return none
    lost = np.r_[0.0, np.maximum(periods - 1, 0)]
    # A row that is only late is made up for by the next, and no loss.
    is_early = np.r_[False, periods < 1]
    for lag in range(1, 4):
        lost[:-lag][is_early[lag:]] = 0
    # 800 Hz in whole milliseconds looks like 1000 Hz with every fifth row lost.
    totals = np.cumsum(lost)
    is_rounding = abs(np.log10(period_s) - np.rint(np.log10(period_s))) < 0.005 and lost.mean() > 0.015
    is_even = np.ptp(np.quantile(totals[50:] - totals[:-50], (0.02, 0.98))) <= 1
    return none if is_rounding and is_even else np.where(lost * period_s <= _GAP_S, lost, 0.0)


def _lost_by_counter(counts: Floats) -> Floats:
    steps = np.diff(counts)
    if not steps.size or not (usual := np.median(steps)) > 0 or np.mean(steps == usual) < 0.75:
        return np.zeros(len(counts))
    return np.append(0.0, np.maximum(np.ceil(steps % (np.ptp(counts) + usual) / usual) - 1, 0))


def nominal_rate(rate: float) -> float:
    """Give the usual rate within 2 % of a measured one, or else the nearest whole number."""
    nearest = min(NOMINAL_RATES, key=lambda nominal: abs(nominal - rate))
    return float(nearest if _agree(rate, nearest) else round(rate))


def leaps(times_s: Floats, sfreq: float) -> list[int]:
    """Give the rows before which samples were lost: the timestamps leap and do not come back."""
    lateness_s = times_s - np.arange(len(times_s)) / sfreq
    width = max(round(sfreq / 2), 1)
    return [
        row
        for row in (np.flatnonzero(np.abs(np.diff(lateness_s)) > _GAP_S) + 1).tolist()
        if abs(lateness_s[row : row + width].min() - lateness_s[max(row - width, 0) : row].min()) > _GAP_S
    ]


def skips(counts: Floats, sfreq: float) -> list[int]:
    """Give the rows before which a sample counter, which may wrap, leaps by more than `losses` counts."""
    return [int(row) for row in np.flatnonzero(_lost_by_counter(counts) > _GAP_S * sfreq)]


def boundaries(name: str, rows: Sequence[int], sfreq: float) -> list[Event]:
    """Mark the places where samples were lost, and warn of them."""
    if rows := sorted(set(rows)):
        warn(
            f"{name} lost samples in {len(rows)} place(s), first at {rows[0] / sfreq:.1f} s; "
            "trials that span a gap are left out."
        )
    return [Event(row / sfreq, 0.0, BOUNDARY) for row in rows]


def onsets_at(stamps_s: Floats, times_s: Floats, sfreq: float, gaps: Sequence[int]) -> list[float]:
    """Place markers on the nearest sample by its timestamp, so that a rate off the nominal moves none.

    One that falls into a gap goes on the last sample before it, so that its trial spans that gap.
    """
    edges = [0, *gaps, len(times_s)]
    smooth_s = np.concatenate([_dejittered(times_s[a:b], sfreq) for a, b in pairwise(edges)])
    smooth_s = np.maximum.accumulate(smooth_s)
    rows = np.interp(stamps_s, smooth_s, np.arange(len(smooth_s)))
    rows = np.where(np.isin(np.ceil(rows - 1e-3), gaps) & (rows % 1 < 1 - 1e-3), np.floor(rows), rows)
    rows += (stamps_s - np.clip(stamps_s, smooth_s[0], smooth_s[-1])) * sfreq
    return [float(row) / sfreq for row in np.rint(rows)]


def _dejittered(times_s: Floats, sfreq: float) -> Floats:
    """Give a straight line, bent through the median departure from it in every few seconds."""
    if len(times_s) < 3:
        return times_s
    rows = np.arange(len(times_s), dtype=float)
    line_s = times_s[0] + np.polyval(np.polyfit(rows, times_s - times_s[0], 1), rows)
    n_blocks = int(np.clip(len(rows) / (_SMOOTHING_S * sfreq), 1, len(rows)))
    centres = [block.mean() for block in np.array_split(rows, n_blocks)]
    departures_s = [np.median(block) for block in np.array_split(times_s - line_s, n_blocks)]
    return np.asarray(line_s + np.interp(rows, centres, departures_s))


def code_label(code: object) -> str:
    """Spell a marker so that `2`, `2.0` and `2,0` are one label."""
    text = one_line(str(code)).strip()
    try:
        return f"{float(text.replace(',', '.') if text.rstrip('0').endswith(',') else text) + 0.0:.12g}"
    except ValueError:
        return text
