import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sim
from agents import Command
from hardware import Twist
from hardware.contracts.dialogue import AHEAD, Answer, Direction, Meaning, Phase, Prompt, Screen, steering
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.mission.course import Courses
from sim.mission.referee import Referee
from sim.pilot.pilot import Pilot
from sim.pilot.reading import Reader
from sim.settings.pilots import PilotTraits, load_pilot
from worlds.plans.catalogue import load_world

STEERING = steering(math.pi / 4, 1.0)


def dealt(turns):
    """The usual answers, moved on by so many classes. Ahead is then at class (2 + turns) % 3."""
    return Prompt(tuple(STEERING.answers[(task - turns) % 3] for task in range(3)))


@pytest.fixture(scope="module")
def course():
    return Courses(load_world("corridor"), WHEELCHAIR).draw(0, "6,0,0", "east-far")


def intents(course, prompts, seed=0, **traits):
    """The tasks of a pilot who stands in the corridor, and so always wants to go ahead."""
    pilot, found = Pilot(Referee(course), WHEELCHAIR, PilotTraits(**traits), seed), []
    for prompt in prompts:
        pilot.show(Screen(Phase.FREE, prompt))
        found.append(pilot.intent)
    return found


@pytest.mark.parametrize("reading_s", [0, 0.8, 2.3])
def test_a_change_is_acted_on_only_once_it_is_read(course, reading_s):
    found = intents(course, [dealt(0)] * 32 + [dealt(1)] * 40, reading_s=reading_s, misreading=0)
    late = 32 + round(10 * reading_s)
    assert found == [AHEAD] * late + [0] * (72 - late)


@pytest.mark.parametrize("misreading", [0, 0.18, 0.6, 1])
def test_the_share_of_changes_that_is_misread_is_the_pilots(course, misreading):
    prompts = [prompt for turns in range(401) for prompt in [dealt(turns)] * 40]
    found = intents(course, prompts, misreading=misreading)
    wrong = [found[40 * turns + 15] != (AHEAD + turns) % 3 for turns in range(1, 401)]
    assert np.mean(wrong) == pytest.approx(misreading, abs=3 * math.sqrt(misreading * (1 - misreading) / 400))


def test_a_standing_prompt_costs_nothing(tmp_path):
    def ride(traits):
        (path := tmp_path / f"{len(traits)}.toml").write_text(f"format = 1\n{traits}\n")
        return sim.simulate(eeg="ideal", controller="learned", pilot=path, seed=502, max_time=30)

    slow, instant = ride("reading_s = 10\nmisreading = 1"), ride("reading_s = 0\nmisreading = 0")
    assert slow.trajectory().equals(instant.trajectory())
    assert slow["summary"]["prompt_changes_per_min"] == 0 < slow["summary"]["task_changes_per_min"]


def test_a_way_that_only_comes_nearer_is_no_change():
    reader = Reader(PilotTraits(misreading=1), np.random.default_rng(0))
    for ahead_m in np.linspace(6, -0.5, 60):
        door = Answer(Meaning.GO_TO, math.atan2(1, ahead_m), math.hypot(1, ahead_m), Direction.LEFT)
        prompt = Prompt((door, Answer(Meaning.GO_ON, 0.0, ahead_m + 2)))
        reader.see(prompt, Pose())
        assert reader.read == (prompt, Pose()) and reader.task_for(0) == 0


class Dealing:
    """Steers as its prompt says, and moves the answers on by a class every `every_s`."""

    uses_camera = False
    every_s = math.inf

    def __init__(self, setup):
        self.command = Command(prompt=STEERING)

    def step(self, senses):
        if senses.evidence and senses.evidence.choice is not None:
            turn_rad = self.command.prompt.answers[senses.evidence.choice].turn_rad
            self.command = replace(self.command, twist=Twist(0.1 if turn_rad else 0.5, 0.5 * turn_rad))
        self.command = replace(self.command, prompt=dealt(int(senses.time_s // self.every_s)))
        return self.command


class Reshuffling(Dealing):
    every_s = 2.0


@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
def test_reshuffling_the_classes_costs_because_they_have_to_be_read(tmp_path):
    def summary(controller, **more):
        return sim.simulate(eeg="ideal", controller=controller, seed=500, episodes=3, **more)["summary"]

    (instant := tmp_path / "instant.toml").write_text("format = 1\nreading_s = 0\nmisreading = 0\n")
    fixed, dealt_anew, unread = summary(Dealing), summary(Reshuffling), summary(Reshuffling, pilot=instant)
    assert fixed["prompt_changes_per_min"] == 0
    assert dealt_anew["prompt_changes_per_min"] == pytest.approx(30, abs=1)
    assert dealt_anew["efficiency"] < 0.8 * min(fixed["efficiency"], unread["efficiency"])


def test_a_stored_pilot_who_reads_opens():
    pilot = load_pilot(str(Path(__file__).parents[2] / "stored/pilot-1.reading.toml"))
    assert (pilot.reading_s, pilot.misreading) == (1.5, 0.05)
