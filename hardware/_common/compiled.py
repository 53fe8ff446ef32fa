"""Kernels: functions that Numba compiles, and the random numbers that they draw.

Numba has no public way to change its cache (`_cache`, and the members that `_Cache` names). pyproject.toml
therefore bounds its version.
"""

import hashlib
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba.core.caching import FunctionCache

from hardware._common.compiler import Callee, Kernel

F = TypeVar("F", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of a structured array. Kernels read and write its fields as `record["name"]`."""

RNG = np.dtype([("state", np.uint64)], align=True)
"""The state of one stream of random numbers."""

_COMPILER = hashlib.sha256(Path(inspect.getfile(Kernel)).read_bytes()).hexdigest()
_STEP = np.uint64(0x9E3779B97F4A7C15)

LEVELS = 4096
QUANTILES = np.array([NormalDist().inv_cdf((level + 0.5) / LEVELS) for level in range(LEVELS)])
"""Of the standard normal distribution, at equal steps of probability."""


def kernel(function: F) -> F:
    """Compile a function that cannot allocate, and that threads may run side by side.

    Without Numba's runtime, an allocation is a compile error, and no thread waits to count references.
    """
    compiled = Kernel(function)
    with suppress(RuntimeError):  # with no folder to write in, each process compiles anew
        compiled._cache = _Cache(function)  # noqa: SLF001
    return cast(F, compiled)


def inlined(function: F) -> F:
    """Compile a function that only kernels call into each of them, which spares copying their tables."""
    return cast(F, Callee(function, inline=True))


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache would keep a kernel after a change to another file that it draws on."""

    def save_overload(self, signature: object, compiled: object) -> None:
        """A full disk only costs time. The index is written first, and may now name an older kernel."""
        try:
            super().save_overload(signature, compiled)
        except OSError:
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()  # noqa: SLF001

    def _index_key(self, signature: object, codegen: object) -> object:
        return super()._index_key(signature, codegen), _digest(self._py_func), _COMPILER


@cache
def _digest(function: Callable[..., Any]) -> str:
    """Sum up a kernel's code, the constants that it names, and the same of the kernels that it calls."""
    code = function.__code__
    parts = [code.co_code.hex(), repr(code.co_consts), repr(code.co_names)]
    for value in map(function.__globals__.get, code.co_names):
        if inspect.isfunction(called := getattr(value, "py_func", None)):
            parts.append(_digest(called))
        elif isinstance(value, int | float | tuple | np.generic | np.ndarray):
            parts.append(repr(value.tolist() if isinstance(value, np.ndarray) else value))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


def kernel_rng(seed: np.random.SeedSequence) -> Record:
    """Give a stream of random numbers that kernels can draw from."""
    return seed.generate_state(1, np.uint64).view(RNG)[0]


@kernel
def bits(rng: Record) -> np.uint64:
    """Draw 64 random bits by SplitMix64 (Steele, Lea and Flood 2014)."""
    return bits_from(set_aside(rng, 1), 0)


@inlined
def set_aside(rng: Record, count: int) -> np.uint64:
    """Pass over `count` draws, and give the state from which `bits_from` makes them, several at once."""
    state: np.uint64 = rng["state"]
    rng["state"] = state + np.uint64(count) * _STEP
    return state


@inlined
def bits_from(state: np.uint64, draw: int) -> np.uint64:
    mixed = state + np.uint64(draw + 1) * _STEP
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def uniform(rng: Record) -> float:
    """Draw from [0, 1)."""
    return float(bits(rng) >> np.uint64(11)) * math.pow(2.0, -53)


@kernel
def normal(rng: Record) -> float:
    """Draw one of the `QUANTILES`: a standard normal number, cut off at 3.7."""
    return float(QUANTILES[bits(rng) & np.uint64(LEVELS - 1)])
