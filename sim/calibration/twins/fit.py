"""A twin of one person: a synthetic subject that has their EEG, and is decoded as well as they are."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.decoding.calibration.fit import FLAT_V, default_channels
from agents.decoding.calibration.paths import signal_path_for
from agents.decoding.custom import Method
from eegsynth.fitting.spectrum import fit_ongoing, resting_spectra
from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.repair.harmonise import common_channels, harmonise
from eegsynth.io.tasks import IMAGERY, REST, is_oddball, list_names, require_markers
from eegsynth.statistical.schema import DECODER
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode
from hardware.contracts.dialogue import P300_CLASSES, Pacing
from hardware.contracts.eeg import Recording
from sim.calibration.twins.imagery import fit_imagery
from sim.calibration.twins.p300 import P300_DECODER, fit_p300
from sim.calibration.twins.result import Fit, misfits
from sim.calibration.twins.search import Twin
from sim.calibration.twins.statistical import fit_statistical
from sim.settings.resolved import Settings


def fit_twin(recordings: Sequence[Recording], channels: Sequence[str] | None = None) -> Twin:
    """Fit the ongoing EEG on all electrodes, and the response on those that its decoder reads by default."""
    recordings = _electrodes_only(harmonise(recordings, channels=channels))
    oddball = is_oddball(recordings)
    if oddball:
        require_markers(recordings)
    classes = P300_CLASSES if oddball else _imagery_classes(recordings)
    decoder = P300_DECODER if oddball else DECODER
    read = harmonise(
        recordings, channels=channels or default_channels(Method(decoder), recordings[0].channels)
    )
    ongoing = fit_ongoing(resting_spectra(recordings))
    twin = fit_p300(ongoing, read) if oddball else fit_imagery(ongoing, read, classes)
    for misfit in misfits(twin):
        warn(misfit)
    return replace(twin, subject=_rounded(twin.subject))


def fit_person(recordings: Sequence[Recording], settings: Settings, *, statistical: bool = False) -> Fit:
    """Fit a twin with its statistical person; with `statistical`, only the latter, which is much quicker."""
    if statistical:
        statistical_fit = fit_statistical(recordings, settings)
        statistical_fit.warn_if_poor()
        return Fit(Subject(statistical=statistical_fit.decisions), None, statistical_fit)
    if settings.decoder:
        signal_path_for(
            settings.decoder, Pacing.SELF_PACED
        )  # a P300 decoder is refused before the long search
    twin = fit_twin(recordings, settings.channels)
    if not (twin.self_paced and twin.subject.statistical):
        return Fit(twin.subject, twin, None)
    try:
        with noting_warnings(shown=False):  # the twin's fit gave them
            statistical_fit = fit_statistical(recordings, settings.replace(tasks=twin.classes))
    except InputError as error:
        warn(f"the twin has no statistical person for self-paced control: {error}")
        # The accuracy alone would drive as somebody without lag or bias, under this person's name.
        cued_only = twin.subject.statistical.model_copy(update={"self_paced_accuracy": None})
        return Fit(twin.subject.model_copy(update={"statistical": cued_only}), twin, None)
    statistical_fit.warn_if_poor()
    decisions = twin.subject.statistical.model_copy(update={"score_model": statistical_fit.score_model})
    return Fit(twin.subject.model_copy(update={"statistical": decisions}), twin, statistical_fit)


def _rounded(subject: Subject) -> Subject:
    """Keep three significant digits, which is more than any estimate here has."""
    text = subject.model_dump_json()
    return Subject.model_validate(json.loads(text, parse_float=lambda number: float(f"{float(number):.3g}")))


def _imagery_classes(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Choose the classes that `calibrate` would, if the head model has them."""
    classes = imagery_tasks(recordings, (2, 3))
    known = (*IMAGERY, REST)
    if len(classes) > 3 or not set(classes) <= set(known):
        raise InputError(
            f"a twin is fitted to two or three of {', '.join(known)}; these recordings have "
            f"{', '.join(classes)}.\n"
            f"Name two or three with {setting('events')}, each as the known task most like it. "
            f"With {setting('statistical', True)}, any tasks will do."
        )
    return classes


def _electrodes_only(recordings: Sequence[Recording]) -> list[Recording]:
    """Keep the channels that have a place on the head, and a signal in every recording."""
    names = common_channels(recordings)
    live = np.all([(np.abs(np.diff(one.samples)) > FLAT_V).any(axis=1) for one in recordings], axis=0)
    kept = [name for name, alive in zip(names, live, strict=True) if alive and is_electrode(name)]
    if len(kept) < 2:
        raise InputError(
            f"{list_names(recordings)}: {len(kept)} of the channels {', '.join(names)} are live 10-05 "
            "electrodes, and a fit needs 2.\n"
            f"Choose others with {setting('channels')}, or label them C3, Cz and so on."
        )
    if left := [name for name in names if name not in kept]:
        warn(f"channels that are flat or no 10-05 electrodes are left out: {', '.join(left)}.")
    return harmonise(recordings, channels=kept)
