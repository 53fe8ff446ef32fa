"""The `synthesize` command."""

from pathlib import Path
from typing import Annotated

import typer

from hardware._common.claims import check_absent, reserving
from hardware._common.errors import InputError
from sim.cli import flags
from sim.cli.output import print_json, say, working

_MAX_TRIALS = 1000


def synthesize(
    context: typer.Context,
    out: Annotated[Path, flags.flag("The new recording: NAME_raw.fif or NAME.edf.", "FILE")],
    subject: flags.Subject = None,
    tasks: flags.Tasks = None,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    trials: Annotated[int, flags.flag("Trials a class (default 40).", "N")] = 40,
    seed: Annotated[int, flags.flag("Seed of the session (default 0).", "N")] = 0,
    as_json: flags.Json = False,
) -> None:
    """Write a cued synthetic recording."""
    from eegsynth.io.writing import check_destination, write_recording
    from eegsynth.synthetic.sessions import cued_runs
    from eegsynth.synthetic.subjects import subject_with_eeg
    from sim.loop.experiment import Experiment
    from sim.settings.seeds import Stream
    from sim.settings.settings import check_settings

    check_destination(out)
    if not 1 <= trials <= _MAX_TRIALS:
        raise InputError(f"--trials must be from 1 to {_MAX_TRIALS}; found {trials}.")
    settings = check_settings(flags.settings_of(context, without=("out", "trials")))
    usual = Experiment(settings).usual
    with reserving(out), working("Synthesizing"):
        [recording] = cued_runs(
            subject_with_eeg(settings.subject or usual.subject),
            settings.channels or usual.channels,
            settings.sfreq or usual.sfreq,
            settings.tasks or usual.tasks,
            trials=trials,
            runs=1,
            seed=Stream.RECORDING.of(seed),
        )
        check_absent(out)
        write_recording(recording, out)
    if as_json:
        facts = {"file": str(out), "channels": recording.channels, "sfreq": recording.sfreq}
        print_json(facts | {"n_samples": recording.samples.shape[1], "trials": len(recording.events)})
    say(f"Wrote {out}: {len(recording.events)} trials in {recording.duration_s:.0f} s.")
