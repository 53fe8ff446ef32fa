"""Bring what MNE read to volts. It knows few spellings of a unit, and leaves the others unscaled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegsynth.io.binary.raw import Raw, from_raw
from eegsynth.io.contents import Contents, Hints
from eegsynth.io.signals import UNITS


def in_volts(
    raw: Raw, name: str, hints: Hints, form: str, stated: Sequence[str], gains: Sequence[float]
) -> Contents:
    """`stated` are the units of each channel's stored numbers, and `gains` what MNE multiplied them by."""
    contents = from_raw(raw, name, replace(hints, unit=None), form=form)
    rows = [row for row, label in enumerate(raw.ch_names) if label not in contents.others]
    units = [hints.unit or stated[row] for row in rows]
    for samples, row, unit in zip(contents.recording.samples, rows, units, strict=True):
        if not np.isclose(factor := UNITS[unit] / gains[row], 1):
            samples *= factor
    return replace(contents, unit=max(units, key=units.count))
