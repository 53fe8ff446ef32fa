"""The controller that follows a stored policy."""

import numpy as np

from agents.contract import Command, Senses, Setup
from agents.control.flat import FlatController, Vector
from agents.control.learned.inputs import Readout, policy_inputs, readout_for
from agents.control.learned.policy import Policy
from hardware._common.errors import warn
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats

SILENCE_S = 3.0
"""The chair stands once the decoder has said nothing at all for so long, and until it first does."""


class Learned:
    """Steers as the policy says, twice a second, under the standing prompt: left, right or ahead."""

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
        self._action = np.zeros(2)
        self._readout = Readout(*(part[None] for part in readout_for(setup)))
        self._flat = FlatController(setup, self._act)
        self._decided_s, self._silent = -SILENCE_S, True

    def step(self, senses: Senses) -> Command:
        if senses.evidence and np.ptp(senses.evidence.probabilities) > 1e-9:
            self._decided_s = senses.time_s
        self._silent = senses.time_s - self._decided_s >= SILENCE_S
        return self._flat.step(senses)

    def _act(self, observation: Vector) -> Floats:
        inputs = policy_inputs(observation[None], self._readout, self._action[None])[0]
        action, self._memory = self._policy.act(inputs.astype(float), self._memory)
        self._action = np.zeros(2) if self._silent else action
        return self._action
