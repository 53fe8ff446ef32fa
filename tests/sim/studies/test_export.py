"""`export`: what goes in comes back, nothing of the lab goes along, and a root only ever grows whole."""

import getpass
import json
import shutil
import socket
from datetime import datetime, timedelta
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from mne_bids import get_bids_path_from_fname, read_raw_bids

import sim
from eegsynth import load_subject
from eegsynth.io.formats.catalogue import find_files
from eegsynth.io.recordings import read_recordings
from eegsynth.io.writing import GrowingFif, write_recording
from eegsynth.synthetic.sessions import cued_runs
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.eeg import Event, Recording
from sim.studies.compare.people import find_people, unreadable

STORED = Path(__file__).parents[2] / "stored"
DAY = datetime.fromisoformat("2031-03-14T23:40:00-05:00")
CHANNELS, TASKS = ("C3", "Cz", "C4"), ("left_hand", "right_hand", "feet")
EVENTS = (
    Event(0.503, 3.25, "left_hand"),
    Event(2.0, 0.0, "decision/feet"),
    Event(4.0, 0.5, "BAD_gap"),
    Event(5.0, 0.0, "größe, 2"),
    Event(10.0, 0.0, "outcome/hit"),  # after the last sample
)


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(seed=0, events=EVENTS):
    samples = np.random.default_rng(seed).normal(2e-3, 1e-5, (4, 1280))
    return Recording("", samples, 128.0, (*CHANNELS, "EOG"), events)


def session(name, *recordings, kind="calibration", code="P07", started=DAY):
    folder = Path(name)
    for number, recording in enumerate(recordings, start=1):
        file = f"episode-{number}_eeg_raw.fif" if kind == "drive" else f"run-{number}_raw.fif"
        write_recording(recording, folder / file)
    facts = {"format": 1, "kind": kind, "participant": code, "started": started.isoformat()}
    (folder / "session.json").write_text(json.dumps(facts | {"source": "live"}))
    return folder


def cued(seed):
    return cued_runs(
        load_subject("expert"), CHANNELS, 128.0, TASKS, trials=10, runs=2, seed=np.random.SeedSequence(seed)
    )


def contents(root="bids"):
    return {path: path.is_file() and path.read_bytes() for path in Path(root).rglob("*")}


def read_back(run):
    return read_raw_bids(get_bids_path_from_fname(Path("bids", run["files"][0]).absolute()), verbose="error")


def table(path):
    return pd.read_csv(Path("bids", path), sep="\t")


def test_commands_stay_with_their_eeg_after_a_run_without_a_trial():
    folder = session("practice", noise(0, ()), noise(1), kind="feedback")
    (folder / "commands.csv").write_text("run,time_s,wanted,command\n2,0.5,left_hand,\n")
    paused, whole = sim.export(folder, bids="bids")["runs"]
    assert len(paused["files"]) == 1 and list(table(whole["files"][1])["wanted"]) == ["left_hand"]


def test_an_export_reads_back_with_the_same_samples_and_events(cli):
    folder = session("practice", noise(0), noise(1, ()), kind="feedback")
    (folder / "commands.csv").write_text("run,time_s,wanted,command\n1,0.5,feet,\n2,1.0,feet,left_hand\n")
    runs = cli("export", folder, "--bids", "bids", "--json").json["runs"]
    assert [run["files"][0].partition("_task-")[2] for run in runs] == [
        f"feedback_run-0{number}_eeg.vhdr" for number in (1, 2)
    ]
    for run in runs:
        stored, exported = mne.io.read_raw_fif(run["source"], verbose="error"), read_back(run)
        assert exported.get_channel_types() == stored.get_channel_types()
        assert (exported.ch_names, exported.info["sfreq"]) == (stored.ch_names, 128)
        np.testing.assert_allclose(exported.get_data(), stored.get_data(), rtol=2e-7, atol=0)
        assert list(exported.annotations.description) == list(stored.annotations.description)
        np.testing.assert_allclose(exported.annotations.onset, stored.annotations.onset, atol=1e-6)
        np.testing.assert_allclose(exported.annotations.duration, stored.annotations.duration, atol=1e-6)
    assert table(runs[1]["files"][1]).values.tolist() == [[1.0, "feet", "left_hand"]]


