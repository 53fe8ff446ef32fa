"""P300 on the wheelchair."""

import math
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import sim
from agents import Senses, Setup
from agents.dialogue.selection import CONFIRM_S, PATIENCE_S, RANGE_M, Selection
from eegsynth.statistical.plain import ROUNDS, PlainPerson, PlainSampler
from hardware import Evidence, InputError
from hardware.contracts.dialogue import (
    CELLS,
    Answer,
    Direction,
    Flash,
    Meaning,
    Pacing,
    Phase,
    Prompt,
    Screen,
)
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.mission.course import Courses
from sim.mission.referee import Referee
from sim.pilot.body import Shuffler
from sim.pilot.pilot import Pilot
from sim.settings.checking import check_settings
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

LEFT, RIGHT, AHEAD, BACK, STOP = Direction
STORED = Path(__file__).parents[2] / "stored"
CROSSING_M = 12.5
REHEARSAL = {"world": "offices", "eeg": "ideal", "dialogue": "p300"}


@cache
def crossing():
    corners = [(0, 1), (11.5, 1), (11.5, 9), (13.5, 9), (13.5, 1), (24, 1)]
    outline = [*map(list, corners), *([x, -y] for x, y in reversed(corners))]
    with TemporaryDirectory() as folder:
        file = Path(folder, "crossing.toml")
        file.write_text(
            f"format = 1\nwalls = [{{ points = {outline}, closed = true }}]\n"
            "places = { west = { at = [1.5, 0] }, east = { at = [22, 0] } }\n"
            'mission = { starts = ["west"], goals = ["east"] }'
        )
        return load_world(str(file))


class Chair:
    """A chair in a bare corridor, which faces a crossing."""

    def __init__(self, x_m=6.0, plan=None, *, parked=False):
        self.scene = Scene(plan or crossing(), WHEELCHAIR)
        self.scene.reset(Pose(x_m, 0, 0), np.random.SeedSequence(0))
        self.dialogue = Selection(Setup(WHEELCHAIR, CELLS, np.eye(5, 6)))
        self.dialogue.is_parked &= parked
        self.commands = []

    def drive(self, seconds, cell=None):
        """Select a cell, let time pass, and give the distance covered."""
        scene, start = self.scene, self.scene.pose
        evidence = None if cell is None else Evidence(np.eye(5)[cell], cell)
        for _ in range(round(10 * seconds)):
            senses = Senses(len(self.commands) / 10, scene.drive.velocity(), scene.ranger.read(), evidence)
            evidence = None
            self.commands.append(self.dialogue.step(senses))
            scene.drive.command(self.commands[-1].twist)
            scene.step()
        return math.dist((start.x_m, start.y_m), (scene.pose.x_m, scene.pose.y_m))


@pytest.fixture
def waiting():
    chair = Chair(6.0)
    chair.drive(1)
    chair.drive(20, AHEAD)
    return chair


def test_a_ride_begins_parked_so_that_one_false_selection_moves_nothing():
    chair = Chair(parked=True)
    assert chair.drive(5) + chair.drive(5, AHEAD) < 0.01
    assert chair.drive(3, AHEAD) > 0.5


def test_without_a_command_the_chair_waits_before_a_turning(waiting):
    assert CROSSING_M - 3 < waiting.scene.pose.x_m < CROSSING_M
    assert waiting.drive(10) < 0.01


def test_a_waiting_chair_stays_when_its_turning_closes(waiting, monkeypatch):
    monkeypatch.setattr("agents.navigation.ways.ReachableSet.turning", lambda *arguments: None)
    assert waiting.drive(15) < 0.01
    assert not waiting.commands[-1].prompt.answers[LEFT].advance_m


@pytest.mark.parametrize(("cell", "x", "y"), [(LEFT, 0, 1), (RIGHT, 0, -1), (AHEAD, 1, 0), (BACK, -1, 0)])
def test_the_chair_drives_the_selected_way(waiting, cell, x, y):
    waiting.drive(20, cell)
    pose = waiting.scene.pose
    assert x * (pose.x_m - CROSSING_M) + y * pose.y_m > 2.5
    assert waiting.scene.contacts == 0


def test_a_selection_does_not_answer_for_a_turning_that_has_only_just_shown():
    chair = Chair(6.0)
    chair.drive(0.1, AHEAD)
    while not any(one.advance_m for one in chair.commands[-1].prompt.answers[:2]):
        chair.drive(0.1)
    chair.drive(0.5)
    chair.drive(15, AHEAD)
    assert chair.scene.pose.x_m < CROSSING_M


def test_a_door_that_a_passer_by_has_just_hidden_is_no_new_choice():
    chair = Chair(6.0, load_world("corridor"))
    chair.drive(1)
    chair.drive(21.5, AHEAD)
    assert chair.drive(4, AHEAD) > 1


