"""Motion and contact, by PyBullet.

The server holds the floor, the robot and only those solids that the robot could touch within one
period. So a step, and a reset, cost the same in a world of any size.
"""

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from worlds.bodies.bullet import GRAVITY_M_S2, Client, pybullet, upright
from worlds.bodies.chassis import Body, Chassis
from worlds.bodies.stepping import SUBSTEPS, Pace, greatest_reach_m, within_reach
from worlds.geometry.solids import KIND, NUMBER, PERSON, Grid

_SOLVER_ITERATIONS = 16
_SOLID_FRICTION = 0.3
# A touch begins and ends at these shares of the robot's size; the gap between them stops chatter.
TOUCH, RELEASE = 0.001, 0.02
# A rolling wheel trails old contact points. Skipping those lifted by this share halves a step's cost.
# In a long step a wheel must not lose the floor, or it falls too far before it meets it again.
_LIFTED, _LIFTED_IN_LONG_STEPS = 3e-5, 5e-4


def add_floor(client: Client) -> int:
    """Add an endless floor, and gravity."""
    client.setGravity(0, 0, -GRAVITY_M_S2)
    plane = client.createCollisionShape(pybullet.GEOM_PLANE)
    floor: int = client.createMultiBody(0, plane, useMaximalCoordinates=True)
    client.changeDynamics(floor, -1, lateralFriction=1.0)
    return floor


def collision_shape(client: Client, solid: list[float]) -> int:
    """Make the shape of a row of `worlds.geometry.solids`."""
    _, _, half_length, half_width, _, height, is_round, *_ = solid
    if is_round:
        return int(client.createCollisionShape(pybullet.GEOM_CYLINDER, radius=half_length, height=height))
    extents = (half_length, half_width, height / 2)
    return int(client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=extents))


def placement(solid: list[float]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Give the centre and the quaternion of a row of `worlds.geometry.solids`."""
    x, y, _, _, heading, height, *_ = solid
    return (x, y, height / 2), upright(heading)


class Physics:
    """One robot among solids. `contacts` counts the touches begun since the reset."""

    chassis: Chassis
    pose: Pose
    contacts: int

    def __init__(self, solids: Floats, robot: RobotSpec, body: Body, client: Client | None = None) -> None:
        self._robot, self._body = robot, body
        self._grid, self._near = Grid(solids, greatest_reach_m(robot), cells_a_reach=2), solids[:0]
        self.client = client or Client()
        self._shapes: dict[tuple[float, float], int] = {}
        self._present: dict[tuple[float, float], int] = {}
        self._touching: set[tuple[float, float]] = set()
        self._substeps = 0

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        """Build the server's world anew, so that nothing of the last run is left in its caches."""
        self.client.resetSimulation()
        self.client.setPhysicsEngineParameter(
            numSolverIterations=_SOLVER_ITERATIONS, deterministicOverlappingPairs=1
        )
        self._shapes = {}
        self._present = {}
        self._touching = set()
        self._substeps = 0
        floor = add_floor(self.client)
        self.chassis = self._body.load(self.client, pose, rng)
        lifted = _LIFTED_IN_LONG_STEPS if self.chassis.long_steps else _LIFTED
        self.client.changeDynamics(floor, -1, contactProcessingThreshold=lifted * self._robot.sweep_m)
        self._pace, self._spun = Pace(self._robot, long_steps=self.chassis.long_steps), False
        self.pose, self.contacts = pose, 0

    def spin(self, twist: Twist) -> None:
        """Set the motors to make `twist`."""
        self._pace.aim(twist)
        self._spun = False

    def step(self, people: Floats) -> None:
        """Let one period pass. Near a solid, each substep is watched for touches."""
        pace, near = self._pace, self._within_reach(people)
        self.chassis.begin_period()
        if pace.asleep and not any(solid[KIND] == PERSON for solid in near):
            return
        if near or self._present:
            self._gather(near)
        self._prepare(SUBSTEPS if near else pace.open_substeps)
        for _ in range(self._substeps):
            self.client.stepSimulation()
            if near:
                self._count_touches()
        before, self.pose = self.pose, self.chassis.model.pose()
        pace.note(before, self.pose)

    def _prepare(self, substeps: int) -> None:
        # PyBullet turns a motor's torque into an impulse a substep by the time step in force just then.
        if substeps != self._substeps:
            self._substeps, self._spun = substeps, False
            self.client.setTimeStep(PERIOD_S / substeps)
        if not self._spun:
            self.chassis.spin(self._pace.twist)
            self._spun = True

    def _within_reach(self, people: Floats) -> list[list[float]]:
        pose = self.pose
        x_m, y_m, heading_rad = float(pose.x_m), float(pose.y_m), float(pose.heading_rad)
        fixed, zone_m, count = self._grid.around(x_m, y_m), self._pace.zone_m, 0
        if len(self._near) < len(fixed) + len(people):
            self._near = np.concatenate([fixed, people])
        for solids in (fixed, people):
            if len(solids):
                count = within_reach(solids, x_m, y_m, heading_rad, zone_m, self._near, count)
        return self._near[:count].tolist() if count else []

    def _gather(self, near: list[list[float]]) -> None:
        """Add the solids that came within reach, move the people, and remove what was left behind."""
        wanted = {(solid[KIND], solid[NUMBER]): solid for solid in near}
        for key in [key for key in self._present if key not in wanted]:
            self.client.removeBody(self._present.pop(key))
            self._touching.discard(key)
        for key, solid in wanted.items():
            if key not in self._present:
                self._present[key] = self._add(key, solid)
            elif solid[KIND] == PERSON:
                self.client.resetBasePositionAndOrientation(self._present[key], *placement(solid))

    def _add(self, key: tuple[float, float], solid: list[float]) -> int:
        if key not in self._shapes:
            self._shapes[key] = collision_shape(self.client, solid)
        position, orientation = placement(solid)
        body: int = self.client.createMultiBody(
            0, self._shapes[key], -1, position, orientation, useMaximalCoordinates=True
        )
        self.client.changeDynamics(body, -1, lateralFriction=_SOLID_FRICTION)
        return body

    def _count_touches(self) -> None:
        size_m, robot = self._robot.sweep_m, self.chassis.model.id
        for key, body in self._present.items():
            points = self.client.getContactPoints(robot, body)
            if key not in self._touching:
                if any(point[8] < TOUCH * size_m for point in points):
                    self._touching.add(key)
                    self.contacts += 1
            elif not points and not self.client.getClosestPoints(robot, body, RELEASE * size_m):
                self._touching.remove(key)
