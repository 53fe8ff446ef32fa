"""A stored drive, put through the same decoder and controller and through others."""

import json
import shutil
from pathlib import Path

import pytest

import sim
from agents import Command
from hardware import InputError, TwinWarning, Twist

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

STORED = Path(__file__).parents[2] / "stored"
COPILOT = {"world": "offices", "controller": "copilot"}
OWN = """
from pathlib import Path
import numpy as np
from hardware import Twist
from pyriemann.estimation import Covariances
from pyriemann.classification import MDM
from sklearn.pipeline import make_pipeline

Path("ran").touch()

def decoder():
    return make_pipeline(Covariances(), MDM())

class Jitter:
    pacing, uses_camera = "cued", False

    def __init__(self, setup):
        self.rng = np.random.default_rng(setup.seed)

    def step(self, senses):
        speed = senses.scan.ranges_m.mean() / 20
        senses.scan.ranges_m[:] = 0
        return Twist(speed, self.rng.normal())
"""


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return sim.simulate(**COPILOT, max_time=12, participant="P07", out=tmp_path_factory.mktemp("drive"))


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    monkeypatch.setattr("sim.report.run.RunReport.page", lambda *_: "")


@pytest.mark.parametrize(
    "settings",
    [
        {"controller": "adaptive", "max_time": 20},
        {"errp": True, "adapt": True, "max_time": 20},
        COPILOT | {"decoder": "ssvep"},
        COPILOT | {"decoder": "p300-xdawn", "max_time": 20},
        {"world": "arena", "keypress": True, "decoder": "p300-svm", "max_time": 20},
        {"world": "house", "decoder": "riemann", "mode": "II", "errp": True},
        COPILOT | {"robot": STORED / "robot-1.imperfect.toml", "dialogue": "ask", "guard": True},
        {"world": "offices", "controller": "potential-field", "time_constant": 0.7},
    ],
    ids=["camera", "errp-adapt", "ssvep", "p300", "keypress", "mode-errp", "late-laser", "time-constant"],
)
def test_the_same_decoder_and_controller_give_the_same_drive(settings, tmp_path):
    [driven] = sim.simulate(**{"max_time": 8} | settings, out=tmp_path)["episodes"]
    result = sim.replay(tmp_path)
    [episode] = result["episodes"]
    assert (result["same_decisions"], result["same_commands"], result["same_prompts"]) == (1, 1, 1)
    assert episode["decisions"] == driven["decisions"] - driven["vetoes"]
    assert episode["commands"] == round(10 * driven["time_s"]) and episode["end"] == driven["end"]
    assert episode["probability_difference"] < 1e-9 and result.to_frame().empty


def test_each_fold_is_replayed_through_its_own_decoder(cli):
    assert cli("synthesize", "--trials", 9, "--subject", "expert", "--out", "person_raw.fif").code == 0
    sim.simulate(
        eeg="person_raw.fif", controller="turn-by-turn", decoder="csp", episodes=2, max_time=10, out="run"
    )
    assert [one["probability_difference"] < 1e-9 for one in sim.replay("run")["episodes"]] == [True, True]
    [second] = sim.replay("run/episode-1.mcap", model="run/decoder.npz")["episodes"]
    assert second["probability_difference"] > 1e-6


def test_another_decoder_decodes_the_stored_eeg_and_its_differences_are_listed(drive, cli):
    sim.calibrate(**COPILOT, subject="unresponsive", decoder="csp", save="other.npz")
    result = cli("replay", drive.folder, "--model", "other.npz", "--out", "again", "--json").json
    [episode] = result["episodes"]
    differing = [one for one in episode["differences"] if one["what"] == "decision"]
    assert result["same_decisions"] == pytest.approx(1 - len(differing) / episode["decisions"]) and differing
    recorded = drive.decisions().set_index("time_s")["decision"]
    assert all(recorded.get(one["start_s"]) == one["recorded"] != one["replayed"] for one in differing)
    assert (episode["participant"], episode["replayed"]["decoder"]) == ("P07", "csp")
    assert result["same_prompts"] > 0  # this model alone would get the other dialogue
    assert json.loads(Path("again/replay.json").read_text()) == result
    page = Path("again/report.html").read_text()
    assert "the person would have reacted" in page
    assert f'"same decisions">{int(100 * result["same_decisions"])}' in page


def test_another_controller_differs_just_where_it_commands_otherwise(tmp_path):
    def turning_in(start_s, end_s):
        class Own:
            uses_camera = False

            def __init__(self, setup):
                self.step = lambda senses: Command(Twist(0.1, 0.2 * (start_s <= senses.time_s < end_s)))

        return Own

    sim.simulate(eeg="ideal", controller=turning_in(0, 0), max_time=5, out=tmp_path)
    with pytest.warns(TwinWarning, match="named as in the drive"):
        result = sim.replay(tmp_path, controller=turning_in(2, 3))
    assert (result["same_decisions"], result["same_commands"]) == (None, 0.8)
    assert result.to_frame()[["what", "start_s", "end_s"]].to_numpy().tolist() == [["command", 2, 3]]
    assert "has no EEG" in result._repr_html_() and len(result.plot().axes) == 3
    with pytest.raises(InputError, match="holds no EEG"):
        sim.replay(tmp_path, controller=turning_in(0, 0), model=STORED / "decoder-1.csp.npz")


