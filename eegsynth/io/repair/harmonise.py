"""Bring recordings to the same channels and the same sampling rate."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from eegsynth.io.copies.trials import marks_of
from eegsynth.io.eeg_channels import SKIPPED
from eegsynth.io.tasks import list_names
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode, normalise
from hardware.contracts.eeg import Floats, Recording


def harmonise(
    recordings: Sequence[Recording], *, channels: Sequence[str] | None = None, sfreq: float | None = None
) -> list[Recording]:
    """Give copies with `channels` in that order, at `sfreq`, which share no memory with the originals.

    The defaults are the channels that all have, and the commonest rate (the lowest, in a tie).
    """
    if not recordings:
        return []
    wanted = common_channels(recordings) if channels is None else _checked(recordings, channels)
    if sfreq is None:
        rates = Counter(recording.sfreq for recording in recordings)
        sfreq = max(sorted(rates), key=rates.__getitem__)
    if not 0 < sfreq < float("inf"):
        raise InputError(f"the sampling rate must be a positive number of Hz, not {sfreq}.")
    alike = []
    for recording in recordings:
        samples = recording.samples[[recording.channels.index(channel) for channel in wanted]]
        samples = _resampled(samples, sfreq / recording.sfreq)
        marks = marks_of(recording)
        alike.append(replace(recording, samples=samples, sfreq=float(sfreq), channels=wanted, marks=marks))
    return alike


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Give the channels that every recording has, in the order of the first."""
    common = recordings[0].channels
    for index, recording in enumerate(recordings):
        shared = tuple(channel for channel in common if channel in recording.channels)
        if not shared:
            raise InputError(
                f"{recording.name} shares no channel with {list_names(recordings[:index])}.\n"
                f"It has: {', '.join(recording.channels)}. They have: {', '.join(common)}.\n"
                "Give recordings made with one cap."
            )
        common = shared
    return common


def _checked(recordings: Sequence[Recording], channels: Sequence[str]) -> tuple[str, ...]:
    wanted = tuple(normalise(channel) for channel in channels if channel != SKIPPED)
    if not wanted or len(set(wanted)) < len(wanted):
        raise InputError(
            f"{setting('channels')} must name each channel once; it names: {', '.join(wanted) or 'none'}."
        )
    for recording in recordings:
        if missing := [channel for channel in wanted if channel not in recording.channels]:
            remedy = (
                f"Choose among these with {setting('channels')}, and fit any saved decoder again on them."
            )
            if not any(map(is_electrode, recording.channels)):
                remedy = f"Give {setting('channels')} the site of each, in order."
            raise InputError(
                f"{recording.name} has no {', '.join(missing)}.\nIt has: {', '.join(recording.channels)}.\n"
                f"{remedy}"
            )
    return wanted


def _resampled(samples: Floats, factor: float) -> Floats:
    # A denominator this large keeps samples and events within milliseconds of each other over an hour.
    ratio = Fraction(factor).limit_denominator(100_000)
    if ratio == 1:
        return samples
    from scipy.signal import resample_poly

    # A polyphase filter turns a large offset into ripple.
    offsets = samples.mean(axis=1, keepdims=True)
    centred = resample_poly(samples - offsets, ratio.numerator, ratio.denominator, axis=1, padtype="line")
    return np.asarray(centred + offsets)