def test_a_simulated_drive_is_marked_and_no_byte_tells_of_the_lab(tmp_path):
    world = shutil.copy(Path(sim.__file__).parents[1] / "worlds/data/corridor.toml", "ward-of-jane.toml")
    drive = sim.simulate(world=world, max_time=6, out="jane-drive", participant="P07", subject="expert")
    started = json.loads((drive.folder / "session.json").read_text())["started"]
    result = sim.export([drive.folder, session("jane-cued", noise()).absolute()], bids="bids")
    run = result["runs"][0]
    assert run["origin"] == "synthetic" and all("_acq-synthetic_" in name for name in run["files"])
    pd.testing.assert_frame_equal(table(run["files"][1]), pd.read_csv(drive.folder / "episode-0_trace.csv"))
    days = [DAY, DAY + timedelta(1), datetime.fromisoformat(started)]
    secrets = [str(tmp_path), tmp_path.name, "jane", getpass.getuser(), socket.gethostname()]
    secrets += [f"{day:{form}}" for day in days for form in ("%Y-%m-%d", "%Y%m%d", "%d.%m.%y")]
    for path, data in contents().items():
        # So few letters also occur by chance, among samples and in words.
        found = [one for one in secrets if len(one) > 3 and one.encode() in bytes(path) + (data or b"")]
        assert not found, path
        assert datetime.fromtimestamp(path.stat().st_mtime).year == 2000
    assert not Path(result["date_shifts"]).is_relative_to(tmp_path / "bids")
    with pytest.warns(TwinWarning, match="is simulated, unlike the other"):
        assert len(read_recordings(["bids"])) == 1
    with pytest.warns(TwinWarning, match="is simulated, unlike the other"):
        assert len(read_recordings(["jane-drive", "jane-cued"])) == 1


def test_one_shift_holds_over_later_exports_and_sessions_are_days():
    offsets = [timedelta(0), timedelta(days=40, hours=-3), timedelta(hours=-2), timedelta(days=-9)]
    runs = [
        sim.export(session(f"s{at}", noise(at), started=DAY + offset), bids="bids")["runs"][0]
        for at, offset in enumerate(offsets)
    ]
    dates = [read_back(run).info["meas_date"] for run in runs]
    assert [date - dates[0] for date in dates] == offsets and dates[0].year < 1925
    assert sorted(runs, key=lambda run: run["session"]) == [runs[3], runs[0], runs[2], runs[1]]
    assert runs[2]["files"][0] == runs[0]["files"][0].replace("run-01", "run-02")
    assert len({sim.export("s0", bids=f"other{at}")["runs"][0]["session"] for at in range(3)}) > 1
    with pytest.raises(InputError, match="has P07's shifted dates"):
        sim.export("s0", bids="bids", true_dates=True)
    assert sim.export("s0", bids="true", true_dates=True)["runs"][0]["session"] == "20310314"
    Path("other0.date-shifts.json").replace("bids.date-shifts.json")
    for root in ("bids", "other0"):
        with pytest.raises(InputError, match="is missing, or lacks the shift"):
            sim.export("s1", bids=root)


def test_exporting_again_neither_overwrites_nor_duplicates():
    folder = session("first", noise())
    sim.export(folder, bids="bids")
    Path("bids/participants.tsv").write_text("participant_id\tage\nsub-P07\t031\n")
    before = contents()
    again = sim.export([folder, shutil.copytree(folder, "copy")], bids="bids")
    assert [run["status"] for run in again["runs"]] == ["present"] * 2 and contents() == before
    with pytest.raises(InputError, match="has changed since it was exported"):
        sim.export(session("copy", noise(1)), bids="bids")
    with pytest.raises(InputError, match="differ only in case"):
        sim.export(session("lower", noise(1), code="p07"), bids="bids")
    assert contents() == before
    with pytest.warns(TwinWarning, match="same data as sub-P07"):
        sim.export(session("other", noise(), code="P08"), bids="bids")
    assert Path("bids/participants.tsv").read_text() == "participant_id\tage\nsub-P07\t031\nsub-P08\tn/a\n"


