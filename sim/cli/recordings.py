"""The commands for one recording: `info` and `synthesize`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hardware._common.claims import check_absent, reserving
from hardware._common.errors import InputError
from hardware._common.wording import TRY, Flags
from sim.cli import flags
from sim.cli.output import print_json, print_table, say, working
from sim.settings.commands import CalibrateArguments
from sim.settings.run import Reading

_MOST_LABELS, _MOST_PLACES = 30, 12


@flags.of(Reading)
def info(
    file: Annotated[str, typer.Argument(help="A recording.", metavar="FILE", show_default=False)],
    as_json: flags.Json = False,
    **given: Any,
) -> None:
    """Say what a recording holds: channels, rate, events, unit and faults."""
    from eegsynth.io.description import describe
    from eegsynth.io.formats.catalogue import find_files
    from eegsynth.io.loaded_file import Hints

    path, *more = find_files(file)
    if more:
        raise InputError(f"{file} holds {len(more) + 1} recordings. Give one of them, such as {path}.")
    settings = Reading(**given)
    result = describe(path, Hints(settings.unit, settings.sfreq, settings.channels), settings.events)
    if as_json:
        print_json(result)
        return
    spreads = zip(result["channels"], result["std_uv"], strict=True)
    places = list(result["candidates"].items())[:_MOST_PLACES]
    if len(places) == 1 and places[0][0] not in result["other_channels"]:
        places = []
    rows = [
        ("file", f"{path} ({result['kind']})"),
        ("length", f"{result['duration_s']:.1f} s, {result['n_samples']} samples at {result['sfreq']:g} Hz"),
        ("read as", result["unit"]),
        (f"{len(result['channels'])} EEG channels", ", ".join(result["channels"])),
        ("deviation, uV", ", ".join(f"{name} {'-' if uv is None else f'{uv:.1f}'}" for name, uv in spreads)),
        ("not EEG", ", ".join(dict.fromkeys(result["other_channels"])) or "none"),
        ("events", _counted(result["events"]) or "none"),
        *((f"labels in {name}", _counted(counts)) for name, counts in places),
        ("trials", _counted(result["trials"]) or "none; --events says which label is which task"),
        *(("fault", fault) for fault in result["faults"] or ["none"]),
        *(("cannot be decoded", problem) for problem in result["problems"]),
    ]
    print_table(["", ""], rows)
    if result["suggested_events"] and not result["problems"]:
        hints = [(f"--{name}", value) for name, value in given.items() if name != "events"]
        kept = [
            word
            for flag, value in hints
            for word in (flag, f"{value:g}" if isinstance(value, float) else value)
        ]
        command = Flags(["calibrate", "--eeg", str(path), *kept]).retry("events", result["suggested_events"])
        print(f"Which label is which task is a guess, so check it.\n{TRY}{command}")


def _counted(counts: dict[str, int]) -> str:
    commonest = sorted(sorted(counts, key=lambda label: -counts[label])[:_MOST_LABELS])
    more = len(counts) - len(commonest)
    return ", ".join(f"{label} ({counts[label]})" for label in commonest) + f" and {more} more" * (more > 0)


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
