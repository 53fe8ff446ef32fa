"""Which columns of an amplifier's stream are electrodes, what they are called and what unit they are in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hardware._common.errors import InputError, look_up
from hardware.contracts.channels import MUSE_CHANNELS, is_electrode, normalise

BURST_ADVICE = "Make its app send smaller chunks, or raise `stale_s` in [eeg], which also delays a stop."
FTDI_ADVICE = (
    "A Cyton does so while the FTDI latency timer of its dongle is 16 ms. Set that to 1 ms: on Linux in "
    "/sys/bus/usb-serial/devices/ttyUSB0/latency_timer, on Windows in the port's advanced settings."
)


@dataclass(frozen=True)
class Column:
    """One channel as its stream describes it. What the stream leaves out is empty."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Preset:
    """What an amplifier's app calls its stream, and what it may leave unsaid."""

    name_pattern: str
    unit: str
    labels: tuple[str, ...] = ()
    burst_advice: str = BURST_ADVICE

    def matches(self, stream_name: str) -> bool:
        return re.search(self.name_pattern, stream_name, re.IGNORECASE) is not None


@dataclass(frozen=True)
class Pick:
    """An electrode, its column in the stream, and the volts in one of that column's units."""

    channel: str
    column: int
    volts: float


PRESETS = {
    "muse": Preset("^muse", "uV", (*MUSE_CHANNELS, "Right AUX")),
    "openbci": Preset("obci|openbci", "uV", burst_advice=FTDI_ADVICE),
    "biosemi": Preset("biosemi", "uV"),
}

VOLTS = (
    dict.fromkeys(("v", "volt", "volts"), 1.0)
    | dict.fromkeys(("mv", "millivolt", "millivolts"), 1e-3)
    | dict.fromkeys(("uv", "\N{MICRO SIGN}v", "\N{GREEK SMALL LETTER MU}v", "microvolt", "microvolts"), 1e-6)
    | dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-9)
)


def pick_electrodes(
    title: str,
    columns: Sequence[Column],
    *,
    preset: Preset | None = None,
    cap: str | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> list[Pick]:
    """Find a stream's electrodes. `channels` chooses among labelled ones, and names unlabelled ones."""
    if {"A1", "A2", "A3"} <= {column.label for column in columns}:
        columns = _sockets_named(title, columns, cap, channels)
    if not any(map(_is_eeg, columns)):
        names = channels or (preset.labels[: len(columns)] if preset else ())
        if len(names) != len(columns):
            raise InputError(
                f"{title} names no electrodes, and {len(names)} names are given for its "
                f"{len(columns)} channels.\nSet `channels` to one 10-05 name for each, in order, "
                'with "-" for any that is not EEG.'
            )
        columns = [replace(column, label=name) for column, name in zip(columns, names, strict=True)]
        channels = [name for name in channels or () if name != "-"]
    found = [(normalise(column.label), index) for index, column in enumerate(columns) if _is_eeg(column)]
    names = [name for name, _ in found]
    wanted = [normalise(name) for name in channels] if channels else names
    if not wanted or any(names.count(name) != 1 or wanted.count(name) != 1 for name in wanted):
        raise InputError(
            f"{title} has the electrodes {', '.join(names) or '(none)'}, and each of "
            f"{', '.join(wanted) or 'them'} is needed exactly once.\nFix `channels` or the labels."
        )
    index = dict(found)
    return [Pick(name, index[name], _volts(title, columns[index[name]], preset, unit)) for name in wanted]


def _is_eeg(column: Column) -> bool:
    return column.kind.lower() in ("", "eeg") and is_electrode(column.label)


def _sockets_named(
    title: str, columns: Sequence[Column], cap: str | None, channels: Sequence[str] | None
) -> Sequence[Column]:
    """Rename BioSemi's sockets, whose A1 is no ear lobe and whose C3 is not over the motor cortex.

    Their number is a setting of the app, and does not tell which cap is plugged into them.
    """
    names: dict[str, str] = {}
    if cap is not None:
        import mne

        sites = mne.channels.make_standard_montage(cap).ch_names
        names = {f"{'AB'[index // 32]}{index % 32 + 1}": site for index, site in enumerate(sites)}
    elif len(channels or ()) != len(columns):
        raise InputError(
            f"{title} names BioSemi's sockets, and which site each stands for depends on the cap.\n"
            'Add cap = "biosemi64", "biosemi32" or "biosemi16" to [eeg] in the rig. For another cap, set '
            f'`channels` to one 10-05 name for each of its {len(columns)} channels, with "-" to skip one.'
        )
    return [replace(column, label=names.get(column.label, "")) for column in columns]


def _volts(title: str, column: Column, preset: Preset | None, unit: str | None) -> float:
    if unit is not None:
        return look_up("unit", unit.lower(), VOLTS)
    stated = column.unit.strip().lower()
    if re.fullmatch(r"0|-[369]", stated):  # MNE-LSL gives the power of ten
        return 10.0 ** int(stated)
    if stated in VOLTS:
        return VOLTS[stated]
    if preset and not stated:
        return VOLTS[preset.unit.lower()]
    said = f'the unit "{column.unit}"' if stated else "no unit"
    raise InputError(f"{title} gives {said} for {column.label}.\nSet `unit` to V, mV or uV.")
