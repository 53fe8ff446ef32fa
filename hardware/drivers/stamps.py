"""What any driver's stamps must satisfy before the guard relies on them."""

import math

from hardware.contracts.devices import OLDEST_S
from hardware.contracts.motion import Odometry
from hardware.support.errors import DeviceError


def check_stamp(what: str, stamp_s: float | None, age_s: float | None) -> None:
    """Refuse a stamp or an age that is no time, and data older than `OLDEST_S`. Both may be None."""
    if stamp_s is None and age_s is None:
        return
    if stamp_s is None or age_s is None or not (math.isfinite(stamp_s) and age_s >= 0):
        raise DeviceError(
            f"the driver's {what} has stamp_s = {stamp_s} and age_s = {age_s}. "
            "Give both in seconds, finite and with an age of 0 or more."
        )
    if age_s > OLDEST_S:
        raise DeviceError(
            f"the driver's newest {what} is {age_s:.2f} s old, and may be {OLDEST_S:g} s at most. "
            "Check the device, its link and its rate."
        )


def checked_odometry(drive: object) -> Odometry | None:
    """Read a drive's `odometry()`, or give None if it has none."""
    odometry = getattr(drive, "odometry", lambda: None)()
    if odometry is None:
        return None
    pose = odometry.pose if isinstance(odometry, Odometry) else None
    if pose is None or not math.isfinite(pose.x_m + pose.y_m + pose.heading_rad):
        raise DeviceError(f"the driver's odometry() gave {odometry}. It must give a finite `Odometry`.")
    check_stamp("odometry", odometry.stamp_s, odometry.age_s)
    return Odometry(pose, odometry.stamp_s, odometry.age_s)
