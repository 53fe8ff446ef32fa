"""A user's URDF as a body: placed by its driven joints, and checked against its robot file and by a drive."""

import math
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from hardware._common.errors import InputError, did_you_mean
from hardware._common.terminal import one_line
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, wrap
from hardware.contracts.robots import Build, RobotSpec
from worlds.bodies import ros_urdf
from worlds.bodies.bullet import Client, pybullet
from worlds.bodies.chassis import Chassis, Model
from worlds.bodies.generated import usual_torque_n_m
from worlds.bodies.physics import Physics
from worlds.bodies.ros_urdf import Link, add, numbers
from worlds.bodies.wheels import WHEEL_JOINTS, Wheeled

_SLACK_M = 0.02
_TRIAL_PERIODS, _TRIAL_SLACK = 15, 0.2
# In whole masses at the rim. With less, Bullet's solver does not converge, and the wheel lags its motor.
_LEAST_WHEEL_INERTIA = 0.05


@dataclass(frozen=True)
class OwnModel:
    """A `Body`. `text` is the URDF as PyBullet needs it."""

    text: bytes
    build: Build
    torque_n_m: float

    def load(self, client: Client, pose: Pose, rng: np.random.Generator, *, visible: bool = False) -> Chassis:
        with TemporaryDirectory() as folder:
            urdf = Path(folder, "robot.urdf")
            urdf.write_bytes(self.text)
            body = Wheeled(urdf, self.build.wheel_radius_m, self.build.track_m, self.torque_n_m)
            return body.load(client, pose, rng, visible=visible)


def checked_body(robot: RobotSpec, build: Build, urdf: Path) -> OwnModel:
    """Give the body of a robot file that names a URDF, or refuse it with the cause."""
    try:
        body = _body(robot, build, urdf)
        _check_drives(robot, body)
    except InputError as error:
        raise InputError(
            f"{robot.file}, urdf: {urdf.name} {one_line(str(error))}\n"
            "Or leave out urdf: the body is then built from the file."
        ) from None
    return body


def _body(robot: RobotSpec, build: Build, urdf: Path) -> OwnModel:
    source = ros_urdf.read_urdf(urdf)
    links = ros_urdf.link_tree(source)
    wheels = _wheels(links, build)
    plain, written = _rewritten(source, urdf, links, wheels, build)
    effort_n_m = min(abs(float(numbers(joint, "limit", "effort", "0")[0])) for joint in wheels.values())
    torque_n_m = build.torque_n_m or effort_n_m or usual_torque_n_m(robot, build)
    with closing(Client()) as client:
        try:
            trial = OwnModel(_text(plain), build, torque_n_m)
            model = trial.load(client, Pose(), np.random.default_rng(0), visible=True).model
        except pybullet.error:
            raise InputError("does not load. Check its meshes in a 3D viewer.") from None
        supports = _on_the_floor(client, robot, model)
        _check_size(client, robot, model)
    for link, element in written.items():
        turning = _turning_above(link, wheels)
        slides = element.get("name") in supports and len(turning) < 2 and not wheels.keys() & turning
        if slides and element.find("contact/lateral_friction") is None:
            add(element.findall("contact")[0], "lateral_friction", value=[0])
    return OwnModel(_text(plain), build, torque_n_m)


def _text(robot: Element) -> bytes:
    indent(robot)  # PyBullet breaks a line after 8,191 bytes, even within a word
    return bytes(tostring(robot, "utf-8"))


def _wheels(links: list[Link], build: Build) -> dict[Link, Element]:
    """Give the left and the right wheel, each with its joint."""
    joints = {one.joint.get("name", ""): (one, one.joint) for one in links if one.joint is not None}
    turning = [name for name, (_, joint) in joints.items() if joint.get("type") in ("continuous", "revolute")]
    for name in build.joints:
        if name not in turning:
            raise InputError(
                f'has no joint "{name}" that turns.{did_you_mean(name, turning)} Name the left and the right '
                f"driven joint in [wheels] joints. It has: {', '.join(turning) or 'none'}."
            )
    left, right = (joints[name][0].at_m for name in build.joints)
    apart_m, higher_m = math.dist(left[:2], right[:2]), abs(left[2] - right[2])
    if not apart_m or math.hypot(apart_m - build.track_m, higher_m) > 2 * _SLACK_M:
        raise InputError(
            f"has its driven joints {apart_m:.3f} m apart, and one {higher_m:.3f} m above the other. They "
            f"must be level, and [wheels] track_m is {build.track_m:g}."
        )
    return dict(joints[name] for name in build.joints)


