"""Refusing a live calibration that cannot succeed, before anybody is cued.

The planned trials are laid over noise with the stream's channels and rate, and are read and fitted as the
person's will be. What works with few trials is taken to work with more, so a long session is tried in short.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from agents.decoding.decoder import Decoder
from eegsynth.io.loaded_file import LoadedFile, checked
from eegsynth.io.recordings import labelled
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from hardware.contracts.eeg import Recording
from sim.paradigms.contract import Paradigm
from sim.paradigms.script import Script
from sim.settings.seeds import Stream

USUAL_UV = 10.0
_FIRST_TRY = 8  # trials a class


def plan(paradigm: Paradigm, trials: int) -> list[Script]:
    return paradigm.scripts(trials, Stream.CALIBRATION.rng(paradigm.settings.calibration_seed))


def dry_run(
    paradigm: Paradigm,
    trials: int,
    levels_uv: Mapping[str, float],
    sfreq: float,
    fit: Callable[[list[Recording]], Decoder],
) -> Decoder:
    """Give a decoder that `fit` makes of noise with these levels, or say what must change."""

    @cache
    def outcome(count: int) -> Decoder | InputError:
        try:
            with noting_warnings(shown=False):
                return fit(_noise(paradigm, plan(paradigm, count), levels_uv, sfreq))
        except InputError as error:
            return error

    most = max(trials, paradigm.paper_trials)
    doubling = (_FIRST_TRY << step for step in range(most.bit_length()))
    too_few = 0
    for count in sorted({trials, most, *(one for one in doubling if one < most)}):
        if isinstance(found := outcome(count), InputError):
            too_few = count
            continue
        if count <= trials:
            return found
        least = bisect_left(range(count), True, too_few + 1, key=lambda n: isinstance(outcome(n), Decoder))
        cause = str(outcome(trials)).partition("\n")[0]
        raise InputError(
            f"with {setting('trials', trials)} the fit would fail, so nobody was cued: {cause}\n"
            f"The least that works is {setting('trials', least)}. Give more, since artefacts cost trials.",
            setting="trials",
        )
    raise InputError(f"the fit fails in a dry run on noise, so nobody was cued: {outcome(most)}")


def _noise(
    paradigm: Paradigm, scripts: Sequence[Script], levels_uv: Mapping[str, float], sfreq: float
) -> list[Recording]:
    rng = np.random.default_rng(0)
    classes = paradigm.answers(paradigm.classes())
    volts = 1e-6 * np.array([*levels_uv.values()])[:, None]
    files = []
    for number, script in enumerate(scripts, start=1):
        samples = volts * rng.standard_normal((len(volts), round(script.duration_s * sfreq)))
        events = tuple(event for trial in script.trials for event in trial.events(classes))
        recording = Recording(f"planned run {number}", samples, sfreq, tuple(levels_uv), events)
        files.append(checked(LoadedFile(recording, "FIF", "V")))
    return labelled(files, None, paradigm.settings.named_tasks or ())
