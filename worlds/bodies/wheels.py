"""Robots that roll on two driven wheels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hardware.contracts.motion import Pose, Twist
from hardware.drivers.kinematics import wheel_speeds
from worlds.bodies.bullet import Client, pybullet
from worlds.bodies.chassis import Chassis, Model

WHEEL_JOINTS = ("left_wheel", "right_wheel")


@dataclass(frozen=True)
class Wheeled:
    """A URDF whose `WHEEL_JOINTS` are driven, with `torque_n_m` or else their `effort` limit.

    Their axes point to the left. Every other joint turns freely.
    """

    urdf: Path
    wheel_radius_m: float
    track_m: float
    torque_n_m: float | None = None
    long_steps: bool = False

    def load(self, client: Client, pose: Pose, rng: np.random.Generator, *, visible: bool = False) -> Chassis:
        return _Rolling(client, self, Model(client, self.urdf, pose, visible=visible))


class _Rolling:
    def __init__(self, client: Client, body: Wheeled, model: Model) -> None:
        self._client = client
        self._body = body
        self.model = model
        self._id = model.id
        self.long_steps = body.long_steps
        self._wheels = [model.joints[name.encode()][0] for name in WHEEL_JOINTS]
        self._torques = [body.torque_n_m or model.joints[name.encode()][10] for name in WHEEL_JOINTS]
        # PyBullet loads every joint with its brake on.
        count = len(model.joints)
        client.setJointMotorControlArray(
            self._id, range(count), pybullet.VELOCITY_CONTROL, forces=[0] * count
        )
        self.spin(Twist())

    def begin_period(self) -> None:
        """The motors hold their speed by themselves."""

    def spin(self, twist: Twist) -> None:
        """Set the wheels to the speeds that make `twist`. At zero they are held against creep."""
        if not (twist.forward_m_s or twist.turn_rad_s):
            angles = [state[0] for state in self._client.getJointStates(self._id, self._wheels)]
            mode, targets = pybullet.POSITION_CONTROL, {"targetPositions": angles}
        else:
            rims_m_s = wheel_speeds(twist, self._body.track_m)
            speeds = [rim / self._body.wheel_radius_m for rim in rims_m_s]
            mode, targets = pybullet.VELOCITY_CONTROL, {"targetVelocities": speeds}
        self._client.setJointMotorControlArray(self._id, self._wheels, mode, forces=self._torques, **targets)

    def odometer(self) -> tuple[float, float]:
        """Give the distance and the turn since loading, as the wheels counted them."""
        left, right = self._client.getJointStates(self._id, self._wheels)
        left_m, right_m = left[0] * self._body.wheel_radius_m, right[0] * self._body.wheel_radius_m
        return (left_m + right_m) / 2, (right_m - left_m) / self._body.track_m
