"""Our environments for learning libraries that have an interface of their own."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from gymnasium.vector import VectorEnv

from hardware._common.errors import InputError

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def for_sb3(env: VectorEnv[Any, Any, Any]) -> "VecEnv":
    """Give a batched environment as Stable-Baselines3 takes it, with episode statistics for its log."""
    if find_spec("stable_baselines3") is None:
        raise InputError('Stable-Baselines3 is not installed. Install the extra: pip install ".[rl]"')
    if not isinstance(env, VectorEnv):
        raise InputError(f"for_sb3 takes what gymnasium.make_vec gives; found a {type(env).__name__}.")
    from stable_baselines3.common.vec_env import VecMonitor

    from sim.envs.batch.sb3 import Adapter

    return VecMonitor(Adapter(env))
