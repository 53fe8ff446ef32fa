"""The `calibrate` command."""

from pathlib import Path
from typing import Annotated

import typer

from hardware.errors import InputError
from sim.cli import flags
from sim.cli.output import print_json, print_table, progress_bars, say


def calibrate(
    context: typer.Context,
    eeg: flags.Eeg = None,
    subject: flags.Subject = None,
    decoder: flags.Decoder = None,
    tasks: flags.Tasks = None,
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
    """Fit and cross-validate a decoder, cued or self-paced as the controller needs."""
    from agents.decoding.storage import save_decoder
    from sim.experiment import Experiment
    from sim.participant import calibrate_decoder
    from sim.settings import IDEAL, STATISTICAL, check_settings

    if eeg in ([IDEAL], [STATISTICAL]):
        raise InputError(f"--eeg {eeg[0]} has no samples to calibrate on. Give synthetic, or recordings.")
    with progress_bars() as bars:
        bars.add_task("Calibrating", total=None)
        settings = check_settings(flags.settings_of(context, without=("save",)) | {"calibration_seed": seed})
        experiment = Experiment(settings)
        fitted = calibrate_decoder(settings, experiment.usual, experiment.pacing)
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
