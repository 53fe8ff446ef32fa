"""A FIF file that is whole after every append, so that a killed process loses only its last second."""

import struct
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from eegsynth.io.writing import write_recording
from hardware.contracts.eeg import Floats, Recording

_TAG = struct.Struct(">iiii")  # kind, type, size, next
_DATA_BUFFER, _FLOAT = 300, 4


class GrowingFif:
    """MNE cannot append. So it writes a template, and buffers go between that file's head and its tail."""

    def __init__(self, path: Path, channels: Sequence[str], sfreq: float) -> None:
        with TemporaryDirectory() as folder:
            template = Path(folder, "template_raw.fif")
            write_recording(Recording("", np.zeros((len(channels), 1)), sfreq, tuple(channels)), template)
            data = template.read_bytes()
        start = 0
        while (tag := _TAG.unpack_from(data, start))[0] != _DATA_BUFFER:
            start += _TAG.size + tag[2]
        self._path, self._end = path, 0
        self._head, self._tail = data[:start], data[start + _TAG.size + tag[2] :]

    def append(self, samples: Floats) -> None:
        """Add samples in volts, shape (n_channels, n), with a single write."""
        if not samples.size:
            return
        buffer = samples.T.astype(">f4").tobytes()
        data = (b"" if self._end else self._head) + _TAG.pack(_DATA_BUFFER, _FLOAT, len(buffer), 0) + buffer
        with self._path.open("r+b" if self._end else "wb", buffering=0) as file:
            file.seek(self._end)
            file.write(data + self._tail)
        self._end += len(data)
