"""The simulated body of each robot, and the motors of those that roll on two wheels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hardware.devices import PERIOD_S
from hardware.motion import Pose, Twist, clamp
from hardware.robots import RobotSpec
from worlds.bullet import Client, pybullet, upright

_DATA = Path(__file__).parent / "data"
_DRIVEN = (b"left_wheel", b"right_wheel")
# In the order of the classes, with the colours of Millán 2003.
_LIGHTS = {b"left_light": (0.1, 0.3, 1), b"right_light": (1, 0.1, 0.1), b"front_light": (0.1, 1, 0.1)}


@dataclass(frozen=True)
class Body:
    """A URDF whose origin is on the floor under the axle.

    The joints `left_wheel` and `right_wheel` are driven, with the torque of their `effort` limit.
    Every other joint turns freely.
    """

    urdf: Path
    wheel_radius_m: float
    track_m: float


BODIES: Mapping[str, Body] = {
    "wheelchair": Body(_DATA / "wheelchair.urdf", wheel_radius_m=0.27, track_m=0.53),
    "khepera": Body(_DATA / "khepera.urdf", wheel_radius_m=0.0075, track_m=0.052),
}


class Chassis:
    """A body loaded into a physics server."""

    def __init__(self, client: Client, body: Body, pose: Pose, *, visible: bool = False) -> None:
        self._client, self._body = client, body
        flags = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_IMPLICIT_CYLINDER
        flags |= 0 if visible else pybullet.URDF_IGNORE_VISUAL_SHAPES
        self.id: int = client.loadURDF(
            str(body.urdf), (pose.x_m, pose.y_m, 0), upright(pose.heading_rad), flags=flags
        )
        joints = [client.getJointInfo(self.id, joint) for joint in range(client.getNumJoints(self.id))]
        by_name = {info[1]: info for info in joints}
        self._wheels = [by_name[name][0] for name in _DRIVEN]
        self._lights = [by_name[name][0] for name in _LIGHTS if name in by_name]
        self._torques = [by_name[name][10] for name in _DRIVEN]
        self._centre_of_mass = client.getDynamicsInfo(self.id, -1)[3]
        client.changeDynamics(self.id, -1, linearDamping=0, angularDamping=0)
        # PyBullet loads every joint with its brake on.
        client.setJointMotorControlArray(
            self.id, range(len(joints)), pybullet.VELOCITY_CONTROL, forces=[0] * len(joints)
        )
        self.spin(Twist())

    def spin(self, twist: Twist) -> None:
        """Set the wheels to the speeds that make `twist`. At zero they are held against creep."""
        if twist == Twist():
            angles = [state[0] for state in self._client.getJointStates(self.id, self._wheels)]
            self._client.setJointMotorControlArray(
                self.id, self._wheels, pybullet.POSITION_CONTROL, targetPositions=angles, forces=self._torques
            )
            return
        radius_m, aside = self._body.wheel_radius_m, twist.turn_rad_s * self._body.track_m / 2
        speeds = ((twist.forward_m_s - aside) / radius_m, (twist.forward_m_s + aside) / radius_m)
        self._client.setJointMotorControlArray(
            self.id, self._wheels, pybullet.VELOCITY_CONTROL, targetVelocities=speeds, forces=self._torques
        )

    def odometer(self) -> tuple[float, float]:
        """Give the distance and the turn since loading, as the wheels counted them."""
        left, right = self._client.getJointStates(self.id, self._wheels)
        radius_m = self._body.wheel_radius_m
        return (left[0] + right[0]) * radius_m / 2, (right[0] - left[0]) * radius_m / self._body.track_m

    def pose(self) -> Pose:
        """Give the true pose of the origin. PyBullet reports that of the centre of mass."""
        (x, y, _), orientation = self._client.getBasePositionAndOrientation(self.id)
        r = pybullet.getMatrixFromQuaternion(orientation)
        a, b, c = self._centre_of_mass
        x, y = x - r[0] * a - r[1] * b - r[2] * c, y - r[3] * a - r[4] * b - r[5] * c
        return Pose(x, y, math.atan2(r[3], r[0]))

    def light(self, lit: int | None) -> None:
        """Switch on the light of one class, on a body that has lights."""
        for index, (link, colour) in enumerate(zip(self._lights, _LIGHTS.values(), strict=False)):
            level = 1.0 if index == lit else 0.2
            self._client.changeVisualShape(self.id, link, rgbaColor=(*(level * part for part in colour), 1))

    def show_at(self, pose: Pose) -> None:
        """Put a body that is only drawn, never simulated, at `pose`."""
        turn = upright(pose.heading_rad)
        centre = pybullet.multiplyTransforms((pose.x_m, pose.y_m, 0), turn, self._centre_of_mass, upright(0))
        self._client.resetBasePositionAndOrientation(self.id, *centre)


class WheelDrive:
    """A motor controller: it caps and ramps commands at the robot's limits, and reads the encoders."""

    def __init__(self, robot: RobotSpec) -> None:
        self._robot = robot
        self.reset()

    def reset(self) -> None:
        """Stand still, on a chassis that was just loaded."""
        self._wanted = self._ramped = self._measured = Twist()
        self._odometer = (0.0, 0.0)

    def command(self, twist: Twist) -> None:
        """Move at `twist`, as far as the robot can, until the next command."""
        if not (math.isfinite(twist.forward_m_s) and math.isfinite(twist.turn_rad_s)):
            raise ValueError(f"the drive needs finite speeds, and was given {twist}.")
        self._wanted = twist

    def velocity(self) -> Twist:
        """Give the wheels' mean speed over the last control period."""
        return self._measured

    def ramp(self) -> Twist | None:
        """Move the motors' set point one period along its ramp, and give it if it changed."""
        robot, now = self._robot, self._ramped
        forward_m_s = clamp(self._wanted.forward_m_s, robot.max_speed_m_s)
        turn_rad_s = clamp(self._wanted.turn_rad_s, robot.max_turn_rad_s)
        if forward_m_s == now.forward_m_s and turn_rad_s == now.turn_rad_s:
            return None
        self._ramped = Twist(
            _ramp(now.forward_m_s, forward_m_s, robot.max_accel_m_s2),
            _ramp(now.turn_rad_s, turn_rad_s, robot.max_turn_accel_rad_s2),
        )
        return self._ramped

    def measure(self, chassis: Chassis) -> None:
        """Read the encoders at the end of a period."""
        (distance_m, turn_rad), now = self._odometer, chassis.odometer()
        self._measured = Twist((now[0] - distance_m) / PERIOD_S, (now[1] - turn_rad) / PERIOD_S)
        self._odometer = now


def _ramp(now: float, wanted: float, rate: float) -> float:
    return min(max(wanted, now - rate * PERIOD_S), now + rate * PERIOD_S)
