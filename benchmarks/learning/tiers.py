"""How closely the batched environment follows the full loop, on office floors that no policy was trained on.

python benchmarks/learning/tiers.py
"""

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import sim
from agents.control.learned.inputs import Readout, policy_inputs, readout_for
from agents.control.learned.policy import SHIPPED, load_policy

FLOORS = range(22000, 22060)
STEPS = 20  # 10 s


def drift() -> None:
    """Give both tiers the same random actions, each held for a second, and compare where they end."""
    actions = np.random.default_rng(0).uniform((-0.3, -1), 1, (STEPS // 2, len(FLOORS), 2)).repeat(2, axis=0)
    batch = gymnasium.make_vec("BciTwin/OfficesBatch-v0", len(FLOORS), floors=FLOORS, accuracy=1)
    batch.reset(seed=0)
    info = [batch.step(action) for action in actions][-1][4]
    full, rows = gymnasium.make("BciTwin/Offices-v0", eeg="ideal"), []
    limits = full.action_space["twist"].high
    for i, seed in enumerate(FLOORS):
        full.reset(seed=seed)
        last = [full.step({"twist": action * limits}) for action in actions[:, i].repeat(5, axis=0)][-1][4]
        rows.append(
            (np.hypot(*(info["pose"][i, :2] - last["pose"][:2])), last["contacts"] + info["contacts"][i])
        )
    apart_m, contacts = np.array(rows).T
    for name, some in (("without a contact", apart_m[contacts == 0]), ("with one", apart_m[contacts > 0])):
        within = f"{np.count_nonzero(some <= 0.1)} of {len(some)} within 0.1 m"
        print(f"{name}: {within}; median {np.median(some):.3f} m, greatest {some.max():.3f} m")


def arrivals_in_batch(person: dict[str, object]) -> float:
    env = gymnasium.make_vec("BciTwin/OfficesBatch-v0", 4 * len(FLOORS), floors=FLOORS, guard=True, **person)
    policy, (observations, info), n = load_policy(SHIPPED), env.reset(seed=0), env.num_envs
    readouts = Readout(
        *map(np.array, zip(*(readout_for(env.setup(one)) for one in info["person"]), strict=True))
    )
    memories, actions, arrived, live = [policy.blank_memory()] * n, np.zeros((n, 2)), 0, np.ones(n, bool)
    while live.any():
        inputs = policy_inputs(observations, readouts, actions)
        for i in np.flatnonzero(live):
            actions[i], memories[i] = policy.act(inputs[i], memories[i])
        observations, _, terminated, truncated, info = env.step(actions)
        arrived += np.count_nonzero(info["is_success"] & live)
        live &= ~(terminated | truncated)
    return arrived / n


def success() -> None:
    """Let `learned` drive the same floors in both, with people for whom it is neither sure nor hopeless."""
    for person in ({"accuracy": 0.5}, {"subject": "cohort"}):
        run = {"world": "offices", "controller": "learned", "seed": FLOORS[0], "episodes": len(FLOORS)}
        full = sim.simulate(eeg="statistical", **run, **person)["summary"]["success_rate"]
        print(
            f"{person}: arrives in {arrivals_in_batch(person):.2f} batched, and {full:.2f} in the full loop"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        drift()
        success()
