"""The person whose EEG is decoded, synthetic or recorded, with the decoder calibrated for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from agents.decoding.calibration import calibrate, default_channels
from agents.decoding.decoder import Decoder
from agents.decoding.recipes import find_recipe
from agents.decoding.storage import load_decoder
from eegsynth.brain import Brain
from eegsynth.protocol import cued_runs, self_paced_runs
from eegsynth.reading.harmonise import common_channels, harmonise
from eegsynth.reading.recordings import read_recordings
from eegsynth.reading.tasks import imagery_tasks
from eegsynth.replay import ReplayBrain, TrialBank
from eegsynth.split import fingerprints, split
from eegsynth.subjects import load_subject
from eegsynth.synthetic import SyntheticBrain
from hardware.dialogue import Pacing
from hardware.eeg import Recording
from hardware.errors import InputError
from sim.defaults import Usual
from sim.seeds import Stream
from sim.settings import SYNTHETIC, Settings


@dataclass(frozen=True, eq=False)
class Participant:
    """A decoder, and a brain for each episode whose EEG that decoder has never seen."""

    decoder: Decoder
    brain: Callable[[np.random.SeedSequence], Brain]
    replayed: tuple[str, ...] = ()


def prepare_participant(settings: Settings, usual: Usual, pacing: Pacing) -> Participant:
    """Calibrate, or load `--model`, and set aside the EEG for the episodes."""
    saved = _saved_decoder(settings, pacing)
    if settings.source == SYNTHETIC:
        decoder = saved or calibrate_decoder(settings, usual, pacing)
        subject = load_subject(settings.subject or usual.subject)
        return Participant(decoder, partial(SyntheticBrain, subject, decoder.channels, decoder.sfreq))
    if saved is None:
        name = settings.decoder or usual.decoder
        recordings, classes = _recorded(settings, name)
        parts = split(recordings, classes)
        decoder = _fit(name, parts.calibration, classes, pacing)
    else:
        decoder = saved
        recordings = read_recordings(settings.eeg, events=settings.events, unit=settings.unit)
        recordings = harmonise(recordings, channels=saved.channels, sfreq=saved.sfreq)
        parts = split(recordings, saved.classes, used=saved.fingerprints)
    bank = TrialBank(parts.replay, decoder.classes)
    return Participant(decoder, partial(ReplayBrain, bank), tuple(part.name for part in parts.replay))


def calibrate_decoder(settings: Settings, usual: Usual, pacing: Pacing) -> Decoder:
    """Fit a decoder on one synthetic session, or on all of the recordings."""
    name = settings.decoder or usual.decoder
    find_recipe(name)
    if settings.source != SYNTHETIC:
        return _fit(name, *_recorded(settings, name), pacing)
    tasks = settings.tasks or usual.tasks
    runs = (cued_runs if pacing is Pacing.CUED else self_paced_runs)(
        load_subject(settings.subject or usual.subject),
        settings.channels or usual.channels,
        settings.sfreq or usual.sfreq,
        tasks,
        seed=Stream.CALIBRATION.of(settings.calibration_seed),
    )
    return _fit(name, runs, tasks, pacing)


def _fit(name: str, recordings: Sequence[Recording], classes: Sequence[str], pacing: Pacing) -> Decoder:
    return replace(calibrate(name, recordings, classes, pacing), fingerprints=fingerprints(recordings))


def _recorded(settings: Settings, decoder: str) -> tuple[list[Recording], tuple[str, ...]]:
    find_recipe(decoder)
    recordings = read_recordings(settings.eeg, events=settings.events, unit=settings.unit)
    classes = settings.tasks or imagery_tasks(recordings)
    channels = settings.channels or default_channels(decoder, common_channels(recordings))
    return harmonise(recordings, channels=channels, sfreq=settings.sfreq), classes


def _saved_decoder(settings: Settings, pacing: Pacing) -> Decoder | None:
    if settings.model is None:
        return None
    decoder = load_decoder(Path(settings.model), plugin=settings.decoder)
    if settings.decoder not in (None, decoder.name):
        raise InputError(
            f'{settings.model} holds decoder "{decoder.name}", not "{settings.decoder}". Leave out --decoder.'
        )
    for flag, given, own in (
        ("channels", settings.channels, decoder.channels),
        ("tasks", settings.tasks, decoder.classes),
    ):
        if given not in (None, own):
            raise InputError(f"{settings.model} brings its own {flag}: {', '.join(own)}. Leave out --{flag}.")
    if decoder.pacing is not pacing:
        raise InputError(
            f"{settings.model} was calibrated for {decoder.pacing} control; this controller is {pacing}.\n"
            "Calibrate again, with the same --world and --controller as the run."
        )
    return decoder
