"""Two jobs with one --out."""

import subprocess
import sys
from pathlib import Path

import pytest

from hardware import InputError
from hardware._common.claims import reserving
from sim.records.folder import RunFolder


@pytest.mark.parametrize(
    ("command", "out"), [("train", "a.npz"), ("synthesize", "a_raw.fif"), ("fit --eeg x.edf", "a.toml")]
)
def test_the_second_job_is_refused_before_it_works(cli, command, out):
    with reserving(Path(out)):
        second = cli(*command.split(), "--out", out)
    assert second.code == 2 and f"another job is writing {out}" in second.err
    assert not list(Path().iterdir())


def test_a_job_that_was_killed_keeps_nobody_out(cli):
    code = (
        "import pathlib; from hardware._common.claims import reserving\n"
        "with reserving(pathlib.Path('a_raw.fif')): print(flush=True); input()"
    )
    command = ("synthesize", "--out", "a_raw.fif", "--trials", 1)
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        assert cli(*command).code == 2
        job.kill()
    assert cli(*command).code == 0
    assert "exists already" in cli(*command).err
    assert list(Path().iterdir()) == [Path("a_raw.fif")]


def test_a_file_that_appears_during_the_work_is_kept(cli, monkeypatch):
    from eegsynth.synthetic import sessions

    def meanwhile(*arguments, made=sessions.cued_runs, **keywords):
        Path("a_raw.fif").write_text("theirs")
        return made(*arguments, **keywords)

    monkeypatch.setattr(sessions, "cued_runs", meanwhile)
    assert cli("synthesize", "--out", "a_raw.fif", "--trials", 1).code == 2
    assert Path("a_raw.fif").read_text() == "theirs"


def test_a_run_folder_is_taken_before_anything_is_saved(tmp_path):
    RunFolder(tmp_path / "out", None)
    with pytest.raises(InputError, match="exists already"):
        RunFolder(tmp_path / "out", None)
