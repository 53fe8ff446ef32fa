"""Writers of the binary layouts that no library at hand exports."""

import struct
import warnings

import h5py
import numpy as np
import pytest

from eegsynth.io.recordings import read_recordings
from hardware._common.wording import Flags, worded_as


@pytest.fixture(autouse=True)
def _command_line_wording():
    """These tests follow a refusal's remedy as it would be typed in a shell."""
    with worded_as(Flags()):
        yield


@pytest.fixture
def read_noting():
    """Give recordings with the text of all warnings."""

    def read(*sources, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            recordings = read_recordings(list(sources), **options)
        return recordings, "\n".join(str(one.message) for one in caught)

    return read


@pytest.fixture
def write_gdf():
    """Write GDF 2 with a unit's code, or GDF 1 with its text. Events are (second, code, duration)."""

    def write(path, labels, stored, events=(), unit=4275, sfreq=100):
        n, is_old = len(labels), isinstance(unit, bytes)
        fixed = bytearray((b"GDF 1.25" if is_old else b"GDF 2.11").ljust(256, b"\0"))
        if is_old:
            fixed[8:184] = b"X X".ljust(160) + b"2008010112000000"
        struct.pack_into("<q", fixed, 184, (n + 1) * (256 if is_old else 1))
        struct.pack_into("<qIII", fixed, 236, stored.shape[1] // sfreq, 1, 1, n)
        table = b"".join(label.encode().ljust(16) for label in labels) + bytes(80 * n)
        table += unit.ljust(8) * n if is_old else bytes(6 * n) + struct.pack("<H", unit) * n
        for form in ("<f8", "<i8" if is_old else "<f8"):
            table += np.repeat([-1e6, 1e6], n).astype(form).tobytes()
        table += bytes(80 * n) + np.repeat([sfreq, 16], n).astype("<i4").tobytes() + bytes(32 * n)
        onsets, codes, lengths = np.reshape(events, (-1, 3)).T
        head = (sfreq, len(codes)) if is_old else (len(codes), sfreq)
        tail = b"\3" + head[0].to_bytes(3, "little") + struct.pack("<I" if is_old else "<f", head[1])
        columns = ((onsets * sfreq + 1, "<u4"), (codes, "<u2"), (0 * codes, "<u2"), (lengths * sfreq, "<u4"))
        tail += b"".join(np.rint(values).astype(form).tobytes() for values, form in columns)
        records = stored.reshape(n, -1, sfreq).swapaxes(0, 1).astype("<f4").tobytes()
        path.write_bytes(fixed + table + records + tail)
        return path

    return write


@pytest.fixture
def write_mat73():
    """Write MATLAB 7.3: a dict is a struct, a list a cell, and a tuple the field of a struct array."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, part in value.items():
                put(node, key, part)
        elif isinstance(value, list | tuple):
            pool = group.file.require_group("#refs#")
            parts = [[put(pool, f"r{len(pool)}", part).ref] for part in value]
            node, kind = group.create_dataset(name, data=parts, dtype=h5py.ref_dtype), "cell"
            if isinstance(value, tuple):
                return node
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=[[ord(sign)] for sign in value], dtype="u2"), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float)), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def write(path, variables):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        return path

    return write
