"""Calibration as the settings ask for it: which EEG, which classes, which channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.decoding.adaptation.error_potentials import fit_detector
from agents.decoding.calibration.fit import calibrate, default_channels
from agents.decoding.calibration.prequential import reference_of
from agents.decoding.custom import Custom, Method
from agents.decoding.decoder import Decoder
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import find_recipe
from eegsynth.io.copies.trials import used_trials
from eegsynth.io.repair.dead import dead_channels, without_dead_trials
from eegsynth.io.repair.harmonise import common_channels, harmonise
from hardware._common.errors import warn
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode
from hardware.contracts.dialogue import REST, Pacing
from hardware.contracts.eeg import Recording
from sim.calibration.cache import remembered
from sim.calibration.choosing import choose, with_selection
from sim.paradigms.contract import Paradigm
from sim.settings.digests import digest


def select(
    recordings: Sequence[Recording], paradigm: Paradigm, only: tuple[str, ...] | None = None
) -> tuple[list[Recording], tuple[str, ...]]:
    """Reduce recordings to the decoder's live channels at one rate, and name the tasks to fit on.

    `only` takes the place of `--channels`, as a null's channels do.
    """
    settings, method, classes = paradigm.settings, paradigm.method, paradigm.classes(recordings)
    asked = only or settings.channels
    if settings.named_tasks:
        warn_of_unused(recordings, classes, setting("tasks"))
    if asked:
        recordings = harmonise(recordings, channels=asked, sfreq=settings.sfreq)
    available = common_channels(recordings)
    while True:  # A dead channel's neighbour may take its place, and be dead too.
        channels = available if asked else default_channels(method, available, paradigm.pacing)
        if not (dead := dead_channels(recordings, channels, classes)):
            break
        available = tuple(channel for channel in available if channel not in dead)
    if unplaced := [one for one in available if one not in channels and not is_electrode(one)]:
        warn(
            f"only {', '.join(channels)} are used: {len(unplaced)} channels name no site "
            f"({', '.join(unplaced[:3])}, ...). To use them, list them in {setting('channels')}."
        )
    if not asked or channels != recordings[0].channels:
        recordings = harmonise(recordings, channels=channels, sfreq=settings.sfreq)
    require_unfitted(method, recordings[0].sfreq, recordings[0].channels)
    return without_dead_trials(recordings, classes), classes


def require_unfitted(method: Method, sfreq: float, channels: Sequence[str]) -> None:
    """Unlike synthetic EEG, recordings may be what a user's estimator was fitted on."""
    if method.is_own:
        Custom(method, sfreq, channels).require_unfitted()


def warn_of_unused(recordings: Sequence[Recording], classes: Sequence[str], chooser: str) -> None:
    """Name the tasks of --events that are no class. Rest still serves for idling."""
    if unused := [task for task in recordings[0].named if task not in (*classes, REST)]:
        warn(
            f"{setting('events')} names {', '.join(unused)}, which {chooser} leaves out: "
            f"the classes are {', '.join(classes)}."
        )


def fit(
    method: Method,
    recordings: Sequence[Recording],
    classes: Sequence[str],
    pacing: Pacing,
    path: SignalPath | None = None,
) -> Decoder:
    """Give what `fit_anew` gives, from the cache if it is there."""
    inputs = (_contents(recordings), classes, pacing, path)
    return remembered(method, inputs, lambda: fit_anew(method, recordings, classes, pacing, path))


def fit_as_asked(
    paradigm: Paradigm, recordings: Sequence[Recording], tasks: Sequence[str], *, cached: bool = True
) -> Decoder:
    """Fit the decoder of the settings on `tasks`; with `--tasks auto`, on the best set of them."""
    method, pacing, path = paradigm.method, paradigm.pacing, paradigm.signal_path()
    if not paradigm.settings.chooses_tasks:
        return (fit if cached else fit_anew)(method, recordings, tasks, pacing, path)

    def best() -> Decoder:
        classes, selection = choose(method, recordings, tasks, paradigm.class_counts, pacing, path)
        warn_of_unused(recordings, classes, setting("tasks", "auto"))
        return with_selection(fit_anew(method, recordings, classes, pacing, path), selection)

    if not cached:
        return best()
    return remembered(method, (_contents(recordings), tasks, pacing, path, paradigm.class_counts), best)


def _contents(recordings: Sequence[Recording]) -> list[object]:
    return [
        (
            one.name,
            one.channels,
            one.sfreq,
            one.events,
            one.marks,
            one.named,
            digest(*map(np.ndarray.tobytes, one.samples)),
        )
        for one in recordings
    ]


def fit_anew(
    method: Method,
    recordings: Sequence[Recording],
    classes: Sequence[str],
    pacing: Pacing,
    path: SignalPath | None = None,
) -> Decoder:
    """Calibrate, and mark the trials as spent, so that they are never replayed to this decoder."""
    decoder = calibrate(method, recordings, classes, pacing, path)
    decoder = replace(decoder, fingerprints=used_trials(recordings, decoder.channels))
    return decoder if decoder.evoked else replace(decoder, reference=reference_of(decoder, recordings))


def with_detector(decoder: Decoder, recordings: Sequence[Recording]) -> Decoder:
    """Add a detector of error potentials, fitted on the commands that are marked in the recordings."""
    alike = harmonise(recordings, channels=decoder.channels, sfreq=decoder.sfreq)
    sources = find_recipe(decoder.method).error_sources(decoder.channels)
    return replace(decoder, detector=fit_detector(alike, sources))
