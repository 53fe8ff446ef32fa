"""`doctor --move`: the drive's check, behind the same guard and watchdog as a run."""

from contextlib import closing
from dataclasses import replace

from hardware._common.errors import DeviceError
from hardware.contracts.motion import Odometry, Twist
from hardware.rig import Rig
from hardware.safety.conformance import check_motion
from hardware.safety.guard import Guard
from sim.live.clock import WallClock
from sim.live.robot import RealRobot

_RAMP_S = 1.0  # half of what is reached in this time is steady before the measurement begins
_FASTEST_M_S = 0.5  # the guard allows half of this with any laser that it accepts


class _Guarded:
    """A `Drive` that gives up where the guard would slow it, since that would spoil the measurement."""

    def __init__(self, robot: RealRobot, guard: Guard, clock: WallClock) -> None:
        self._robot, self._guard, self._clock = robot, guard, clock

    def command(self, twist: Twist) -> None:
        if cause := self._guard.rule(twist).cause:
            raise DeviceError(
                f"the guard stopped the check ({cause}). Give the robot room to go ahead and to turn left."
            )
        self._robot.command(twist)

    def velocity(self) -> Twist:
        velocity, rear = self._robot.velocity(), self._robot.rear_ranger
        scans = self._robot.ranger.read(), rear.read() if rear else None
        self._guard.see(self.odometry() or velocity, *scans, now_s=self._clock.now_s())
        return velocity

    def odometry(self) -> Odometry | None:
        return self._robot.odometry()

    def close(self) -> None:
        self._robot.close()


def check_moving(rig: Rig) -> None:
    """Drive at half the rig's top speeds. The operator must have confirmed the start."""
    spec = rig.robot_spec()
    limits = rig.safety.limits(spec)
    slowed = replace(
        spec,
        max_speed_m_s=min(limits.speed_m_s, limits.accel_m_s2 * _RAMP_S, _FASTEST_M_S),
        max_turn_rad_s=min(limits.turn_rad_s, limits.turn_accel_rad_s2 * _RAMP_S),
    )
    guard, clock = Guard(spec, limits, strict=True), WallClock(strict=True)
    robot = RealRobot(rig, spec, camera=False)
    with closing(_Guarded(robot, guard, clock)) as drive:
        robot.get_ready()
        robot.start()
        clock.restart()
        drive.velocity()
        check_motion(drive, slowed, tick=clock.tick)
