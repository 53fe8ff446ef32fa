"""What every reader must settle: which rows are EEG, what they are called, and their unit."""

import re
from collections.abc import Sequence

import numpy as np

from hardware._common.errors import InputError, look_up, warn
from hardware._common.terminal import one_line
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode, normalise
from hardware.contracts.eeg import Floats

UNITS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

# Scalp EEG of 5 to 100 uV falls outside this range when it is scaled by a thousand either way.
PLAUSIBLE_V = (1e-7, 5e-3)

MNE_TYPES = {"eeg": 1.0, "csd": 25e-4}
"""The types that are read as EEG, with the factor to volts.

Current source density is in V/m². Times 25 cm² it is about as large as the EEG that it was computed from.
"""

SKIPPED = "-"
"""Stands in a list of names for an unnamed channel that is not EEG."""

SOCKET = "socket_"
"""Comes before the name of an amplifier's socket that is spelt like a site."""

TRIGGER = re.compile(
    r"(markers?|triggers?|trig|trg|stim|stimulus|sti|status|events?|labels?|class|annotations?)"
    r"[\s_]*(\d*|channel|code|value)",
    re.IGNORECASE,
)
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|exg\d|aux|ergo|trig|stim|status|marker|event|count|time|sampl|packet|package|batt"
    r"|acc|gyr|resp|gsr|temp|ppg|pulse|photo|epoch|index|digital|analog|other|not used|unnamed|misc|valid"
    r"|^sti\b|^(re)?ref(erence)?$|^(gnd|eda|trial|[xyz])$",
    re.IGNORECASE,
)
_SPARE_INPUT = re.compile(r"(?<![a-z])aux(?![a-z])", re.IGNORECASE)
_COPY_NUMBER = re.compile(r"-\d+$")  # MNE tells channels of one name apart as C3-0, C3-1.
_OF_A_CAP = re.compile(r"([a-z]*|(eeg|exg)?[\s_]*ch[a-z]*)[\s_:]*\d+|.*\w-\w+", re.IGNORECASE)
_VOLTS = re.compile(
    "(?:(?P<uV>micro|mikro|mu|mc|u|\N{MICRO SIGN}|\N{GREEK SMALL LETTER MU}|\N{REPLACEMENT CHARACTER}|\\?"
    "|\xe2\xb5|\xee\xbc|1e-0?6)|(?P<mV>milli|m|1e-0?3)|(?P<nV>nano|n|1e-0?9))?[ _-]*v(?:olts?)?"
)  # with the two micro signs as they look when UTF-8 is taken for Latin-1
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL states units


def unit_named(text: str) -> str | None:
    """Give the unit that a file or a user means by `uv`, `µV` or `microvolts`."""
    plain = text.strip().lower().strip("[]().")
    volts = _VOLTS.fullmatch(plain)
    return (volts.lastgroup or "V") if volts else _POWERS.get(plain)


def known_unit(text: str) -> str:
    return look_up("unit", unit_named(text) or text, {unit: unit for unit in UNITS})


def electrode_of(label: str) -> str | None:
    names = normalise(label), normalise(_COPY_NUMBER.sub("", label))
    return next((name for name in names if is_electrode(name)), None)


def may_be_eeg(label: str) -> bool:
    """Tell whether a label is given, and is not that of another sensor, a clock or a trigger."""
    return bool(label) and not _NOT_EEG.search(label) and not TRIGGER.fullmatch(label)


def scale_by_type(name: str, samples: Floats, types: Sequence[str]) -> None:
    """Bring channels of MNE's `types` to volts, in place."""
    if "csd" in types:
        warn(
            f"{name} holds current source density, read as EEG with 1 mV/m² as {MNE_TYPES['csd'] * 1e3:g} "
            "uV. A decoder that is fitted on it does not suit other EEG, live or recorded."
        )
        for row, kind in zip(samples, types, strict=True):
            row *= MNE_TYPES[kind]


def eeg_rows(
    name: str, labels: Sequence[str], usable: Sequence[bool], names: Sequence[str] | None = None
) -> dict[str, int]:
    """Map each EEG channel's normalised name to its row, among those that the file calls `usable`.

    Files often type every channel as EEG, so the label decides. Where electrodes outnumber the numbered
    and bipolar labels, they alone are kept. A cap with a naming of its own keeps all but those named like
    other sensors, and takes the user's `names` if there is one for each. An AUX input is EEG only if named.
    """
    labels = list(map(one_line, labels))
    candidates = [row for row, label in enumerate(labels) if usable[row] and may_be_eeg(label)]
    found = {row: site for row in candidates if (site := electrode_of(labels[row]))}
    rivals = [row for row in candidates if row not in found and _OF_A_CAP.fullmatch(labels[row])]
    if len(found) <= len(rivals):
        own = {row: found.get(row) or normalise(labels[row]) for row in candidates}
        found = _named(name, _sockets_marked(own), names)
        if sockets := [channel for channel in found.values() if channel.startswith(SOCKET)]:
            warn(
                f"{name} names sockets (A1, A2, A3, ...). Those spelt like sites are read as "
                f"{', '.join(sockets[:5])}{', ...' * (len(sockets) > 5)}. {_how_to_name(len(own))}"
            )
    elif names:
        spare = {row: label for row, label in enumerate(labels) if usable[row] and _SPARE_INPUT.search(label)}
        found = _with_spare_inputs(name, found, spare, names) if spare else found
    rows: dict[str, int] = {}
    for row, channel in found.items():
        if rows.setdefault(channel, row) != row:
            message = (
                f'{name} has {channel} twice; "{labels[rows[channel]]}" is kept, "{labels[row]}" is not.'
            )
            warn(message)
    if not rows:
        cause = (
            "\nIts electrodes are marked bad, or have another type than EEG. Correct that, and save it again."
        )
        has_sites = any(map(electrode_of, labels))
        raise InputError(f"{name} has no usable EEG channel. It has: {', '.join(labels)}.{cause * has_sites}")
    return rows


