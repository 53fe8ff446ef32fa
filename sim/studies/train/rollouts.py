"""Driving the batched environment with the exploring policy, a stretch of steps at a time."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from agents.control.learned.inputs import Inputs
from sim.envs.batch.vector import BatchEnv
from sim.studies.train.network import MEMORY, Memory, Network

STEPS = 24
"""Of a stretch: 12 s, which is as far back as the memory's gradient goes."""

_DISCOUNT, _TRACE = 0.98, 0.9
_REWARD_SCALE = 0.2
# Beside the environment's reward: for each period that the guard slows, and a change of action squared.
_GUARD_COST, _JERK_COST = 0.04, 0.03
_QUESTION_COST = 2.0  # about the progress that is lost while the chair stands and asks
_FAR_M, _NEAR_M = 20.0, 4.0


class Stretch(NamedTuple):
    """Arrays of shape (STEPS, riders, ...). After an episode's end, a rider is not `live` for the rest."""

    inputs: Tensor
    truths: Tensor
    actions: Tensor
    log_densities: Tensor
    advantages: Tensor
    returns: Tensor
    live: Tensor


class Rollouts:
    """Episodes begin only between stretches, so that the LSTM can run over each in one call.

    Attributes:
        endings: Whether each of the latest episodes arrived, its time, and its contacts.
    """

    def __init__(self, env: BatchEnv, n_people: int, seed: int) -> None:
        self._env = env
        people = [env.setup(person) for person in range(n_people)]
        self._inputs = Inputs(people, env.num_envs)
        self.n_classes = len(people[0].classes)
        self.n_truths = 2 + self.n_classes + 2
        self._observations, self._info = env.reset(seed=seed)
        self._seen = self._see()
        self._memory = torch.zeros(1, env.num_envs, MEMORY), torch.zeros(1, env.num_envs, MEMORY)
        self.endings: deque[tuple[bool, float, int]] = deque(maxlen=1000)

    @torch.no_grad()
    def collect(self, network: Network) -> tuple[Stretch, Memory]:
        """Drive one stretch, and give it with the memory that it began with."""
        first_memory, live, rows = self._memory, np.ones(self._env.num_envs, bool), []
        for _ in range(STEPS):
            inputs, truths = self._seen
            features, self._memory = network(inputs[None], self._memory)
            means = network.actor(features[0])
            actions = means + network.log_spread.exp() * torch.randn_like(means)
            rewards, terminated, ended = self._step(actions.numpy().clip(-1, 1), live)
            scored = network.log_density(means, actions), network.value(features[0], truths)
            rows.append(
                (inputs, truths, actions, *scored, *map(torch.tensor, (rewards, terminated, ended, live)))
            )
            live &= ~ended
            if len(rows) == STEPS:
                self._restart(~live)
            self._seen = self._see()
        inputs, truths = self._seen
        last = network.value(network(inputs[None], self._memory)[0][0], truths)
        inputs, truths, actions, densities, values, *outcomes, lives = map(
            torch.stack, zip(*rows, strict=True)
        )
        advantages = _advantages(values, last, *outcomes)
        return Stretch(
            inputs, truths, actions, densities, advantages, advantages + values, lives
        ), first_memory

    def _see(self) -> tuple[Tensor, Tensor]:
        """Give the actor's inputs, and the truths: first the direction of the way and the pilot's class."""
        info = self._info
        meant = info["intent"][:, None] == np.arange(self.n_classes)
        to_go = np.minimum(info["to_go_m"] / _FAR_M, 2), np.exp(-info["to_go_m"] / _NEAR_M)
        truths = np.column_stack([np.cos(info["bearing_rad"]), np.sin(info["bearing_rad"]), meant, *to_go])
        inputs = self._inputs.update(self._observations, info["person"])
        return torch.from_numpy(inputs), torch.from_numpy(truths.astype(np.float32))

    def _step(self, actions: NDArray[Any], live: NDArray[np.bool_]) -> tuple[NDArray[Any], ...]:
        asks = self._inputs.monitor.asks
        step = self._env.step(np.column_stack([actions, asks]))
        self._observations, rewards, terminated, truncated, info = step
        rewards -= _GUARD_COST * info["guarded"] + _QUESTION_COST * asks
        rewards -= _JERK_COST * ((actions - self._inputs.actions) ** 2).sum(axis=1)
        self._inputs.actions[:] = actions * ~asks[:, None]
        self._inputs.monitor.reset(asks)
        self._info = info
        ended = (terminated | truncated) & live
        self.endings.extend(
            zip(*(info[key][ended] for key in ("is_success", "time_s", "contacts")), strict=True)
        )
        return (_REWARD_SCALE * rewards).astype(np.float32), terminated, ended

    def _restart(self, ended: NDArray[np.bool_]) -> None:
        self._observations, self._info = self._env.reset(options={"reset_mask": ended})
        self._inputs.reset(ended)
        kept = torch.from_numpy(~ended)[None, :, None]
        self._memory = self._memory[0] * kept, self._memory[1] * kept


def _advantages(values: Tensor, last: Tensor, rewards: Tensor, terminated: Tensor, ended: Tensor) -> Tensor:
    """Generalised advantage estimation (Schulman et al. 2016). Where time ran out, the last value stands."""
    advantages, later, following = torch.zeros_like(values), torch.zeros_like(last), last
    for step in reversed(range(len(values))):
        following = torch.where(ended[step], values[step] * ~terminated[step], following)
        surprise = rewards[step] + _DISCOUNT * following - values[step]
        advantages[step] = later = surprise + _DISCOUNT * _TRACE * later * ~ended[step]
        following = values[step]
    return advantages
