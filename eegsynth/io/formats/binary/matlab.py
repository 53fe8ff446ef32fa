"""MATLAB's files, of version 5 to 7.3: what they hold and how much, found before they are loaded."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegsynth.io import loaded_file
from eegsynth.io.formats.binary.opening import truncated
from eegsynth.io.timing import code_label
from hardware._common.errors import InputError

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the other types of element
_STRUCT, _CHAR, _SPARSE, _COMPLEX = 2, 4, 5, 0x800  # The only class below a struct is a cell.
_HEAD_BYTES = 4096  # enough for a variable's shape, name and field names


@dataclass(frozen=True)
class Variable:
    """A variable as its header describes it. `fields` are those of a struct, or of a cell's first struct."""

    shape: tuple[int, ...]
    fields: frozenset[str] = frozenset()


def variables_of(path: Path) -> dict[str, Variable]:
    """List the variables. A file that is cut short, or too large once unpacked, is refused."""
    with path.open("rb") as file:
        head = file.read(128)
    if len(head) < 128 and head.startswith(b"MATLAB"):
        raise truncated(path, "it ends inside its header")
    if head[126:] not in (b"IM", b"MI"):
        raise ValueError("it is of no version from 5 to 7.3")
    order = "<" if head[126:] == b"IM" else ">"
    is_hdf5 = struct.unpack(f"{order}H", head[124:126])[0] == 0x200
    return _of_hdf5(path) if is_hdf5 else dict(_of_version_5(path, order))


def load(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Load variables that `variables_of` has passed. A struct array comes as one list for each field."""
    from pymatreader import read_mat

    return dict(read_mat(path, variable_names=names))


def texts(value: Any) -> list[str]:
    """Give a text, a number, or a cell or an array of those as a flat list of labels."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return ["/".join(texts(one)) for one in (value if isinstance(value, list | tuple) else value.ravel())]
    cells = [] if value is None else np.ravel(value).tolist()
    return [code_label(one.decode() if isinstance(one, bytes) else one) for one in cells]


def check_values(path: Path, n_values: int) -> None:
    if n_values > loaded_file.MAX_VALUES:
        raise InputError(
            f"{path} holds {n_values:,} numbers; the limit is {loaded_file.MAX_VALUES:,} values.\n"
            "Export fewer channels, a lower rate or fewer trials."
        )


def _of_version_5(path: Path, order: str) -> Iterator[tuple[str, Variable]]:
    size, at, n_bytes, n_values = path.stat().st_size, 128, 0, 0
    with path.open("rb") as file:
        while at + 8 <= size:
            file.seek(at)
            head = file.read(_HEAD_BYTES)
            kind, length = struct.unpack_from(f"{order}II", head)
            if (at := at + 8 + length) > size:
                raise truncated(path, f"it has {size:,} bytes, and its variables need at least {at:,}")
            if kind == _COMPRESSED:
                head = zlib.decompressobj().decompress(head[8:] + file.read(16 * _HEAD_BYTES), _HEAD_BYTES)
            else:
                _check_elements(path, file, at - 8 - length, at, order)
            unpacked, _, _, flags, _, _, rank = struct.unpack_from(f"{order}7I", head, 4)
            if flags & 0xFF > 15 or rank > 128:  # a function handle or an object, which has no shape
                continue
            shape = struct.unpack_from(f"{order}{rank // 4}i", head, 32)
            start = 32 + -(-rank // 8) * 8
            tag, count = struct.unpack_from(f"{order}II", head, start)
            name = head[start + 4 :][: tag >> 16] if tag >> 16 else head[start + 8 :][:count]
            words = re.findall(rb"([A-Za-z]\w*)\0", head[start + 8 :]) if flags & 0xFF <= _STRUCT else []
            check_values(path, n_values := n_values + math.prod(shape))
            if (n_bytes := n_bytes + unpacked) > loaded_file.MAX_BYTES:
                raise InputError(
                    f"{path} unpacks to over {n_bytes / 1e6:.0f} MB; the limit is "
                    f"{loaded_file.MAX_BYTES / 1e6:.0f} MB.\n"
                    "Export fewer channels or trials, or a lower rate."
                )
            yield name.decode("latin-1"), Variable(shape, frozenset(word.decode() for word in words))


def _check_elements(path: Path, file: IO[bytes], at: int, end: int, order: str) -> None:
    """SciPy's reader crashes the process where it expects numbers and meets another type."""
    n_due = 0
    while at + 8 <= end:
        file.seek(at)
        kind, length, flags, height, width = struct.unpack(f"{order}2I8xI12x2I", file.read(40).ljust(40))
        if kind == _MATRIX and not n_due:
            if length and flags & 0xFF < _CHAR and height * width > length:  # more cells than bytes
                break
            if length and _CHAR <= flags & 0xFF <= 15:  # flags, shape, name, and then its values
                n_due = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
            at += 8
        elif kind & 0xFFFF in _NUMBERS:
            n_due = max(n_due - 1, 0)
            at += 8 if kind >> 16 else 8 + -(-length // 8) * 8
        else:
            break
    if n_due or at + 8 <= end:
        raise truncated(path, f"no array goes on at byte {at:,}")


def _of_hdf5(path: Path) -> dict[str, Variable]:
    import h5py

    def variable(node: Any) -> Variable:
        if isinstance(node, h5py.Group):
            return Variable((1, 1), frozenset(node))
        first = file[node[(0,) * node.ndim]] if node.size and h5py.check_ref_dtype(node.dtype) else None
        return Variable(node.shape[::-1], frozenset(first if isinstance(first, h5py.Group) else ()))

    try:
        file = h5py.File(path, "r")
    except OSError as error:
        if "truncated" in str(error) or path.stat().st_size <= 512:
            raise truncated(path, "it is shorter than its header says") from error
        raise
    with file:
        sizes: list[int] = []
        file.visititems(lambda _, node: sizes.append(getattr(node, "size", 0) or 0))
        check_values(path, sum(sizes))
        return {name: variable(node) for name, node in file.items() if not name.startswith("#")}
