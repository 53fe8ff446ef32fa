"""`export` writes calibration, feedback and run folders as BIDS, through MNE-BIDS.

| In the root | Holds |
|---|---|
| `sub-CODE/ses-DAY/` | A participant's day, by its shifted date. A folder without a date goes to `ses-undated` |
| `eeg/*_task-KIND_run-N_eeg.vhdr` | The EEG of a `calibration`, `feedback` or `drive`, as 32-bit floats: each sample is within 2 parts in 10 million of the stored one |
| `eeg/*_events.tsv` | Every event, with its name, onset and duration |
| `beh/*_beh.tsv` | A drive's trace, or a feedback run's commands |
| `*_acq-ORIGIN_*` | Not live EEG: `synthetic`, `emulated`, `replayed`, `statistical`, `ideal`, `keyboard`, or `unknown`. Simulated EEG is left out when a root is read with a person's own. Folders without `session.json` do not tell the emulator from an amplifier |
| `BciTwin` in a sidecar | The origin, the names of built-in parts, and a digest of the run |

Reports, decoders, videos and complete records stay out, and so do paths and the names of your own files.
The names of tasks, channels and logged values go in.

Each participant's dates move back by one random number of days, which `ROOT.date-shifts.json` keeps, beside
the root. **Never share that file, and keep it:** later exports to the root need it. Times of day stay, in
UTC. Every file is dated 1 January 2000.

A run that is there already is skipped, and one that has changed since is refused. A failure adds nothing.

The result has `bids`, `date_shifts` (that file, if any), `warnings`, and `runs`: for each its `source`,
`participant`, `session`, `task`, `origin`, its `files` in the root, and a `status` of `written` or `present`.
"""  # noqa: E501

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from sim.settings.commands import ExportArguments
from sim.settings.declaration import takes
from sim.studies.export.dataset import Dataset, opened
from sim.studies.export.dates import DateShifts
from sim.studies.export.folders import SessionRun, runs_in
from sim.studies.export.writing import digest_of, read_eeg, write_run
from sim.studies.progress import progress_bar

_MAIN_SUFFIXES = {"eeg": ".vhdr", "beh": ".tsv"}


@takes(ExportArguments)
def export(arguments: ExportArguments) -> dict[str, Any]:
    """Add sessions to a BIDS data set, under the participant's code and with shifted dates.

    Returns:
        The JSON result of `bci-twin export`.

    Raises:
        hardware.InputError: A folder or the root cannot be used. Nothing was added.
    """
    import mne

    root = arguments.bids.expanduser()
    folders = {path.resolve(): path for path in (Path(one).expanduser() for one in arguments.folders)}
    if not folders:
        raise InputError("no folder was given. Give that of a calibration, feedback or run.")
    with progress_bar("Exporting", shown=arguments.progress) as show, noting_warnings() as noted:
        runs = [run for folder in folders.values() for run in runs_in(folder, arguments.participant)]
        runs.sort(key=lambda run: run.started or datetime.min.replace(tzinfo=UTC))
        for folder, given in folders.items():
            if root.resolve().is_relative_to(folder) or folder.is_relative_to(root.resolve()):
                raise InputError(
                    f"{given} and {root} lie one in the other. Choose another {setting('bids')}."
                )
        with opened(root) as dataset, mne.use_log_level("error"):
            shifts = DateShifts(root, true_dates=arguments.true_dates)
            rows = []
            for done, run in enumerate(runs):
                show("Exporting", done, len(runs))
                if row := _stage(run, dataset, shifts):
                    rows.append(row)
            if not rows:
                raise InputError("these sessions ended before any EEG had arrived. Nothing was exported.")
            shifts.save()
            dataset.commit()
    kept = str(shifts.path) if shifts.path.exists() else None
    return {"bids": str(root), "date_shifts": kept, "runs": rows, "warnings": noted}


def _stage(run: SessionRun, dataset: Dataset, shifts: DateShifts) -> dict[str, Any] | None:
    from mne_bids import BIDSPath

    raw = read_eeg(run.eeg) if run.eeg else None
    if raw is None and run.behaviour is None:
        return None
    own = {path: one for path, one in dataset.exported.items() if path.parts[0] == f"sub-{run.participant}"}
    session, started, shift_id = "undated", None, None
    if run.started:
        used = {one["DateShiftID"] for one in own.values() if one.get("DateShiftID")}
        shift = shifts.of(run.participant, run.started, used)
        shifted = run.started - timedelta(shift.days)
        session = f"{shifted:%Y%m%d}"
        started = f"{shifted.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        shift_id = shift.id
    digest = digest_of(raw, run.behaviour)
    # A run is known by its place in a session, or else by what it holds.
    identity = {"Started": started, "Task": run.kind, "Number": run.number} if started else {"Digest": digest}
    earlier = [path for path, one in own.items() if identity.items() <= one.items()]
    if any(own[path].get("Digest") != digest for path in earlier):
        raise InputError(
            f"{run.source} has changed since it was exported with {dataset.root / earlier[0]}, and is never "
            f"overwritten.\nRemove that run's files and its rows in scans.tsv, or choose another "
            f"{setting('bids')}."
        )
    files = [path.with_suffix(_MAIN_SUFFIXES[path.parent.name]) for path in earlier]
    if not earlier:
        if twin := next((at for at, one in dataset.exported.items() if one.get("Digest") == digest), None):
            warn(f"{run.source} holds the same data as {twin.stem}, under another code or date.")
        place = BIDSPath(
            root=dataset.staging,
            subject=run.participant,
            session=session,
            task=run.kind,
            acquisition=None if run.origin == "live" else run.origin,
            run=f"{dataset.next_run(run.participant, session, run.kind):02d}",
        )
        provenance = {
            "Origin": run.origin,
            "Settings": run.config,
            "Started": started,
            "DateShiftID": shift_id,
            "Task": run.kind,
            "Number": run.number,
            "Digest": digest,
        }
        files = [dataset.add(path, provenance) for path in write_run(run, raw, place, provenance)]
    return {
        "source": run.source,
        "participant": run.participant,
        "session": files[0].parts[1].removeprefix("ses-"),
        "task": run.kind,
        "origin": run.origin,
        "files": sorted((path.as_posix() for path in files), reverse=True),
        "status": "present" if earlier else "written",
    }
