"""Electrodes of the 10-05 system: one spelling for each, and its place on a spherical head."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from hardware._common.atomic import write_text
from hardware._common.caches import cache_path
from hardware._common.errors import InputError, did_you_mean
from hardware._common.terminal import one_line
from hardware.contracts.eeg import Floats

MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10")
PERIPHERAL_TYPES = {"HEOG": "eog", "VEOG": "eog", "EMG_L": "emg", "EMG_R": "emg"}
"""The bipolar channels at the eyes and forearms, with MNE's name for the type of each."""

_OLDER_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8", "o9": "I1", "o10": "I2"}

# The montage ends at the ring through nasion and inion. Ear lobes and mastoids lie just under it:
# degrees from the nose towards the right, and degrees of elevation.
_UNDER_THE_RING = {"A1": (-90, -15), "A2": (90, -15), "M1": (-112, -12), "M2": (112, -12)}

# A prefix that gives the type, the site, then a suffix that gives a reference. "Fp1-F7" is no single site.
_LABEL = re.compile(r"(?:eeg[\s._:-]*)?([a-z]+\d*h?)(?:\s*[-_:]\s*(?:ref\d?|le|avg?|ar|car|(?:[am][12])+))?")


def normalise(name: str) -> str:
    """Spell a label as the 10-05 system does: `C3..`, `EEG C3-Ref` and `c3` are C3, and `T3` is T7.

    A1, A2, M1 and M2 keep their names. Any other label comes back without the blanks around it.
    """
    name = one_line(name)
    label = _LABEL.fullmatch(name.lower().strip().rstrip(". \0"))
    return _spellings().get(label[1], name.strip()) if label else name.strip()


def is_electrode(name: str) -> bool:
    """Tell whether a label, however spelt, names a 10-05 site, an ear lobe or a mastoid."""
    return normalise(name) in _sites()


def positions(channels: Sequence[str]) -> Floats:
    """Place channels on the unit sphere, shape (n_channels, 3): x to the right, y to the nose, z up.

    The equator runs through nasion, T9, Iz and T10.
    """
    sites = _sites()
    if unknown := [name for name in channels if not is_electrode(name)]:
        problems = "\n".join(
            f'there is no electrode "{name}".{did_you_mean(name, sites)}' for name in unknown
        )
        raise InputError(f"{problems}\nUse names of the 10-05 system, such as C3, Cz or FC4.")
    return np.array([sites[normalise(name)] for name in channels]).reshape(-1, 3)


def electrodes() -> tuple[str, ...]:
    """Name every site that has a position."""
    return tuple(_sites())


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _sites()} | _OLDER_NAMES


@cache
def _sites() -> dict[str, Floats]:
    sites = _montage()
    for name, degrees in _UNDER_THE_RING.items():
        azimuth, elevation = map(math.radians, degrees)
        sites[name] = np.array([math.sin(azimuth), math.cos(azimuth), math.tan(elevation)])
    return {name: site / np.linalg.norm(site) for name, site in sites.items()}


def _montage() -> dict[str, Floats]:
    """Give MNE's idealised 10-05 montage, from the cache if it is there, which spares importing MNE."""
    path = cache_path("electrodes-1.json")
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = json.loads(path.read_bytes())
        if "Cz" in stored:
            return {name: np.array(site, dtype=float).reshape(3) for name, site in stored.items()}

    import mne

    sites = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    with suppress(InputError):
        write_text(path, json.dumps({name: site.tolist() for name, site in sites.items()}))
    return dict(sites)


def nearest_vertex(channels: Sequence[str], most: int) -> list[int]:
    """Give the rows of the channels nearest the vertex, in their own order."""
    heights = [positions([name])[0, 2] if is_electrode(name) else 0.0 for name in channels]
    return sorted(sorted(range(len(channels)), key=lambda row: -heights[row])[:most])
