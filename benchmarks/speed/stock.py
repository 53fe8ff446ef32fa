"""The yardstick: the same plan and wheelchair, simulated with PyBullet's own rays, camera and defaults."""

import math
import time
from contextlib import closing

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from worlds.bodies.bullet import Client, pybullet
from worlds.bodies.catalogue import body_of
from worlds.bodies.people import Crowd
from worlds.bodies.physics import add_floor, collision_shape, placement
from worlds.full_model import FullModel
from worlds.geometry.plan import Plan
from worlds.geometry.solids import fixed_solids
from worlds.plans.catalogue import load_world
from worlds.sensors.camera import PERIODS_A_FRAME

PHYSICS_HZ = 240
_STATIC_BODIES = 2  # Bullet's filter group of all that has no mass


def stock_loop(plan: Plan, seconds: float) -> float:
    """Give the CPU seconds that `seconds` of driving take, without the set-up.

    Physics runs at 240 Hz, `rayTestBatch` casts 682 rays at 10 Hz and `getCameraImage` draws 160 x 120
    pixels at 5 Hz, without shadows. There is no sensor noise, EEG, decoder or controller. The chair
    drives ahead from the first start, and turns on the spot while something is within a metre in front.
    """
    robot, start = WHEELCHAIR, plan.places[plan.mission.starts[0]]
    assert robot.camera
    pose = Pose(start.x_m, start.y_m, start.heading_rad)
    stage, crowd = FullModel(plan, robot, pose), Crowd(plan.walkers, robot)
    add_floor(stage.client)
    crowd.reset(pose, np.random.default_rng(0))
    in_front = np.abs(robot.ranger.angles_rad) < math.radians(20)
    ahead, turning = Twist(robot.max_speed_m_s, 0), Twist(0, robot.max_turn_rad_s)

    began_s = time.process_time()
    for period in range(round(seconds / PERIOD_S)):
        stage.move_people(crowd.solids)
        ranges_m = stage.ranges_m(pose, robot.ranger)
        if period % PERIODS_A_FRAME == 0:
            stage.camera_view(pose, robot.camera)
        stage.chassis.spin(ahead if ranges_m[in_front].min() > 1 else turning)
        for _ in range(round(PHYSICS_HZ * PERIOD_S)):
            stage.client.stepSimulation()
        stage.client.getContactPoints(stage.chassis.model.id)
        pose = stage.chassis.model.pose()
        crowd.step(pose)
    spent_s = time.process_time() - began_s
    stage.client.close()
    return spent_s


def bare_loop(plan: Plan, seconds: float) -> float:
    """Do the same as cheaply as PyBullet allows: no textures, looks, people, segmentation or contact list.

    The rays are given once, in the chair's frame.
    """
    robot, start = WHEELCHAIR, plan.places[plan.mission.starts[0]]
    laser, camera = robot.ranger, robot.camera
    assert camera
    lens = pybullet.computeProjectionMatrixFOV(
        math.degrees(camera.vertical_fov_rad), camera.width / camera.height, 0.04, 5
    )
    in_front = np.flatnonzero(np.abs(laser.angles_rad) < math.radians(20)).tolist()
    ahead, turning = Twist(robot.max_speed_m_s, 0), Twist(0, robot.max_turn_rad_s)
    with closing(Client()) as client:
        add_floor(client)
        for solid in fixed_solids(plan).tolist():
            client.createMultiBody(
                0, collision_shape(client, solid), -1, *placement(solid), useMaximalCoordinates=True
            )
        pose = Pose(start.x_m, start.y_m, start.heading_rad)
        chassis = body_of(robot).load(client, pose, np.random.default_rng(0))
        centre = client.getDynamicsInfo(chassis.model.id, -1)[3]
        starts, ends = (
            (np.pad(points, ((0, 0), (0, 1)), constant_values=laser.height_m) - centre).tolist()
            for points in (laser.origins_m, laser.origins_m + laser.max_m * laser.directions)
        )
        began_s = time.process_time()
        for period in range(round(seconds / PERIOD_S)):
            hits = client.rayTestBatch(
                starts, ends, parentObjectUniqueId=chassis.model.id, collisionFilterMask=_STATIC_BODIES
            )
            if period % PERIODS_A_FRAME == 0:
                target = pose.point(camera.x_m + camera.height_m / math.tan(camera.pitch_rad))
                view = pybullet.computeViewMatrix(
                    (*pose.point(camera.x_m), camera.height_m), (*target, 0), (0, 0, 1)
                )
                client.getCameraImage(
                    camera.width,
                    camera.height,
                    view,
                    lens,
                    flags=pybullet.ER_NO_SEGMENTATION_MASK,
                    renderer=pybullet.ER_TINY_RENDERER,
                )
            chassis.spin(ahead if min(hits[beam][2] for beam in in_front) * laser.max_m > 1 else turning)
            for _ in range(round(PHYSICS_HZ * PERIOD_S)):
                client.stepSimulation()
            pose = chassis.model.pose()
        assert pose.x_m > start.x_m + 1, "the peer's robot did not move"
        return time.process_time() - began_s


if __name__ == "__main__":
    print(f"{1000 * stock_loop(load_world('corridor'), 30) / 30:.1f} ms per simulated second")
