"""Fit the Khepera's perceptron again: python -m benchmarks.robots.perceptron

It learns from simulated readings in one house, labelled by a geometric rule on the true plan. A test scores
it in the other house.
"""

import json
import math

import numpy as np

from agents.perception.situation import WEIGHTS, Situation, inputs_of, perceive
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import KHEPERA
from hardware.contracts.sensing import Scan
from worlds.geometry.solids import fixed_solids
from worlds.plans.catalogue import load_world
from worlds.sensors.cones import InfraredRing
from worlds.sensors.rays import cast_fan

OBSTACLE_M, WALL_M = 0.02, 0.045
_BEARINGS = np.radians(np.arange(-110, 111, 2.0))
_FAN = np.array([_BEARINGS, np.cos(_BEARINGS), np.sin(_BEARINGS)])


def label(solids: Floats, pose: Pose) -> Situation:
    """Name the situation by the true gap between the body and the nearest wall in each direction."""
    hits = np.ones((2, len(_BEARINGS)))
    cast_fan(solids, pose.x_m, pose.y_m, KHEPERA.ranger.height_m, pose.heading_rad, _FAN, hits)

    def gap_m(first_deg: float, last_deg: float) -> float:
        within = (math.radians(first_deg) <= _BEARINGS) & (math.radians(last_deg) >= _BEARINGS)
        return float(hits[0, within].min()) - KHEPERA.sweep_m

    if gap_m(-15, 15) < OBSTACLE_M:
        return Situation.FRONT
    if min(left := gap_m(15, 50), right := gap_m(-50, -15)) < OBSTACLE_M:
        return Situation.LEFT_OBSTACLE if left < right else Situation.RIGHT_OBSTACLE
    if min(left := gap_m(55, 95), right := gap_m(-95, -55)) < WALL_M:
        return Situation.LEFT_WALL if left < right else Situation.RIGHT_WALL
    return Situation.FREE


def examples(world: str, count: int, seed: int) -> tuple[list[Scan], list[Situation]]:
    """Read the sensors at random free poses, each with newly drawn gains and floors."""
    plan, rng = load_world(world), np.random.default_rng(seed)
    solids = fixed_solids(plan)
    ring = InfraredRing(KHEPERA.ranger, solids, solids[:0])
    scans, labels = [], []
    while len(scans) < count:
        pose = Pose(*rng.uniform((*plan.bounds[:2], -math.pi), (*plan.bounds[2:], math.pi)).tolist())
        if plan.clearance_m(pose.x_m, pose.y_m) > KHEPERA.sweep_m:
            ring.reset(pose, rng)
            scans.append(ring.read())
            labels.append(label(solids, pose))
    return scans, labels


def train() -> None:
    from sklearn.neural_network import MLPClassifier

    scans, labels = examples("house", 20_000, seed=0)
    network = MLPClassifier((16,), "tanh", learning_rate_init=0.01, random_state=0)
    network.fit([inputs_of(scan) for scan in scans], labels)
    layers = [part for pair in zip(network.coefs_, network.intercepts_, strict=True) for part in pair]
    WEIGHTS.write_text(json.dumps([layer.round(3).tolist() for layer in layers]) + "\n")


def recall(count: int) -> dict[str, float]:
    """Give the share of held-out poses that are perceived right: of all, and of each situation."""
    scans, labels = examples("house-corridor", count, seed=1)
    truth = np.array(labels)
    right = truth == [perceive(scan) for scan in scans]
    return {"all": right.mean()} | {one.name.lower(): right[truth == one].mean() for one in Situation}


if __name__ == "__main__":
    train()
