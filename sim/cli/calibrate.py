"""The `calibrate` command."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hardware.errors import InputError
from sim.cli import flags
from sim.cli.output import print_json, print_table, progress_bars, say

if TYPE_CHECKING:
    from agents.decoding.decoder import Decoder
    from hardware.eeg import Recording
    from sim.experiment import Experiment

# With no world given, a decoder is calibrated for that of its paper.
_HOMES: dict[str | None, str] = {
    "gaussian": "house",
    "cva-gaussian": "house",
    "p300-svm": "arena",
    "p300-xdawn": "arena",
}


def calibrate(
    context: typer.Context,
    eeg: flags.Eeg = None,
    subject: flags.Subject = None,
    decoder: flags.Decoder = None,
    tasks: flags.Tasks = None,
    interval: flags.Interval = None,
    errp: Annotated[
        bool | None, flags.flag("Also fit a detector of error potentials.", None, "--errp")
    ] = None,
    adapt: Annotated[
        bool | None,
        flags.flag("Also score adaptation, on EEG later than that fitted on.", None, "--adapt"),
    ] = None,
    channels: flags.Channels = None,
    events: flags.Events = None,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    world: flags.World = None,
    robot: flags.Robot = None,
    controller: flags.Controller = None,
    seed: Annotated[int, flags.flag("Seed of the synthetic session (default 0).", "N")] = 0,
    save: Annotated[Path | None, flags.flag("Keep the decoder, for run --model.", "FILE")] = None,
    trials: Annotated[
        int | None, flags.flag("With --eeg lsl: trials a class (default: the paper's).", "N")
    ] = None,
    out: Annotated[Path | None, flags.flag("With --eeg lsl: a new folder for the recording.", "DIR")] = None,
    rig: flags.Rig = None,
    yes: flags.Yes = False,
    view: flags.View = False,
    as_json: flags.Json = False,
) -> None:
    """Fit and cross-validate a decoder, for the pacing of a world's controller."""
    from agents.decoding.storage import save_decoder
    from eegsynth.reading.tasks import is_oddball
    from sim.calibration import calibrate_synthetic, decoder_name, fit, read, select, with_detector
    from sim.experiment import Experiment
    from sim.settings import IDEAL, KEYBOARD, LSL, RECORDED, STATISTICAL, check_settings

    if eeg in ([IDEAL], [STATISTICAL], [KEYBOARD]):
        raise InputError(f"--eeg {eeg[0]} has no samples to calibrate on. Give synthetic, lsl or recordings.")
    if eeg != [LSL] and (trials is not None or out or view):
        raise InputError("--trials, --out and --view are for cueing a person, with --eeg lsl.")
    if eeg == [LSL] and errp:
        raise InputError(
            "the live session cues tasks and shows no commands, so it holds no error potentials.\n"
            'Give recordings with commands marked "correct" and "error", or leave out --errp.'
        )
    if save is not None:
        _check_replaceable(save)
    given = flags.settings_of(context, without=("save", "trials", "out"))
    settings = check_settings(given | {"calibration_seed": seed})
    with progress_bars() as bars:
        bar = bars.add_task("Calibrating", total=None)
        recordings = read(settings) if settings.source == RECORDED else []
        if not (world or robot or controller or rig):
            home = "arena" if not decoder and is_oddball(recordings) else _HOMES.get(decoder, "corridor")
            settings = settings.model_copy(update={"world": home})
        experiment = Experiment(settings)
        usual, pacing = experiment.usual, experiment.pacing
        name = decoder_name(settings, usual, pacing)
        if settings.source == LSL:
            recordings = _record(experiment, trials, out, lambda stage: bars.update(bar, description=stage))
        if recordings:
            recordings, classes = select(recordings, settings, name, pacing)
            fitted = fit(name, recordings, classes, pacing)
            fitted = with_detector(fitted, recordings) if errp else fitted
        else:
            fitted = calibrate_synthetic(settings, usual, pacing)
        adaptation = _try_adapting(experiment, fitted, recordings) if adapt else None
    if save is not None:
        save_decoder(fitted, save)
        say(f"Saved: {save}")
    result: dict[str, object] = {
        "decoder": fitted.name,
        "pacing": fitted.pacing.value,
        "files": list(fitted.sources),
    }
    result |= fitted.scores.as_json()
    errors = fitted.detector and fitted.detector.scores
    if as_json:
        print_json(result | {"errp": errors and errors.as_json(), "adaptation": adaptation})
        return
    if errors:
        result["right commands passed"], result["errors detected"] = errors.outcomes.diagonal().tolist()
    result |= {f"later EEG, {name}": accuracy for name, accuracy in (adaptation or {}).items()}
    print_table(["", ""], [row for row in result.items() if row[0] not in ("confusion", "outcomes")])
    rows = zip(fitted.classes, fitted.scores.confusion.tolist(), strict=True)
    print_table(["meant \\ decoded", *fitted.classes], [[name, *counts] for name, counts in rows])


def _try_adapting(
    experiment: "Experiment", decoder: "Decoder", recordings: list["Recording"]
) -> dict[str, float]:
    """Give the prequential accuracies on EEG later than that fitted on: the last third, or a next day."""
    from agents.decoding.prequential import prequential
    from eegsynth.split import split
    from sim.calibration import fit, next_day

    if not recordings:
        return prequential(decoder, next_day(experiment.settings, experiment.usual, decoder))
    parts = split(recordings, decoder.classes)
    return prequential(fit(decoder.name, parts.calibration, decoder.classes, decoder.pacing), parts.replay)


def _record(
    experiment: "Experiment", trials: int | None, out: Path | None, announce: Callable[[str], None]
) -> list["Recording"]:
    from eegsynth.reading.recordings import read_recordings
    from sim.folder import check_unused, fresh_path
    from sim.live.cueing import record_session

    if trials is not None and not 1 <= trials <= 1000:
        raise InputError(f"--trials must be from 1 to 1000; found {trials}.")
    check_unused(out := out or fresh_path("calibration"))
    say(f"Recording to {out}")
    record_session(experiment, trials, out, announce)
    return read_recordings([out])


def _check_replaceable(path: Path) -> None:
    """A slip of the hand must not put a decoder in the place of a recording."""
    try:
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            return
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if "header.npy" in archive.namelist():
                    return
    except OSError as error:
        raise InputError(f"cannot use {path}: {error.strerror}. Choose another --save.") from error
    raise InputError(f"{path} exists and is no decoder, so it is not replaced. Choose another --save.")