def test_the_other_side_calls_off_a_turn(waiting):
    waiting.drive(2.5, LEFT)
    waiting.drive(4, RIGHT)
    waiting.drive(10, AHEAD)
    assert waiting.scene.pose.x_m > CROSSING_M + 1.5 and abs(waiting.scene.pose.y_m) < 1


def test_a_closed_way_is_no_command():
    chair = Chair(2.0)
    chair.drive(3)
    assert not chair.commands[-1].prompt.answers[LEFT].advance_m
    assert chair.drive(5, LEFT) < 0.01 and {one.taken for one in chair.commands} == {None}


def test_one_command_goes_only_so_far():
    assert RANGE_M - 1 < Chair(1.5).drive(25, AHEAD) < RANGE_M + 0.2


def test_after_stop_only_the_same_way_twice_running_and_soon_sets_the_chair_off():
    chair = Chair(2.0)
    chair.drive(3, AHEAD)
    assert chair.drive(2, STOP) < 0.3
    assert sum(chair.drive(2, cell) for cell in (AHEAD, BACK, AHEAD, STOP, AHEAD)) < 0.01
    assert chair.commands[-1].progress[AHEAD] == 0.5
    assert chair.drive(CONFIRM_S) + chair.drive(2, AHEAD) < 0.01
    assert chair.drive(3, AHEAD) > 0.5
    assert not any(b.prompt.changed_from(a.prompt) for a, b in pairwise(chair.commands))


def test_a_chair_that_has_waited_long_parks(waiting):
    waiting.drive(PATIENCE_S)
    assert waiting.drive(3, AHEAD) < 0.01
    assert waiting.drive(3, AHEAD) > 0.5


def test_a_target_is_as_rare_as_in_calibration_whatever_ways_are_open():
    frontend = Frontend(Experiment(check_settings(REHEARSAL)))
    frontend.reset(0, Shuffler(np.random.default_rng(0)))
    chair = Chair(2.0)
    chair.drive(1)
    cells = []
    for _ in range(70):
        cells += [flash.cell for flash in frontend.present(chair.commands[-1].prompt).flashes]
        frontend.clock.tick()
    assert np.bincount(cells).tolist() == [3] * len(CELLS)


def test_the_pilot_changes_cell_when_it_has_read_that_its_way_is_open():
    course = Courses(load_world("corridor"), WHEELCHAIR).draw(0, "12.5,0,0", "north-far")
    pilot = Pilot(Referee(course), WHEELCHAIR)
    intents = []
    for left_m in [0.0] * 20 + [2.0] * 20:
        ways = ((math.pi / 2, left_m), (0, 0), (0, 2.0), (0, 0), (0, 0))
        answers = (Answer(Meaning.GO_TO, *way, one) for way, one in zip(ways, Direction, strict=True))
        pilot.show(Screen(Phase.ATTEND, Prompt(tuple(answers))))
        intents.append(pilot.intent)
    assert set(intents[:25]) == {AHEAD} and intents[-1] == LEFT


def test_a_plain_person_who_changes_cell_starts_their_rounds_again():
    intents = [AHEAD] * 15 + [LEFT] * (ROUNDS * len(CELLS))
    sampler = PlainSampler(lambda: intents[0], PlainPerson(1.0, 5), Pacing.P300, np.random.default_rng(0))
    while len(intents) > 1:
        sampler.mark(Flash(0, 0.0))
        assert sampler.poll(0.0) is None
        del intents[0]
    sampler.mark(Flash(0, 0.0))
    assert sampler.poll(0.0).choice == LEFT


@pytest.mark.parametrize("given", [{"decoder": "p300-xdawn"}, {"model": STORED / "decoder-1.p300-xdawn.npz"}])
def test_a_p300_decoder_sets_the_copilots_pacing_and_takes_no_other_dialogue(given):
    settings = {"controller": "copilot", **given}
    assert Experiment(check_settings(settings | {"dialogue": "auto"})).paradigm.pacing is Pacing.P300
    for dialogue in ("steer", "ask"):
        with pytest.raises(InputError, match="selection among flashes"):
            Experiment(check_settings(settings | {"dialogue": dialogue}))


def test_a_rider_stops_rests_and_arrives():
    result = sim.simulate(**REHEARSAL, seed=500, pauses=1)
    episode = result["episodes"][0]
    assert result["config"]["dialogue"] == "p300"
    assert episode["success"] and not episode["contacts"]
    assert episode["stop_s"] < 15 and episode["false_starts_per_min"] == 0


def test_a_spellers_recording_drives_the_chair_and_its_sham_does_not(data):
    settings = {"world": "offices", "eeg": data / "p300-speller/S1_raw.fif", "seed": 501, "episodes": 2}
    result = sim.simulate(**settings)
    assert result["config"]["dialogue"] == "p300" and result["summary"]["success_rate"] == 1
    assert sim.simulate(**settings, sham=True)["summary"]["success_rate"] == 0
