"""The loop as learning libraries want it: a vector in, a vector out."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import EzPickle

from agents.control.flat import REPEAT, FlatCodec, Vector, checked_repeat
from agents.control.flat import FlatController as FlatController  # `sim` exports it from here
from hardware._common.errors import InputError
from hardware.contracts.sensing import Image
from sim.envs.codec import Arrays, Codec
from sim.envs.dictionary import TwinEnv
from sim.mission.referee import End

EEG_UNIT_V = 100e-6


def with_flat_controller(settings: Mapping[str, object]) -> dict[str, object]:
    """Name the controller whose pacing and prompt the flat environments have."""
    if (controller := settings.get("controller")) is not None:
        raise InputError(
            f'in a flat environment your policy is the controller. Leave out controller="{controller}".'
        )
    return {**settings, "controller": f"{FlatController.__module__}:{FlatController.__name__}"}


class FlatEnv(gymnasium.Env[Vector, Vector], EzPickle):
    """`TwinEnv` with float32 vectors in [-1, 1]. An action is held for `repeat` periods of 0.1 s.

    The other keyword arguments are the flags of `run`, except `controller`. The prompt never changes. It is
    self-paced, and offers 45 degrees left, 45 degrees right or ahead, each for a body length; further classes
    mean back and stop. For the NAO it is the five cells of the P300 grid.

    Observation, with n classes:

    | Part      | Size           | Meaning                                                             |
    |-----------|----------------|---------------------------------------------------------------------|
    | Ranges    | Up to 24       | sqrt(nearest echo / greatest range) of each sector, in beam order   |
    | Rear      | 0 or 24        | The same of a robot file's rear laser                               |
    | Velocity  | 2              | Odometry, forward and to the left, over the robot's limits          |
    | Decisions | 6 n            | Probabilities of the last six, newest first; 1 / n before there are |
    | Age       | 1              | Time since the newest, over 10 s; 1 before the first                |
    | EEG       | With `raw_eeg` | The last second of each channel in turn, less its mean, over 100 uV |

    Action: the speed forward and the turning rate to the left, over the robot's limits.

    The reward is the sum of `TwinEnv`'s over the step, and `rewards`, `reset` and the endings are its own.
    `info` holds `is_success`, `time_s`, `path_m` and `contacts`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        *,
        repeat: int = REPEAT,
        raw_eeg: bool = False,
        rewards: Mapping[str, float] | None = None,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        EzPickle.__init__(
            self, repeat=repeat, raw_eeg=raw_eeg, rewards=rewards, render_mode=render_mode, **settings
        )
        flags: dict[str, Any] = with_flat_controller(settings)
        self._repeat, self.render_mode = checked_repeat(repeat), render_mode
        self._env = env = TwinEnv(raw_eeg=raw_eeg, rewards=rewards, render_mode=render_mode, **flags)
        self.loop = env.loop
        self._arrays = Codec.of(self.loop.experiment)
        self.metadata = self.metadata | {"render_fps": env.metadata["render_fps"] / repeat}
        self._codec = self._new_codec()
        n_samples = env.eeg_shape[0] * env.eeg_shape[1] if env.eeg_shape else 0
        self.observation_space = spaces.Box(-1, 1, (self._codec.size + n_samples,), np.float32)
        self.action_space = spaces.Box(-1, 1, (2,), np.float32)

    def reset(self, *, seed: int | None = None, options: Arrays | None = None) -> tuple[Vector, Arrays]:
        super().reset(seed=seed)
        self._codec = self._new_codec()
        return self._flatten(*self._env.reset(seed=seed, options=options))

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, Arrays]:
        env, total = self._env, 0.0
        try:
            held = self._arrays.action(self._codec.command(action))
        except InputError:
            self.loop.backend.stop()
            raise
        for _ in range(self._repeat):
            observation, reward, terminated, truncated, info = env.step(held)
            self._codec.note(self._arrays.senses(observation))
            total += reward
            if terminated or truncated:
                break
        vector, figures = self._flatten(observation, info)
        return vector, total, terminated, truncated, figures

    def render(self) -> Image | None:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _new_codec(self) -> FlatCodec:
        experiment = self.loop.experiment
        return FlatCodec(experiment.robot, len(experiment.source.answers))

    def _flatten(self, observation: Arrays, info: Arrays) -> tuple[Vector, Arrays]:
        senses = self._arrays.senses(observation)
        vector = self._codec.observation(senses)
        if (eeg := observation.get("eeg")) is not None:
            scaled = (eeg - eeg.mean(axis=1, keepdims=True)) / EEG_UNIT_V
            vector = np.concatenate([vector, scaled.clip(-1, 1).ravel()], dtype=np.float32)
        return vector, {
            "is_success": info["end"] == End.GOAL,
            "time_s": senses.time_s,
            "path_m": info["path_m"],
            "contacts": info["contacts"],
        }
