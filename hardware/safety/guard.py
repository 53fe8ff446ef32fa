"""The guard: it slows or stops any command after which the robot could not come to rest in free space.

The path to a standstill is that of the commands sent since the last odometry, 0.2 s under the new one, then
braking. It is predicted for a drive without lag, and for one that lags 0.2 s.

Each scan counts once, at every pose where it may have been taken. An echo is forgotten only after three scans
have reached past it, and a thin one after at least twelve. Within the dead zone, a beam without an echo
counts for nothing. A rear laser that the rig lacks is ignored.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import astuple, dataclass
from enum import StrEnum
from functools import partial

import numpy as np

from hardware.contracts.devices import OLDEST_S, PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Odometry, Pose, Twist, clamp
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.safety.layer import Limits, SafetyStop
from hardware.safety.memory import Memory
from hardware.safety.outline import Outline, dead_zone
from hardware.safety.reckoning import DeadReckoning
from hardware.safety.scan_timing import ScanTiming
from hardware.safety.shadows import Shadows
from hardware.safety.sight import BLIND_SCANS, Sight
from hardware.safety.stopping import (
    DRIVE_LAG_S,
    MARGIN_SWEEPS,
    REVERSE_M_S,
    RUNGS,
    blind_turn_rad_s,
    margin_at_m,
    most_poses,
    sensed_speed_m_s,
    slower,
    stopping_path,
)

_MEMORY_SWEEPS = 2.5
_PASSING_S = 5.0  # for which somebody in the dead zone may blind the laser. Our choice
_MOST_DEFERRED = 8000  # updates of the memory: with one laser, 400 s and 50 MB


class Cause(StrEnum):
    """Why the guard changed a command."""

    ECHO = "echo"
    UNSEEN = "unseen"
    REVERSE = "reverse"
    BLIND = "blind"
    SLOW_SENSOR = "slow_sensor"
    OLD_DATA = "old_data"


@dataclass(frozen=True, slots=True)
class Ruling:
    """The twist that may go to the drive. `cause` is None if the guard had nothing against the command."""

    twist: Twist
    cause: Cause | None = None


@dataclass(frozen=True, slots=True)
class _Ranger:
    sight: Sight
    timing: ScanTiming
    shadows: Shadows | None  # if it has a dead zone outside the body

    @property
    def may_be_passed(self) -> bool:
        """Whether somebody in the dead zone would explain its blindness."""
        return bool(self.shadows and self.shadows.may_hold_somebody and not self.sight.is_wholly_blind)

    @property
    def top_speed_m_s(self) -> float:
        return sensed_speed_m_s(self.timing.delay_s, self.timing.interval_s, self.sight.miss_rate)


class Guard:
    """Build one at each start, when the turning circle is known to be clear. Each period, `see`, then `rule`.

    It knows only the odometry, the scans, and its own rulings, which it takes to be sent. With `strict`, as
    on a real robot, a sensor that stays blind or data that are too old raise `SafetyStop`. With `exact`, as
    in the simulator, data without a stamp are of this instant; otherwise the worst is assumed of their age.
    Without `real_time`, the memory is brought up to date only for a command to move. The rulings are the
    same, and a robot that stands costs little.
    """

    def __init__(
        self,
        robot: RobotSpec,
        limits: Limits,
        *,
        strict: bool = False,
        exact: bool = False,
        real_time: bool = True,
    ) -> None:
        self._limits, self._strict, self._exact = limits, strict, exact
        self._real_time = real_time
        self._outline = outline = Outline(robot)
        specs = [spec for spec in (robot.ranger, robot.rear_ranger) if spec]
        zones = [dead_zone(spec, outline) for spec in specs if spec.is_fan]
        self._dead_zones = [zone for zone in zones if zone]
        self._least_m = max((_least_m(spec, outline) for spec in specs if not spec.is_fan), default=0.0)
        self._margin_m = max(MARGIN_SWEEPS * outline.sweep_m, self._least_m / 3)
        speed, turn, _, brake, turn_accel = map(float, astuple(limits))
        self._stopping = speed, turn, brake, turn_accel
        self._blind_rad_s = blind_turn_rad_s(-float(outline.corners_m[:, 0].min()), turn)
        top = Twist(speed, 0.0)
        stop_m = float(self._path(Pose(speed * DRIVE_LAG_S), top, top)[-1, 0])
        self._reach_m = _MEMORY_SWEEPS * outline.sweep_m + 2 * stop_m
        # Compiling takes seconds, so one period is rehearsed before the robot moves.
        self._forget(robot)
        self.see(Twist(), *map(_open, specs))
        self._search(top, None)
        self._forget(robot)

    def _forget(self, robot: RobotSpec) -> None:
        self._reckoning = DeadReckoning(robot, exact=self._exact)
        self._rangers = [
            _Ranger(
                Sight(spec, self._outline, rear=spec is not robot.ranger, may_be_covered=self._strict),
                ScanTiming(spec, self._reckoning, exact=self._exact),
                Shadows(spec, self._outline) if spec.is_fan and dead_zone(spec, self._outline) else None,
            )
            for spec in (robot.ranger, robot.rear_ranger)
            if spec
        ]
        self._memory = Memory(self._outline, self._reach_m)
        self._deferred: list[Callable[[], None]] = []
        self._looking_back: _Ranger | None = None
        self._blind_periods = 0
        self._is_late = False

    def see(
        self,
        motion: Twist | Odometry,
        scan: Scan,
        rear_scan: Scan | None = None,
        *,
        now_s: float | None = None,
    ) -> tuple[Scan, Scan | None]:
        """Take in a period's odometry and scans. Give the scans back, valid only where they are believed.

        `motion` is the drive's `odometry()` if it has one, and else its `velocity()`. Without `now_s`, one
        period has passed.
        """
        reckoning, before, front = self._reckoning, self._reckoning.pose, self._rangers[0].sight
        reckoning.update(motion, now_s)
        self._deferred.append(partial(self._memory.move, reckoning.pose.seen_from(before)))
        self._looking_back, ages_s = None, {"odometry": reckoning.age_s}
        for ranger, one, name in zip(self._rangers, (scan, rear_scan), ("scan", "rear scan"), strict=False):
            if one:
                self._take(ranger, one)
                ages_s[name] = ranger.timing.age_s
                self._looking_back = ranger if ranger.sight.sees_behind else self._looking_back
        if self._real_time or len(self._deferred) >= _MOST_DEFERRED:
            self._catch_up()
        self._blind_periods = self._blind_periods + 1 if front.blind else 0
        patience = round(_PASSING_S / PERIOD_S) if self._rangers[0].may_be_passed else BLIND_SCANS
        if self._strict and self._blind_periods >= patience:
            raise SafetyStop(blindness(front.scan))
        name, age_s = max(ages_s.items(), key=lambda item: item[1])
        self._is_late = age_s > OLDEST_S + 1e-6
        if self._strict and self._is_late:
            raise SafetyStop(
                f"the newest {name} is {age_s:.2f} s old, and the guard needs one within {OLDEST_S:g} s.\n"
                "Run `bci-twin doctor` to measure its rate and delay. Check its driver, the network, and "
                "that the computers' clocks agree."
            )
        return front.scan, self._rangers[-1].sight.scan if "rear scan" in ages_s else None

    def rule(self, twist: Twist) -> Ruling:
        """Give the command itself, or else the fastest slower one that is safe."""
        ruling = self._rule(twist)
        self._reckoning.command(ruling.twist)
        return ruling

    def _take(self, ranger: _Ranger, scan: Scan) -> None:
        reckoning, timing, before_s = self._reckoning, ranger.timing, ranger.timing.likely_s
        if timing.is_new(scan):
            likely = reckoning.pose_at(timing.likely_s)
            ranger.sight.look(scan, likely.seen_from(reckoning.pose_at(before_s)))
            if ranger.shadows:
                ranger.shadows.look(ranger.sight, likely)
            times_s = timing.oldest_s, timing.newest_s
            oldest, newest = (reckoning.pose_at(time_s).seen_from(reckoning.pose) for time_s in times_s)
            self._deferred.append(partial(self._memory.add, copy(ranger.sight), oldest, newest))

    def _catch_up(self) -> None:
        for update in self._deferred:
            update()
        self._deferred.clear()

    def _rule(self, twist: Twist) -> Ruling:
        limits, cause = self._limits, None
        forward = float(clamp(twist.forward_m_s, limits.speed_m_s))
        turn = float(clamp(twist.turn_rad_s, limits.turn_rad_s))
        if not (forward or turn):
            return Ruling(Twist())
        if self._rangers[0].sight.blind or self._is_late:
            return Ruling(Twist(), Cause.OLD_DATA if self._is_late else Cause.BLIND)
        ranger = self._looking_back if forward < 0 else self._rangers[0]
        if ranger is None:
            if forward < -REVERSE_M_S:
                forward, cause = -REVERSE_M_S, Cause.REVERSE
        elif abs(forward) > ranger.top_speed_m_s:
            share = ranger.top_speed_m_s / abs(forward)
            forward, turn, cause = share * forward, share * turn, Cause.SLOW_SENSOR
        return self._search(Twist(forward, turn), cause)

    def _search(self, wanted: Twist, cause: Cause | None) -> Ruling:
        """A drive takes a command at once, or as late as it may. The paths of both must be clear."""
        self._catch_up()
        memory, floor = self._memory, self._memory.floor
        starts = dict.fromkeys([self._reckoning.committed(), (Pose(), self._reckoning.present_speed())])
        reach_m = max(float(np.hypot(*self._path(*start, wanted)[:, :2].T).max()) for start in starts)
        reach_m += max(shape.sweep_m for shape in (self._outline, *self._dead_zones))
        reach_m += self._margin_at_m(wanted) + max(self._margin_m, self._least_m)
        if self._reckoning.stands:
            memory.forget_inside()
        hidden_m = (one.shadows.echoes_m(self._reckoning.pose) for one in self._rangers if one.shadows)
        echoes_m, unseen_m = np.concatenate([memory.echoes_m(reach_m), *hidden_m]), floor.frontier_m(reach_m)
        unwatched_m = (
            floor.frontier_m(reach_m, lately=True) if self._needs_watch(wanted) else np.empty((0, 2))
        )
        for tried in self._slower(wanted):
            paths = [self._path(*start, tried) for start in starts]
            if not all(self._clears_echoes(path, echoes_m, tried) for path in paths):
                cause = Cause.ECHO
            elif not self._stays_off(paths, unseen_m, floor.cell_m) or (
                self._needs_watch(tried) and not self._stays_off(paths, unwatched_m, floor.cell_m / 2)
            ):
                cause = Cause.UNSEEN
            else:
                return Ruling(tried, cause)
        return Ruling(Twist(), cause)

    def _needs_watch(self, twist: Twist) -> bool:
        """Tell whether a twist must keep to floor that was seen lately, where nobody has stepped in."""
        return (twist.forward_m_s < 0 and not self._looking_back) or abs(twist.turn_rad_s) > self._blind_rad_s

    def _stays_off(self, paths: list[Floats], frontier_m: Floats, overlap_m: float) -> bool:
        return all(self._outline.keeps_clear(path, frontier_m, -overlap_m) for path in paths)

    def _clears_echoes(self, path: Floats, echoes_m: Floats, twist: Twist) -> bool:
        """Echoes also stay out of a laser's dead zone, though a turn on the spot may graze it.

        A present echo at a cone's least range may be any nearer, so it is given that much more room.
        """
        margin_m = self._margin_at_m(twist)
        zone_m = margin_m if twist.forward_m_s else margin_m - self._margin_m
        if not self._outline.keeps_clear(path, echoes_m, margin_m):
            return False
        if not all(zone.keeps_clear(path, echoes_m, zone_m) for zone in self._dead_zones):
            return False
        wider_m = self._least_m + margin_m - self._margin_m
        return wider_m <= margin_m or self._outline.keeps_clear(path, self._memory.present_m, wider_m)

    def _margin_at_m(self, twist: Twist) -> float:
        return margin_at_m(twist.forward_m_s, twist.turn_rad_s, self._outline.sweep_m, self._margin_m)

    def _slower(self, wanted: Twist) -> Iterator[Twist]:
        for rung in range(RUNGS):
            forward, turn, exists = slower(rung, wanted.forward_m_s, wanted.turn_rad_s, *self._stopping[:2])
            if exists:
                yield Twist(forward, turn)

    def _path(self, start: Pose, velocity: Twist, twist: Twist) -> Floats:
        poses = np.empty((most_poses(self._stopping), 3))
        poses[0] = start.x_m, start.y_m, start.heading_rad
        speeds = velocity.forward_m_s, velocity.turn_rad_s, twist.forward_m_s, twist.turn_rad_s
        forward, turn, wanted_forward, wanted_turn = map(float, speeds)
        return poses[: stopping_path(forward, turn, wanted_forward, wanted_turn, self._stopping, poses)]


def blindness(scan: Scan) -> str:
    """Say what is wrong with a scan that `Sight` finds blind."""
    assert scan.valid is not None
    return (
        f"the {scan.sensor.kind} range sensor is blind: {np.count_nonzero(~scan.valid)} of its "
        f"{len(scan.valid)} beams measure nothing, across the way that it faces.\n"
        "Uncover and clean it, keep it out of the sun, and start facing something in its range."
    )


def _open(spec: RangerSpec) -> Scan:
    return Scan(np.full(len(spec.angles_rad), float(spec.max_m)), spec)


def _least_m(spec: RangerSpec, outline: Outline) -> float:
    """Give how far out from the body a sensor cannot tell one distance from another."""
    return float(outline.gaps_m(spec.origins_m + spec.min_m * spec.directions).max(initial=0.0))
