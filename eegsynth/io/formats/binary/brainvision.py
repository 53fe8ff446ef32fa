"""BrainVision: a header that names a file of samples and a file of markers."""

import filecmp
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import numpy as np

from eegsynth.io.eeg_channels import unit_named
from eegsynth.io.formats.bids import sidecar
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.formats.binary.raw import in_volts
from eegsynth.io.formats.stand_ins import require_content
from eegsynth.io.loaded_file import Hints, LoadedFile, check_size
from hardware._common.errors import InputError, warn
from hardware._common.text import encoding_of

_KNOWN = ("V", "mV", "uV", "\N{MICRO SIGN}V")


def read_brainvision(path: Path, hints: Hints) -> LoadedFile:
    """Read the three files. Renaming them leaves the old names in the header, so its own name serves too."""
    import mne

    with opening(path, "BrainVision") as remarks, ExitStack() as stack:
        stored = path.read_bytes()
        header = stored.decode(encoding_of(stored), "replace")
        data = companion(path, named := _entry(header, "DataFile"), (".eeg", ".dat", ".seg"))
        if not named:
            raise ValueError("it has no line DataFile=")
        if data is None:
            raise InputError(
                f"{path} is only a header: its samples are in {named}, which is not beside it.\n"
                "Put that file into the same folder."
            )
        markers = companion(path, named := _entry(header, "MarkerFile"), (".vmrk",))
        if not data.stat().st_size:
            raise truncated(data, "it is empty")
        files: dict[str, object] = {
            "data_fname": data.absolute(),
            "marker_fname": markers.absolute() if markers else False,
        }
        if _entry(header, "DataFormat").upper() == "ASCII":
            binary = Path(stack.enter_context(TemporaryDirectory())) / "samples.eeg"
            _write_as_binary(data, header, binary)
            files |= {"data_fname": binary, "data_format": "BINARY", "binary_format": "IEEE_FLOAT_32"}
        raw = mne.io.read_raw_brainvision(path, overrides=files, verbose="warning")
        if any("outside data range" in str(remark.message) for remark in remarks):
            raise truncated(data, f"it ends at {raw.times[-1]:.1f} s, before the last of its markers")
        entries = [_entry(header, f"Ch{row + 1}").split(",") for row in range(len(raw.ch_names))]
        spelt = ["".join(entry[3:4]).strip() or "uV" for entry in entries]
        units = [unit_named(text) for text in spelt]
        # MNE takes a channel whose unit it does not know for no EEG.
        kinds = zip(raw.ch_names, raw.get_channel_types(), spelt, units, strict=True)
        unknown = [name for name, kind, text, unit in kinds if kind == "misc" and unit and text not in _KNOWN]
        raw.set_channel_types(dict.fromkeys(unknown, "eeg"), on_unit_change="ignore")
        gains = [channel["range"] for channel in raw.info["chs"]]
        contents = in_volts(raw, str(path), hints, "BRAINVISION", [unit or "V" for unit in units], gains)
    if named and markers is None and not (contents.markers() or sidecar(path, "events")):
        problem = (
            f"{path} has no markers: they are in {named}, which is not beside it.\n"
            "Put that file into the same folder. If there never were any, delete the line MarkerFile=."
        )
        return replace(contents, problems=(problem,))
    return contents


def _write_as_binary(data: Path, header: str, binary: Path) -> None:
    """MNE reads text only with a sample on each line, and without a column of names or times."""
    n_channels, n_samples, n_lines, n_columns = (
        int(_entry(header, key) or 0)
        for key in ("NumberOfChannels", "DataPoints", "SkipLines", "SkipColumns")
    )
    check_size(str(data), n_channels, n_samples)
    is_by_channel = _entry(header, "DataOrientation").upper() == "VECTORIZED"
    height, width = (n_channels, n_samples) if is_by_channel else (n_samples, n_channels)
    comma, count = b"." if _entry(header, "DecimalSymbol") == "," else b" ", 0
    with data.open("rb") as lines, binary.open("wb") as file:
        for at, line in enumerate(lines, start=1):
            if at <= n_lines or not (cells := line.replace(b",", comma).split()[n_columns:]):
                continue
            if len(cells) != (width := width or len(cells)):
                raise truncated(data, f"line {at} has {len(cells):,} values, and needs {width:,}")
            try:
                file.write(np.array(cells, dtype="<f4").tobytes())
            except ValueError:
                raise truncated(data, f"line {at} has text where a number is needed") from None
            count += 1
    if count < height or (is_by_channel and count > height):
        raise truncated(data, f"it has {count:,} lines of values, and needs {height:,}")


def _entry(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}\s*=(.*)$", header)
    return found[1].strip() if found else ""


def companion(path: Path, named: str, suffixes: tuple[str, ...]) -> Path | None:
    """Find the file that `path` calls `named`, or else the one that shares its name but for the suffix."""
    if not named:
        return None
    name = PureWindowsPath(named.replace("$b", path.stem)).name
    beside = {other.name.lower(): other for other in path.parent.iterdir() if not other.is_dir()}
    namesakes = (f"{path.stem}{suffix}".lower() for suffix in (Path(name).suffix, *suffixes))
    namesake = next((beside[one] for one in namesakes if one in beside and beside[one] != path), None)
    found = path.parent / named if (path.parent / named).is_file() else beside.get(name.lower())
    for one in filter(None, (found, namesake)):
        require_content(one)
    if found and namesake and not filecmp.cmp(found, namesake, shallow=False):
        raise InputError(
            f"{path} names {name}, but {namesake.name} lies beside it too, and they differ. Renaming leaves "
            "old names in a header, so either may be its own.\n"
            "Put the recording into a folder with only the right one of the two."
        )
    if not found and namesake:
        warn(f"{path} names {name}, which is not beside it; {namesake.name} is used, as if it was renamed.")
    return found or namesake
