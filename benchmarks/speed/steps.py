"""What the wheelchair's long physics steps cost in accuracy, on an empty floor."""

import math
from contextlib import closing, nullcontext
from statistics import fmean
from unittest.mock import patch

import numpy as np

from benchmarks.bench import Table
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from worlds.bodies.stepping import Pace
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

DRIVES, DRIVE_S = 16, 10
_OUTSIDE = Pose(-100, -100)


def ends_m(rate_hz: int | None) -> list[tuple[float, float]]:
    """Give where each drive ends, with a new random command each second. None is the rates of a run."""
    fixed = patch.object(Pace, "open_substeps", round(rate_hz * PERIOD_S)) if rate_hz else nullcontext()
    most, ends = np.array([WHEELCHAIR.max_speed_m_s, WHEELCHAIR.max_turn_rad_s]), []
    with fixed, closing(Scene(load_world("corridor"), WHEELCHAIR, camera=False)) as scene:
        for seed in range(DRIVES):
            scene.reset(_OUTSIDE, np.random.SeedSequence(seed))
            for twist in np.random.default_rng(seed).uniform((0, -most[1]), most, (DRIVE_S, 2)).tolist():
                scene.drive.command(Twist(*twist))
                for _ in range(round(1 / PERIOD_S)):
                    scene.step()
            ends.append((scene.pose.x_m, scene.pose.y_m))
    return ends


def step_errors() -> Table:
    finest = ends_m(240)
    rates_hz = {"These rates": None, "Always 50 Hz": 50}
    errors_m = {title: fmean(map(math.dist, ends_m(rate_hz), finest)) for title, rate_hz in rates_hz.items()}
    return [{title: f"{100 * error_m:.1f} cm" for title, error_m in errors_m.items()}]
