"""A user's URDF as a body, checked against its robot file and by a short drive."""

import math
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from hardware._common.errors import InputError, did_you_mean
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, wrap
from hardware.contracts.robots import Build, RobotSpec
from worlds.bodies.bullet import Client, pybullet
from worlds.bodies.chassis import Model
from worlds.bodies.generated import usual_torque_n_m
from worlds.bodies.physics import Physics
from worlds.bodies.wheels import Wheeled

_SLACK_M = 0.02
_TRIAL_PERIODS, _TRIAL_SLACK = 15, 0.2


def checked_body(robot: RobotSpec, build: Build, urdf: Path) -> Wheeled:
    """Give the body of a robot file that names a URDF, or refuse it with the cause."""
    try:
        _check_text(urdf)
        with closing(Client()) as client:
            body = _wheeled(client, robot, build, urdf)
        _check_drives(robot, body)
    except InputError as error:
        raise InputError(
            f"{robot.file}, urdf: {urdf.name} {error}\n"
            "Or leave out urdf: the body is then built from the file."
        ) from None
    return body


def _check_text(urdf: Path) -> None:
    try:
        root = ElementTree.parse(urdf).getroot()
    except (ElementTree.ParseError, OSError, ValueError, LookupError) as error:
        raise InputError(f"cannot be read as XML: {error}.") from None
    if any("xacro" in element.tag for element in root.iter()):
        raise InputError("has xacro macros. Expand them with `xacro`, and name the result.")


def _wheeled(client: Client, robot: RobotSpec, build: Build, urdf: Path) -> Wheeled:
    try:
        model = Model(client, urdf, Pose(), visible=True)
    except pybullet.error:
        raise InputError("does not load. Check it with `check_urdf`, and the paths of its meshes.") from None
    _check_size(client, robot, model)
    names, signs, efforts = [name.decode() for name in model.joints], [], []
    for name, side in zip(build.joints, (1, -1), strict=True):
        if name not in names:
            raise InputError(
                f'has no joint "{name}".{did_you_mean(name, names)} Name the left and the right driven '
                f"joint in [wheels] joints. It has: {', '.join(names) or 'none'}."
            )
        joint = model.joints[name.encode()]
        _, turn, _, _, at, _ = client.getLinkState(model.id, joint[0], computeForwardKinematics=True)
        needed = (0, side * build.track_m / 2, build.wheel_radius_m)
        if math.dist(at, needed) > _SLACK_M:
            raise InputError(
                f'has joint "{name}" at {np.round(at, 3).tolist()}, and [wheels] puts it at {list(needed)}. '
                "Its root link must lie on the floor under the middle of the axle, as base_footprint does."
            )
        leftwards = np.dot(pybullet.getMatrixFromQuaternion(turn)[3:6], joint[13])
        if abs(leftwards) < 0.99:
            raise InputError(f'has joint "{name}" fixed, or not along the axle. Make it continuous, about y.')
        signs.append(math.copysign(1, leftwards))
        efforts.append(joint[10])
    torque_n_m = build.torque_n_m or min(efforts) or usual_torque_n_m(robot, build)
    return Wheeled(urdf, build.wheel_radius_m, build.track_m, torque_n_m, build.joints, (signs[0], signs[1]))


def _check_size(client: Client, robot: RobotSpec, model: Model) -> None:
    """Controllers and guard know only the outline, so it must hold whatever can touch."""
    half_m = 10 * robot.sweep_m
    slab = client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(half_m,) * 3)
    reaches_m = {"ahead": robot.front_m, "to the left": robot.width_m / 2, "behind": robot.rear_m}
    for turns, (side, reach_m) in enumerate((reaches_m | {"to the right": robot.width_m / 2}).items()):
        centre = (*Pose(0, 0, turns * math.pi / 2).point(2 * half_m), 0)
        wall = client.createMultiBody(0, slab, -1, centre)
        gap_m = min(
            (point[8] for point in client.getClosestPoints(model.id, wall, 2 * half_m)), default=half_m
        )
        if (beyond_m := half_m - gap_m - reach_m) > _SLACK_M:
            raise InputError(f"reaches {beyond_m:.2f} m beyond the outline, {side}. Enlarge [outline].")


def _check_drives(robot: RobotSpec, body: Wheeled) -> None:
    """Drive ahead, and then turn, on an empty floor."""
    nothing = np.empty((0, 9))
    physics = Physics(nothing, robot, body)
    with closing(physics.client):
        for twist in (Twist(robot.max_speed_m_s / 2, 0), Twist(0, robot.max_turn_rad_s / 2)):
            physics.reset(Pose(), np.random.default_rng(0))
            physics.spin(twist)
            for _ in range(_TRIAL_PERIODS):
                before = physics.pose
                physics.step(nothing)
            ahead_m, turn_rad = (
                physics.pose.x_m - before.x_m,
                wrap(physics.pose.heading_rad - before.heading_rad),
            )
            made = ahead_m / twist.forward_m_s if twist.forward_m_s else turn_rad / twist.turn_rad_s
            if not abs(made / PERIOD_S - 1) < _TRIAL_SLACK:
                raise InputError(
                    f"{'drives' if twist.forward_m_s else 'turns'} at {made / PERIOD_S:.0%} of the speed "
                    "asked for. Check its masses, its wheels' effort and radius, and that its casters "
                    'swivel or have <contact><lateral_friction value="0"/></contact>.'
                )
