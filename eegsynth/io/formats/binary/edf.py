"""EDF, BDF and GDF. MNE reads the samples; lengths, units and the pauses of EDF+D are read here."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegsynth.io.eeg_channels import unit_named
from eegsynth.io.formats.binary import graz
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.formats.binary.raw import Raw, in_volts
from eegsynth.io.loaded_file import Hints, LoadedFile
from eegsynth.io.timing import BOUNDARY
from hardware._common.errors import warn
from hardware.contracts.eeg import Event

_BLOCK = 256  # The header has so many bytes, and as many again for each signal.
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_GDF_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8, 279: 3, 535: 3}
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


@dataclass(frozen=True)
class _Header:
    """`sizes` are the bytes of each signal in a record. `n_records` is -1 if the recorder left it open."""

    fixed: bytes
    length: int
    n_records: int
    labels: list[bytes]
    units: list[str | None]
    sizes: list[int]

    @property
    def end(self) -> int:
        return self.length + self.n_records * sum(self.sizes)


def read_edf(kind: str, path: Path, hints: Hints) -> LoadedFile:
    """Read a file of `kind` EDF, BDF or GDF. Numbers without a known unit are taken for volts."""
    import mne

    with opening(path, kind):
        header = _header(path, kind)
        _check_length(path, kind, header)
        read = getattr(mne.io, f"read_raw_{kind.lower()}")
        try:
            raw = read(path, verbose="error")
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            raw = read(path, encoding="latin1", verbose="error")
        if kind != "GDF" and header.fixed[192:197] in (b"EDF+D", b"BDF+D"):
            events = _across_pauses(path, header, raw)
            onsets_s, durations_s, labels = (
                [getattr(e, key) for e in events] for key in ("onset_s", "duration_s", "label")
            )
            raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels), verbose="error")
        raw.rename_channels(graz.sites_of(raw.ch_names), verbose="error")
        read_as = getattr(raw, "_raw_extras")[0]  # noqa: B009 (MNE has no public name for its gains.)
        stated = [header.units[signal] or "V" for signal in read_as["sel"]]
        contents = in_volts(raw, str(path), hints, kind, stated, read_as["units"])
    return replace(contents, recording=graz.with_true_labels(contents.recording, path))


def _header(path: Path, kind: str) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK and fixed[:3] in (b"0  ", b"\xffBI", b"GDF"):
            raise truncated(path, "it ends inside its header")
        count = int.from_bytes(fixed[252:254], "little") if kind == "GDF" else int(_text(fixed[252:256]))
        version = float(fixed[4:8]) if kind == "GDF" else 0.0
        table = file.read(count * _BLOCK)
    if len(table) < count * _BLOCK:
        raise truncated(path, "it ends inside its header")

    def column(start: int, width: int) -> list[bytes]:
        return [table[start * count + at * width :][:width] for at in range(count)]

    def numbers(start: int, width: int) -> list[int]:
        return [int.from_bytes(cell, "little") for cell in column(start, width)]

    labels = [cell.strip() for cell in column(0, 16)]
    units = [unit_named(_text(cell)) for cell in column(96, 6 if version >= 1.9 else 8)]
    if kind != "GDF":
        sizes = [int(_text(cell)) * (3 if kind == "BDF" else 2) for cell in column(216, 8)]
        return _Header(fixed, (count + 1) * _BLOCK, int(_text(fixed[236:244])), labels, units, sizes)
    length = int.from_bytes(fixed[184:192], "little")
    if version >= 1.9:
        length = int.from_bytes(fixed[184:186], "little") * _BLOCK
        units = [_GDF_UNITS.get(code, unit) for code, unit in zip(numbers(102, 2), units, strict=True)]
    sizes = [n * _GDF_WIDTHS.get(form, 0) for n, form in zip(numbers(216, 4), numbers(220, 4), strict=True)]
    return _Header(fixed, length, int.from_bytes(fixed[236:244], "little", signed=True), labels, units, sizes)


def _text(cell: bytes) -> str:
    """The standard asks for ASCII, but recorders write a micro sign in their own code page."""
    cell = cell.partition(b"\0")[0].strip()
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return re.sub(rb"^(\x83\xca|\xa6\xcc|\xe6)(?=[Vv])", b"u", cell).decode("latin-1")


def _check_length(path: Path, kind: str, header: _Header) -> None:
    size, needed = path.stat().st_size, header.end
    if header.n_records < 0:
        return
    if kind == "GDF" and size > needed:
        with path.open("rb") as file:
            file.seek(needed)
            table = file.read(8)
        n_events = int.from_bytes(table[4:8] if float(header.fixed[4:8]) < 1.94 else table[1:4], "little")
        needed += {1: 8 + 6 * n_events, 3: 8 + 12 * n_events}.get(table[0], 0)
    if size < needed:
        raise truncated(path, f"it has {size:,} bytes, and its header announces {needed:,}")
    if kind != "GDF" and (surplus := (size - needed) // max(sum(header.sizes), 1)):
        warn(f"{path} has {surplus} more records than its header counts; they are read too.")


def _across_pauses(path: Path, header: _Header, raw: Raw) -> list[Event]:
    """Move annotations from the clock to the stored samples, and put a boundary at each pause.

    The first annotation of every record tells when that record began (Kemp and Olivan 2003, 2.2.4).
    One that falls into a pause goes on the last sample before it, so that its trial spans the pause.
    """
    edges, sfreq = np.cumsum([0, *header.sizes]), float(raw.info["sfreq"])
    n_records = (path.stat().st_size - header.length) // int(edges[-1])
    spans = [slice(*edges[at : at + 2]) for at, label in enumerate(header.labels) if label in _ANNOTATIONS]
    starts_s, notes = [], []
    with path.open("rb") as file:
        file.seek(header.length)
        for number in range(n_records):
            record = file.read(int(edges[-1]))
            found = [one for span in spans for one in _ANNOTATION.findall(record[span])]
            if not found:
                raise truncated(path, f"it has pauses, and record {number + 1} does not say when it began")
            starts_s.append(float(found[0][0]))
            notes += [
                (float(onset), float(duration or 0), _text(label))
                for onset, duration, labels in found
                for label in labels.split(b"\x14")
                if label
            ]
    record_s, ordered_s = raw.n_times / n_records / sfreq, np.array(starts_s)
    pauses_s = np.diff(ordered_s) - record_s
    if (pauses_s < -record_s / 2).any():
        raise truncated(path, "its records are not in the order of time")
    seams = np.flatnonzero(pauses_s > 1.5 / sfreq) + 1
    if seams.size:
        warn(
            f"{path} was paused {seams.size} time(s), for {pauses_s[seams - 1].sum():.1f} s in all, first at "
            f"{seams[0] * record_s:.1f} s; trials that span a pause are left out."
        )
    events = [Event(float(seam * record_s), 0.0, BOUNDARY) for seam in seams]
    for onset_s, duration_s, label in notes:
        at = max(int(np.searchsorted(ordered_s, onset_s + 1e-6)) - 1, 0)
        within_s = onset_s - starts_s[at]
        if at < n_records - 1:
            within_s = min(within_s, record_s - 1 / sfreq)
        events.append(Event(at * record_s + within_s, duration_s, label))
    return events
