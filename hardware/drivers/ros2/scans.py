"""From a `sensor_msgs/LaserScan` of any geometry to the beams that the robot's description has."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import DeviceError
from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import NoEcho, RangerSpec, Scan

_MISSING_RAD = math.radians(2)  # of the robot's fan may lie outside the laser's, and is then never valid
_COARSEST = 2.05  # times the robot's step
_OPENING_RAD = math.radians(5)  # failed beams are scattered, and open space is a sector
_CODES_M = 0.0195  # `urg_node` passes on a Hokuyo's error codes, 1 to 19, as millimetres


@dataclass(frozen=True)
class Geometry:
    """The fields of a `LaserScan` that place its beams, and how many it has."""

    angle_min: float
    angle_max: float
    angle_increment: float
    range_min: float
    range_max: float
    count: int


class Resampler:
    """Gives each of the robot's beams the nearest echo among the laser's beams around it.

    Every beam of the laser within the robot's fan counts for at least one, so a thin post is never lost.
    `yaw_rad` is where the x axis of the scan's frame points on the robot. Errors continue a sentence that
    begins with the laser's name.

    Attributes:
        no_echo_as: How the driver writes a beam without an echo, if that is stated or it has written +inf.
    """

    def __init__(self, geometry: Geometry, spec: RangerSpec, *, yaw_rad: float, upside_down: bool) -> None:
        _check(geometry, spec)
        self.geometry, self._spec = geometry, spec
        self.no_echo_as: NoEcho | None = spec.no_echo_as
        own_rad = geometry.angle_min + geometry.angle_increment * np.arange(geometry.count)
        bearings_rad = (yaw_rad + (-own_rad if upside_down else own_rad)) % math.tau
        order = np.argsort(bearings_rad)
        circle_rad = np.concatenate([bearings_rad[order] + turn for turn in (-math.tau, 0, math.tau)])
        # Just under one of the laser's steps: a beam that coincides stands alone, any other has two.
        reach_rad = max(0.505 * spec.step_rad, 0.99 * abs(geometry.angle_increment))
        wanted_rad = spec.angles_rad % math.tau
        first, end = (np.searchsorted(circle_rad, wanted_rad + side * reach_rad) for side in (-1, 1))
        self._covered = end > first
        if (missing_rad := np.sum(~self._covered & ~spec.blind) * spec.step_rad) > _MISSING_RAD:
            raise DeviceError(
                f"scans from {math.degrees(own_rad[0]):.0f} to {math.degrees(own_rad[-1]):.0f} degrees, with "
                f"its 0 at {math.degrees(yaw_rad):.0f} on the robot. That leaves out "
                f"{math.degrees(missing_rad):.0f} degrees of the robot's laser, which spans "
                f"{math.degrees(spec.angles_rad[0]):.0f} to {math.degrees(spec.angles_rad[-1]):.0f}.\n"
                "Correct fov_deg or heading_deg in the robot file, or yaw_deg in the laser's options."
            )
        last = np.maximum(end - 1, first)[:, None]
        places = np.minimum(first[:, None] + np.arange(max((end - first).max(), 1)), last)
        self._sources = order[places % geometry.count]
        self._watched = np.isin(np.arange(geometry.count), self._sources[~spec.blind])

    def watched(self, ranges_m: Floats) -> Floats:
        """Put an echo on the beams that are blind or unused, since a filter may mask those in its own way."""
        return np.where(self._watched, ranges_m, self.geometry.range_min + _CODES_M)

    def scan(self, ranges_m: Floats) -> Scan:
        """Read one message's ranges. A beam without an echo is valid at `max_m`, unless a source failed.

        Drivers write "no echo" as +inf, NaN or 0. All three are taken so until `no_echo_as` is known; then
        the other two are failures, as in REP 117. -inf, and a reading below `range_min`, is an obstacle in
        the dead zone. An error code, and a reading beyond `range_max`, measured nothing.
        """
        spec, geometry, written = self._spec, self.geometry, _without_echo(ranges_m)
        if self.no_echo_as is None and (written["inf"] & self._watched).any():
            self.no_echo_as = "inf"
        silent = written[self.no_echo_as] if self.no_echo_as else written["nan"] | written["zero"]
        echoes = np.isneginf(ranges_m) | ((ranges_m > _CODES_M) & (ranges_m < geometry.range_max))
        measured = echoes | silent | (ranges_m == geometry.range_max)
        nearest_m = np.where(echoes, ranges_m, np.inf)[self._sources].min(axis=1)
        valid = self._covered & ((nearest_m < spec.max_m) | measured[self._sources].all(axis=1))
        scan = Scan(np.where(valid, nearest_m, spec.max_m), spec, valid)  # drops the robot's own echoes
        return Scan(np.clip(scan.ranges_m, spec.min_m, spec.max_m), spec, scan.valid)


def shown_no_echo(ranges_m: Floats, step_rad: float) -> NoEcho | None:
    """Tell how a message writes "no echo", if it does: by any +inf, or else by a sector of NaN or of 0."""
    written, sector = _without_echo(ranges_m), np.ones(max(round(_OPENING_RAD / abs(step_rad)), 2))
    if written.pop("inf").any():
        return "inf"
    shown = (way for way, beams in written.items() if np.convolve(beams, sector).max() == len(sector))
    return next(shown, None)


def _without_echo(ranges_m: Floats) -> dict[NoEcho, NDArray[np.bool_]]:
    """Mark the beams that hold each of the values that drivers write for "no echo"."""
    return {"inf": np.isposinf(ranges_m), "nan": np.isnan(ranges_m), "zero": ranges_m == 0}


def _check(geometry: Geometry, spec: RangerSpec) -> None:
    step_rad, span_rad = geometry.angle_increment, geometry.angle_max - geometry.angle_min
    # Drivers differ on whether angle_max is the last beam or one past it.
    if not (step_rad and geometry.count > 1 and abs(span_rad / step_rad + 1 - geometry.count) < 2.5):
        raise DeviceError(
            f"sent {geometry.count} ranges for the angles {geometry.angle_min:g} to {geometry.angle_max:g} "
            f"in steps of {step_rad:g}, which do not fit together. Check its node."
        )
    if abs(span_rad) > 1.05 * math.tau:
        raise DeviceError(f"spans {abs(span_rad):g} rad, more than a turn. Its node must give radians.")
    if abs(step_rad) > _COARSEST * spec.step_rad:
        raise DeviceError(
            f"has a beam every {math.degrees(abs(step_rad)):.2f} degrees, and the robot's laser one every "
            f"{math.degrees(spec.step_rad):.2f}.\nSet beams = {geometry.count} and "
            f"fov_deg = {min(math.degrees(abs(span_rad)), 360):.0f} in the robot file."
        )
    if not geometry.range_max >= 0.999 * spec.max_m:
        raise DeviceError(
            f"reaches {geometry.range_max:.3g} m, and the robot's laser {spec.max_m:g} m, which would count "
            f"unseen space as free.\nSet max_m = {geometry.range_max:.4g} in the robot file."
        )
