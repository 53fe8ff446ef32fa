import math
from itertools import islice, pairwise
from pathlib import Path

import mne
import numpy as np
import pytest

import sim
from agents import Senses, Setup, Status
from agents.control.steps import Steps
from agents.interface import Stimulator
from eegsynth.synthetic.sessions import oddball_runs
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware import Evidence, Twist
from hardware.contracts.channels import MUSE_CHANNELS
from hardware.contracts.dialogue import AHEAD, BACK, CELLS, LEFT, STOP, shuffled_rounds
from hardware.contracts.motion import Pose
from hardware.contracts.robots import NAO
from worlds.plans.catalogue import load_world
from worlds.scene import Scene


def walk(start, commands, seed=0):
    """Give each command at its step, and the scene with the statuses of ten seconds."""
    scene, steps, statuses = Scene(load_world("arena"), NAO), Steps(Setup(NAO, CELLS, np.eye(5, 6))), set()
    scene.reset(start, np.random.SeedSequence(seed))
    for step in range(100):
        evidence = Evidence(np.ones(5) / 5, commands[step]) if step in commands else None
        command = steps.step(Senses(0.0, scene.drive.velocity(), scene.ranger.read(), evidence))
        statuses.add(command.status)
        scene.drive.command(command.twist)
        scene.step()
    return scene, statuses


def test_each_round_flashes_every_cell_once_and_none_twice_running():
    cells = list(islice(shuffled_rounds(5, np.random.default_rng(0)), 500))
    assert all(sorted(cells[first : first + 5]) == [0, 1, 2, 3, 4] for first in range(0, 500, 5))
    assert all(a != b for a, b in pairwise(cells))
    assert len({tuple(cells[first : first + 5]) for first in range(0, 500, 5)}) > 40


def test_flashes_keep_an_interval_that_is_no_multiple_of_the_control_period():
    stimulator = Stimulator(5, 0.25, np.random.default_rng(0))
    stimulator.start(1.0)
    onsets = [flash.onset_s for step in range(1, 21) for flash in stimulator.due_before(step / 10)]
    assert onsets == pytest.approx([1.0, 1.25, 1.5, 1.75])


@pytest.mark.parametrize(
    ("commands", "x_m", "heading_rad"),
    [
        ({0: AHEAD}, 0.45, 0),
        ({0: BACK}, -0.15, 0),
        ({0: LEFT}, 0, math.pi / 4),
        ({0: AHEAD, 10: STOP}, 0.1, 0),
    ],
)
def test_each_command_makes_its_move(commands, x_m, heading_rad):
    pose = walk(Pose(1, 0.7, 0), commands)[0].pose
    assert pose.x_m - 1 == pytest.approx(x_m, abs=0.05)
    assert pose.heading_rad == pytest.approx(heading_rad, abs=0.17)


def test_steps_are_noisy():
    ends = [walk(Pose(1, 0.7, 0), {0: AHEAD}, seed)[0].pose.x_m for seed in range(5)]
    assert 0.002 < np.std(ends) < 0.05


def test_the_sonar_stops_a_walk_that_would_hit_the_fence():
    scene, statuses = walk(Pose(0.55, 1.5, math.pi), {0: AHEAD})
    assert Status.AVOIDING in statuses and scene.contacts == 0
    scene.drive.command(Twist(0.09))
    for _ in range(50):
        scene.step()
    assert scene.contacts == 1 and scene.pose.x_m > 0.2


def test_a_synthetic_muse_walks_the_arena_and_the_report_shows_the_waveforms(cli):
    result = cli("run", "--world", "arena", "--out", "walk", "--json").json
    assert result["summary"]["success_rate"] == 1 and result["summary"]["accuracy"] > 0.75
    assert "target and non-target" in Path("walk/report.html").read_text()


def test_an_unresponsive_subject_draws_a_warning_and_gets_nowhere(cli):
    outcome = cli("run", "--world", "arena", "--subject", "unresponsive", "--max-time", 300, "--json")
    assert "chance" in outcome.err and "chance" in outcome.json["warnings"][0]
    assert outcome.json["episodes"][0]["end"] == "timeout" and outcome.json["episodes"][0]["decisions"] <= 3


@pytest.mark.parametrize("person", ["synthetic", "muse"])
def test_a_working_decoder_gives_commands_at_chance_on_a_sham(person, request):
    eeg = request.getfixturevalue("data") / "p300-muse/visual/subject1/session1" if person == "muse" else None
    summary = sim.simulate(world="arena", eeg=eeg, sham=True, max_time=1200)["summary"]
    assert summary["decisions"] >= 20 and summary["accuracy"] < 0.42


def test_a_real_muse_recording_gives_commands_at_its_own_interval(data):
    result = sim.simulate(world="arena", eeg=data / "p300-muse/visual/subject1", max_time=400)
    assert result["config"]["interval"] > 0.5
    assert result["summary"]["decisions"] >= 5 and result["summary"]["accuracy"] > 0.6


@pytest.mark.parametrize(("flags", "interval_s"), [((), 0.8), (("--interval", 0.18), 0.18)])
def test_a_fast_speller_steers_at_either_interval(cli, flags, interval_s):
    runs = oddball_runs(
        SUBJECTS["expert"], MUSE_CHANNELS, 128, interval_s=0.18, runs=2, seed=np.random.SeedSequence(0)
    )
    for number, run in enumerate(runs):
        raw = mne.io.RawArray(run.samples, mne.create_info(list(run.channels), 128, "eeg"), verbose="error")
        onsets_s, labels = zip(*((event.onset_s, event.label) for event in run.events), strict=True)
        raw.set_annotations(mne.Annotations(onsets_s, 0, labels)).save(f"{number}_raw.fif", verbose="error")
    flags = (*flags, "--max-time", 300, "--episodes", 4, "--json")
    result = cli("run", "--world", "arena", "--eeg", "*_raw.fif", *flags).json
    assert result["config"]["interval"] == interval_s
    assert result["summary"]["decisions"] >= 8 and result["summary"]["accuracy"] > 0.8
    assert any("--interval 0.18" in warning for warning in result["warnings"]) == ("--interval" not in flags)


def test_calibrate_knows_p300_recordings_by_their_markers(cli, data):
    assert cli("calibrate", "--eeg", data / "p300-muse/visual/subject1/session1", "--json").json["auc"] > 0.7


def test_reproduce_adds_the_false_alarms(cli):
    rows = {row["figure"]: row for row in cli("reproduce", "li2023", "--episodes", 2, "--json").json["rows"]}
    rate = "{}: false commands a minute, looking away"
    assert rows[rate.format("hands-free")]["ours"] < rows[rate.format("key press")]["ours"]
