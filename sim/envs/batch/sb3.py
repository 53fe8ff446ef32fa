"""A Gymnasium vector environment behind the interface of Stable-Baselines3."""

from typing import Any

import numpy as np
from gymnasium import Wrapper
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn


class Adapter(VecEnv):
    """Each finished episode restarts in the same step, and only its `info` is filled in."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        self._env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> NDArray[Any]:
        observations, _ = self._env.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return np.array(observations)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminations, truncations, info = self._env.step(self._actions)
        ended = terminations | truncations
        restarted = "final_obs" in info
        last, figures = (info["final_obs"], info["final_info"]) if restarted else (observations, info)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for i in np.flatnonzero(ended):
            infos[i] = {key: values[i].copy() for key, values in figures.items() if not key.startswith("_")}
            infos[i] |= {"terminal_observation": last[i].copy(), "TimeLimit.truncated": not terminations[i]}
        if ended.any() and not restarted:
            observations, _ = self._env.reset(options={"reset_mask": ended})
        return np.array(observations), rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self._env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return [getattr(self._env, method_name)(*args, **kwargs)] * len(list(self._get_indices(indices)))

    def env_is_wrapped(
        self, wrapper_class: type[Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
