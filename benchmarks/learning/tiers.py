"""How closely the batched environment follows the full loop, on office floors that no policy trained on."""

from collections.abc import Sequence

import gymnasium
import numpy as np

from agents.control.learned.inputs import Inputs
from agents.control.learned.policy import SHIPPED, load_policy
from benchmarks.bench import Bench, Table, Tables, written
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats
from sim.loop.experiment import Experiment
from sim.loop.period import Loop
from sim.mission.referee import End
from sim.settings.checking import check_settings
from sim.statistics.intervals import SHARE, mean_of

FLOORS = range(22000, 22060)
DRIVEN = FLOORS[:20]
STEPS = 20  # 10 s
RIDERS_A_FLOOR = 8
LONGEST_S = 300
PEOPLE = {
    "Two classes, accuracy 0.7": {"accuracy": 0.7, "tasks": "left_hand,right_hand"},
    "`trained`": {"subject": "trained"},
}


def drift(floors: Sequence[int]) -> Table:
    """Give both tiers the same random actions, each held for a second, and compare where they end."""
    actions = np.random.default_rng(0).uniform((-0.3, -1), 1, (STEPS // 2, len(floors), 2)).repeat(2, axis=0)
    batch = gymnasium.make_vec("BciTwin/OfficesBatch-v0", len(floors), floors=floors, accuracy=1)
    batch.reset(seed=0)
    info = [batch.step(action) for action in actions][-1][4]
    apart_cm: dict[str, list[float]] = {"No": [], "Yes": []}
    with gymnasium.make("BciTwin/Offices-v0", eeg="ideal") as full:
        twists = actions.repeat(5, axis=0) * full.action_space["twist"].high
        for i, seed in enumerate(floors):
            full.reset(seed=seed)
            last = [full.step({"twist": twist}) for twist in twists[:, i]][-1][4]
            touched = "Yes" if last["contacts"] or info["contacts"][i] else "No"
            apart_cm[touched].append(100 * np.hypot(*(info["pose"][i, :2] - last["pose"][:2])))
    return [
        {
            "Contact": touched,
            "Drives": len(cm),
            "Median": f"{np.median(cm):.1f}",
            "Greatest": f"{max(cm):.1f}",
        }
        for touched, cm in apart_cm.items()
        if cm
    ]


def in_batch(person: dict[str, object], floors: Sequence[int]) -> Floats:
    """Give each floor's share of arrivals."""
    n, settings = RIDERS_A_FLOOR * len(floors), {"guard": True, "halts": True, "max_time": 2 * LONGEST_S}
    env = gymnasium.make_vec("BciTwin/OfficesBatch-v0", n, floors=floors, **settings | person)
    observations, info = env.reset(seed=0)
    setups = [env.setup(one) for one in info["person"]]
    policy, inputs = load_policy(SHIPPED[len(setups[0].classes)]), Inputs(setups, n)
    memory, live = policy.blank_memory(n), np.ones(n, bool)
    arrived, driven_s = np.zeros((2, n))
    while live.any():
        actions, memory = policy.act(inputs.update(observations, np.arange(n)), memory)
        asks = inputs.monitor.asks
        inputs.actions[:] = actions * ~asks[:, None]
        inputs.monitor.reset(asks)
        observations, _, terminated, truncated, info = env.step(np.column_stack([actions, asks]))
        arrived += live & info["is_success"]
        driven_s += ~asks * SELF_PACED_S
        live &= ~(terminated | truncated) & (driven_s < LONGEST_S)
    return arrived.reshape(RIDERS_A_FLOOR, -1).mean(axis=0)


def in_full_loop(person: dict[str, object], floors: Sequence[int]) -> Floats:
    """Give the same, on a clock that stands while the chair is parked or asking, as the batch skips that."""
    flags = {"world": "offices", "controller": "learned", "eeg": "statistical", "max_time": 4 * LONGEST_S}
    loop, arrived = Loop(Experiment(check_settings(flags | person))), []
    for seed in floors:
        controller, senses, driven_s = loop.experiment.controller(seed), loop.reset(seed), 0.0
        while loop.end is None and driven_s < LONGEST_S:
            driven_s += PERIOD_S * (not controller.waiting_for)
            senses = loop.step(controller.step(senses))
        arrived.append(loop.end is End.GOAL)
    loop.close()
    return np.array(arrived, float)


def arrivals(floors: Sequence[int]) -> Table:
    tiers = {"Batched": in_batch, "Full": in_full_loop}
    return [
        {"Rider": title}
        | {name: written(mean_of(tier(person, floors).tolist(), SHARE)) for name, tier in tiers.items()}
        for title, person in PEOPLE.items()
    ]


def measure(bench: Bench) -> Tables:
    return {"drift": drift(bench.some(FLOORS, 3)), "arrivals": arrivals(bench.some(DRIVEN, 2))}
