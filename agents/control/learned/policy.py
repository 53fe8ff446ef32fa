"""A policy as plain arrays, and its file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from agents.control.learned.inputs import input_size
from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware._common.npz import read_npz
from hardware._common.tables import check_format
from hardware.contracts.eeg import Floats

SHIPPED = {2: Path(__file__).with_name("two_classes.npz"), 3: Path(__file__).with_name("three_classes.npz")}
"""The policies of `learned`, by their number of classes."""
LAYERS = ("encoder", "memory", "mixer", "actor")
_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Policy:
    """A rectified layer, an LSTM, a rectified layer on the two, and a linear one.

    Attributes:
        layers: The weights of each of `LAYERS`, a row for each output, with the bias in the last column.
            The LSTM's gates are in PyTorch's order, and read the encoder's output, then their own.
            In a file of format 1, the encoder has no columns for the last of the inputs.
        training: How it came about. `classes` is their number, and `robot` the chair that it learnt on.
    """

    layers: Mapping[str, Floats]
    training: Mapping[str, Any]

    @property
    def n_classes(self) -> int:
        return int(self.training["classes"])

    def blank_memory(self, n_riders: int = 1) -> Floats:
        return np.zeros((n_riders, 2, len(self.layers["memory"]) // 4))

    def act(self, inputs: NDArray[Any], memory: Floats) -> tuple[Floats, Floats]:
        """Give the mean actions and the next memory. Every array has a row a rider."""
        known = inputs[:, : self.layers["encoder"].shape[1] - 1]
        encoded = self._through("encoder", known).clip(min=0)
        gates = self._through("memory", encoded, memory[:, 0])
        input_gate, forget_gate, candidate, output_gate = np.split(gates, 4, axis=1)
        cells = expit(forget_gate) * memory[:, 1] + expit(input_gate) * np.tanh(candidate)
        hidden = expit(output_gate) * np.tanh(cells)
        actions = self._through("actor", self._through("mixer", encoded, hidden).clip(min=0))
        return actions.clip(-1, 1), np.stack([hidden, cells], axis=1)

    def _through(self, layer: str, *parts: NDArray[Any]) -> Floats:
        return np.asarray(np.column_stack([*parts, np.ones(len(parts[0]))]) @ self.layers[layer].T)


def save_policy(policy: Policy, path: Path) -> None:
    header = json.dumps({"format": _FORMAT, "kind": "policy", "training": dict(policy.training)})
    arrays: dict[str, Any] = {name: weights.astype(np.float16) for name, weights in policy.layers.items()}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=np.array(header), **arrays)


def load_policy(path: Path) -> Policy:
    """Read a file of `save_policy`. It holds numbers and text, and never runs code."""
    if not path.is_file():
        raise InputError(f"there is no policy file {path}. `bci-twin train --out {path}` makes one.")
    try:
        stored = read_npz(path, remedy="Give a policy that `bci-twin train` wrote.")
        header = json.loads(str(stored["header"]))
        check_format(str(path), header["format"], _FORMAT)
        policy = Policy({name: stored[name].astype(float) for name in LAYERS}, header["training"])
        size = input_size(policy.n_classes, trends=header["format"] > 1)
        if policy.n_classes not in SHIPPED or policy.layers["encoder"].shape[1:] != (size + 1,):
            raise ValueError("the encoder does not fit the classes")
        actions, _ = policy.act(np.zeros((1, size)), policy.blank_memory())
    except InputError:
        raise
    except (OSError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"{path} is damaged, or no policy that `bci-twin train` wrote.") from None
    if actions.shape != (1, 2) or not all(np.isfinite(layer).all() for layer in policy.layers.values()):
        raise InputError(f"{path} has weights that are not finite, or of the wrong shape. Train it again.")
    return policy