def _with_spare_inputs(
    name: str, found: dict[int, str], spare: dict[int, str], names: Sequence[str]
) -> dict[int, str]:
    """Add the AUX inputs that `names` has by their labels, or as sites in a list of all channels in order."""
    given, own = [normalise(one) for one in names], dict(sorted((found | spare).items()))
    asked = {row: one for one in given for row, label in spare.items() if one.lower() == label.lower()}
    if new := [one for one in given if is_electrode(one) and one not in found.values()]:
        listed = dict(zip(own, given, strict=False))
        if len(given) != len(own) or any(listed[row] not in (site, SKIPPED) for row, site in found.items()):
            raise InputError(
                f"{name} has no {', '.join(new)}.\nIt has: {', '.join(own.values())}.\nChoose among these "
                f"with {setting('channels')}, or say where the AUX electrode was.\n{_how_to_name(len(own))}"
            )
        asked = {row: listed[row] for row in spare if listed[row] != SKIPPED}
        warn(f"{name}: {', '.join(f'{spare[row]} is read as {site}' for row, site in asked.items())}.")
    return dict(sorted((found | asked).items()))


def _sockets_marked(own: dict[int, str]) -> dict[int, str]:
    """BioSemi numbers its sockets in banks A, B, C and so on. Socket C3 may be anywhere on the head."""
    labels = set(own.values())
    banks = {label[0] for label in labels if {f"{label[0]}{pin}" for pin in (1, 2, 3)} <= labels}
    sockets = {one for one in labels if "A" in banks and one[0] in banks and one[1:].isdigit()}
    return {row: SOCKET + one if one in sockets and is_electrode(one) else one for row, one in own.items()}


def _how_to_name(count: int) -> str:
    return (
        f'Give {setting("channels")} one name for each of the {count}, in order, with "{SKIPPED}" to skip '
        "one."
    )


def _named(name: str, own: dict[int, str], names: Sequence[str] | None) -> dict[int, str]:
    given = [normalise(one) for one in names or ()]
    labels = set(own.values())
    are_new = labels.isdisjoint(given)
    # Where a few channels have sites, names for all must agree with those.
    agrees = all(
        one in (label, SKIPPED) or not is_electrode(label)
        for one, label in zip(given, own.values(), strict=False)
    )
    adds_sites = any(is_electrode(one) and one not in labels for one in given)
    if given and (are_new or (agrees and adds_sites)) and len(given) == len(own):
        return {row: one for row, one in zip(own, given, strict=True) if one != SKIPPED}
    if given and own and are_new and not any(map(is_electrode, labels)):
        raise InputError(
            f"{name} does not say where its {len(own)} channels were, and {len(given)} names are given.\n"
            f"It calls them: {', '.join(own.values())}.\n{_how_to_name(len(own))}"
        )
    return own


def is_counter(values: Floats) -> bool:
    """Tell a clock or a counter, which may wrap or jitter, from a signal."""
    values = values[:5000].astype(float)  # Differences of unsigned integers wrap.
    values = values[np.abs(values) < 1e30]
    steps = np.diff(values)
    if steps.size < 8 or not steps.any():
        return False
    usual, rises, falls = np.median(steps), np.mean(steps > 0), np.mean(steps < 0)
    if (rises > 0.05 and falls < 0.05 * rises) or (usual and np.mean(steps == usual) > 0.9):
        return True
    # A drifting electrode also rises on the whole, but neither in Unix time nor as the seconds of an EEG do.
    period = steps.mean()
    jitter = np.std(values - period * np.arange(len(values)))
    is_in_seconds = 1 / 2500 < period < 1 / 50 and jitter < min(0.05, 0.3 * values.std())
    return bool(is_in_seconds or values.min() > 1e9)


def is_code(values: Floats) -> bool:
    """Tell a trigger, whose small whole numbers seldom change, from a signal."""
    changes = np.count_nonzero(np.diff(values))
    return bool(
        0 < changes < 0.1 * len(values) and np.array_equal(values, np.clip(np.rint(values), 0, 0xFFFF))
    )


def typical_amplitude(samples: Floats, sfreq: float) -> float:
    """Give the median standard deviation of one-second windows, which offsets and drift hardly move."""
    width = min(max(round(sfreq), 2), samples.shape[1])
    spreads = np.array([row[: row.size // width * width].reshape(-1, width).std(axis=1) for row in samples])
    live = spreads[spreads > 1e-12 * np.abs(samples[:, :1])]
    return float(np.median(live)) if live.size else 0.0
