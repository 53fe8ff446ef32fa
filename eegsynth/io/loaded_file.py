"""What a file holds before anything is asked of it, and the checks that make a recording of that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eegsynth.io.eeg_channels import PLAUSIBLE_V, UNITS, typical_amplitude
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import Event, Floats, Recording

MAX_BYTES = 8_000_000_000
MAX_CHANNELS = 1024
MAX_VALUES = 1_000_000_000  # 8 GB in memory: 128 channels at 1 kHz for two hours.
LOWEST_RATE = 50.0
_HIGHEST_RATE = 1e6
_USUAL_V = 2e-5


@dataclass(frozen=True)
class Epoching:
    """Samples that are epochs of `n_times` each, end to end. Each starts `start_s` after its event."""

    n_times: int
    start_s: float


@dataclass(frozen=True)
class Hints:
    """What the user says of a file.

    `unit` overrides the file's own. `sfreq` serves where it has no rate or two, `channels` where it names
    no site.
    """

    unit: str | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Track:
    """The labels in one column, channel, marker stream or field.

    The events of one that `is_marker`, by its name or type, count unasked; those of another only if it
    holds the labels that are looked for. The `idle` label is an event only if it is asked for.
    """

    name: str
    events: tuple[Event, ...]
    is_marker: bool = True
    idle: str = ""


@dataclass(frozen=True, eq=False)
class LoadedFile:
    """A file's EEG in volts, with its own event labels, fit for decoding or not.

    `unit` is what the stored numbers were taken for. `others` are the channels that are not EEG.
    `problems` are reasons not to decode it that only its reader can see.
    The recording's events are annotations and gaps; all other events are in `tracks`, on the same clock.
    `lost` counts the samples missing before each one, until they are put in and counted in `n_inserted`.
    `spellings` are the ways in which a label may be asked for; the first holds if none is.
    `rate_conflict` says how the timestamps belie the rate, if they do, and what to do.
    """

    recording: Recording
    form: str
    unit: str
    others: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    tracks: tuple[Track, ...] = ()
    epoching: Epoching | None = None
    lost: Floats | None = None
    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    n_inserted: int = 0
    rate_conflict: str = ""

    def markers(self) -> list[Event]:
        """Give the events that count unasked."""
        marked = (e for one in self.tracks if one.is_marker for e in one.events if e.label != one.idle)
        return [*self.recording.events, *marked]

    def with_each_event(self, change: Callable[[Event], Event]) -> "LoadedFile":
        tracks = tuple(replace(one, events=tuple(map(change, one.events))) for one in self.tracks)
        recording = replace(self.recording, events=tuple(map(change, self.recording.events)))
        return replace(self, recording=recording, tracks=tracks)


def in_order(events: list[Event]) -> tuple[Event, ...]:
    return tuple(sorted(events, key=lambda event: event.onset_s))


def check_size(name: str, n_channels: int, n_samples: int) -> None:
    """Refuse a recording past the limits, before its samples take up memory."""
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{name} has {n_channels} channels; the limit is {MAX_CHANNELS}.\n"
            "Export fewer, and in a table put one sample on each row."
        )
    if n_channels * n_samples > MAX_VALUES:
        raise InputError(
            f"{name} has {n_samples:,} samples of {n_channels} channels; the limit is {MAX_VALUES:,} "
            "values.\nExport fewer channels, a lower rate or a shorter stretch."
        )


def problems_of(contents: LoadedFile) -> list[str]:
    """Give every reason why the contents cannot be decoded, each with its remedy."""
    recording = contents.recording
    name, samples, sfreq = recording.name, recording.samples, recording.sfreq
    problems = list(contents.problems)
    if sfreq < LOWEST_RATE and not problems:
        problems.append(
            f"{name} has {sfreq:.3g} samples a second; decoding needs raw EEG at {LOWEST_RATE:g} Hz or more."
        )
    if sfreq > _HIGHEST_RATE:
        problems.append(f"{name} states {sfreq:.3g} samples a second, as no amplifier has. Correct its rate.")
    if not all(np.isfinite(row).all() for row in samples):
        problems.append(f"{name} has no moment without a NaN, infinite or empty sample. Check the export.")
        return problems
    amplitude_v, (low, high) = typical_amplitude(samples, sfreq), PLAUSIBLE_V
    if amplitude_v == 0:
        problems.append(f"{name} is flat on every EEG channel. Check the amplifier and the export.")
    elif not low <= amplitude_v <= high:
        stored = amplitude_v / UNITS[contents.unit]
        fitting = [other for other, size in UNITS.items() if low <= stored * size <= high]
        best = min(fitting, key=lambda other: abs(np.log(stored * UNITS[other] / _USUAL_V)), default="")
        remedy = f"If its numbers are in {best}, give {setting('unit', best)}." if best else ""
        problems.append(
            f"{name}, read as {contents.unit}, has an amplitude of {amplitude_v * 1e6:.3g} uV; "
            f"scalp EEG has about 5 to 100 uV.\n{remedy or 'Export it again in volts or microvolts.'}"
        )
    return problems


def checked(contents: LoadedFile) -> LoadedFile:
    """Give the contents back, or refuse them for the first of their problems."""
    if problems := problems_of(contents):
        raise InputError(problems[0])
    return contents
