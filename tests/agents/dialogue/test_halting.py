"""A rider who rests, or whose stop is faint, ends up parked."""

import numpy as np
import pytest

import sim
from agents import Senses, Setup
from agents.control.copilot import Copilot
from agents.dialogue.checks import Checks
from agents.dialogue.halting import QUESTION_S, UNASKED_M
from agents.likelihoods import Likelihoods
from eegsynth.statistical.plain import even_outcomes
from hardware import Evidence, Meaning, Scan, Twist
from hardware.contracts.robots import WHEELCHAIR

THREE = ("left_hand", "right_hand", "feet")
OPEN_FLOOR = Scan(np.full(682, 5.6), WHEELCHAIR.ranger)


def ends_of_questions(distance, bias, meaning, noise=1.0):
    """Tell which of 40 questions parked. The rider reads in 1 s, and rests without a meaning."""
    axis, rng, parked = np.array([-0.25, 0.25]), np.random.default_rng(0), []
    likelihoods = Likelihoods(np.outer([-0.5, 0.5], distance * axis), np.outer(axis, axis), trials=20)
    for _ in range(40):
        question = Checks(THREE[:2], likelihoods, WHEELCHAIR).question()
        prompts = [question.prompt] * 2
        while not (question.parks or question.goes_on):
            meant = likelihoods.centres[prompts[-2].class_of(meaning)] if meaning else 0.0
            question.update(meant + bias + noise * rng.standard_normal(1))
            prompts.append(question.prompt)
        parked.append(question.parks)
    return parked


@pytest.mark.parametrize(("distance", "bias"), [(1.0, 0.0), (1.5, 0.75), (3.0, -1.5), (3.0, 1.5)])
def test_rest_is_no_answer_though_it_look_like_a_class(distance, bias):
    assert np.mean(ends_of_questions(distance, bias, None)) > 0.85


def test_rest_is_no_answer_though_it_swing_more_than_calibration_did():
    assert np.mean(ends_of_questions(2.5, -1.0, None, noise=3.0)) > 0.85


def test_a_faint_and_biased_rider_is_understood():
    assert np.mean(ends_of_questions(1.5, 0.5, Meaning.PARK)) > 0.95
    assert np.mean(ends_of_questions(1.5, 0.5, Meaning.GO_ON)) < 0.15


@pytest.mark.parametrize("accuracy", [0.7, 0.95])
def test_a_decoder_that_sticks_at_ahead_ends_up_parked(accuracy):
    copilot = Copilot(Setup(WHEELCHAIR, THREE, even_outcomes(accuracy, 3)), "steer")
    commands, has_set_off = [copilot.step(Senses(0.0, Twist(), OPEN_FLOOR))] * 20, False
    for step in range(1, 4000):
        cue = commands[-20].prompt.class_of(Meaning.RESUME)
        is_parked = commands[-1].prompt.class_of(Meaning.RESUME) is not None
        if has_set_off and is_parked:
            break
        has_set_off |= not is_parked
        task = 2 if has_set_off else cue
        evidence = None if step % 5 else Evidence(np.eye(3)[task], task)
        commands.append(copilot.step(Senses(step / 10, commands[-1].twist, OPEN_FLOOR, evidence)))
    moving = np.flatnonzero([one.twist != Twist() for one in commands])
    assert (
        has_set_off
        and is_parked
        and 0 < sum(one.twist.forward_m_s for one in commands) / 10 < UNASKED_M + 0.5
    )
    assert len(commands) - moving[-1] <= 10 * QUESTION_S + 10
    assert all(one.twist == Twist() for one in commands[moving[-1] - 1 :][20:])


@pytest.mark.parametrize(("classes", "accuracy"), [(THREE, 1.0), ((*THREE, "rest"), 0.7)])
def test_exact_input_and_a_class_for_rest_need_no_question(classes, accuracy):
    checks = Checks(classes, Likelihoods.of_outcomes(even_outcomes(accuracy, len(classes))), WHEELCHAIR)
    for _ in range(1000):
        checks.update(1.0, 0.5)
    assert not checks.is_due


def test_a_novice_who_wants_to_stop_stands_through_the_rest():
    novice = {"subject": "cohort", "day": 5, "tasks": THREE, "seed": 500, "max_time": 120}
    summary = sim.simulate(world="offices", pauses=1, **novice)["summary"]
    assert summary["stop_s"] < 30 and summary["false_starts_per_min"] == 0
