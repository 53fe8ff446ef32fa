"""A robot in a world: the simulated devices, and the truth that only metrics and the pilot may see."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import SeedSequence

from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Image
from worlds.bodies.bullet import Client
from worlds.bodies.catalogue import body_of
from worlds.bodies.drive import SimulatedDrive
from worlds.bodies.people import Crowd
from worlds.bodies.physics import Physics
from worlds.full_model import FullModel
from worlds.geometry.plan import Plan
from worlds.geometry.solids import fixed_solids
from worlds.sensors.camera import FloorCamera
from worlds.sensors.cones import InfraredRing, Sonars
from worlds.sensors.laser import Laser
from worlds.sensors.paving import patches

_CUTAWAY_SWEEPS = 1.8
_UNSEEN_TURN_RAD = 0.001
_Ranger = Laser | InfraredRing | Sonars
_RANGERS: dict[str, type[_Ranger]] = {"laser": Laser, "infrared": InfraredRing, "sonar": Sonars}


@dataclass(frozen=True, eq=False)
class Moment:
    """All that changes in a picture of a scene. `people` are rows of `worlds.geometry.solids`."""

    pose: Pose
    light: int | None
    people: Floats

    def looks_like(self, other: "Moment", within_m: float) -> bool:
        """Tell whether nothing has moved by more than `within_m`, or turned visibly."""
        here, there = self.pose, other.pose
        return (
            self.light == other.light
            and math.hypot(here.x_m - there.x_m, here.y_m - there.y_m) <= within_m
            and abs(wrap(here.heading_rad - there.heading_rad)) <= _UNSEEN_TURN_RAD
            and np.allclose(self.people, other.people, rtol=0, atol=within_m)
        )


class Scene:
    """One robot on one plan. Call `reset` before anything else; the devices last across resets.

    Attributes:
        drive: The motors.
        ranger: The range sensor.
        rear_ranger: The second laser, or None.
        camera: The floor camera, or None if it is switched off or the robot has none.
        light: The class whose light is on, if the robot has lights.
    """

    def __init__(
        self, plan: Plan, robot: RobotSpec, *, camera: bool = True, after: "Scene | None" = None
    ) -> None:
        """A scene that comes `after` another closes it and takes over its server, which saves 10 ms."""
        self.plan, self.robot = plan, robot
        solids = fixed_solids(plan)
        self.physics = Physics(solids, robot, body_of(robot), after.hand_over() if after else None)
        self._crowd = Crowd(plan.walkers, robot)
        self._full_model: FullModel | None = None
        self._closed = False
        self.drive = SimulatedDrive(robot)
        self.light: int | None = None
        self.ranger: _Ranger = _RANGERS[robot.ranger.kind](robot.ranger, solids, self._crowd.solids)
        self.rear_ranger = Laser(robot.rear_ranger, solids, self._crowd.solids) if robot.rear_ranger else None
        self.camera: FloorCamera | None = None
        if camera and robot.camera:
            self.camera = FloorCamera(robot.camera, patches(plan), solids, self._crowd.solids, plan.colours)

    @property
    def pose(self) -> Pose:
        """The robot's true pose."""
        return self.physics.pose

    @property
    def contacts(self) -> int:
        """The touches of walls, furniture or people begun since the reset."""
        return self.physics.contacts

    def reset(self, pose: Pose, seed: SeedSequence) -> None:
        """Put the robot at rest at `pose`. What follows depends on `seed` and the commands alone."""
        # `seed.spawn` would change `seed`, and a second reset with it would differ from the first.
        people, laser, camera, gait, rear = (
            np.random.default_rng(words) for words in seed.generate_state(20).reshape(5, 4)
        )
        self.physics.reset(pose, gait)
        self._crowd.reset(pose, people)
        self.light = None
        self.drive.reset()
        self.ranger.reset(pose, laser)
        if self.rear_ranger:
            self.rear_ranger.reset(pose, rear)
        if self.camera:
            self.camera.reset(pose, camera)

    def step(self) -> None:
        """Let one control period pass."""
        physics = self.physics
        if set_point := self.drive.ramp():
            physics.spin(set_point)
        physics.step(self._crowd.solids)
        self.drive.measure(physics.chassis)
        self._crowd.step(physics.pose)
        self.ranger.advance(physics.pose)
        if self.rear_ranger:
            self.rear_ranger.advance(physics.pose)
        if self.camera:
            self.camera.advance(physics.pose)

    def moment(self) -> Moment:
        """Note how things stand, for a picture to be drawn later."""
        return Moment(self.pose, self.light, self._crowd.solids.copy())

    def render(
        self, width: int = 480, height: int = 360, *, moment: Moment | None = None, smooth: bool = True
    ) -> Image:
        """Give an RGB picture from above and behind the robot, with the walls cut low.

        It shows `moment`, or else the present. Smooth edges take four times as long.
        """
        if self._closed:
            raise RuntimeError("this scene is closed. Make a new one.")
        if self._full_model is None:
            max_wall_m = _CUTAWAY_SWEEPS * self.robot.sweep_m
            self._full_model = FullModel(self.plan, self.robot, self.pose, max_wall_m=max_wall_m)
        moment = moment or self.moment()
        self._full_model.chassis.model.show_at(moment.pose)
        self._full_model.chassis.model.light(moment.light)
        self._full_model.move_people(moment.people)
        return self._full_model.chase_view(moment.pose, width, height, smooth=smooth)

    def hand_over(self) -> Client | None:
        """Close this scene, but give its physics server away if it still has one."""
        client = None if self._closed else self.physics.client.hand_over()
        self.close()
        return client

    def close(self) -> None:
        """Free this scene's physics servers. A second call does nothing."""
        self._closed = True
        self.physics.client.close()
        if self._full_model:
            self._full_model.client.close()
