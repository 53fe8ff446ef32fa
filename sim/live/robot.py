"""The real back end: the rig's drivers behind the safety layer."""

import atexit
from contextlib import ExitStack, closing

import numpy as np

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.devices import PERIOD_S, Camera
from hardware.contracts.dialogue import AHEAD
from hardware.contracts.motion import Odometry, Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.rig import Rig
from sim.live.drive_process import DriveProcess
from sim.live.drivers import open_camera


class _Ranger:
    """A `RangeSensor` in the drive's process."""

    def __init__(self, process: DriveProcess, which: int, spec: RangerSpec) -> None:
        self._process, self._which, self._spec = process, which, spec

    def read(self) -> Scan:
        ranges_m, valid, stamp_s, age_s = self._process.call("scan", self._which)
        return Scan(ranges_m, self._spec, None if valid is None else np.asarray(valid), stamp_s, age_s)


class RealRobot:
    """A `Backend`, and its own `Drive`. Pose and path are odometry, from the start."""

    referee = None
    contacts = None
    pose: Pose
    path_m: float

    def __init__(self, rig: Rig, robot: RobotSpec, *, camera: bool) -> None:
        if rig.drive is None:
            raise InputError(f"{setting('backend', 'real')} needs a rig with a [drive]. See examples/rigs.")
        if camera and rig.camera is None:
            raise InputError(
                "this controller uses a camera, and the rig has no [camera]. Add one, or change controller."
            )
        with ExitStack() as devices:
            self._process = process = devices.enter_context(closing(DriveProcess(rig, robot)))
            self.camera: Camera | None = (
                devices.enter_context(closing(open_camera(rig, robot))) if camera else None
            )
            self._devices = devices.pop_all()
        self.drive = self
        self.command = process.command
        self.ranger = _Ranger(process, 0, robot.ranger)
        self.rear_ranger = _Ranger(process, 1, robot.rear_ranger) if robot.rear_ranger else None
        self.reset(0)
        atexit.register(self.close)  # for a script that fails, or forgets to close its environment

    def velocity(self) -> Twist:
        velocity: Twist = self._process.call("velocity")
        self.pose = self.pose.moved(velocity, PERIOD_S)
        self.path_m += abs(velocity.forward_m_s) * PERIOD_S
        return velocity

    def odometry(self) -> Odometry | None:
        """Give the newest pose that the drive measured; None if its driver has only `velocity()`."""
        odometry: Odometry | None = self._process.call("odometry")
        return odometry

    def reset(self, seed: int, start: str | None = None, goal: str | None = None) -> None:
        self._process.disarm()
        if start or goal:
            raise InputError("a real robot starts where it stands, and knows no goal. Leave out the options.")
        self.pose, self.path_m = Pose(), 0.0
        self._light: int | None = None

    def get_ready(self) -> None:
        self._process.call("get_ready")

    def start(self) -> None:
        self._process.arm()

    def advance(self, light: int | None) -> None:
        if light != self._light:
            # A Khepera has two LEDs: one at the side for a turn, one in front for ahead.
            self._process.call("light", None if light is None else int(light == AHEAD))
        self._light = light

    def stop(self) -> BaseException | None:
        return self._process.disarm()

    def render(self) -> None:
        """There is no scene to draw."""

    def close(self) -> None:
        atexit.unregister(self.close)
        self._process.disarm()
        self._devices.close()
