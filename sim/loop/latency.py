"""What a controller is given in place of old scans and odometry that comes in bursts."""

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Odometry, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.safety.reckoning import DeadReckoning
from hardware.safety.scan_timing import ScanTiming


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
