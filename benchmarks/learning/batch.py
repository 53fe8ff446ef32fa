"""Steps a second of the batched environment, beside the flat one.

Only `step` and the resets between episodes are timed, in wall time, so this needs two idle cores.
"""

import time
from contextlib import closing
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from benchmarks.bench import Bench, Tables

SETTINGS = {"eeg": "statistical", "accuracy": 0.7}
RIDERS, FLOORS, STEPS, FLAT_STEPS, ROUNDS = 1024, 64, 300, 1500, 3
MAP = "maps/ipa-apartment/map.yaml"


def noisy_obedience(observations: NDArray[Any], rng: np.random.Generator) -> NDArray[np.float32]:
    """Steer by the newest decision, with the noise of a policy that explores."""
    left, right, ahead = observations[:, 26:29].T
    means = np.column_stack([0.3 + 0.7 * ahead, 0.7 * (left - right)])
    return (means + 0.3 * rng.standard_normal(means.shape)).clip(-1, 1).astype(np.float32)


def best_rate(env: VectorEnv, steps: int, rounds: int) -> float:
    spent_s = np.zeros(rounds)
    with closing(env):
        for number in range(rounds):
            observations, rng = env.reset(seed=0)[0], np.random.default_rng(0)
            for _ in range(steps):
                actions, began_s = noisy_obedience(observations, rng), time.perf_counter()
                observations = env.step(actions)[0]
                spent_s[number] += time.perf_counter() - began_s
    return env.num_envs * steps / spent_s.min()


def measure(bench: Bench) -> Tables:
    flat = gymnasium.make_vec("BciTwin/OfficesFlat-v0", 1, "sync", **SETTINGS)
    rates = {"`OfficesFlat-v0`": best_rate(flat, bench.count(FLAT_STEPS, 100), bench.count(ROUNDS))}
    cases = {
        "`OfficesBatch-v0`": {},
        "Two threads": {"threads": 2},
        "Guarded": {"guard": True},
        "Scanned map": {"world": bench.data / MAP},
    }
    for title, case in cases.items():
        settings = SETTINGS | case | {"floors": bench.count(FLOORS, 2)}
        env = gymnasium.make_vec("BciTwin/OfficesBatch-v0", RIDERS, **settings)
        rates[title] = best_rate(env, bench.count(STEPS, 20), bench.count(ROUNDS))
    rows = [
        {"Environment": title, "Steps/s": f"{float(f'{rate:.2g}'):,.0f}"} for title, rate in rates.items()
    ]
    return {"speed": rows}
