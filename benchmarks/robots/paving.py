"""How well calibrated colours find paving, against the yellow detector on the same views of `corridor`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from agents.perception.paving import Paving, find_paving
from benchmarks.bench import Bench, Tables
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.calibration.paving import looks_in
from worlds.geometry.plan import Colours
from worlds.geometry.solids import fixed_solids
from worlds.plans.catalogue import load_world
from worlds.sensors.camera import FloorCamera
from worlds.sensors.paving import patches

CONTRASTS = {
    "beige on red-brown": Colours((200, 180, 140), (125, 70, 55)),
    "worn beige on grey": Colours((176, 168, 150), (142, 144, 147)),
    "light grey on dark grey": Colours((175, 175, 175), (95, 95, 98)),
    "dark grey on light grey": Colours((80, 80, 82), (180, 180, 178)),
    "red on green": Colours((170, 50, 45), (70, 120, 80)),
    "yellow on wood": Colours(floor=(190, 150, 95)),
}
SITES = {
    "Worst of six colour pairs": list(CONTRASTS.values()),
    "Grey on the same grey": [Colours((142, 144, 147), (142, 144, 147))],
}
FEATURES = {"Line": "line_offset", "Decision point": "decision_point"}
SEED = 1000
WITHIN = 0.15


def findings(views: int, colours: Colours) -> list[Paving]:
    plan, rng = replace(load_world("corridor"), colours=colours), np.random.default_rng(SEED)
    spec, solids = replace(WHEELCHAIR.camera, paving=looks_in(plan, WHEELCHAIR.camera)), fixed_solids(plan)
    camera, found = FloorCamera(spec, patches(plan), solids, solids[:0], colours), []
    for view in range(views):
        line = plan.guide_lines[rng.integers(len(plan.guide_lines))]
        start, way = line[0], line[-1] - line[0]
        x_m, y_m = start + rng.random() * way + rng.normal(0, 0.15, 2)
        # Every third view faces anywhere, so mostly a wall or furniture.
        heading_rad = math.atan2(way[1], way[0]) + rng.normal(0, 0.15 if view % 3 else 3)
        camera.reset(Pose(x_m, y_m, heading_rad), np.random.default_rng([SEED, view]))
        found.append(find_paving(camera.read()))
    return found


def agreement(found: Sequence[Paving], yellow: Sequence[Paving], feature: str) -> float:
    """Give the share of views in which both find the feature at the same place, or neither finds it."""
    pairs = [[getattr(one, feature) for one in pair] for pair in zip(found, yellow, strict=True)]
    return np.mean([a is b if a is None or b is None else np.allclose(a, b, 0, WITHIN) for a, b in pairs])


def measure(bench: Bench) -> Tables:
    look = partial(findings, bench.count(300, 30))
    yellow, found = look(Colours()), {title: bench.map(look, sites) for title, sites in SITES.items()}
    rows = [
        {"Paving": title}
        | {name: f"{min(agreement(one, yellow, key) for one in own):.2f}" for name, key in FEATURES.items()}
        for title, own in found.items()
    ]
    return {"colours": rows}
