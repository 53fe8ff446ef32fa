"""The `synthesize` command."""

from pathlib import Path
from typing import Annotated, Any

from hardware._common.claims import check_absent, reserving
from hardware._common.errors import InputError
from sim.cli import flags
from sim.cli.output import print_json, say, working
from sim.settings.commands import CalibrateArguments

_MAX_TRIALS = 1000


@flags.of(CalibrateArguments, "subject tasks channels sfreq seed")
def synthesize(
    out: Annotated[Path, flags.flag("The new recording: NAME_raw.fif or NAME.edf.", "FILE")],
    trials: Annotated[int, flags.flag("Trials a class (default 40).", "N")] = 40,
    as_json: flags.Json = False,
    **given: Any,
) -> None:
    """Write a cued synthetic recording."""
    from eegsynth.io.writing import check_destination, write_recording
    from eegsynth.synthetic.sessions import cued_runs
    from sim.loop.experiment import Experiment
    from sim.settings.checking import check_settings
    from sim.settings.seeds import Stream

    check_destination(out)
    if not 1 <= trials <= _MAX_TRIALS:
        raise InputError(f"--trials must be from 1 to {_MAX_TRIALS}; found {trials}.")
    experiment = Experiment(check_settings(given))
    settings, usual = experiment.settings, experiment.usual
    assert settings.subject
    with reserving(out), working("Synthesizing"):
        [recording] = cued_runs(
            settings.subject,
            settings.channels or usual.channels,
            settings.sfreq or usual.sfreq,
            settings.tasks or usual.tasks,
            trials=trials,
            runs=1,
            seed=Stream.RECORDING.of(settings.seed),
        )
        check_absent(out)
        write_recording(recording, out)
    if as_json:
        facts = {"file": str(out), "channels": recording.channels, "sfreq": recording.sfreq}
        print_json(facts | {"n_samples": recording.samples.shape[1], "trials": len(recording.events)})
    say(f"Wrote {out}: {len(recording.events)} trials in {recording.duration_s:.0f} s.")
