"""Dead reckoning: where the robot was and is, from odometry that comes late and the commands sent since."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from hardware.contracts.devices import OLDEST_S, PERIOD_S
from hardware.contracts.motion import Odometry, Pose, Twist, ramp
from hardware.contracts.robots import RobotSpec
from hardware.safety.stopping import BRAKING_SHARE, DRIVE_LAG_S

SLOWEST_S = 0.2
"""The longest wait between two messages, at 5 Hz. It is assumed of a sensor that gives no stamps."""

_KEPT = round(3 * OLDEST_S / PERIOD_S)
_UNSTAMPED_SPAN_S = 0.65  # several bursts, since each is timed only to a period
_CORRECTION = 0.2  # the share of its error that the smooth velocity makes up in a period
_SETTLED = 1e-3  # m or rad: an error that is made up at once, so that rest reads as 0


class _Fix(NamedTuple):
    """A measured pose, and the signed distance driven up to it."""

    time_s: float
    pose: Pose
    driven_m: float


class _SetPoint(NamedTuple):
    """The commands of one period, ramped as the robot's figures say, and as with weak brakes."""

    start_s: float
    end_s: float
    twist: Twist
    weakly_braked: Twist


class DeadReckoning:
    """Each period, `update` it and then tell it the `command`.

    Odometry without a stamp is a `Twist`, as from `Drive.velocity`. It may come in bursts, so a zero means
    rest only once it has lasted. With `exact` it is the very period's motion, as in the simulator.

    Attributes:
        pose: The best estimate of the present pose, in the odometry's frame.
        velocity: A smooth speed that adds up to the measured motion.
        slack_s: How much older than it seems the odometry may be.
    """

    def __init__(self, robot: RobotSpec, *, exact: bool = False) -> None:
        self._robot, self._exact = robot, exact
        self._fixes: deque[_Fix] = deque(maxlen=_KEPT)
        self._set_points: deque[_SetPoint] = deque(maxlen=_KEPT)
        self._stamp_s: float | None = None
        self._wanted = Twist()
        self._measured = Twist()
        self._measured_from_s = 0.0
        self._told = (0.0, 0.0)  # the distance and the heading that `velocity` has added up to
        self.now_s = 0.0
        self.slack_s = 0.0
        self.pose = Pose()
        self.velocity = Twist()

    @property
    def age_s(self) -> float:
        """The age of the newest odometry."""
        return self.now_s - self._fixes[-1].time_s

    @property
    def stands(self) -> bool:
        """Whether the robot was measured at rest, and has been told nothing else since."""
        return _is_still(self._measured) and _is_still(Twist(*self._sent(self._measured_from_s, self.now_s)))

    def command(self, twist: Twist) -> None:
        """Note the command that holds from now on."""
        self._wanted = twist

    def update(self, motion: Twist | Odometry, now_s: float | None = None) -> None:
        """Take a period's odometry. Without `now_s`, exactly one period has passed."""
        before_s, is_first = self.now_s, not self._fixes
        self.now_s = before_s + PERIOD_S if now_s is None else now_s
        if is_first or self.now_s <= before_s:
            before_s = self.now_s - PERIOD_S
        self._ramp(before_s)
        if isinstance(motion, Odometry):
            self._take_pose(motion)
        else:
            self._take_twist(motion, before_s)
        self.pose = self.pose_at(self.now_s)
        newest, since = self._fixes[-1], self._expected(self._fixes[-1].time_s, self.now_s)
        reached = newest.driven_m + since.forward_m_s * self.age_s, self.pose.heading_rad
        if self._exact and isinstance(motion, Twist):
            self.velocity, self._told = motion, reached
        elif is_first:
            self._told = reached
        else:
            self._smooth(reached, self._expected(before_s, self.now_s))

    def pose_at(self, time_s: float) -> Pose:
        """Give the pose at a time: between two measured ones, or carried on from the newest."""
        newest = self._fixes[-1]
        if time_s >= newest.time_s:
            return newest.pose.moved(self._expected(newest.time_s, time_s), time_s - newest.time_s)
        for (late_s, late, _), (early_s, early, _) in pairwise(reversed(self._fixes)):
            if early_s <= time_s:
                share = (time_s - early_s) / (late_s - early_s)
                return Pose(
                    early.x_m + share * (late.x_m - early.x_m),
                    early.y_m + share * (late.y_m - early.y_m),
                    early.heading_rad + share * (late.heading_rad - early.heading_rad),
                )
        return self._fixes[0].pose

    def present_speed(self) -> Twist:
        """Give the speed of a drive without lag: as measured, and changed as its commands have since."""
        return self._expected(self.now_s - PERIOD_S / 2, self.now_s + PERIOD_S / 2)

    def committed(self) -> tuple[Pose, Twist]:
        """Give the pose, from the present one, and the speed at which the slowest drive takes a new command.

        From the newest measured pose it still has to carry out all that was sent since `DRIVE_LAG_S` before
        that, with weak brakes. It is never slower than it was measured to be, less what those brakes take.
        """
        robot, newest, coasting = self._robot, self._fixes[-1], self._measured
        pose, twist, from_s = newest.pose, coasting, newest.time_s - DRIVE_LAG_S - self.slack_s
        for start_s, end_s, _, sent in self._set_points:
            if (duration_s := end_s - max(start_s, from_s)) > 1e-9:
                coasting = _ramped(coasting, Twist(), robot, duration_s, BRAKING_SHARE)
                twist = Twist(
                    max(sent.forward_m_s, coasting.forward_m_s, key=abs),
                    max(sent.turn_rad_s, coasting.turn_rad_s, key=abs),
                )
                pose = pose.moved(twist, duration_s)
        return pose.seen_from(self.pose), twist

    def _ramp(self, before_s: float) -> None:
        last = self._set_points[-1] if self._set_points else _SetPoint(0.0, 0.0, Twist(), Twist())
        twist = _ramped(last.twist, self._wanted, self._robot, PERIOD_S, 1.0)
        weak = _ramped(last.weakly_braked, self._wanted, self._robot, PERIOD_S, BRAKING_SHARE)
        self._set_points.append(_SetPoint(before_s, self.now_s, twist, weak))

    def _take_pose(self, odometry: Odometry) -> None:
        time_s, pose, self.slack_s = self.now_s - max(odometry.age_s, 0.0), odometry.pose, 0.0
        if not self._fixes:
            self._fixes.append(_Fix(time_s, pose, 0.0))
        elif odometry.stamp_s != self._stamp_s:
            last = self._fixes[-1]
            step = pose.seen_from(last.pose)
            driven_m = last.driven_m + math.copysign(math.hypot(step.x_m, step.y_m), step.x_m)
            while self._fixes and self._fixes[-1].time_s >= time_s:  # its delay has grown
                self._fixes.pop()
            self._add(_Fix(time_s, pose, driven_m), PERIOD_S / 2)
        self._stamp_s = odometry.stamp_s

    def _take_twist(self, twist: Twist, before_s: float) -> None:
        interval_s = 1 / self._robot.odometry_hz
        self.slack_s = 0.0 if self._exact else min(interval_s, PERIOD_S)
        if not self._fixes:
            self._fixes.append(_Fix(before_s, Pose(), 0.0))
        last = self._fixes[-1]
        may_move = self._measured != Twist() or self._set_points[-1].twist != Twist()
        may_wait = not self._exact and self.age_s < max(interval_s, SLOWEST_S) + PERIOD_S / 2
        if (twist == Twist() and may_move and may_wait) or self.now_s <= last.time_s:
            return
        fix = _Fix(self.now_s, last.pose.moved(twist, PERIOD_S), last.driven_m + twist.forward_m_s * PERIOD_S)
        self._add(fix, PERIOD_S / 2 if self._exact or twist == Twist() else _UNSTAMPED_SPAN_S)

    def _add(self, fix: _Fix, span_s: float) -> None:
        """Keep a pose, and measure the speed over at least `span_s` before it."""
        self._fixes.append(fix)
        old = next(
            (one for one in reversed(self._fixes) if fix.time_s - one.time_s >= span_s), self._fixes[0]
        )
        duration_s = max(fix.time_s - old.time_s, PERIOD_S / 2)
        turned_rad = fix.pose.heading_rad - old.pose.heading_rad
        self._measured = Twist((fix.driven_m - old.driven_m) / duration_s, turned_rad / duration_s)
        self._measured_from_s = fix.time_s - duration_s

    def _expected(self, start_s: float, end_s: float) -> Twist:
        """Give the mean speed of a span: v + u(span) - u(span of v), with v measured and u commanded.

        It is kept between v and u(span), so wheels that stand are not thought to go back as a command ends.
        """
        then, now = self._sent(self._measured_from_s, self._fixes[-1].time_s), self._sent(start_s, end_s)
        measured = self._measured.forward_m_s, self._measured.turn_rad_s
        forward, turn = (
            min(max(v + u - before, min(v, u)), max(v, u))
            for v, u, before in zip(measured, now, then, strict=True)
        )
        return Twist(forward, turn)

    def _sent(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Give the mean set point that a drive of middling lag follows over a span."""
        start_s, end_s = start_s - DRIVE_LAG_S / 2, end_s - DRIVE_LAG_S / 2
        forward = turn = 0.0
        for one in reversed(self._set_points):
            if one.end_s <= start_s:
                break
            share = max(min(one.end_s, end_s) - max(one.start_s, start_s), 0.0) / max(end_s - start_s, 1e-9)
            forward += share * one.twist.forward_m_s
            turn += share * one.twist.turn_rad_s
        return forward, turn

    def _smooth(self, reached: tuple[float, float], expected: Twist) -> None:
        """A complementary filter on distance and heading: v = expected + k (reached - told) / period."""
        steps = []
        for goal, told, speed in zip(
            reached, self._told, (expected.forward_m_s, expected.turn_rad_s), strict=True
        ):
            error = goal - told - speed * PERIOD_S
            step = speed * PERIOD_S + (error if abs(error) < _SETTLED else _CORRECTION * error)
            steps.append(step if abs(step) > 1e-12 else 0.0)
        self._told = self._told[0] + steps[0], self._told[1] + steps[1]
        self.velocity = Twist(steps[0] / PERIOD_S, steps[1] / PERIOD_S)


def _is_still(twist: Twist) -> bool:
    return abs(twist.forward_m_s) + abs(twist.turn_rad_s) < _SETTLED / PERIOD_S


def _ramped(now: Twist, wanted: Twist, robot: RobotSpec, duration_s: float, braking_share: float) -> Twist:
    forward, turn = (
        ramp(speed, goal, accel * duration_s * (braking_share if (goal - speed) * speed < 0 else 1.0))
        for speed, goal, accel in (
            (now.forward_m_s, wanted.forward_m_s, robot.max_accel_m_s2),
            (now.turn_rad_s, wanted.turn_rad_s, robot.max_turn_accel_rad_s2),
        )
    )
    return Twist(forward, turn)
