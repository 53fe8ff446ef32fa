"""How closely the batched environment follows the full loop, on office floors that no policy was trained on.

python benchmarks/learning/tiers.py
"""

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import sim  # noqa: F401  registers the ids
from agents.control.learned.inputs import Inputs
from agents.control.learned.policy import SHIPPED, load_policy
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import SELF_PACED_S
from sim.loop.experiment import Experiment
from sim.loop.period import Loop
from sim.mission.referee import End
from sim.settings.checking import check_settings

FLOORS = range(22000, 22060)
DRIVEN = FLOORS[:16]
STEPS = 20  # 10 s
LONGEST_S = 300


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


def in_batch(person: dict[str, object]) -> np.ndarray:
    """Give each drive's arrival, time, questions and changes of task."""
    n = 8 * len(DRIVEN)
    env = gymnasium.make_vec("BciTwin/OfficesBatch-v0", n, floors=DRIVEN, guard=True, halts=True, **person)
    observations, info = env.reset(seed=0)
    setups = [env.setup(one) for one in info["person"]]
    policy, inputs = load_policy(SHIPPED[len(setups[0].classes)]), Inputs(setups, n)
    memory, figures, live = policy.blank_memory(n), np.zeros((n, 4)), np.ones(n, bool)
    while live.any():
        actions, memory = policy.act(inputs.update(observations, np.arange(n)), memory)
        asks, intent = inputs.monitor.asks, info["intent"]
        inputs.actions[:] = actions * ~asks[:, None]
        inputs.monitor.reset(asks)
        observations, _, terminated, truncated, info = env.step(np.column_stack([actions, asks]))
        step = info["is_success"], ~asks * SELF_PACED_S, asks, ~asks & (info["intent"] != intent)
        figures += live[:, None] * np.column_stack(step)
        live &= ~(terminated | truncated)
    return figures


def in_full_loop(person: dict[str, object]) -> np.ndarray:
    """Give the same, on a clock that stands while the chair is parked or asking, as the batch skips that."""
    flags = {"world": "offices", "controller": "learned", "eeg": "statistical", "max_time": 4 * LONGEST_S}
    loop, figures = Loop(Experiment(check_settings(flags | person))), np.zeros((len(DRIVEN), 4))
    for row, seed in zip(figures, DRIVEN, strict=True):
        controller, senses = loop.experiment.controller(seed), loop.reset(seed)
        while loop.end is None and row[1] < LONGEST_S:
            drove, intent = not controller.waiting_for, loop.frontend.intent
            senses = loop.step(controller.step(senses))
            row += drove * np.array(
                [0, PERIOD_S, bool(controller.waiting_for), loop.frontend.intent != intent]
            )
        row[0] = loop.end is End.GOAL
    loop.close()
    return figures


def success() -> None:
    """Let `learned` drive the same floors in both, with people for whom it is neither sure nor hopeless."""
    for person in ({"accuracy": 0.8, "tasks": "left_hand,right_hand"}, {"subject": "trained"}):
        for tier in (in_batch, in_full_loop):
            arrived, time_s, questions, changes = tier(person).mean(axis=0)
            questions, changes = 60 * questions / time_s, 60 * changes / time_s
            print(
                f"{person}, {tier.__name__}: {arrived:.2f} arrive, in {time_s:.0f} s of driving; "
                f"a minute has {questions:.1f} questions and {changes:.0f} changes of task"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        drift()
        success()
