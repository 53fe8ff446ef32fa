"""The one loop: devices, a person and an interface, whether simulated or real."""

from dataclasses import replace

import numpy as np

from agents.contract import Command, Senses, Status
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Evidence
from hardware.contracts.motion import Odometry, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.safety.guard import Guard, Ruling
from hardware.safety.reckoning import DeadReckoning
from hardware.safety.scan_timing import ScanTiming
from sim.live.robot import RealRobot
from sim.loop.backend import Backend
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.loop.simulator import Simulator
from sim.mission.pauses import Pauses
from sim.mission.referee import End
from sim.pilot.body import Shuffler
from sim.settings.seeds import Stream


class Loop:
    """A robot on one side and a person on the other, a control period at a time.

    Attributes:
        ruling: What the guard made of the last command; None without a guard.
        pauses: The rests that the rider wants in this episode; None without any.
    """

    end: End | None
    ruling: Ruling | None
    pauses: Pauses | None

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._faulted = experiment, False
        self._is_real = experiment.settings.is_real
        self.backend = _open_backend(experiment)
        try:
            _ = experiment.source.decoder
            self.frontend = Frontend(experiment, needs_map=not experiment.settings.is_real)
        except BaseException:
            self.backend.close()
            raise

    def reset(self, seed: int, start: str | None = None, goal: str | None = None) -> Senses:
        """Begin an episode. `start` and `goal` replace those of the settings."""
        backend, settings, robot = self.backend, self.experiment.settings, self.experiment.robot
        self._faulted |= backend.stop() is not None
        backend.reset(seed, start, goal)
        self._guard: Guard | None = None
        if settings.is_guarded:
            limits = self.experiment.rig.safety.limits(robot)
            is_real, is_live = settings.is_real, self.experiment.is_live
            self._guard = Guard(robot, limits, strict=is_real, exact=not is_real, real_time=is_live)
        self._compensation: LatencyCompensation | None = None
        if settings.is_real or has_late_sensors(robot):
            self._compensation = LatencyCompensation(robot, exact=not settings.is_real)
        self.end = self.ruling = None
        self.pauses = self.experiment.pauses(seed, backend.referee)
        mind = (
            self.experiment.pilot(seed, backend.referee, self.pauses)
            if backend.referee
            else Shuffler(Stream.MISSION.rng(seed))
        )
        self.frontend.reset(seed, mind, backend.get_ready, after_fault=self._faulted, pauses=self.pauses)
        self._faulted = False
        try:
            backend.start()
            return self._sense(None)
        except BaseException:
            self.abort()
            raise

    def step(self, command: Command) -> Senses:
        """Let one control period pass. However it fails, the robot is stopped first."""
        backend, frontend = self.backend, self.frontend
        try:
            self.ruling = self._guard.rule(command.twist) if self._guard else None
            twist = (self.ruling or command).twist
            backend.drive.command(twist)
            if self._compensation:
                self._compensation.command(twist)
            screen = frontend.present(command.prompt, command.progress, command.taken)
            frontend.clock.tick()
            end = backend.advance(screen.light) or frontend.verdict()
            senses = self._sense(frontend.listen())
        except BaseException:
            self.abort()
            raise
        if end is None and command.status is Status.STUCK:
            end = End.STUCK
        if self.pauses:
            self.pauses.watch(backend.pose, command.prompt)
        if end is None and senses.time_s - self.paused_s >= self.experiment.max_time_s:
            end = End.TIMEOUT
        if end is not None:
            self.finish(end)
        return senses

    @property
    def paused_s(self) -> float:
        """The time for which the clock of `max_time` has stood."""
        return self.pauses.paused_s if self.pauses else 0.0

    def abort(self) -> BaseException | None:
        """Stop after a fault, and give the cause if the safety layer had stopped the robot already."""
        self._faulted = True
        return self.backend.stop()

    def finish(self, end: End) -> None:
        """Whoever stopped the robot does not expect the next `reset` to start it unasked."""
        self._faulted |= self.backend.stop() is not None or end is End.STOPPED
        self.end = end
        self.frontend.finish(end)

    def close(self) -> None:
        try:
            self.backend.close()
        finally:
            self.frontend.close()

    def _sense(self, evidence: Evidence | None) -> Senses:
        backend, station = self.backend, self.frontend.station
        frame = backend.camera.read() if backend.camera else None
        velocity, scan = backend.drive.velocity(), backend.ranger.read()
        rear_scan = backend.rear_ranger.read() if backend.rear_ranger else None
        motion: Twist | Odometry = velocity
        if self._compensation and hasattr(backend.drive, "odometry"):
            motion = backend.drive.odometry() or velocity
        now_s = self.frontend.clock.now_s()
        if self._guard:
            scan, rear_scan = self._guard.see(motion, scan, rear_scan, now_s=now_s)
        if self._compensation:
            velocity, scan, rear_scan = self._compensation.update(motion, scan, rear_scan, now_s)
        if self._is_real:
            scan, rear_scan = _in_millimetres(scan), rear_scan and _in_millimetres(rear_scan)
        senses = Senses(now_s, velocity, scan, evidence, frame, rear_scan)
        if station and station.window:
            if referee := backend.referee:
                station.window.observe(
                    senses, course=referee.course, pose=referee.pose, reached=referee.reached
                )
            else:
                station.window.observe(senses)
        return senses


def _in_millimetres(scan: Scan) -> Scan:
    """No laser measures finer, and a record holds such a scan in a fifth of the space."""
    if not scan.sensor.is_fan:
        return scan
    max_m = scan.sensor.max_m
    return replace(
        scan,
        ranges_m=np.where(scan.ranges_m < max_m, scan.ranges_m.astype(float).round(3).clip(max=max_m), max_m),
    )


def _open_backend(experiment: Experiment) -> Backend:
    if not experiment.settings.is_real:
        return Simulator(
            experiment.settings, experiment.plan, experiment.robot, camera=experiment.uses_camera
        )
    _ = experiment.source.decoder  # slow work comes before devices are opened
    return RealRobot(experiment.rig, experiment.robot, camera=experiment.uses_camera)


def has_late_sensors(robot: RobotSpec) -> bool:
    """Tell whether the robot's description has a sensor that does not measure at the end of each period."""
    rangers = [spec for spec in (robot.ranger, robot.rear_ranger) if spec]
    rates_hz = [robot.odometry_hz, *(spec.rate_hz for spec in rangers)]
    return any(spec.delay_s for spec in rangers) or any(rate_hz != 1 / PERIOD_S for rate_hz in rates_hz)


class LatencyCompensation:
    """Gives a smooth velocity, and scans as from the present pose. `exact` is as for `DeadReckoning`."""

    def __init__(self, robot: RobotSpec, *, exact: bool) -> None:
        self._reckoning = reckoning = DeadReckoning(robot, exact=exact)
        self._front = ScanTiming(robot.ranger, reckoning, exact=exact)
        self._rear = ScanTiming(robot.rear_ranger, reckoning, exact=exact) if robot.rear_ranger else None
        self.command = reckoning.command

    def update(
        self, motion: Twist | Odometry, scan: Scan, rear_scan: Scan | None, now_s: float
    ) -> tuple[Twist, Scan, Scan | None]:
        self._reckoning.update(motion, now_s)
        self._front.is_new(scan)
        if self._rear and rear_scan:
            self._rear.is_new(rear_scan)
            rear_scan = self._rear.at_present(rear_scan)
        return self._reckoning.velocity, self._front.at_present(scan), rear_scan
