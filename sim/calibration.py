"""Calibration as the settings ask for it: which EEG, which classes, which channels."""

from collections.abc import Sequence
from dataclasses import replace

from agents.decoding.calibration import calibrate, default_channels
from agents.decoding.decoder import Decoder
from agents.decoding.error_potentials import fit_detector
from agents.decoding.prequential import reference_of
from agents.decoding.recipes import find_recipe
from eegsynth.noise import generator, substream
from eegsynth.protocol import (
    cue_schedules,
    cued_runs,
    oddball_runs,
    record,
    self_paced_runs,
    switching_schedules,
)
from eegsynth.reading.harmonise import common_channels, harmonise
from eegsynth.reading.recordings import read_recordings
from eegsynth.reading.tasks import imagery_tasks, is_oddball, require_markers
from eegsynth.split import fingerprints
from eegsynth.subjects import load_subject
from eegsynth.synthetic import SyntheticBrain
from hardware.dialogue import FLASH_INTERVAL_S, P300_CLASSES, Pacing
from hardware.eeg import Recording
from hardware.errors import InputError
from sim.cache import remembered
from sim.defaults import Usual
from sim.digests import digest
from sim.responses import command_session
from sim.seeds import Stream
from sim.settings import Settings


def decoder_name(settings: Settings, usual: Usual, pacing: Pacing) -> str:
    """Give the decoder asked for, checked, or else one that suits the pacing."""
    if settings.decoder:
        find_recipe(settings.decoder)
        return settings.decoder
    if (pacing is Pacing.P300) == usual.decoder.startswith("p300"):
        return usual.decoder
    return "p300-xdawn" if pacing is Pacing.P300 else "riemann"


def calibrate_synthetic(settings: Settings, usual: Usual, pacing: Pacing) -> Decoder:
    """Take the synthetic subject through the session that suits the pacing, and fit on it."""
    name, seed = decoder_name(settings, usual, pacing), Stream.CALIBRATION.of(settings.calibration_seed)
    subject = load_subject(settings.subject or usual.subject)
    setting = (subject, settings.channels or usual.channels, settings.sfreq or usual.sfreq)
    tasks, interval_s = settings.tasks or usual.tasks, settings.interval or FLASH_INTERVAL_S

    def session() -> Decoder:
        if pacing is Pacing.P300:
            return _fit(name, oddball_runs(*setting, interval_s=interval_s, seed=seed), P300_CLASSES, pacing)
        runs = (cued_runs if pacing is Pacing.CUED else self_paced_runs)(*setting, tasks, seed=seed)
        decoder = _fit(name, runs, tasks, pacing)
        if not settings.errp:
            return decoder
        brain = SyntheticBrain(*setting, substream(seed, "commands"))
        return with_detector(decoder, [command_session(brain, tasks, generator(seed, "wrong commands"))])

    inputs = (
        subject.model_dump_json(),
        *setting[1:],
        tasks,
        interval_s,
        pacing,
        settings.errp,
        settings.calibration_seed,
    )
    return remembered(name, inputs, session)


def next_day(settings: Settings, usual: Usual, decoder: Decoder) -> list[Recording]:
    """Record the synthetic subject through another session, a day after their calibration."""
    seed = substream(Stream.CALIBRATION.of(settings.calibration_seed), "next day")
    subject = load_subject(settings.subject or usual.subject)
    brain = SyntheticBrain(subject, decoder.channels, decoder.sfreq, seed, day=1)
    plan = cue_schedules if decoder.pacing is Pacing.CUED else switching_schedules
    return [record(brain, run, "next day") for run in plan(decoder.classes, rng=generator(seed, "cues"))]


def read(settings: Settings) -> list[Recording]:
    return read_recordings(
        settings.eeg,
        events=settings.events,
        unit=settings.unit,
        sfreq=settings.sfreq,
        channels=settings.channels,
    )


def select(
    recordings: Sequence[Recording], settings: Settings, decoder: str, pacing: Pacing
) -> tuple[list[Recording], tuple[str, ...]]:
    """Reduce recordings to the decoder's channels at one rate, and name their classes."""
    classes: tuple[str, ...] = P300_CLASSES
    if pacing is Pacing.P300:
        require_markers(recordings)
    elif is_oddball(recordings):
        raise InputError(
            f"{recordings[0].name} holds P300 flashes, and no imagery. Use it with --world arena."
        )
    else:
        classes = settings.tasks or imagery_tasks(recordings)
    channels = settings.channels or default_channels(decoder, common_channels(recordings), pacing)
    return harmonise(recordings, channels=channels, sfreq=settings.sfreq), classes


def fit(name: str, recordings: Sequence[Recording], classes: Sequence[str], pacing: Pacing) -> Decoder:
    """Calibrate, and mark the trials as spent, so that they are never replayed to this decoder."""
    contents = [
        (
            one.name,
            one.channels,
            one.sfreq,
            one.events,
            one.marks,
            [digest(row.tobytes()) for row in one.samples],
        )
        for one in recordings
    ]
    return remembered(name, (contents, classes, pacing), lambda: _fit(name, recordings, classes, pacing))


def _fit(name: str, recordings: Sequence[Recording], classes: Sequence[str], pacing: Pacing) -> Decoder:
    decoder = replace(calibrate(name, recordings, classes, pacing), fingerprints=fingerprints(recordings))
    if pacing is Pacing.P300:
        return decoder
    return replace(decoder, reference=reference_of(decoder, recordings))


def with_detector(decoder: Decoder, recordings: Sequence[Recording]) -> Decoder:
    """Add a detector of error potentials, fitted on the commands that are marked in the recordings."""
    alike = harmonise(recordings, channels=decoder.channels, sfreq=decoder.sfreq)
    return replace(decoder, detector=fit_detector(alike))
