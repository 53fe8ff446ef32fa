"""The person whose EEG is decoded, synthetic or recorded, with the decoder calibrated for them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from agents.decoding.decoder import Decoder
from agents.decoding.storage import load_decoder
from eegsynth.brain import Brain
from eegsynth.epoch_replay import EpochBank, EpochReplayBrain
from eegsynth.reading.harmonise import harmonise
from eegsynth.replay import ReplayBrain, TrialBank
from eegsynth.split import split
from eegsynth.subjects import load_subject
from eegsynth.synthetic import SyntheticBrain
from hardware.channels import normalise
from hardware.dialogue import Pacing
from hardware.errors import InputError, TwinWarning
from sim.calibration import calibrate_synthetic, decoder_name, fit, read, select, with_detector
from sim.defaults import Usual
from sim.responses import Responding, recorded_responses
from sim.settings import LSL, RECORDED, SYNTHETIC, Settings


@dataclass(frozen=True, eq=False)
class Participant:
    """A decoder, and a brain for each episode whose EEG that decoder has never seen; none if live."""

    decoder: Decoder
    brain: Callable[[np.random.SeedSequence], Brain] | None = None
    replayed: tuple[str, ...] = ()
    interval_s: float | None = None


def prepare_participant(settings: Settings, usual: Usual, pacing: Pacing) -> Participant:
    """Calibrate, or load `--model`, and set aside the EEG for the episodes."""
    saved = _saved_decoder(settings, pacing)
    if settings.source == LSL:
        if saved is None:
            raise InputError(
                "--eeg lsl needs a decoder calibrated for the person.\n"
                "Make one with `bci-twin calibrate --eeg lsl --save FILE`, and give it as --model FILE."
            )
        return Participant(saved)
    if settings.source == SYNTHETIC:
        decoder = saved or calibrate_synthetic(settings, usual, pacing)
        subject = load_subject(settings.subject or usual.subject)
        return Participant(decoder, partial(SyntheticBrain, subject, decoder.channels, decoder.sfreq, day=1))
    if saved is None:
        name = decoder_name(settings, usual, pacing)
        recordings, classes = select(read(settings), settings, name, pacing)
        parts = split(recordings, classes)
        decoder = fit(name, parts.calibration, classes, pacing)
        if settings.errp:
            without_tasks = [one for one in recordings if not any(e.label in classes for e in one.events)]
            decoder = with_detector(decoder, [*parts.calibration, *without_tasks])
    else:
        decoder = saved
        recordings = harmonise(read(settings), channels=saved.channels, sfreq=saved.sfreq)
        parts = split(recordings, saved.classes, used=saved.fingerprints)
    names = tuple(part.name for part in parts.replay)
    if pacing is Pacing.P300:
        epochs = EpochBank(parts.replay)
        return Participant(decoder, partial(EpochReplayBrain, epochs), names, epochs.interval_s)
    replay = partial(ReplayBrain, TrialBank(parts.replay, decoder.classes))
    if settings.errp:
        return Participant(decoder, partial(Responding, replay, recorded_responses(parts.replay)), names)
    return Participant(decoder, replay, names)


def _saved_decoder(settings: Settings, pacing: Pacing) -> Decoder | None:
    if settings.model is None:
        return None
    decoder = load_decoder(Path(settings.model), plugin=settings.decoder)
    if settings.decoder not in (None, decoder.name):
        raise InputError(
            f'{settings.model} holds decoder "{decoder.name}", not "{settings.decoder}". Leave out --decoder.'
        )
    # For a recording, --channels may name unnamed ones, of which the decoder reads some.
    are_names = settings.source == RECORDED and set(map(normalise, settings.channels or ())) >= set(
        decoder.channels
    )
    for flag, given, own in (
        ("channels", None if are_names else settings.channels, decoder.channels),
        ("tasks", settings.tasks, decoder.classes),
    ):
        if given not in (None, own):
            raise InputError(f"{settings.model} brings its own {flag}: {', '.join(own)}. Leave out --{flag}.")
    # A decoder that lacks what these need is refused now, before any device is opened.
    if settings.errp:
        decoder.watcher(decoder.channels, decoder.sfreq)
    if settings.adapt:
        decoder.adapter()
    if decoder.pacing is pacing:
        return decoder
    problem = f"{settings.model} was calibrated for {decoder.pacing} control, and this run is {pacing}."
    remedy = "Calibrate with the same --world and --controller as the run."
    if Pacing.P300 in (pacing, decoder.pacing):
        raise InputError(f"{problem}\n{remedy}")
    warnings.warn(f"{problem} It keeps its window, and may do worse. {remedy}", TwinWarning, stacklevel=2)
    return replace(decoder, pacing=pacing)
