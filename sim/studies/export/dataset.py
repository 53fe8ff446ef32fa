"""A BIDS root that grows by whole exports: files are staged, and then moved in, all or none."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hardware._common.claims import holding
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.settings.digests import package_versions
from sim.studies.export.writing import read_table, write_json, write_table

_DESCRIPTION = "dataset_description.json"
_FILE_TIME_S = 946_728_000  # 1 January 2000. Archives keep a file's time, which is often the session's day.
_README = """\
Sessions of a brain-computer interface, exported by bci-twin through MNE-BIDS.

The tasks are calibration, feedback and drive. Events named decision/... and outcome/... are a decoder's
output, and not cues. beh/ has each drive's trace, and each feedback run's commands.

Files with acq-synthetic hold a model's EEG, and those with acq-emulated that of an emulated amplifier. Those
with acq-replayed hold pieces of earlier recordings, put together by a simulated pilot. With acq-statistical
and acq-ideal, the person was simulated without EEG. BciTwin.Origin in each sidecar says the same; "live" is
what an amplifier or LSL stream sent.

Dates up to 1925 are shifted, by the same number of days for all sessions of a participant. A session is
named for its day. acq_time is the start of the calibration, feedback or drives to which a run belongs.
"""


class Dataset:
    """`exported` has the provenance in each sidecar of ours, by its path in the root, staged ones too."""

    def __init__(self, root: Path, staging: Path) -> None:
        self.root, self.staging = root, staging
        self.exported: dict[Path, dict[str, Any]] = {}
        self._scans: dict[Path, dict[Path, str]] = {}
        for sidecar in sorted(root.glob("sub-*/ses-*/*/sub-*_run-*_[eb]e[gh].json")):
            try:
                if provenance := json.loads(sidecar.read_text(encoding="utf-8-sig")).get("BciTwin"):
                    self.exported[sidecar.relative_to(root)] = dict(provenance)
            except (ValueError, AttributeError, TypeError) as error:
                raise InputError(f"{sidecar} is damaged. Restore it, then export again.") from error

    def next_run(self, participant: str, session: str, task: str) -> int:
        """Runs of one task are counted through the day, with those that another program wrote."""
        subject = f"sub-{participant}"
        places = (self.root, self.staging)
        spellings = {one.name for place in places for one in place.glob("*")} - {subject}
        if twin := next((name for name in spellings if name.lower() == subject.lower()), None):
            raise InputError(f"{subject} and {twin} differ only in case, which BIDS forbids. Use one code.")
        pattern = f"{subject}/ses-{session}/*/*_task-{task}_*run-*"
        runs = (one.name.partition("_run-")[2].partition("_")[0] for at in places for one in at.glob(pattern))
        return 1 + max(map(int, filter(str.isdecimal, runs)), default=0)

    def add(self, staged: Path, provenance: dict[str, Any]) -> Path:
        """Note a staged recording or table, and give its path in the root."""
        path = staged.relative_to(self.staging)
        self.exported[path.with_suffix(".json")] = provenance
        self._scans.setdefault(path.parents[1], {})[path] = provenance["Started"] or "n/a"
        return path

    def commit(self) -> None:
        """Rows, columns and files that the lab added stay as they are."""
        if not self._scans:
            return
        files = [one.relative_to(self.staging) for one in self.staging.glob("sub-*/ses-*/*/*")]
        # A sidecar says that its run is whole, so it follows the samples.
        files = sorted((one for one in files if one.suffix != ".lock"), key=lambda one: one.suffix == ".json")
        subjects = sorted({session.parts[0] for session in self._scans})
        tables = [self._extended(Path("participants.tsv"), pd.DataFrame({"participant_id": subjects}))]
        for session, scans in self._scans.items():
            names = [path.relative_to(session).as_posix() for path in scans]
            rows = pd.DataFrame({"filename": names, "acq_time": list(scans.values())})
            tables.append(self._extended(session / f"{'_'.join(session.parts)}_scans.tsv", rows))
        paths = [*self._descriptions(), *files, *tables]
        with ExitStack() as undo:
            for path in paths:
                self._move_in(path, undo)
            undo.pop_all()
        for path in {one for file in paths for one in (file, *file.parents)}:
            with suppress(OSError):  # A colleague's folder takes files, but no times.
                os.utime(self.root / path, (_FILE_TIME_S, _FILE_TIME_S))

    def _extended(self, path: Path, rows: pd.DataFrame) -> Path:
        if (self.root / path).exists():
            try:
                earlier, key = read_table(self.root / path), rows.columns[0]
                rows = pd.concat([earlier, rows[~rows[key].isin(earlier[key])]])
            except (ValueError, KeyError) as error:
                raise InputError(f"{self.root / path} is damaged. Restore it, then export again.") from error
        write_table(self.staging / path, rows)
        return path

    def _descriptions(self) -> Iterator[Path]:
        from mne_bids import __version__, make_dataset_description

        if not (self.root / _DESCRIPTION).exists():
            path = self.staging / _DESCRIPTION
            path.unlink(missing_ok=True)
            make_dataset_description(path=self.staging, name="bci-twin sessions")
            versions = {"bci-twin": package_versions()["bci-twin"] or "n/a", "MNE-BIDS": __version__}
            programs = [{"Name": name, "Version": version} for name, version in versions.items()]
            write_json(path, json.loads(path.read_text(encoding="utf-8")) | {"GeneratedBy": programs})
            yield Path(_DESCRIPTION)
        if not any(self.root.glob("README*")):
            (self.staging / "README").write_text(_README, encoding="utf-8")
            yield Path("README")

    def _move_in(self, path: Path, undo: ExitStack) -> None:
        staged, target = self.staging / path, self.root / path
        for folder in reversed(path.parents):
            if not (self.root / folder).exists():
                (self.root / folder).mkdir()
                undo.callback((self.root / folder).rmdir)
        if target.exists():
            undo.callback(os.replace, shutil.copy2(target, f"{staged}.before"), target)
        else:
            undo.callback(target.unlink, missing_ok=True)
        staged.replace(target)


@contextmanager
def opened(root: Path) -> Iterator[Dataset]:
    """Keep a new, empty or BIDS folder for one export."""
    staging, is_new = root / ".bci-twin-staging", not root.exists()
    if root.is_file() or (any(root.glob("[!.]*")) and not (root / _DESCRIPTION).is_file()):
        raise InputError(
            f"{root} is in use, and is no BIDS root: it has no {_DESCRIPTION}. Choose another "
            f"{setting('bids')}."
        )
    try:
        with holding(root, "bids"):
            shutil.rmtree(staging, ignore_errors=True)  # of an export that was killed
            try:
                staging.mkdir()
                yield Dataset(root, staging)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(f"cannot export to {root}: {error}. Nothing was added.") from error
    finally:
        with suppress(OSError):
            if is_new and not any(root.iterdir()):
                root.rmdir()
            elif (root / _DESCRIPTION).is_file():
                os.utime(root, (_FILE_TIME_S, _FILE_TIME_S))
