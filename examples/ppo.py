"""Learn shared control with PPO, then run it like any other controller. Training needs the extra `rl`.

    python examples/ppo.py --steps 300000
    bci-twin run --world offices --controller examples/ppo.py:controller

Both use the file that the variable PPO_POLICY names, or else ppo.npz.
"""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import sim
from agents import Controller, Setup

if TYPE_CHECKING:
    from stable_baselines3 import PPO


def policy_file() -> Path:
    return Path(os.environ.get("PPO_POLICY", "ppo.npz"))


def train(steps: int, seed: int = 0) -> "PPO":
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecNormalize

    torch.set_num_threads(1)
    settings = {"eeg": "statistical", "accuracy": 0.7, "max_time": 150}
    floors = make_vec_env("BciTwin/OfficesFlat-v0", n_envs=8, seed=seed, env_kwargs=settings)
    env = VecNormalize(floors, norm_obs=False, gamma=0.95)  # rewards alone, so the actor stands by itself
    tuning = {"n_steps": 256, "batch_size": 256, "n_epochs": 8, "learning_rate": 1e-3, "gamma": 0.95}
    model = PPO("MlpPolicy", env, policy_kwargs={"log_std_init": -0.7}, seed=seed, verbose=1, **tuning)
    model.learn(steps)
    env.close()
    return model


def save(model: "PPO") -> None:
    """Keep the actor's weights and biases as plain arrays, which load without pickle or PyTorch."""
    actor = [*model.policy.mlp_extractor.policy_net.parameters(), *model.policy.action_net.parameters()]
    with policy_file().open("wb") as file:
        np.savez(file, *(array.detach().cpu().numpy() for array in actor))


def load() -> list[np.ndarray]:
    with np.load(policy_file()) as arrays:
        return list(arrays.values())


def act(actor: list[np.ndarray], observation: np.ndarray) -> np.ndarray:
    """Give the mean action of Stable-Baselines3's default network: two tanh layers, then a linear one."""
    w1, b1, w2, b2, w3, b3 = actor
    return w3 @ np.tanh(w2 @ np.tanh(w1 @ observation + b1) + b2) + b3


def controller(setup: Setup) -> Controller:
    return sim.FlatController(setup, partial(act, load()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=300_000, help="of 0.5 s each")
    parser.add_argument("--seed", type=int, default=0)
    save(train(**vars(parser.parse_args())))