def _turning_above(link: Link | None, wheels: dict[Link, Element]) -> list[Link]:
    """Give the links from this one up to the root whose joints turn."""
    if link is None or link.joint is None:
        return []
    turns = link in wheels or link.joint.get("type") == "continuous"
    return [link] * turns + _turning_above(link.parent, wheels)


def _rewritten(
    source: Element, urdf: Path, links: list[Link], wheels: dict[Link, Element], build: Build
) -> tuple[Element, dict[Link, Element]]:
    """Give the model under a new root, on the floor below the middle of the axle, and each link in it."""
    if not (whole_kg := sum(ros_urdf.mass_of(link.element) for link in links)):
        raise InputError("has no mass. Give the base and the wheels an <inertial>.")
    left, right = (wheel.at_m for wheel in wheels)
    yaw_rad = math.atan2(left[0] - right[0], left[1] - right[1])
    facing = Rotation.from_euler("z", yaw_rad)
    plain, written = Element("robot", name="own"), dict[Link, Element]()
    plain.append(root := ros_urdf.plain_link(Element("link"), whole_kg, turns=False))
    root.set("name", "floor")
    for number, link in enumerate(links):
        turns = link in _turning_above(link, wheels)
        least_kg_m2 = _LEAST_WHEEL_INERTIA * whole_kg * build.wheel_radius_m**2 if link in wheels else 0
        written[link] = element = ros_urdf.plain_link(
            link.element, whole_kg, turns=turns, least_kg_m2=least_kg_m2
        )
        element.set("name", str(number))
        element.extend(ros_urdf.plain_shapes(link.element, source, urdf))
        if link.joint is None:
            joint = Element("joint", type="fixed")
            at_m = (0, 0, build.wheel_radius_m) - facing.apply((left + right) / 2)
            add(joint, "origin", xyz=at_m, rpy=(0, 0, yaw_rad))
        else:
            joint = ros_urdf.plain_joint(link.joint, turns=turns)
        joint.set("name", dict(zip(wheels, WHEEL_JOINTS, strict=True)).get(link, str(number)))
        if link in wheels:
            axis = ros_urdf.axis_of(wheels[link])
            if abs(leftwards := (facing * link.turn).apply(axis)[1]) < 0.99:
                raise InputError(
                    f'has joint "{wheels[link].get("name")}" not along the axle. Check its <axis>.'
                )
            joint.remove(joint.findall("axis")[0])
            add(joint, "axis", xyz=np.sign(leftwards) * axis)
        SubElement(joint, "parent", link=str(links.index(link.parent)) if link.parent else "floor")
        SubElement(joint, "child", link=str(number))
        plain.extend((element, joint))
    return plain, written


def _on_the_floor(client: Client, robot: RobotSpec, model: Model) -> set[str]:
    """Give the links that reach the floor, or nearly. The lowest must just touch it."""
    half_m = 10 * robot.sweep_m
    slab = client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(half_m,) * 3)
    points = client.getClosestPoints(
        model.id, client.createMultiBody(0, slab, -1, (0, 0, -2 * half_m)), 2 * half_m
    )
    if not points:
        raise InputError("has nothing that collides. Give the wheels and the base a <collision>.")
    if abs(lowest_m := min(point[8] for point in points) - half_m) > _SLACK_M:
        raise InputError(
            f"has its lowest <collision> {abs(lowest_m):.3f} m {'above' if lowest_m > 0 else 'below'} the "
            "floor, with the axle at [wheels] radius_m. Check that radius, and the scale of its meshes."
        )
    names = {info[0]: info[12].decode() for info in model.joints.values()}
    return {names[point[3]] for point in points if point[8] - half_m < 2 * _SLACK_M}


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
            raise InputError(
                f"reaches {beyond_m:.2f} m beyond the outline, {side}. Enlarge [outline], and check that "
                "[wheels] joints names the left one first."
            )


def _check_drives(robot: RobotSpec, body: OwnModel) -> None:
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
                    "asked for. Check its masses, its wheels' effort and radius, that casters hold it level, "
                    'and that they swivel or have <contact><lateral_friction value="0"/></contact>.'
                )
