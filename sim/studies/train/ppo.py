"""Proximal policy optimisation (Schulman et al. 2017) of the recurrent policy."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from agents.control.learned.policy import Policy
from sim.envs.batch.vector import BatchEnv
from sim.studies.train.network import Memory, Network
from sim.studies.train.rollouts import STEPS, Rollouts, Stretch

_EPOCHS, _RIDERS_A_BATCH = 2, 64
_LEARNING_RATE, _CLIP, _LONGEST_GRADIENT = 1.5e-3, 0.2, 1.0
_VALUE_WEIGHT, _GUESS_WEIGHT, _BOUND_WEIGHT = 0.5, 0.5, 0.1
_SPREADS = (0.5, 0.15)
"""Of the exploring actions, at the start and at the end."""
_IMITATION_WEIGHT, _IMITATION_SHARE = 1.0, 0.5
"""At first the actor also imitates a driver who knows the way. That fades out over this share of training."""
_TURNING, _SLOWING = 1.5, 1.0  # that driver's shares of the top speeds, for each radian off the way


def optimise(
    env: BatchEnv,
    n_people: int,
    training: Mapping[str, Any],
    on_progress: Callable[[int, dict[str, float]], None],
) -> Policy:
    """Train for `training["steps"]`, and tell the steps so far with the figures of the latest episodes."""
    torch.manual_seed(training["seed"])
    rollouts = Rollouts(env, n_people, int(np.random.SeedSequence(training["seed"]).generate_state(1)[0]))
    network = Network(rollouts.n_classes, rollouts.n_truths)
    optimiser = torch.optim.Adam(network.parameters(), eps=1e-6, fused=True)
    rounds, figures = math.ceil(training["steps"] / (STEPS * env.num_envs)), {}
    for done in range(rounds):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - done / rounds)
        network.log_spread.fill_(np.interp(done / rounds, (0, 1), np.log(_SPREADS)))
        imitation = _IMITATION_WEIGHT * max(1 - done / rounds / _IMITATION_SHARE, 0.0)
        stretch, memory = rollouts.collect(network)
        for _ in range(_EPOCHS):
            for riders in torch.split(torch.randperm(env.num_envs), _RIDERS_A_BATCH):
                part = Stretch(*(array[:, riders] for array in stretch))
                optimiser.zero_grad()
                first = memory[0][:, riders], memory[1][:, riders]
                torch.autograd.backward(_loss(network, part, first, imitation))
                torch.nn.utils.clip_grad_norm_(network.parameters(), _LONGEST_GRADIENT, foreach=True)
                optimiser.step()
        if rollouts.endings:
            means = np.mean(rollouts.endings, axis=0).tolist()
            figures = dict(zip(("success_rate", "time_s", "contacts"), means, strict=True))
        on_progress((done + 1) * STEPS * env.num_envs, figures)
    return network.as_policy({**training, "classes": rollouts.n_classes, **figures})


def _loss(network: Network, stretch: Stretch, memory: Memory, imitation: float) -> Tensor:
    features, _ = network(stretch.inputs, memory)
    means, guesses, live = network.actor(features), network.guesser(features), stretch.live
    advantages = (stretch.advantages - stretch.advantages[live].mean()) / (
        stretch.advantages[live].std() + 1e-6
    )
    ratios = (network.log_density(means, stretch.actions) - stretch.log_densities).exp()
    gain = torch.min(ratios * advantages, ratios.clamp(1 - _CLIP, 1 + _CLIP) * advantages)
    misvalued = functional.smooth_l1_loss(
        network.value(features, stretch.truths), stretch.returns, reduction="none"
    )
    misguessed = ((guesses - stretch.truths[..., : guesses.shape[-1]]) ** 2).sum(dim=-1)
    beyond = ((means.abs() - 1.1).relu() ** 2).sum(dim=-1)
    losses: Tensor = _VALUE_WEIGHT * misvalued + _GUESS_WEIGHT * misguessed + _BOUND_WEIGHT * beyond - gain
    if imitation:
        losses = losses + imitation * ((means - _informed_actions(stretch.truths)) ** 2).sum(dim=-1)
    return losses[live].mean()


def _informed_actions(truths: Tensor) -> Tensor:
    bearings_rad = torch.atan2(truths[..., 1], truths[..., 0])
    forward = (1.2 - _SLOWING * bearings_rad.abs()).clamp(0, 1)
    return torch.stack([forward, (_TURNING * bearings_rad).clamp(-1, 1)], dim=-1)
