"""The `calibrate` command."""

from pathlib import Path
from typing import Annotated

import typer

from hardware.errors import InputError
from sim.cli import flags
from sim.cli.output import print_json, print_table, progress_bars, say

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
    channels: flags.Channels = None,
    events: flags.Events = None,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    world: flags.World = None,
    robot: flags.Robot = None,
    controller: flags.Controller = None,
    seed: Annotated[int, flags.flag("Seed of the synthetic session (default 0).", "N")] = 0,
    save: Annotated[Path | None, flags.flag("Keep the decoder, for run --model.", "FILE")] = None,
    as_json: flags.Json = False,
) -> None:
    """Fit and cross-validate a decoder, for the pacing of a world's controller."""
    from agents.decoding.storage import save_decoder
    from eegsynth.reading.tasks import is_oddball
    from sim.calibration import calibrate_synthetic, decoder_name, fit, read, select
    from sim.experiment import Experiment
    from sim.settings import IDEAL, RECORDED, STATISTICAL, check_settings

    if eeg in ([IDEAL], [STATISTICAL]):
        raise InputError(f"--eeg {eeg[0]} has no samples to calibrate on. Give synthetic, or recordings.")
    with progress_bars() as bars:
        bars.add_task("Calibrating", total=None)
        settings = check_settings(flags.settings_of(context, without=("save",)) | {"calibration_seed": seed})
        recordings = read(settings) if settings.source == RECORDED else []
        if not (world or robot or controller):
            home = "arena" if not decoder and is_oddball(recordings) else _HOMES.get(decoder, "corridor")
            settings = settings.model_copy(update={"world": home})
        experiment = Experiment(settings)
        usual, pacing = experiment.usual, experiment.pacing
        if recordings:
            name = decoder_name(settings, usual, pacing)
            recordings, classes = select(recordings, settings, name, pacing)
            fitted = fit(name, recordings, classes, pacing)
        else:
            fitted = calibrate_synthetic(settings, usual, pacing)
    if save is not None:
        save_decoder(fitted, save)
        say(f"Saved: {save}")
    result = {"decoder": fitted.name, "pacing": fitted.pacing.value, "files": list(fitted.sources)}
    result |= fitted.scores.as_json()
    if as_json:
        print_json(result)
        return
    print_table(["", ""], [row for row in result.items() if row[0] not in ("confusion", "outcomes")])
    rows = zip(fitted.classes, fitted.scores.confusion.tolist(), strict=True)
    print_table(["meant \\ decoded", *fitted.classes], [[name, *counts] for name, counts in rows])
