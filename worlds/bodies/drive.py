"""The motor controller of a simulated robot."""

import math

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Odometry, Pose, Twist, clamp, ramp
from hardware.contracts.robots import RobotSpec
from worlds.bodies.chassis import Chassis
from worlds.sensors.sampling import Sampling

_Counts = tuple[float, float]  # an odometer's distance and turn


class SimulatedDrive:
    """A motor controller: it caps and ramps commands at the robot's limits, and reads the odometer."""

    def __init__(self, robot: RobotSpec) -> None:
        self._robot = robot
        self._sampling = Sampling(robot.odometry_hz)
        self.reset()

    def reset(self) -> None:
        """Stand still, on a chassis that was just loaded."""
        self._wanted = self._ramped = self._measured = Twist()
        self._odometer = self._reported = (0.0, 0.0)
        self._sampling.periods = 0
        self._pose = Pose()
        self._reports = [(0.0, Twist())]

    def command(self, twist: Twist) -> None:
        """Move at `twist`, as far as the robot can, until the next command."""
        if not (math.isfinite(twist.forward_m_s) and math.isfinite(twist.turn_rad_s)):
            raise ValueError(f"the drive needs finite speeds, and was given {twist}.")
        self._wanted = twist

    def velocity(self) -> Twist:
        """Give the motion reported in the last period, over `PERIOD_S`. Slow odometry gives it in bursts."""
        return self._measured

    def odometry(self) -> Odometry:
        """Give the newest reported pose."""
        sampling, sample = self._sampling, self._sampling.newest()
        return Odometry(self._pose, sampling.stamp_s(sample), sampling.lag(sample) * PERIOD_S)

    def just_taken(self) -> list[tuple[float, Twist]]:
        """Give the age of each report of the last period, and the mean speeds since the one before it."""
        return self._reports

    def ramp(self) -> Twist | None:
        """Move the motors' set point one period along its ramp, and give it if it changed."""
        robot, now = self._robot, self._ramped
        forward_m_s = clamp(self._wanted.forward_m_s, robot.max_speed_m_s)
        turn_rad_s = clamp(self._wanted.turn_rad_s, robot.max_turn_rad_s)
        if forward_m_s == now.forward_m_s and turn_rad_s == now.turn_rad_s:
            return None
        self._ramped = Twist(
            ramp(now.forward_m_s, forward_m_s, robot.max_accel_m_s2 * PERIOD_S),
            ramp(now.turn_rad_s, turn_rad_s, robot.max_turn_accel_rad_s2 * PERIOD_S),
        )
        return self._ramped

    def measure(self, chassis: Chassis) -> None:
        """Read the odometer at the end of a period, and make the reports that fell due in it."""
        before, now, sampling = self._odometer, chassis.odometer(), self._sampling
        self._odometer = now
        self._reports = []
        sampling.periods += 1
        if sampling.in_step:
            self._measured = self._report(now, 0.0, PERIOD_S)
            return
        earlier = self._reported
        for lag in map(sampling.lag, sampling.just_taken()):
            then = now[0] - lag * (now[0] - before[0]), now[1] - lag * (now[1] - before[1])
            self._report(then, lag * PERIOD_S, 1 / self._robot.odometry_hz)
        self._measured = _mean_speeds(earlier, self._reported, PERIOD_S)

    def _report(self, odometer: _Counts, age_s: float, interval_s: float) -> Twist:
        twist = _mean_speeds(self._reported, odometer, interval_s)
        self._reported = odometer
        self._pose = self._pose.moved(twist, interval_s)
        self._reports.append((age_s, twist))
        return twist


def _mean_speeds(before: _Counts, after: _Counts, duration_s: float) -> Twist:
    return Twist((after[0] - before[0]) / duration_s, (after[1] - before[1]) / duration_s)
