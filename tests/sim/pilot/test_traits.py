import math
from itertools import groupby

import numpy as np
import pytest

import sim
from hardware import InputError
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT, Answer, Meaning, Phase, Screen, steering
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.loop.experiment import Experiment
from sim.mission.course import Courses
from sim.mission.referee import Referee
from sim.pilot.human_error import Judgement, Lapses
from sim.pilot.pilot import Pilot
from sim.settings.checking import check_settings
from sim.settings.pilots import PilotTraits, load_pilot
from sim.studies.games.players import Player
from worlds.plans.catalogue import load_world

STEERING = steering(math.pi / 4, 1.0)


@pytest.fixture(scope="module")
def course():
    return Courses(load_world("corridor"), WHEELCHAIR).draw(0, "6,0,0", "east-far")


def intents(course, headings_rad, screens, **traits):
    referee = Referee(course)
    pilot, found = Pilot(referee, WHEELCHAIR, PilotTraits(**traits)), []
    for heading_rad, screen in zip(headings_rad, screens, strict=True):
        referee.watch(Pose(6, 0, heading_rad))
        pilot.show(screen)
        found.append(pilot.intent)
    return found


def test_a_slower_pilot_corrects_a_drift_later_by_the_difference_unless_it_anticipates(course):
    def corrects_at(**traits):
        drift = [0.0] * 30 + [0.01 * step for step in range(100)]
        return intents(course, drift, [Screen(Phase.FREE, STEERING)] * 130, **traits).index(RIGHT)

    quick = corrects_at(reaction_s=0, anticipation=0)
    assert corrects_at(reaction_s=2, anticipation=0) == quick + 20
    # The lag that a pilot expects at first is 1 s.
    assert corrects_at(reaction_s=2, anticipation=1) == corrects_at(reaction_s=0) == quick - 10


@pytest.mark.parametrize(("anticipation", "late_steps"), [(1, 0), (0.5, 5), (0, 10)])
def test_a_changing_screen_is_read_late_by_what_is_not_anticipated(course, anticipation, late_steps):
    swapped = steering(-math.pi / 4, 1.0)
    screens = [Screen(Phase.FREE, STEERING)] * 29 + [Screen(Phase.FREE, swapped)] * 21
    found = intents(
        course, [0.9] * 50, screens, reaction_s=1, anticipation=anticipation, reading_s=0, misreading=0
    )
    assert (found[28], found.index(LEFT, 28)) == (RIGHT, 29 + late_steps)


def test_lapses_have_the_rate_and_the_length_asked_for():
    lapses = Lapses(PilotTraits(lapses_per_min=10, lapse_s=2), np.random.default_rng(0))
    spells = [len(list(run)) for absent, run in groupby(lapses.step() for _ in range(120_000)) if absent]
    assert (len(spells) / 200, np.mean(spells) / 10) == pytest.approx((10, 2), rel=0.06)


@pytest.mark.parametrize("phase", [Phase.TASK, Phase.FREE])
def test_a_lapse_interrupts_the_task_and_does_not_change_it(course, phase):
    found = intents(course, [0.0] * 600, [Screen(phase, STEERING)] * 600, lapses_per_min=30, lapse_s=1)
    assert set(found) == {AHEAD, None} and found.count(None) == pytest.approx(300, abs=100)


def test_a_player_reacts_late_and_lapses():
    wishes = iter(range(300))
    player, found = Player(lambda: next(wishes), PilotTraits(reaction_s=0.7, lapses_per_min=9), 0), []
    for _ in range(300):
        player.show(Screen())
        found.append(player.intent)
    assert {None if one is None else step - one for step, one in enumerate(found) if step > 7} == {7, None}


def judged(course, steps, **traits):
    judgement = Judgement(
        PilotTraits(**traits), 1.0, course.legs[0].comfortable.space, np.random.default_rng(0)
    )
    for _ in range(steps):
        judgement.step()
        yield judgement


def test_errors_of_pose_have_the_size_and_the_memory_asked_for(course):
    traits = {"heading_error_deg": 5, "position_error_lengths": 0.1, "error_memory_s": 0.5}
    poses = [one.of_pose(Pose(6, 0, 0)) for one in judged(course, 10_000, **traits)]
    errors = np.array([(pose.x_m - 6, pose.y_m, math.degrees(pose.heading_rad)) for pose in poses])
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx((0.1, 0.1, 5), rel=0.06)
    assert np.corrcoef(errors[5:, 2], errors[:-5, 2])[0, 1] == pytest.approx(math.exp(-1), abs=0.06)


def test_neither_the_robot_nor_a_spot_is_judged_to_be_beyond_a_wall(course):
    pose, space, shifts_m = Pose(6, 0, 0), course.legs[0].comfortable.space, []
    for one in judged(course, 200, heading_error_deg=30, position_error_lengths=2, error_memory_s=0.1):
        robot, spot = one.of_pose(pose), one.of_spot(Answer(Meaning.GO_TO, 0.0, 2.0), pose)
        seeming = (6 + spot.advance_m * math.cos(spot.turn_rad), spot.advance_m * math.sin(spot.turn_rad))
        for way in (((6, 0), (robot.x_m, robot.y_m)), ((8, 0), seeming)):
            assert min(space.clearance(*point) for point in np.linspace(*way)) > 0.1
        shifts_m.append(math.dist((8, 0), seeming))
    assert np.mean(shifts_m) > 1


def test_a_pilot_who_misjudges_its_heading_turns_where_it_should_not(course):
    trials = [Screen(Phase.TASK, STEERING), Screen()]
    first = {
        error: set(intents(course, [0.0] * 4, trials * 2, heading_error_deg=error, error_memory_s=0.01))
        for error in (0, 90)
    }
    assert first[0] == {AHEAD, None} and first[90] & {LEFT, RIGHT}


def test_a_novices_episode_depends_on_its_seed_alone_and_keeps_the_route():
    def last(pilot, seed, episodes=1):
        result = sim.simulate(
            world="house", eeg="ideal", pilot=pilot, seed=seed, episodes=episodes, max_time=30
        )
        assert result["config"]["pilot"] == (pilot or "practised")
        return result["episodes"][-1] | {"wall_s": 0}

    novice, practised = last("novice", 4), last(None, 4)
    assert novice == last("novice", 3, episodes=2)
    assert novice["goals"] == practised["goals"] and novice["path_m"] != practised["path_m"]


def test_a_real_person_or_a_real_robot_has_no_pilot(tmp_path):
    (rig := tmp_path / "rig.toml").write_text("format = 1")
    real = {"backend": "real", "rig": rig, "eeg": "keyboard"}
    assert Experiment(check_settings(real)).config()["pilot"] is None
    assert Experiment(check_settings({"eeg": "keyboard", "view": True})).config()["pilot"] is None
    with pytest.raises(InputError, match="cannot see the room"):
        Experiment(check_settings(real | {"eeg": "synthetic", "pilot": "novice"}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("reaction = 0.5", "reaction_s"),
        ("reaction_s = 700", "reaction_s: .* 5; found 700"),
        ("lapses_per_min = 20\nlapse_s = 3", "no time to drive"),
        ("format = 2", "Upgrade"),
    ],
)
def test_a_bad_pilot_file_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "pilot.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_pilot(str(path))


def test_a_misspelt_pilot_and_a_paper_without_one_are_refused(cli):
    assert 'Did you mean "practised"' in cli("reproduce", "mano2013", "--pilot", "practiced").err
    assert "has no pilot" in cli("reproduce", "li2023", "--pilot", "novice").err
