from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sim
from agents import Senses, Setup
from agents.control.learned.driver import SILENCE_S, Learned
from agents.control.learned.inputs import readout_for
from agents.control.learned.policy import SHIPPED, load_policy
from agents.likelihoods import Likelihoods, log_ratios
from hardware import Evidence, InputError, Scan, TwinWarning, Twist
from hardware.contracts.robots import WHEELCHAIR

CLASSES = ("left_hand", "right_hand", "feet")
FAULTLESS = Setup(WHEELCHAIR, CLASSES, np.eye(3, 4))


def twists(choices):
    """Drive in the open, with a decision every fifth period; None says nothing."""
    controller, twist, found = Learned(FAULTLESS, load_policy(SHIPPED)), Twist(), []
    scan = Scan(np.full(682, 5.6), WHEELCHAIR.ranger)
    for step in range(5 * len(choices)):
        choice = choices[step // 5]
        evidence = Evidence(np.full(3, 1 / 3) if choice is None else np.eye(3)[choice], choice)
        twist = controller.step(Senses(step / 10, twist, scan, None if step % 5 else evidence)).twist
        found.append(twist)
    return found


def test_it_turns_as_the_person_says():
    left, right, ahead = (np.mean([one.turn_rad_s for one in twists([choice] * 6)]) for choice in range(3))
    assert left > 0.1 and right < -0.1 and right < ahead < left


def test_it_stands_until_the_first_decision_and_again_once_the_decoder_falls_silent():
    found = twists([None] * 4 + [2] * 6 + [None] * round(2 * SILENCE_S + 1))
    assert set(found[:20]) == {Twist()} and found[45].forward_m_s > 0.1 and found[-1] == Twist()


def test_its_reading_of_a_biased_decoder_is_the_calibrated_posterior():
    likelihoods = Likelihoods(np.eye(3) - 1 / 3 + (0.8, -0.4, -0.4), 0.5 * (np.eye(3) - 1 / 3))
    readout, output = (
        readout_for(Setup(WHEELCHAIR, CLASSES, np.eye(3, 4), 0, likelihoods)),
        np.array([0.5, 0.4, 0.1]),
    )
    odds = np.exp(log_ratios(output) @ readout.weights + readout.offsets)
    assert odds / odds.sum() == pytest.approx(likelihoods.posterior(output)) and odds.argmax() == 1


def test_it_reaches_the_goal_behind_the_guard_without_being_asked_to_use_it():
    result = sim.simulate(
        world="offices", controller="learned", eeg="statistical", accuracy=0.9, seed=100, episodes=2
    )
    assert result["config"]["guard"] is True
    assert (result["summary"]["success_rate"], result["summary"]["contacts"]) == (1, 0)


def test_a_stored_policy_opens_and_acts_as_it_did():
    policy = load_policy(Path(__file__).parents[2] / "stored" / "policy-1.npz")
    action, _ = policy.act(np.linspace(-1, 1, 41), policy.blank_memory())
    assert action == pytest.approx([0.4735, 0.154], abs=1e-4)


@pytest.mark.parametrize("fault", ["missing", "cut", "text", "decoder", "nan", "later"])
def test_a_bad_policy_file_is_refused_by_its_cause(tmp_path, fault):
    path, arrays = tmp_path / "mine.npz", dict(np.load(SHIPPED))
    if fault in ("cut", "text"):
        path.write_bytes(SHIPPED.read_bytes()[:5000] if fault == "cut" else b"weights")
    elif fault != "missing":
        changes = {"nan": {"actor": arrays["actor"] * np.nan}, "later": {"header": np.array('{"format": 2}')}}
        np.savez(path, **(arrays | changes[fault] if fault in changes else {"weights": np.ones(3)}))
    causes = {"missing": "no policy file", "nan": "not finite", "later": "Upgrade"}
    with pytest.raises(InputError, match=causes.get(fault, "damaged, or no policy")):
        sim.simulate(world="offices", controller=path, eeg="ideal")


def test_it_warns_on_a_chair_that_it_was_not_trained_on():
    with pytest.warns(TwinWarning, match='trained on the robot "wheelchair"'):
        Learned(replace(FAULTLESS, robot=replace(WHEELCHAIR, name="mine")), load_policy(SHIPPED))
