"""Arrays from an `.npz` file that may have come from anywhere."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError

ALWAYS_ALLOWED_BYTES = 16_000_000
MAX_RATIO = 10  # Weights and EEG hardly compress: a real file unpacks to under twice its size.
_NUMPYS_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # `zipfile` unpacks others without a bound
_DAMAGE = (EOFError, OverflowError, RuntimeError, SyntaxError, TokenError, TypeError, zipfile.BadZipFile)


def read_npz(path: Path, *, remedy: str) -> dict[str, NDArray[Any]]:
    """Read every array, without unpickling. What a file declares is checked before memory is taken for it.

    Raises:
        InputError: It would unpack to over 16 MB and ten times its size, or an array is larger than its data.
        ValueError: It is no `.npz`, or is damaged.
        OSError: It cannot be opened.
    """
    size = path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            unpacked = sum(member.file_size for member in members)
            if unpacked > (limit := max(ALWAYS_ALLOWED_BYTES, MAX_RATIO * size)):
                raise InputError(
                    f"{path} would unpack to {unpacked:,} bytes; the limit for a file of {size:,} bytes is "
                    f"{limit:,}.\n{remedy}"
                )
            arrays = {}
            for member in members:
                if member.compress_type not in _NUMPYS_METHODS:
                    raise ValueError("NumPy did not compress it")
                with archive.open(member) as file:
                    if (declared := _declared_bytes(file)) > member.file_size:
                        raise InputError(
                            f"{path} declares an array of {declared:,} bytes, and holds "
                            f"{member.file_size:,} for it.\n{remedy}"
                        )
                    file.seek(0)
                    array = np.lib.format.read_array(file, allow_pickle=False)
                arrays[member.filename.removesuffix(".npy")] = array
    except MemoryError:
        raise InputError(f"{path} does not fit in the free memory. Close other programs.") from None
    except (*_DAMAGE, zlib.error) as error:
        raise ValueError(str(error)) from error
    return arrays


def _declared_bytes(file: IO[bytes]) -> int:
    """An item of no size counts as a byte, since a conversion would give it some."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return int(math.prod(shape) * max(dtype.itemsize, 1))
