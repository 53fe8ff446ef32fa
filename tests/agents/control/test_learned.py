from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import sim
from agents import Senses, Setup
from agents.control.learned.driver import SILENCE_S, Learned
from agents.control.learned.inputs import readout_for
from agents.control.learned.policy import SHIPPED, load_policy
from agents.control.learned.stopping import UNASKED_S
from agents.dialogue.halting import QUESTION_S, UNASKED_M, StopQuestion
from agents.likelihoods import Likelihoods, log_ratios
from hardware import Evidence, InputError, Scan, TwinWarning, Twist
from hardware.contracts.dialogue import Meaning
from hardware.contracts.robots import WHEELCHAIR

CLASSES = ("left_hand", "right_hand", "feet")
FAULTLESS = Setup(WHEELCHAIR, CLASSES, np.eye(3, 4))
STORED = Path(__file__).parents[2] / "stored" / "policy-1.npz"
OPEN_FLOOR = Scan(np.full(682, 5.6), WHEELCHAIR.ranger)


def twists(choices, count=3):
    """Drive in the open, with a decision every fifth period; None says nothing."""
    setup = Setup(WHEELCHAIR, CLASSES[:count], np.eye(count, count + 1))
    controller, twist, found = Learned(setup, load_policy(SHIPPED[count])), Twist(), []
    for step in range(5 * len(choices)):
        choice = choices[step // 5]
        evidence = Evidence(np.full(count, 1 / count) if choice is None else np.eye(count)[choice], choice)
        twist = controller.step(Senses(step / 10, twist, OPEN_FLOOR, None if step % 5 else evidence)).twist
        found.append(twist)
    return found


class Person:
    """Two classes that lie `distance` apart, with independent noise. They read a prompt in 1 s."""

    def __init__(self, distance, bias=0.0, seed=0):
        self.distance, self.bias, self.rng = distance, bias, np.random.default_rng(seed)
        axis = np.array([-0.25, 0.25])
        self.likelihoods = Likelihoods(
            np.outer([-0.5, 0.5], distance * axis), np.outer(axis, axis), trials=20
        )
        self.setup = Setup(WHEELCHAIR, CLASSES[:2], np.eye(2, 3), seed, self.likelihoods)

    def decision(self, task):
        side = 0 if task is None else task - 0.5
        right = expit((side * self.distance + self.bias + self.rng.standard_normal()) / 2)
        return np.array([1 - right, right])

    def answer(self, meaning):
        """Give the question once this person has ended it."""
        question = StopQuestion(self.likelihoods, WHEELCHAIR, 1)
        prompts = [question.prompt] * 2
        while not (question.parks or question.goes_on):
            question.update(self.likelihoods.whiten(self.decision(prompts[-2].class_of(meaning))))
            prompts.append(question.prompt)
        return question

    def ride(self, controller, seconds, task_for):
        """Give the commands, while the person does the task for each prompt."""
        commands = [controller.step(Senses(0.0, Twist(), OPEN_FLOOR))] * 10
        for step in range(1, 10 * seconds):
            evidence = None if step % 5 else Evidence(self.decision(task_for(commands[-10].prompt)), None)
            commands.append(controller.step(Senses(step / 10, commands[-1].twist, OPEN_FLOOR, evidence)))
        return commands


@pytest.mark.parametrize("count", [2, 3])
def test_it_turns_as_the_person_says(count):
    left, right, *ahead = (np.mean([one.turn_rad_s for one in twists([c] * 8, count)]) for c in range(count))
    assert left > 0.1 and right < -0.1 and all(right < one < left for one in ahead)


def test_it_stands_until_the_first_decision_and_again_once_the_decoder_falls_silent():
    found = twists([None] * 4 + [2] * 6 + [None] * round(2 * SILENCE_S + 1))
    assert set(found[:20]) == {Twist()} and found[45].forward_m_s > 0.1 and found[-1] == Twist()


@pytest.mark.parametrize("seed", range(3))
def test_a_rider_who_dozes_off_is_driven_no_further_than_the_next_question(seed):
    person = Person(4.0, seed=seed)
    controller = Learned(person.setup, load_policy(SHIPPED[2]))
    while controller.waiting_for:
        person.ride(controller, 5, lambda prompt: prompt.class_of(Meaning.RESUME))
    commands = person.ride(controller, 150, lambda _: None)
    assert 1 < sum(abs(one.twist.forward_m_s) for one in commands) / 10 < UNASKED_M + 0.5
    assert commands[-1].prompt.class_of(Meaning.RESUME) is not None


def test_only_following_the_cues_sets_it_off_and_only_a_stop_that_is_confirmed_parks_it():
    person = Person(3.0, bias=0.5)
    controller = Learned(person.setup, load_policy(SHIPPED[2]))
    for task in (None, 0, 1):
        assert {one.twist for one in person.ride(controller, 20, lambda _: task)} == {Twist()}  # noqa: B023

    def to_stop(prompt):
        return prompt.class_of(Meaning.PARK)

    def to_drive(prompt):
        meant = [prompt.class_of(one) for one in (Meaning.RESUME, Meaning.GO_ON, Meaning.MOVE)]
        return next(one for one in meant if one is not None)

    commands = person.ride(controller, 100, to_drive)
    moving = np.array([one.twist != Twist() for one in commands])
    asking = np.array([one.prompt.yes is not None for one in commands])
    assert asking.any() and not (moving & asking).any() and moving[asking.argmax() :].any()
    assert asking.argmax() - moving.argmax() <= 10 * UNASKED_S[1]
    commands = person.ride(controller, 30, to_stop)
    assert {one.twist for one in commands[100:]} == {Twist()}
    assert commands[-1].prompt.class_of(Meaning.RESUME) is not None


@pytest.mark.parametrize("bias", [-1.0, 1.0])
def test_a_question_is_answered_by_the_person_and_not_by_a_bias_as_large_as_their_classes(bias):
    person = Person(1.5, bias)
    for meaning, parks in ((Meaning.PARK, True), (Meaning.GO_ON, False)):
        assert np.mean([person.answer(meaning).parks == parks for _ in range(30)]) > 0.8


def test_a_question_without_an_answer_parks_the_chair():
    question = StopQuestion(Person(2.0).likelihoods, WHEELCHAIR, 1)
    for _ in range(round(2 * QUESTION_S)):
        assert not (question.parks or question.goes_on)
        question.update(None)
    assert question.parks


def test_its_reading_of_a_biased_decoder_is_the_calibrated_posterior():
    likelihoods = Likelihoods(np.eye(3) - 1 / 3 + (0.8, -0.4, -0.4), 0.5 * (np.eye(3) - 1 / 3))
    readout, output = (
        readout_for(Setup(WHEELCHAIR, CLASSES, np.eye(3, 4), 0, likelihoods)),
        np.array([0.5, 0.4, 0.1]),
    )
    odds = np.exp(log_ratios(output) @ readout.weights + readout.offsets)
    assert odds / odds.sum() == pytest.approx(likelihoods.posterior(output)) and odds.argmax() == 1


@pytest.mark.parametrize("count", [2, 3])
def test_it_reaches_the_goal_behind_the_guard_and_stands_through_a_rest(count):
    person = {"eeg": "statistical", "accuracy": 0.95, "tasks": CLASSES[:count]}
    result = sim.simulate(world="offices", controller="learned", pauses=1, seed=502, max_time=60, **person)
    assert result["summary"]["stop_s"] < 15 and result["summary"]["rest_path_m"] < 0.01
    result = sim.simulate(world="offices", controller="learned", seed=502, **person)
    assert result["config"]["guard"] is True
    assert (result["summary"]["success_rate"], result["summary"]["contacts"]) == (1, 0)


def test_a_stored_policy_opens_and_acts_as_it_did():
    policy = load_policy(STORED)
    actions, _ = policy.act(np.linspace(-1, 1, 41)[None], policy.blank_memory())
    assert actions[0] == pytest.approx([0.4735, 0.154], abs=1e-4)
    assert sim.simulate(world="offices", controller=STORED, eeg="ideal", max_time=3)["summary"]["path_m"] > 0


@pytest.mark.parametrize(("path", "given", "taken"), [(STORED, 2, 3), (SHIPPED[2], 3, 2)], ids=["3", "2"])
def test_a_policy_is_refused_with_another_number_of_classes(path, given, taken):
    with pytest.raises(InputError, match=f"takes {taken} classes, and there are {given}"):
        sim.simulate(world="offices", controller=path, eeg="ideal", tasks=CLASSES[:given])


@pytest.mark.parametrize("fault", ["missing", "cut", "text", "decoder", "nan", "later"])
def test_a_bad_policy_file_is_refused_by_its_cause(tmp_path, fault):
    path, arrays = tmp_path / "mine.npz", dict(np.load(SHIPPED[3]))
    if fault in ("cut", "text"):
        path.write_bytes(SHIPPED[3].read_bytes()[:5000] if fault == "cut" else b"weights")
    elif fault != "missing":
        changes = {"nan": {"actor": arrays["actor"] * np.nan}, "later": {"header": np.array('{"format": 3}')}}
        np.savez(path, **(arrays | changes[fault] if fault in changes else {"weights": np.ones(3)}))
    causes = {"missing": "no policy file", "nan": "not finite", "later": "Upgrade"}
    with pytest.raises(InputError, match=causes.get(fault, "damaged, or no policy")):
        sim.simulate(world="offices", controller=path, eeg="ideal")


def test_it_warns_on_a_chair_that_it_was_not_trained_on():
    with pytest.warns(TwinWarning, match='trained on the robot "wheelchair"'):
        Learned(replace(FAULTLESS, robot=replace(WHEELCHAIR, name="mine")), load_policy(SHIPPED[3]))
