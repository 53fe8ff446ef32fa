"""From the scalp back to the cortex: sLORETA on a template head, through MNE (Millán 2008, section 8).

The head is MNE's four concentric shells with the electrodes at their standard places, so it needs no MRI
and no download. Every person gets the same head.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode, positions
from hardware.contracts.eeg import Floats

HEAD_RADIUS_M = 0.095
CORTEX, CINGULATE = 0.78, 0.55
"""The distances of the sources from the centre, in head radii."""
MOTOR_PATCHES = tuple(f"{row}{place}" for row in ("FC", "C", "CP") for place in "531z246")
"""The sensorimotor cortex, by the electrodes above it."""
CINGULATE_PATCHES = ("Fz", "FCz", "Cz")
FEWEST_CHANNELS = 4
LAMBDA2 = 1.0
"""The regularisation, 1 / SNR^2. A single trial has about as much noise as signal."""
_N_CORTEX, _LOWEST = 200, -0.3


def placed_channels(available: Sequence[str]) -> tuple[str, ...]:
    """Choose every channel with a known place, since each sharpens the inverse solution."""
    return tuple(name for name in available if is_electrode(name)) or tuple(available)


def motor_sources(channels: Sequence[str]) -> Floats:
    """Give the matrix from samples to the currents in the motor patches, (n_patches, 3, n_channels)."""
    return _inverse(tuple(channels))[: len(MOTOR_PATCHES)]


def cingulate_sources(channels: Sequence[str]) -> Floats:
    """Give the matrix from samples to the currents along the cingulate cortex, (n_currents, n_channels)."""
    return _inverse(tuple(channels))[len(MOTOR_PATCHES) :].reshape(-1, len(channels))


@lru_cache(maxsize=8)
def _inverse(channels: tuple[str, ...]) -> Floats:
    """Solve for the whole cortex, so that distant activity has a place of its own, and keep the patches.

    Each patch has three dipoles at right angles. Its filter is scaled to length 1.
    """
    _check(channels)
    import mne

    patches = np.vstack([CORTEX * positions(MOTOR_PATCHES), CINGULATE * positions(CINGULATE_PATCHES)])
    places = HEAD_RADIUS_M * np.vstack([patches, CORTEX * _spiral()])
    with mne.use_log_level("error"):
        info = mne.create_info(list(channels), 100.0, "eeg")
        sites = dict(zip(channels, HEAD_RADIUS_M * positions(channels), strict=True))
        info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
        impulses = mne.EvokedArray(np.eye(len(channels)), info).set_eeg_reference(projection=True)
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": places / HEAD_RADIUS_M})
        head = mne.make_sphere_model((0.0, 0.0, 0.0), HEAD_RADIUS_M)
        forward = mne.make_forward_solution(impulses.info, None, space, head, meg=False)
        noise = mne.make_ad_hoc_cov(impulses.info)
        operator = mne.minimum_norm.make_inverse_operator(
            impulses.info, forward, noise, loose=1.0, depth=None
        )
        currents = mne.minimum_norm.apply_inverse(impulses, operator, LAMBDA2, "sLORETA", pick_ori="vector")
    kernel = currents.data[: len(patches)]
    return np.asarray(kernel / np.linalg.norm(kernel, axis=(1, 2), keepdims=True), float)


def _spiral() -> Floats:
    """Spread unit vectors evenly over the part of the sphere that holds cortex."""
    steps = np.arange(_N_CORTEX) + 0.5
    heights, turns = 1 - (1 - _LOWEST) * steps / _N_CORTEX, np.pi * (3 - np.sqrt(5)) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])


def _check(channels: Sequence[str]) -> None:
    if unplaced := [name for name in channels if not is_electrode(name)]:
        raise InputError(
            f"an inverse solution needs each electrode's place, and {', '.join(unplaced)} has none.\n"
            f"Choose channels of the 10-05 system with {setting('channels')}, or use "
            f"{setting('decoder', 'filter-bank')}."
        )
    if len(channels) < FEWEST_CHANNELS:
        raise InputError(
            f"an inverse solution needs {FEWEST_CHANNELS} channels or more; it got: {', '.join(channels)}.\n"
            f"Name more with {setting('channels')}, or use {setting('decoder', 'filter-bank')}."
        )
