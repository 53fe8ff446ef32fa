"""A peer: IR-SIM on a floor plan, with kinematics and the laser alone (extra `bench`)."""

import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.robots import WHEELCHAIR
from worlds.geometry.plan import Plan


def irsim_loop(plan: Plan, seconds: float) -> float:
    """Give the CPU seconds of `seconds` of driving, by the stock loop's rule, with no plots and no people."""
    import irsim

    robot, start = WHEELCHAIR, plan.places[plan.mission.starts[0]]
    angles = robot.ranger.angles_rad
    xmin, ymin, xmax, ymax = plan.bounds
    boxes = [
        ({"name": "rectangle", "length": 2 * a, "width": 2 * b}, [x, y, turn])
        for x, y, a, b, turn, _ in plan.boxes.tolist()
    ]
    discs = [({"name": "circle", "radius": radius}, [x, y, 0]) for x, y, radius, _ in plan.cylinders.tolist()]
    laser = {
        "name": "lidar2d",
        "range_max": robot.ranger.max_m,
        "angle_range": float(np.ptp(angles)),
        "number": len(angles),
    }
    world = {
        "world": {"width": xmax - xmin, "height": ymax - ymin, "offset": [xmin, ymin], "step_time": PERIOD_S},
        "robot": {
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": robot.width_m / 2},
            "state": [start.x_m, start.y_m, start.heading_rad],
            "goal": [xmax, ymax, 0],
            "sensors": [laser],
        },
        "obstacle": [{"shape": shape, "state": state, "static": True} for shape, state in boxes + discs],
    }
    with TemporaryDirectory() as folder:
        Path(folder, "world.yaml").write_text(yaml.safe_dump(world))
        env = irsim.make(
            str(Path(folder, "world.yaml")), display=False, disable_all_plot=True, log_level="CRITICAL"
        )
    in_front = np.abs(angles) < math.radians(20)
    ahead, turning = np.array([[robot.max_speed_m_s], [0.0]]), np.array([[0.0], [robot.max_turn_rad_s]])
    began_s = time.process_time()
    for _ in range(round(seconds / PERIOD_S)):
        env.step(ahead if env.get_lidar_scan()["ranges"][in_front].min() > 1 else turning)
    spent_s = time.process_time() - began_s
    assert env.robot.state[0, 0] > start.x_m + 1, "the peer's robot did not move"
    return spent_s
