"""The head as four concentric shells: brain, fluid, skull and scalp. It maps dipoles to electrodes."""

import json
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np

from hardware._common.atomic import write_text
from hardware._common.caches import cache_path
from hardware._common.errors import InputError
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

HEAD_RADIUS_M = 0.095


def potentials(sites: Floats, places: Floats, moments: Floats) -> Floats:
    """Give each dipole's potential at each scalp site, against infinity, shape (n_sites, n_dipoles).

    `sites` lie on the unit sphere and `places` inside it; with `moments` in A m the result is in volts.
    A dipole in a layered sphere acts as a few dipoles on the same radius in a uniform one (Berg and
    Scherg's approximation, fitted by MNE). With d = site - place, each of those gives

        V = q . (2 d / |d|^3 + (d / |d| + site) / (|d| + site . d)) / (4 pi R^2).

    MNE's own forward solver does the same sum, after seconds of compiling.
    """
    site = sites[:, None]
    total = np.zeros((len(sites), len(places)))
    for eccentricity, weight in _equivalent_dipoles():
        d = site - eccentricity * places
        length = np.linalg.norm(d, axis=2, keepdims=True)
        field = 2 * d / length**3 + (d / length + site) / (length + (site * d).sum(axis=2, keepdims=True))
        total += weight * (field * moments).sum(axis=2)
    return total / (4 * np.pi * HEAD_RADIUS_M**2)


def lead_field(sites: Floats, places: Floats, moments: Floats) -> Floats:
    """Give `potentials` against the mean of the ear lobes (Mano 2013, eq. 1)."""
    parts = (np.asarray(part, float) for part in (sites, places, moments))
    return _lead_field(*((part.tobytes(), part.shape) for part in parts)).copy()


@lru_cache(maxsize=64)
def _lead_field(*parts: tuple[bytes, tuple[int, ...]]) -> Floats:
    """Each episode builds the same head again."""
    sites, places, moments = (np.frombuffer(numbers).reshape(shape) for numbers, shape in parts)
    field = potentials(np.vstack([sites, positions(["A1", "A2"])]), places, moments)
    return np.asarray(field[:-2] - field[-2:].mean(axis=0))


def unit(vectors: Floats) -> Floats:
    """Scale each row to length 1."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def even_directions(count: int, *, lowest_z: float) -> Floats:
    """Spread unit vectors evenly over the cap above `lowest_z`, on a Fibonacci spiral."""
    index = np.arange(count) + 0.5
    z = 1 - (1 - lowest_z) * index / count
    azimuth = np.pi * (3 - np.sqrt(5)) * index
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z])


@cache
def _equivalent_dipoles() -> Floats:
    """Give rows of (eccentricity, weight) for MNE's default shells. The fit takes a second, so it is kept."""
    path = cache_path("sphere-1.json")
    with suppress(OSError, ValueError, TypeError):
        stored = np.array(json.loads(path.read_bytes()), dtype=float)
        if stored.shape == (3, 2) and np.isfinite(stored).all():
            return stored

    import mne

    sphere = mne.make_sphere_model((0.0, 0.0, 0.0), HEAD_RADIUS_M, verbose="error")
    fitted = np.column_stack([sphere["mu"], sphere["lambda"]])
    with suppress(InputError):
        write_text(path, json.dumps(fitted.tolist()))
    return fitted
