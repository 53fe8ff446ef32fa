"""EEG from any board that BrainFlow drives.

`board = "synthetic"` gives sine waves that hold no task. To play a file that BrainFlow wrote, give `board =
"playback_file"` and `options = { file = "session.csv", master_board = "muse_2" }`. The file's end is a device
fault, unless `commands = ["loopback_true"]` makes it loop.

ANT Neuro's boards give volts, and all others microvolts. The package counters of OpenBCI's, ANT Neuro's,
Muse and Unicorn boards show each lost sample. A loss of up to 0.03 s is interpolated, a longer one is a gap,
and `doctor` counts both. On other boards, only the time stamps show a loss.

With a board and a window, LSL is not used unless the rig's `[lsl]` names `markers` or `signals`.
"""

import re
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from hardware._common.errors import DeviceError, InputError, look_up
from hardware.drivers.eeg.counters import PackageCounter
from hardware.drivers.eeg.electrodes import BURST_ADVICE, FTDI_ADVICE, Column, pick_electrodes
from hardware.drivers.eeg.stream import Pulled

_POLL_S = 0.005  # BrainFlow has no call that waits for samples
_BUFFER_S = 30
_CREDIBLE_AGE_S = 5.0
# These take loose electrodes. The sites that BrainFlow lists for them are only one way to place those.
_LOOSE_ELECTRODES = ("cyton", "pieeg", "ntl_")
_RELAYS = ("playback_file", "streaming")
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port's name, your permission to use it, and that it is free.",
    "INVALID_ARGUMENTS_ERROR": "Check `options` and `commands` against BrainFlow's page for this board.",
}


class BrainFlowBoard:
    """A `Link`. `options` are fields of `BrainFlowInputParams`, and `commands` go to `config_board`."""

    stamps_on_arrival = True

    def __init__(
        self,
        board: str,
        *,
        options: Mapping[str, object] | None = None,
        commands: Sequence[str] = (),
        channels: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> None:
        self._brainflow = brainflow = _library()
        name, number = _board(board)
        self.title = f'the BrainFlow board "{name}"'
        parameters = _parameters(name, options or {})
        master, layout = _board(str(parameters.master_board)) if name in _RELAYS else (name, number)
        described = brainflow.BoardShim.get_board_descr(layout)
        if not (rows := described.get("eeg_channels")):
            raise InputError(f'the BrainFlow board "{master}" has no EEG channels. Name one that has.')
        labels = "" if master.startswith(_LOOSE_ELECTRODES) else described.get("eeg_names", "")
        own_unit = "V" if master.startswith("ant_neuro") else "uV"
        columns = [Column(label, own_unit) for label in (labels.split(",") if labels else [""] * len(rows))]
        picks = pick_electrodes(self.title, columns, channels=channels, unit=unit)
        self.channels = tuple(pick.channel for pick in picks)
        self.sfreq = float(described["sampling_rate"])
        self.identity = f"BrainFlow {name}" + (f" of a {master}" if name in _RELAYS else "")
        self.burst_advice = FTDI_ADVICE if master in ("cyton", "cyton_daisy") else BURST_ADVICE
        self.silence_advice = (
            f'Its file has ended, or lacks the {described["num_rows"]} columns of a "{master}". '
            'To repeat it, set commands = ["loopback_true"].'
            if name == "playback_file"
            else "Check the headset's battery and link."
        )
        self._rows, self._stamp_row = [rows[pick.column] for pick in picks], described["timestamp_channel"]
        self._volts = np.array([[pick.volts] for pick in picks])
        self._counter = PackageCounter(master, described.get("package_num_channel"))
        self._shim = brainflow.BoardShim(number, parameters)
        self._connect(commands)

    def clock(self) -> float:
        return time.perf_counter()

    def pull(self) -> Pulled | None:
        time.sleep(_POLL_S)
        try:
            table = self._shim.get_board_data() if self._shim.get_board_data_count() else None
        except self._brainflow.BrainFlowError as error:
            raise DeviceError(f"{self.title} was lost ({error}). {self.silence_advice}") from error
        if table is None:
            return None
        stamps_s = table[self._stamp_row] + min(-time.time() + self.clock() for _ in range(2))
        age_s = self.clock() - stamps_s[-1]
        if not (abs(age_s) < _CREDIBLE_AGE_S and np.isfinite(stamps_s).all()):
            raise DeviceError(
                f"{self.title} has time stamps {abs(age_s):.0f} s from this computer's clock, so "
                "markers would miss their EEG. Set the clock that stamps them, and drop old_timestamps."
            )
        return Pulled(table[self._rows] * self._volts, stamps_s, self._counter.lost(table))

    def close(self) -> None:
        with suppress(self._brainflow.BrainFlowError):
            self._shim.release_session()

    def _connect(self, commands: Sequence[str]) -> None:
        try:
            self._shim.prepare_session()
            for command in commands:
                self._shim.config_board(command)
            self._shim.start_stream(round(_BUFFER_S * self.sfreq))
        except self._brainflow.BrainFlowError as error:
            self.close()
            code = self._brainflow.BrainFlowExitCodes(error.exit_code).name
            advice = _ADVICE.get(code, "Switch it on, and close any other program that uses it.")
            raise DeviceError(f"{self.title} does not start ({error}).\n{advice}") from error


def is_artificial(board: str) -> bool:
    """Tell whether a board makes up its samples or plays a file, and so has nobody under it."""
    return _board(board)[0] in ("synthetic", "playback_file")


def _library() -> Any:
    try:
        import brainflow

        if sys.version_info < (3, 12):
            # BrainFlow asks for the files of a module, which only 3.12 allows. It would then fall back on
            # pkg_resources, which setuptools no longer has.
            brainflow.board_shim.files = lambda module: files("brainflow")
        brainflow.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"BrainFlow cannot be loaded: {error}.\n"
            "Install the extra brainflow, or run `pip install brainflow`."
        ) from error
    return brainflow


def _board(given: str) -> tuple[str, int]:
    """Find a board by its number, or by its name in `BoardIds` in any case, with or without `_BOARD`."""
    boards = {one.name.lower().replace("_board", ""): int(one) for one in _library().BoardIds}
    del boards["no"]
    spelt = re.sub(r"(?<=\w)[\s-]+", "_", given.strip().lower()).replace("_board", "")
    aliases = {str(number): name for name, number in boards.items()} | {"playback": "playback_file"}
    name = aliases.get(spelt, spelt)
    return name, look_up("BrainFlow board", name, boards)


def _parameters(board: str, options: Mapping[str, object]) -> Any:
    parameters = _library().BrainFlowInputParams()
    for key, value in options.items():
        usual = look_up("BrainFlow option", key, vars(parameters))
        given = _board(str(value))[1] if key == "master_board" else value
        if type(given) is not type(usual):
            needed = "text in quotes" if isinstance(usual, str) else "a whole number"
            raise InputError(f"the BrainFlow option {key} must be {needed}; found {value!r}.")
        setattr(parameters, key, given)
    if board in _RELAYS and "master_board" not in options:
        raise InputError(
            f'the BrainFlow board "{board}" passes on the data of another.\n'
            'Name that one, as in options = { master_board = "cyton" }.'
        )
    if board == "playback_file" and not Path(parameters.file).is_file():
        raise InputError(
            f'there is no file "{parameters.file}" to play back.\n'
            "Set `file` in `options` to one that BrainFlow wrote."
        )
    return parameters
