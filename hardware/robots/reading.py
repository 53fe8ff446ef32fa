"""Reading a robot file into a `RobotSpec`, with checks that name the key that is wrong."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hardware._common.errors import InputError
from hardware._common.tables import read_table
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import wrap
from hardware.contracts.robots import WHEELCHAIR, Build, RobotSpec
from hardware.contracts.sensing import CameraSpec, RangerSpec
from hardware.robots.outline import convex_hull, depths_m, within_body_m
from hardware.robots.schema import CameraTable, LaserTable, OutlineTable, RobotFile

_BRACKET_M = 0.1  # how far a sensor may stand out of the outline
_LEAST_SIZE_M = 0.1
_AHEAD_DEG = 30


def read_robot(path: Path) -> RobotSpec:
    """Read and check a robot file. Its URDF is looked for beside it."""
    written = read_table(path, RobotFile)
    try:
        return _robot(written, path)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def with_outline(robot: RobotSpec, corners_m: Floats) -> RobotSpec:
    """Give a robot another outline, and all that follows from it."""
    lasers = [laser and _mounted(laser, corners_m) for laser in (robot.ranger, robot.rear_ranger)]
    assert lasers[0]
    return replace(
        robot,
        front_m=float(corners_m[:, 0].max()),
        rear_m=float(-corners_m[:, 0].min()),
        width_m=float(2 * np.abs(corners_m[:, 1]).max()),
        sweep_m=float(np.hypot(*corners_m.T).max()),
        outline_m=corners_m,
        ranger=lasers[0],
        rear_ranger=lasers[1],
    )


def _mounted(laser: RangerSpec, corners_m: Floats) -> RangerSpec:
    own_m = within_body_m(corners_m, laser.origins_m[0], laser.directions)
    return replace(laser, own_m=np.where(laser.blind, np.inf, own_m))


def _robot(written: RobotFile, path: Path) -> RobotSpec:
    corners_m, wheels = _corners(written.outline), written.wheels
    if min(depths_m(corners_m, (0, side * wheels.track_m / 2)).min() for side in (1, -1)) < -1e-6:
        raise InputError(
            f"wheels, track_m: wheels {wheels.track_m:g} m apart stand outside the outline. "
            "The outline must hold all of the robot, and its origin is the middle of the driven axle."
        )
    urdf = (path.parent / Path(written.urdf).expanduser()).resolve() if written.urdf else None
    if urdf and not urdf.is_file():
        raise InputError(f"urdf: {urdf} is no file. Give its path from the robot file's folder.")
    laser = _laser("laser", written.laser, corners_m)
    _check_view_ahead(laser)
    robot = replace(
        WHEELCHAIR,
        name=written.name.strip() or path.stem,
        ranger=laser,
        rear_ranger=_laser("rear_laser", written.rear_laser, corners_m) if written.rear_laser else None,
        camera=_camera(written.camera, corners_m) if written.camera else None,
        build=Build(wheels.radius_m, wheels.track_m, written.mass_kg, wheels.torque_n_m, urdf, wheels.joints),
        file=path.resolve(),
        odometry_hz=wheels.odometry_hz,
        **written.limits.model_dump(),
    )
    return with_outline(robot, corners_m)


def _corners(table: OutlineTable) -> Floats:
    if table.corners is None:
        assert table.front_m and table.rear_m and table.width_m
        front, rear, side = table.front_m, -table.rear_m, table.width_m / 2
        corners_m = np.array([[front, side], [rear, side], [rear, -side], [front, -side]])
    else:
        corners_m = convex_hull(np.array(table.corners))
        if len(corners_m) < 3:
            raise InputError("outline, corners: they lie on one line. Give the corners of the footprint.")
        if depths_m(corners_m, (0, 0)).min() <= 0:
            raise InputError(
                "outline, corners: [0, 0] is not inside them. Measure from the middle of the driven axle, "
                "with x ahead and y to the left."
            )
    if (sizes_m := np.ptp(corners_m, axis=0)).min() < _LEAST_SIZE_M:
        raise InputError(
            f"outline: it is {sizes_m[0]:g} m long and {sizes_m[1]:g} m wide; "
            f"each must be at least {_LEAST_SIZE_M:g} m."
        )
    return corners_m


def _laser(key: str, table: LaserTable, corners_m: Floats) -> RangerSpec:
    _check_on_body(f"{key}, at", table.at, corners_m)
    if table.beams and table.fov_deg and table.max_m:
        # A full turn has no second beam where it began.
        half_deg, max_m = table.fov_deg / 2, table.max_m
        own_rad = np.radians(np.linspace(-half_deg, half_deg, table.beams, endpoint=table.fov_deg < 360))
    else:
        own_rad, max_m = WHEELCHAIR.ranger.angles_rad, WHEELCHAIR.ranger.max_m
    blind = np.zeros(len(own_rad), bool)
    for number, (first, last) in enumerate(table.blind_deg, 1):
        inside = (np.degrees(own_rad) - first + 1e-6) % 360 <= (last - first) % 360 + 2e-6
        if first == last or not inside.any():
            raise InputError(
                f"{key}, blind_deg {number}: no beam lies from {first:g} to {last:g} degrees. "
                "Count counter-clockwise from the laser's own heading."
            )
        blind |= inside
    if blind.all():
        raise InputError(f"{key}, blind_deg: every beam is blind. Sectors run counter-clockwise.")
    heading_rad = math.radians(table.heading_deg)
    heading_rad = heading_rad if abs(heading_rad) <= math.pi else wrap(heading_rad)
    return RangerSpec(
        kind="laser",
        origins_m=np.tile(table.at, (len(own_rad), 1)),
        angles_rad=heading_rad + own_rad,
        height_m=table.height_m,
        min_m=table.min_m,
        max_m=max_m,
        heading_rad=heading_rad,
        own_m=np.where(blind, np.inf, 0.0),
        rate_hz=table.rate_hz,
        delay_s=table.delay_s,
        miss_rate=table.miss_rate,
        no_echo_as=table.no_echo_as,
        states_min=bool(table.model) or "min_m" in table.model_fields_set,
    )


def _check_view_ahead(laser: RangerSpec) -> None:
    bearings_rad = np.radians(np.arange(-_AHEAD_DEG, _AHEAD_DEG + 1))
    if not laser.covers(bearings_rad).all():
        key = "blind_deg" if replace(laser, own_m=None).covers(bearings_rad).all() else "heading_deg, fov_deg"
        raise InputError(
            f"laser, {key}: it must see at least {_AHEAD_DEG} degrees to each side of straight ahead. "
            "Blind sectors run counter-clockwise, so the one behind is like [150, -150]. "
            "A laser that looks back is a [rear_laser]."
        )


def _camera(table: CameraTable, corners_m: Floats) -> CameraSpec:
    _check_on_body("camera, x_m", (table.x_m, 0), corners_m)
    pitch_rad, fov_rad = math.radians(table.pitch_deg), math.radians(table.vertical_fov_deg)
    return CameraSpec(table.x_m, table.height_m, pitch_rad, fov_rad)


def _check_on_body(key: str, point_m: tuple[float, float], corners_m: Floats) -> None:
    if (outside_m := -depths_m(corners_m, point_m).min()) > _BRACKET_M:
        raise InputError(
            f"{key}: {list(point_m)} is {outside_m:.2f} m outside the outline. "
            "Measure from the middle of the driven axle, or enlarge the outline to hold the sensor."
        )
