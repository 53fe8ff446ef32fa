"""Practice with feedback: its trials, its figures, and its folder."""

import csv
import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.stats import fisher_exact

import sim
from agents.decoding.online import Decoded
from agents.integrator import Integrator
from hardware import DeviceError, InputError
from hardware._common.errors import TwinWarning
from hardware.contracts.dialogue import Evidence, Phase
from sim.live.station import Station
from sim.live.supervisor import Supervisor
from sim.loop.frontend import Frontend
from sim.studies.feedback.figures import chance_of, p_above_chance
from sim.studies.feedback.history import earlier_sessions
from sim.studies.feedback.trials import CueFollower, cue_orders
from sim.window.window import Window

HANDS = ("left_hand", "right_hand")
SMALL = {"world": "house", "tasks": HANDS, "decoder": "riemann", "subject": "expert"}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A session of quick commands, and the decoder that was calibrated on its EEG."""
    folder = tmp_path_factory.mktemp("feedback") / "first"
    result = sim.feedback(**SMALL, trials=14, time_constant=0.1, threshold=0.55, out=folder)
    with pytest.warns(TwinWarning, match="takes 3 classes"):  # the decoder is a cued one
        return result, sim.calibrate(eeg=folder, decoder="riemann")


@pytest.fixture
def screens(monkeypatch):
    shown, show = [], Frontend.show
    monkeypatch.setattr(Frontend, "show", lambda self, screen: (shown.append(screen), show(self, screen)))
    return shown


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("sim.report.feedback.pictures", lambda *_: None)


def test_each_run_is_balanced_and_the_seed_decides_the_order():
    first, second = (cue_orders(3, 17, np.random.default_rng(seed)) for seed in (0, 1))
    assert first != second and Counter(cue for run in first for cue in run) == {0: 17, 1: 17, 2: 17}
    assert all(len(set(Counter(run).values())) == 1 for run in first)


def test_evidence_from_before_the_cue_does_not_count():
    sure, integrator = Evidence(np.array([1.0, 0.0]), 0), Integrator(2, 0.7, 2.0, settling_s=2.0)
    for cue_s in (10.0, 20.0):
        integrator.begin(cue_s)
        commands = [integrator.step(cue_s + after_s, sure) for after_s in (-0.5, 0.5, 1.5)]
        assert commands == [None] * 3 and not integrator.bars.any()
        assert [integrator.step(cue_s + after_s, sure) for after_s in (2, 2.5, 3)] == [None, None, 0]


def test_the_commands_follow_the_person_and_not_the_cue(monkeypatch):
    def contrary(self, screen):
        self.intent = 1 - screen.cue if screen.phase is Phase.TASK else None

    assert sim.feedback(eeg="ideal", tasks=HANDS, trials=5)["hit_rate"] == 1
    monkeypatch.setattr(CueFollower, "show", contrary)
    assert sim.feedback(eeg="ideal", tasks=HANDS, trials=5)["misses"] == 10


def test_a_subject_without_control_hits_at_chance(recorded):
    result = sim.feedback(model=recorded[1], subject="unresponsive", trials=25, threshold=0.6, timeout=5)
    low, high = result["intervals"]["hit_rate"]
    assert result["hits"] + result["misses"] >= 20, "without commands, this would show nothing"
    assert low < result["chance"] < high and result["p_value"] > 0.05
    assert recorded[0]["intervals"]["hit_rate"][0] > recorded[0]["chance"]


def test_chance_allows_for_time_outs_and_for_a_decoder_that_always_says_the_same():
    assert chance_of(np.array([[3, 2, 5], [2, 3, 5]])) == 0.25
    one_sided = np.array([[9, 0, 0], [1, 0, 0]])  # stopped early, and so unbalanced
    assert (chance_of(one_sided), p_above_chance(one_sided)) == (0.9, 1.0)
    exact = fisher_exact([[7, 3], [2, 8]], "greater").pvalue
    assert p_above_chance(np.array([[7, 3, 0], [2, 8, 0]])) == pytest.approx(exact, abs=0.006)


def test_quick_trials_are_all_calibration_data_and_outcomes_are_no_class(recorded):
    result, decoder = recorded
    assert result["command_s"] < 2.5 and result["eeg_files"] == ["run-1_raw.fif", "run-2_raw.fif"]
    assert (decoder["classes"], decoder["trials"]) == (list(HANDS), 28) and decoder["accuracy"] > 0.75
    later = sim.feedback(model=decoder, subject="expert", trials=2, out=result.folder.with_name("later"))
    both = sim.calibrate(eeg=[result.folder, later.folder], decoder="riemann", controller="copilot")
    assert (both["classes"], both["trials"]) == (list(HANDS), 32) and not later["warnings"]


def test_a_rehearsal_is_not_offered_as_further_calibration_data(recorded):
    page = (recorded[0].folder / "report.html").read_text(encoding="utf-8")
    assert "never mix it with a person" in page and "as a further" not in page


def test_the_log_of_commands_has_the_times_of_the_eeg(recorded):
    folder = recorded[0].folder
    with (folder / "commands.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["run", "time_s", "wanted", "command"]
    marks = mne.read_annotations(folder / "run-2_raw.fif")
    assert [(float(at), f"decision/{did}" if did else cue) for run, at, cue, did in rows if run == "2"] == [
        (round(one["onset"], 1), one["description"]) for one in marks if "outcome/" not in one["description"]
    ]


def test_calibration_trials_are_never_practised_on_and_a_replay_keeps_no_copies(recorded, tmp_path, no_plots):
    result, decoder = recorded
    with pytest.raises(InputError, match="calibrated on every trial"):
        sim.feedback(eeg=result.folder, model=decoder)
    with pytest.warns(TwinWarning, match="this very EEG"):
        sim.feedback(model=decoder, subject="expert", trials=14, seed=0, time_constant=0.1, threshold=0.55)
    with pytest.warns(TwinWarning, match="replayed again"):
        replay = sim.feedback(eeg=result.folder, decoder="riemann", trials=20, out=tmp_path / "replay")
    assert not list(replay.folder.glob("*.fif")) and replay["intervals"]["hit_rate"][0] < 0.8


@pytest.mark.parametrize(("settings", "labels"), [
    ({"world": "arena"}, {"target", "nontarget"}),
    ({"tasks": "13hz,17hz"}, {"13hz", "17hz"}),
], ids=["p300", "ssvep"])  # fmt: skip
def test_the_bar_builds_up_in_each_paradigm(settings, labels, screens, tmp_path, no_plots):
    result = sim.feedback(**settings, subject="expert", trials=1, out=tmp_path / "session")
    assert result["hit_rate"] >= 0.8
    assert any(0 < one.progress[one.cue] < 1 for one in screens if one.cue is not None)
    assert [one.progress[one.taken] for one in screens if one.taken is not None] == [1] * result["trials"]
    marks = mne.read_annotations(result.folder / "run-1_raw.fif").description
    assert {label for label in marks if "/" not in label} == labels


def test_keys_give_commands_and_escape_keeps_the_trials_and_the_report(cli, monkeypatch, screens, no_plots):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr(Window, "wait_until", lambda self, time_s: None)
    monkeypatch.setattr(Window, "held", lambda self: {screens[-1].cue} - {None})
    monkeypatch.setattr(Station, "verdict", lambda self: sum(one.taken is not None for one in screens) == 3)
    outcome = cli("feedback", "--eeg", "keyboard", "--out", "keys", "--json")
    result = json.loads(outcome.out)
    assert (outcome.code, result["hits"], result["trials"], result["complete"]) == (130, 3, 3, False)
    assert "until it was stopped" in Path("keys/report.html").read_text(encoding="utf-8")


def test_a_pause_cuts_the_trial_and_cues_it_again_in_a_new_run(monkeypatch, screens):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr(Window, "wait_until", lambda self, time_s: None)
    monkeypatch.setattr(Window, "held", lambda self: {screens[-1].cue} - {None})
    monkeypatch.setattr(Supervisor, "wait", lambda self, notice: None)
    settings = {"eeg": "keyboard", "tasks": HANDS, "trials": 2, "seed": 3}
    whole = sim.feedback(**settings)["log"]
    second_cue = [at for at, one in enumerate(screens) if one.phase is Phase.READY][19] + 3
    screens.clear()
    asked = iter([*[False] * second_cue, True])
    monkeypatch.setattr(Supervisor, "wants_pause", lambda self: next(asked, False))
    paused = sim.feedback(**settings)["log"]
    assert [one["command"] for one in paused] == [one["wanted"] for one in whole]
    assert [one["run"] for one in paused] == [1, 2, 2, 2]


def test_nothing_flashes_unless_the_warning_is_accepted(cli, monkeypatch, screens):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr(Window, "warn_of_flashing", lambda self: False)
    outcome = cli("feedback", "--eeg", "ideal", "--world", "arena", "--view", "--out", "session")
    assert outcome.code == 2 and "flashing" in outcome.err and not screens and not Path("session").exists()


def test_a_failing_amplifier_loses_no_trial_that_had_ended(recorded, monkeypatch, tmp_path, no_plots):
    poll = Decoded.poll

    def failing(self, time_s):
        if time_s > 20:
            raise DeviceError("unplugged")
        return poll(self, time_s)

    monkeypatch.setattr(Decoded, "poll", failing)
    with pytest.raises(DeviceError) as stop:
        sim.feedback(model=recorded[1], subject="expert", timeout=5, out=tmp_path / "session")
    raw = mne.io.read_raw_fif(tmp_path / "session/run-1_raw.fif", verbose="error")
    assert stop.value.result["trials"] == 2 and raw.times[-1] == pytest.approx(20, abs=0.1)


def test_a_killed_session_leaves_its_eeg_and_its_trials(recorded, tmp_path):
    recorded[1].save(tmp_path / "model.npz")
    flags = ("--model", "model.npz", "--trials", "1000", "--out", "killed")
    with subprocess.Popen([sys.executable, "-m", "sim", "feedback", *flags], cwd=tmp_path) as job:
        log = tmp_path / "killed/commands.csv"
        while job.poll() is None and not (log.exists() and "\n2," in log.read_text()):
            time.sleep(0.05)
        job.kill()
    raw = mne.io.read_raw_fif(tmp_path / "killed/run-1_raw.fif", preload=True, verbose="error")
    assert sum(label in HANDS for label in raw.annotations.description) == 24
    assert json.loads((tmp_path / "killed/feedback.json").read_text())["complete"] is False


def test_progress_is_that_of_one_participant_on_one_kind_of_source(tmp_path, no_plots):
    def session(name, participant="P07", **settings):
        usual = {"eeg": "statistical", "accuracy": 0.9}
        return sim.feedback(**settings or usual, participant=participant, trials=1, out=tmp_path / name)

    for name in ("z-first", "damaged", "a-second"):
        session(name)
    session("other-person", "P08")
    session("other-source", eeg="ideal")
    (tmp_path / "damaged/feedback.json").write_text('{"format": 1, "hit_rate": "high"}')
    shutil.copytree(tmp_path / "z-first", tmp_path / "z-first-copy")
    shutil.copytree(tmp_path / "a-second", tmp_path / "foreign", ignore=lambda *_: ["session.json"])
    assert [one["folder"] for one in session("now")["progress"]] == ["z-first", "a-second", "now"]


def test_a_stored_session_still_counts_as_progress():
    stored = Path(__file__).parents[2] / "stored"
    [row] = earlier_sessions(stored / "new", "P07", "ideal", "imagery")
    assert (row["folder"], row["hit_rate"], row["chance"]) == ("feedback-1", 1.0, 0.5)


@pytest.mark.parametrize(("flags", "advice"), [
    ("--eeg ideal --threshold 0.3", "starts at 0.33"),
    ("--eeg ideal --timeout 1", "longer --timeout"),
    ("--eeg ideal --world arena --threshold 0.8", "its own rule"),
    ("--eeg ideal --controller turn-by-turn", "no evidence would build up"),
    ("--eeg lsl", "needs a decoder"),
])  # fmt: skip
def test_a_session_that_cannot_work_is_refused_before_it_starts(cli, flags, advice):
    outcome = cli("feedback", *flags.split())
    assert outcome.code == 2 and advice in outcome.err and not Path("runs").exists()
