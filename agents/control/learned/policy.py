"""A policy as plain arrays, and its file."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from agents.control.flat import SECTORS
from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware._common.tables import check_format
from hardware.contracts.eeg import Floats

SHIPPED = Path(__file__).with_name("learned.npz")
LAYERS = ("encoder", "memory", "mixer", "actor")
CLASSES = 3
_FORMAT = 1


def input_size(n_classes: int) -> int:
    return SECTORS + 2 + 3 * n_classes + n_classes * (n_classes - 1) // 2 + 1 + 2


@dataclass(frozen=True, eq=False)
class Policy:
    """A rectified layer, an LSTM, a rectified layer on the two, and a linear one.

    Attributes:
        layers: The weights of each of `LAYERS`, a row for each output, with the bias in the last column.
            The LSTM's gates are in PyTorch's order, and read the encoder's output, then their own.
        training: How it came about. `classes` is their number, and `robot` the chair that it learnt on.
    """

    layers: Mapping[str, Floats]
    training: Mapping[str, Any]

    def blank_memory(self) -> Floats:
        return np.zeros((2, len(self.layers["memory"]) // 4))

    def act(self, inputs: Floats, memory: Floats) -> tuple[Floats, Floats]:
        """Give one rider's mean action, and their next memory."""
        encoded = self._through("encoder", inputs).clip(min=0)
        gates = self._through("memory", encoded, memory[0])
        input_gate, forget_gate, candidate, output_gate = np.split(gates, 4)
        cells = expit(forget_gate) * memory[1] + expit(input_gate) * np.tanh(candidate)
        hidden = expit(output_gate) * np.tanh(cells)
        action = self._through("actor", self._through("mixer", encoded, hidden).clip(min=0))
        return action.clip(-1, 1), np.array([hidden, cells])

    def _through(self, layer: str, *parts: Floats) -> Floats:
        return np.asarray(self.layers[layer] @ np.concatenate([*parts, [1.0]]))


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
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header = json.loads(str(stored["header"]))
            check_format(str(path), header["format"], _FORMAT)
            policy = Policy({name: stored[name].astype(float) for name in LAYERS}, header["training"])
        action, _ = policy.act(np.zeros(input_size(CLASSES)), policy.blank_memory())
    except InputError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or no policy that `bci-twin train` wrote.") from None
    if action.shape != (2,) or not all(np.isfinite(layer).all() for layer in policy.layers.values()):
        raise InputError(f"{path} has weights that are not finite, or of the wrong shape. Train it again.")
    return policy
