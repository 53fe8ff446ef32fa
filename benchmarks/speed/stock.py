"""A peer: the plain loop that one would write with PyBullet alone, for a box among a plan's walls."""

import math
import time
from contextlib import closing

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.robots import WHEELCHAIR
from worlds.bodies.bullet import GRAVITY_M_S2, Client, pybullet, upright
from worlds.bodies.physics import collision_shape, placement
from worlds.geometry.plan import Plan
from worlds.geometry.solids import fixed_solids
from worlds.sensors.camera import PERIODS_A_FRAME

PHYSICS_HZ = 240
_HALF_HEIGHT_M = 0.05  # the laser and the camera look over the box


def stock_loop(plan: Plan, seconds: float) -> float:
    """Give the CPU seconds that `seconds` of driving take, without the set-up.

    Physics runs at 240 Hz, `rayTestBatch` casts 682 rays at 10 Hz and `getCameraImage` draws 160 x 120
    pixels at 5 Hz, without textures, shadows or segmentation. There is no noise, EEG, decoder or controller.
    The box slides ahead from the first start, and turns on the spot while a wall is within a metre in front.
    """
    robot, start = WHEELCHAIR, plan.places[plan.mission.starts[0]]
    laser, camera = robot.ranger, robot.camera
    assert camera
    lens = pybullet.computeProjectionMatrixFOV(
        math.degrees(camera.vertical_fov_rad), camera.width / camera.height, 0.04, 5
    )
    looks_at_m = camera.x_m + camera.height_m / math.tan(camera.pitch_rad)
    in_front = np.flatnonzero(np.abs(laser.angles_rad) < math.radians(20)).tolist()
    starts, ends = (  # in the box's frame, so that they are made once
        np.pad(points, ((0, 0), (0, 1)), constant_values=laser.height_m - _HALF_HEIGHT_M).tolist()
        for points in (laser.origins_m, laser.origins_m + laser.max_m * laser.directions)
    )
    low, high = np.reshape(plan.bounds, (2, 2))
    half_floor_m = (high - low) / 2  # a slab is drawn faster than an endless plane
    with closing(Client()) as client:
        client.setGravity(0, 0, -GRAVITY_M_S2)
        floor = client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(*half_floor_m, 0.05))
        client.createMultiBody(0, floor, -1, (*(low + half_floor_m), -0.05), useMaximalCoordinates=True)
        for solid in fixed_solids(plan).tolist():
            wall = collision_shape(client, solid)
            client.createMultiBody(0, wall, -1, *placement(solid), useMaximalCoordinates=True)
        shape = client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(0.45, 0.3, _HALF_HEIGHT_M))
        place = (start.x_m, start.y_m, _HALF_HEIGHT_M), upright(start.heading_rad)
        box = client.createMultiBody(100, shape, -1, *place, useMaximalCoordinates=True)
        client.changeDynamics(box, -1, lateralFriction=0)

        began_s = time.process_time()
        for period in range(round(seconds / PERIOD_S)):
            (x_m, y_m, _), orientation = client.getBasePositionAndOrientation(box)
            heading_rad = pybullet.getEulerFromQuaternion(orientation)[2]
            cos, sin = math.cos(heading_rad), math.sin(heading_rad)
            hits = client.rayTestBatch(starts, ends, parentObjectUniqueId=box)
            if period % PERIODS_A_FRAME == 0:
                eye = x_m + camera.x_m * cos, y_m + camera.x_m * sin, camera.height_m
                target = x_m + looks_at_m * cos, y_m + looks_at_m * sin, 0
                view = pybullet.computeViewMatrix(eye, target, (0, 0, 1))
                client.getCameraImage(
                    camera.width, camera.height, view, lens, flags=pybullet.ER_NO_SEGMENTATION_MASK
                )
            is_clear = min(hits[beam][2] for beam in in_front) * laser.max_m > 1
            speed, turn = (robot.max_speed_m_s, 0) if is_clear else (0, robot.max_turn_rad_s)
            client.resetBaseVelocity(box, (speed * cos, speed * sin, 0), (0, 0, turn))
            for _ in range(round(PHYSICS_HZ * PERIOD_S)):
                client.stepSimulation()
        spent_s = time.process_time() - began_s
    assert math.hypot(x_m - start.x_m, y_m - start.y_m) > 1, "the peer's robot did not move"
    return spent_s
