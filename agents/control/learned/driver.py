"""The controller that follows a stored policy."""

import math

import numpy as np

from agents.contract import Command, Senses, Setup
from agents.control.copilot import likelihoods_of
from agents.control.flat import FlatController, Vector
from agents.control.learned.inputs import Inputs
from agents.control.learned.policy import Policy
from agents.control.learned.stopping import driving_prompt
from agents.dialogue.halting import StopQuestion
from agents.dialogue.parking import Challenge
from hardware._common.errors import warn
from hardware.contracts.dialogue import REST, RIGHT, Pacing
from hardware.contracts.eeg import Floats

SILENCE_S = 3.0
"""The chair stands once the decoder has said nothing at all for so long, and until it first does."""


class Learned:
    """Steers as the policy says, twice a second, unless the chair stands for a question or is parked.

    Resting EEG would steer too, so a ride begins parked, unless its input is exact and has no class for rest.

    Attributes:
        waiting_for: The answer to whether the chair should park, or the cues that set a parked one off.
            The policy and its memory stand still until this is None.
    """

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup, policy: Policy) -> None:
        if (learnt_on := policy.training.get("robot")) != setup.robot.name:
            warn(
                f'this policy was trained on the robot "{learnt_on}", and may drive "{setup.robot.name}" '
                "badly. `bci-twin train --robot` makes one for it."
            )
        self._policy = policy
        self._memory = policy.blank_memory()
        self._robot = setup.robot
        self._n_classes = len(setup.classes)
        self._likelihoods = likelihoods_of(setup)
        self._rng = np.random.default_rng(setup.seed)
        self._prompt = self._driving = driving_prompt(self._n_classes, setup.robot)
        self._progress: tuple[float, ...] = ()
        self._inputs = Inputs([setup], 1)
        self._flat = FlatController(setup, self._act)
        self._decided_s = -SILENCE_S
        self._silent = True
        self.waiting_for: StopQuestion | Challenge | None = None
        if math.isfinite(self._likelihoods.trials) or REST in setup.classes:
            self._park(begins_ride=True)
        self._show()

    def step(self, senses: Senses) -> Command:
        if evidence := senses.evidence:
            says = np.ptp(evidence.probabilities) > 1e-9
            if says:
                self._decided_s = senses.time_s
            if self.waiting_for:
                self._listen(self._likelihoods.whiten(evidence.probabilities) if says else None)
        self._silent = senses.time_s - self._decided_s >= SILENCE_S
        twist = self._flat.step(senses).twist
        return Command(twist, self._prompt, progress=self._progress)

    def _act(self, observation: Vector) -> Floats:
        if self.waiting_for:
            return np.zeros(2)
        inputs = self._inputs.update(observation[None], np.zeros(1, np.int64))
        actions, self._memory = self._policy.act(inputs, self._memory)
        if self._inputs.monitor.asks[0]:
            self.waiting_for = StopQuestion(self._likelihoods, self._robot, RIGHT)
        self._show()
        self._inputs.actions[:] = 0 if self._silent or self.waiting_for else actions
        return np.array(self._inputs.actions[0])

    def _listen(self, observation: Floats | None) -> None:
        waiting_for = self.waiting_for
        if isinstance(waiting_for, StopQuestion):
            waiting_for.update(observation)
            if waiting_for.parks:
                self._park()
            elif waiting_for.goes_on:
                self._set_off()
        elif waiting_for and waiting_for.update(observation):
            self._set_off()
        self._show()

    def _park(self, *, begins_ride: bool = False) -> None:
        known = self._likelihoods
        self.waiting_for = Challenge(
            known, known.centres, self._n_classes, self._rng, begins_ride=begins_ride
        )

    def _set_off(self) -> None:
        self.waiting_for = None
        self._inputs.monitor.reset(0)

    def _show(self) -> None:
        waiting_for = self.waiting_for
        self._prompt = waiting_for.prompt if waiting_for else self._driving
        if isinstance(waiting_for, StopQuestion):
            self._progress = waiting_for.progress
            return
        kept_up = min(max(self._inputs.monitor.kept_up.item(), 0.0), 1.0)
        bar, share = (waiting_for.cue, waiting_for.progress) if waiting_for else (RIGHT, kept_up)
        self._progress = tuple(share * (one == bar) for one in range(self._n_classes))
