"""Writing a recording as a file that other EEG software opens."""

import struct
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware.contracts.channels import PERIPHERAL_TYPES, is_electrode
from hardware.contracts.eeg import Floats, Recording

_TAG = struct.Struct(">iiii")  # kind, type, size, next
_DATA_BUFFER, _FLOAT = 300, 4


def check_destination(path: Path) -> None:
    """Refuse a name whose format cannot be written, so that a command can say so before it works."""
    if path.suffix not in (".fif", ".edf"):
        raise InputError(f"cannot tell which format to give {path}. End the name in _raw.fif or .edf.")


def write_recording(recording: Recording, path: Path) -> None:
    """Write FIF or EDF+, by the suffix, with the events as annotations.

    EDF holds 16 bits a sample and whole seconds: MNE pads the last one and marks that `BAD_ACQ_SKIP`.
    """
    check_destination(path)
    if not recording.samples.size:
        raise InputError(f"{recording.name} has no samples to write to {path}.")
    as_edf = path.suffix == ".edf"
    if as_edf and not np.isfinite(recording.samples).all():
        raise InputError(f"{recording.name} has missing samples, which EDF cannot hold. Write _raw.fif.")

    import mne

    with mne.use_log_level("error"), replacing(path) as scratch:
        kinds = [PERIPHERAL_TYPES.get(name, "eeg") for name in recording.channels]
        info = mne.create_info(list(recording.channels), recording.sfreq, kinds)
        raw = mne.io.RawArray(recording.samples, info)
        if any(map(is_electrode, recording.channels)):
            raw.set_montage("spherical_1005", on_missing="ignore")
        events = recording.events
        raw.set_annotations(
            mne.Annotations(
                [e.onset_s for e in events], [e.duration_s for e in events], [e.label for e in events]
            )
        )
        if as_edf:
            raw.export(scratch, fmt="edf", physical_range="channelwise", add_ch_type=set(kinds) != {"eeg"})
        else:
            raw.save(scratch)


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