def test_a_users_code_runs_only_if_it_is_named_again(cli):
    Path("own.py").write_text(OWN)
    own = ("--controller", "own.py:Jitter", "--decoder", "own.py:decoder")
    assert cli("run", *own, "--max-time", 3, "--out", "run").code == 0
    Path("own.py").write_text(OWN + "\n")  # so that it would run again
    Path("ran").unlink()
    for given, remedy in (((), own[:2]), (("--controller", "turn-by-turn"), own[2:])):
        outcome = cli("replay", "run", *given)
        assert outcome.code == 2 and " ".join(remedy) in outcome.err and not Path("ran").exists()
    assert cli("replay", "run", *own, "--json").json["same_commands"] == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"controller": "turn-by-turn"}, "is cued, and the person's decisions in this drive were self-paced"),
        ({"controller": "automaton"}, "drives the khepera"),
        ({"model": STORED / "decoder-1.p300-xdawn.npz"}, "calibrated for p300"),
        ({"model": STORED / "decoder-1.ssvep.npz"}, "the person was asked for"),
    ],
)
def test_parts_that_do_not_fit_the_drive_are_refused(drive, given, cause):
    with pytest.raises(InputError, match=cause):
        sim.replay(drive.folder, **given)


def test_a_controller_that_needs_pictures_is_refused_where_there_are_none(tmp_path):
    sim.simulate(eeg="ideal", controller="turn-by-turn", max_time=1, out=tmp_path)
    with pytest.raises(InputError, match="needs pictures"):
        sim.replay(tmp_path, controller="adaptive")


def test_an_unreadable_record_costs_only_its_own_episode(drive, tmp_path):
    (tmp_path / "episode-0.mcap").write_bytes(b"")
    with pytest.raises(InputError, match="not the record of a drive"):
        sim.replay(tmp_path)
    shutil.copy(drive.folder / "decoder.npz", tmp_path)
    shutil.copy(drive.folder / "episode-0.mcap", tmp_path / "episode-1.mcap")
    result = sim.replay(tmp_path)
    assert (result["unreadable"], len(result["episodes"])) == (["episode-0.mcap"], 1)
    assert "episode-0.mcap" in result["warnings"][0] and "episode-0.mcap" in result["answer"][1]


def test_a_record_is_replayed_as_far_as_it_is_whole(drive, tmp_path):
    shutil.copy(drive.folder / "decoder.npz", tmp_path)
    data, path = (drive.folder / "episode-0.mcap").read_bytes(), tmp_path / "episode-0.mcap"
    half = len(data) // 2
    for spoilt, said in (
        (data[:half], "stops at"),
        (data[:half] + bytes(999) + data[half + 999 :], "damaged"),
    ):
        path.write_bytes(spoilt)
        result = sim.replay(tmp_path)
        assert result["same_commands"] == result["same_decisions"] == 1 and said in result["warnings"][0]
        assert 4 < result["episodes"][0]["time_s"] < 7 and result["episodes"][0]["end"] is None
    for spoilt in (b"", b"time_s,x_m", data[:200], data.replace(b'"decoder.npz"', b'"../deco.npz"')):
        path.write_bytes(spoilt)
        with pytest.raises(InputError, match="not the record of a drive"):
            sim.replay(tmp_path)


@pytest.mark.parametrize(
    ("folder", "cause"),
    [("run-1", "lacks the scans"), ("sweep-1", "Only `run` keeps them"), ("none", "no folder")],
)
def test_a_folder_without_a_record_is_told_what_it_lacks(cli, folder, cause):
    outcome = cli("replay", STORED / folder)
    assert outcome.code == 2 and cause in outcome.err and not Path("runs").exists()


def test_a_replay_names_the_model_that_took_the_place_of_the_drives(tmp_path):
    model = shutil.copy(STORED / "record-1/decoder.npz", tmp_path / "retrained.npz")
    result = sim.replay(STORED / "record-1", model=model, out=tmp_path / "out")
    assert result["episodes"][0]["replayed"]["model"].endswith("retrained.npz")
    assert "retrained.npz and controller" in (result.folder / "report.html").read_text(encoding="utf-8")
    assert sim.replay(STORED / "record-1")["episodes"][0]["replayed"]["model"] is None


def test_a_stored_record_is_decoded_as_it_was():
    [episode] = sim.replay(STORED / "record-1")["episodes"]
    assert (episode["participant"], episode["commands"], episode["same_decisions"]) == ("P01", 15, 1)
