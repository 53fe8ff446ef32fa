"""The calibration of a simulated camera, made as `doctor` makes a real one's: from pictures of a sample."""

from dataclasses import replace

import numpy as np

from agents.perception.surfaces import learn_looks
from hardware._common.errors import InputError
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import CameraSpec, PavingLooks
from worlds.geometry.plan import Colours, Plan
from worlds.sensors.camera import sample_pictures

_PICTURES = 8


def looks_in(plan: Plan, camera: CameraSpec | None) -> PavingLooks | None:
    """Learn how a world's paving and floor look. None stands for yellow, which needs no calibration."""
    if camera is None or plan.colours == Colours():
        return None
    try:
        return learn_looks(sample_pictures(camera, plan.colours, _PICTURES, np.random.default_rng(0)))
    except InputError as error:
        raise InputError(
            f'in world "{plan.name}", {error}\nThe camera cannot tell them apart. Under [paving], choose a '
            "colour and a floor_colour that differ more."
        ) from None


def calibrated(robot: RobotSpec, looks: PavingLooks | None) -> RobotSpec:
    """Give the robot with its camera set to find paving that looks so."""
    return replace(robot, camera=replace(robot.camera, paving=looks)) if robot.camera and looks else robot
