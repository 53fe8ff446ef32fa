"""MATLAB's files, of version 5 to 7.3: what they hold and how much, found before they are loaded."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    """A variable as its header describes it. `fields` are those of a struct, or of a cell's first struct.

    Before version 7.3, it starts at byte `offset` of the file, and has `n_bytes` once unpacked.
    """

    shape: tuple[int, ...]
    fields: frozenset[str] = frozenset()
    offset: int = 0
    n_bytes: int = 0


def variables_of(path: Path) -> dict[str, Variable]:
    """List the variables. A file that is cut short, or too large once unpacked, is refused."""
    order = _byte_order(path)
    return dict(_of_version_5(path, order)) if order else _of_hdf5(path)


def _byte_order(path: Path) -> str | None:
    """Give None for version 7.3, which is HDF5."""
    with path.open("rb") as file:
        head = file.read(128)
    if len(head) < 128 and head.startswith(b"MATLAB"):
        raise truncated(path, "it ends inside its header")
    if head[126:] not in (b"IM", b"MI"):
        raise ValueError("it is of no version from 5 to 7.3")
    order = "<" if head[126:] == b"IM" else ">"
    return None if struct.unpack(f"{order}H", head[124:126])[0] == 0x200 else order


def load(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Load variables that `variables_of` has passed. A struct array comes as one list for each field."""
    from pymatreader import read_mat

    if order := _byte_order(path):
        for name, variable in _of_version_5(path, order):
            if names is None or name in names:
                _check_elements(path, name, _unpacked(path, name, variable, order), order)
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
            fields = frozenset(word.decode() for word in words)
            yield name.decode("latin-1"), Variable(shape, fields, at - 8 - length, 8 + unpacked)


def _unpacked(path: Path, name: str, variable: Variable, order: str) -> bytes:
    with path.open("rb") as file:
        file.seek(variable.offset)
        kind, length = struct.unpack(f"{order}II", tag := file.read(8))
        if kind != _COMPRESSED:
            return tag + file.read(length)
        try:
            return zlib.decompressobj().decompress(file.read(length), variable.n_bytes + 8)
        except zlib.error:
            raise truncated(path, f"{name} cannot be unpacked") from None


def _check_elements(path: Path, name: str, stored: bytes, order: str) -> None:
    """SciPy's reader crashes the process on an array without a shape, or with no numbers where due."""
    at, end, n_due = 0, len(stored), 0
    while at + 8 <= end:
        head = stored[at : at + 40].ljust(40)
        kind, length, flags, shape_bytes, height, width = struct.unpack(f"{order}2I8xI8x3I", head)
        if kind == _MATRIX and not n_due:
            if length and flags & 0xFF < _CHAR and height * width > length:  # more cells than bytes
                break
            if length and _CHAR <= flags & 0xFF <= 15:  # flags, shape, name, and then its values
                if shape_bytes < 8:
                    break
                n_due = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
            at += 8
        elif kind & 0xFFFF in _NUMBERS:
            n_due = max(n_due - 1, 0)
            at += 8 if kind >> 16 else 8 + -(-length // 8) * 8
        else:
            break
    if n_due or abs(end - at) >= 8:
        raise truncated(path, f"{name} breaks off at its byte {min(at, end):,}")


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
