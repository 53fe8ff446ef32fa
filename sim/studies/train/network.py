"""The policy of `agents.control.learned.policy` in PyTorch, with the heads that only training needs."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import torch
from torch import Tensor, nn

from agents.control.learned.inputs import input_size
from agents.control.learned.policy import Policy

WIDTH, MEMORY = 96, 64

Memory: TypeAlias = tuple[Tensor, Tensor]


class Network(nn.Module):
    """The actor sees what a controller sees. The truth goes to the critic, and is what `guesser` learns.

    Guessing the way to the goal teaches the memory what to keep long before the reward could.
    """

    def __init__(self, n_classes: int, n_truths: int) -> None:
        super().__init__()
        self.encoder = nn.Linear(input_size(n_classes), WIDTH)
        self.memory = nn.LSTM(WIDTH, MEMORY)
        self.mixer = nn.Linear(WIDTH + MEMORY, WIDTH)
        self.actor = nn.Linear(WIDTH, 2)
        self.guesser = nn.Linear(WIDTH, 2 + n_classes)
        self.critic = nn.Sequential(nn.Linear(WIDTH + n_truths, 64), nn.ReLU(), nn.Linear(64, 1))
        self.log_spread = torch.zeros(2)
        with torch.no_grad():
            self.actor.weight *= 0.1
            self.actor.bias[:] = torch.tensor([0.3, 0.0])
            self.memory.get_parameter("bias_hh_l0")[MEMORY : 2 * MEMORY] = 1.0  # the forget gates start open

    def forward(self, inputs: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        """Give the features that all heads read, from inputs of shape (steps, riders, size)."""
        seen = self.encoder(inputs).relu()
        recalled, memory = self.memory(seen, memory)
        return self.mixer(torch.cat([seen, recalled], dim=-1)).relu(), memory

    def value(self, features: Tensor, truths: Tensor) -> Tensor:
        values: Tensor = self.critic(torch.cat([features, truths], dim=-1))
        return values[..., 0]

    def log_density(self, means: Tensor, actions: Tensor) -> Tensor:
        """Give that of the exploring actions, but for a constant."""
        return -(((actions - means) / self.log_spread.exp()) ** 2 / 2 + self.log_spread).sum(dim=-1)

    def as_policy(self, training: Mapping[str, Any]) -> Policy:
        own = self.state_dict()
        gates = (own["memory.weight_ih_l0"], own["memory.weight_hh_l0"])
        layers = {
            name: (own[f"{name}.weight"], own[f"{name}.bias"]) for name in ("encoder", "mixer", "actor")
        }
        layers["memory"] = torch.cat(gates, dim=1), own["memory.bias_ih_l0"] + own["memory.bias_hh_l0"]
        return Policy(
            {name: torch.column_stack(pair).double().numpy() for name, pair in layers.items()}, training
        )