def test_a_failure_leaves_the_root_as_it_was(monkeypatch):
    sim.export(session("first", noise()), bids="bids")
    before = contents()
    later = [
        session(code, noise(at), code=code, started=DAY - timedelta(hours=1))
        for at, code in ((1, "P07"), (2, "P08"))
    ]
    cut = session("cut", noise(3), code="P09") / "run-1_raw.fif"
    cut.write_bytes(cut.read_bytes()[:9000])
    for root in ("bids", "new"):
        with pytest.raises(InputError, match="truncated"):
            sim.export([*later, cut.parent], bids=root)
    assert contents() == before and not list(Path().glob("new*"))
    replace = Path.replace

    def fail_at_last(path, target):
        if path.name.startswith("sub-P08") and path.name.endswith("scans.tsv"):
            raise OSError(28, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", fail_at_last)
    with pytest.raises(InputError, match="No space left"):
        sim.export(later, bids="bids")
    assert contents() == before


def test_released_and_killed_folders_are_exported_under_a_given_code():
    with pytest.raises(InputError, match="holds no participant's code"):
        sim.export(STORED / "run-1", bids="bids")
    Path("killed").mkdir()
    Path("killed/run.json").touch()
    GrowingFif(Path("killed/episode-3_eeg_raw.fif"), CHANNELS, 128.0).append(noise().samples[:3])
    for status in ("written", "present"):
        with pytest.warns(TwinWarning, match="marked as unknown"):
            old, killed = sim.export([STORED / "run-1", "killed"], bids="bids", participant="P01")["runs"]
        assert (old["status"], old["session"], old["origin"]) == (status, "undated", "statistical")
    assert len(table(old["files"][0])) == 51 and read_back(killed).n_times == 1280
    with pytest.raises(InputError, match="drive without cues"):
        sim.calibrate(eeg="bids")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("first --bids bids --participant P08", "is a session of P07"),
        ("frist --bids bids", 'Did you mean "first"'),
        (". --bids ../elsewhere", "such as first"),
        ("first --bids first/bids", "lie one in the other"),
        ("first --bids notes", "no BIDS root"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, arguments, cause):
    session("first", noise())
    Path("notes/mine").mkdir(parents=True)
    before = contents(".")
    outcome = cli("export", *arguments.split())
    assert outcome.code == 2 and cause in outcome.err and contents(".") == before


def test_a_root_is_calibrated_on_as_its_cued_sessions_are():
    decisions = tuple(Event(0.5 * at, 0.0, f"decision/{TASKS[at % 3]}") for at in range(18))
    drive = session("drive", noise(events=decisions), kind="drive", started=DAY + timedelta(1))
    runs = sim.export([session("cued", *cued(1)), drive], bids="bids")["runs"]
    assert [path.suffix for path in find_files("bids")] == [".vhdr"] * 3
    with pytest.warns(TwinWarning, match="task-drive_run-01_eeg.vhdr is a drive without cues"):
        exported = sim.calibrate(eeg="bids")
    assert exported["confusion"] == sim.calibrate(eeg="cued")["confusion"]
    with pytest.raises(InputError, match="drive without cues"):
        sim.calibrate(eeg=Path("bids", runs[2]["files"][0]), events="left_hand=1,right_hand=2,feet=3")
    assert [person.name for person in find_people("bids")] == ["sub-P07"]
    sim.export(session("second", *cued(2), code="P08"), bids="bids")
    with pytest.raises(InputError, match="2 people"):
        sim.calibrate(eeg="bids")
    assert len(people := find_people("bids")) == 2 and unreadable(people, {}) == {}
