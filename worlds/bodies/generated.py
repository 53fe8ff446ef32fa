"""The body of a robot file that names no URDF: its outline as a hull, on two driven wheels and two casters.

Masses and inertias keep the proportions of `worlds/data/wheelchair.urdf`.
"""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hardware.contracts.motion import Pose
from hardware.contracts.robots import Build, RobotSpec
from worlds.bodies.bullet import Client
from worlds.bodies.chassis import Chassis
from worlds.bodies.wheels import Wheeled

_Vector = tuple[float, float, float]

_COLOURS = {
    "frame": "0.16 0.36 0.62", "tyre": "0.12 0.12 0.13", "shirt": "0.75 0.25 0.22",
    "trousers": "0.22 0.24 0.3", "skin": "0.87 0.69 0.58", "cap": "0.93 0.94 0.96",
}  # fmt: skip
_ON_ITS_SIDE = "1.5707963268 0 0"
_CARRIES_A_RIDER_KG = 60
_MESH_MARGIN_M = 0.001  # Bullet rounds a hull by this much


@dataclass(frozen=True)
class Generated:
    """A `Body`."""

    robot: RobotSpec
    build: Build

    def load(self, client: Client, pose: Pose, rng: np.random.Generator, *, visible: bool = False) -> Chassis:
        with TemporaryDirectory() as folder:
            urdf = Path(folder, "robot.urdf")
            urdf.write_text(_urdf(self.robot, self.build), encoding="utf-8")
            urdf.with_name("hull.obj").write_text(_hull(self.robot), encoding="utf-8")
            torque_n_m = self.build.torque_n_m or usual_torque_n_m(self.robot, self.build)
            body = Wheeled(urdf, self.build.wheel_radius_m, self.build.track_m, torque_n_m=torque_n_m)
            return body.load(client, pose, rng, visible=visible)


def usual_torque_n_m(robot: RobotSpec, build: Build) -> float:
    """Give each motor enough for the robot's limits, speeding up or turning, with a reserve."""
    inertia_m2 = ((robot.front_m + robot.rear_m) ** 2 + robot.width_m**2) / 12 + (robot.front_m / 4) ** 2
    turning_m_s2 = inertia_m2 * robot.max_turn_accel_rad_s2 / build.track_m
    return build.mass_kg * build.wheel_radius_m * (1.2 * robot.max_accel_m_s2 + turning_m_s2)


def _hull(robot: RobotSpec) -> str:
    """Give the outline as a prism in Wavefront's format. All obstacles rise from the floor and meet it."""
    corners = robot.corners_m - _MESH_MARGIN_M * np.sign(robot.corners_m)
    n, heights = len(corners), (0.08 * robot.width_m, 0.6 * robot.width_m)
    faces = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    lines = [f"v {x} {y} {z}" for z in heights for x, y in corners.tolist()]
    lines += ["f " + " ".join(str(i + 1) for i in face) for face in [*faces, range(n, 2 * n)]]
    return "\n".join(lines) + "\n"


def _urdf(robot: RobotSpec, build: Build) -> str:
    mass_kg, radius_m = build.mass_kg, build.wheel_radius_m
    length_m, width_m = robot.front_m + robot.rear_m, robot.width_m
    # The casters are at the longer end and bear a third of the weight; a skid at the other end stops a tip.
    long_m, short_m = sorted((robot.front_m, -robot.rear_m), key=abs, reverse=True)
    caster_m, small_m = 0.75 * long_m, min(0.1 * width_m, abs(long_m) / 9)
    hull = '<mesh filename="hull.obj"/>'
    inertia_m2 = (length_m**2 + width_m**2) / 14
    parts = [f'<material name="{name}"><color rgba="{rgb} 1"/></material>' for name, rgb in _COLOURS.items()]
    parts += [
        _link(
            "chassis",
            _inertial(0.85 * mass_kg, (inertia_m2,) * 3, (caster_m / 3, 0, 0.7 * abs(caster_m))),
            _collision(hull, 0.5),
            *_looks(robot, build),
        ),
        _link("skid", _inertial(mass_kg / 100, (0.01,) * 3), _collision(_sphere(small_m / 2), 0)),
        _joint("skid_mount", "chassis", "skid", (short_m / 2, 0, 0.6 * small_m)),
    ]
    for side, sign in (("left", 1), ("right", -1)):
        small = _inertial(mass_kg / 100, (3 * small_m**2,) * 3)
        parts += [
            _link(
                f"{side}_tyre",
                _inertial(0.05 * mass_kg, (5 * radius_m**2, 8 * radius_m**2, 5 * radius_m**2)),
                _collision(_cylinder(radius_m, 0.004), 1.4, _ON_ITS_SIDE),
                _visual(_cylinder(radius_m, width_m / 12), "tyre", turn=_ON_ITS_SIDE),
            ),
            _joint(
                f"{side}_wheel", "chassis", f"{side}_tyre", (0, sign * build.track_m / 2, radius_m), "0 1 0"
            ),
            _link(f"{side}_fork", small),
            _joint(
                f"{side}_swivel",
                "chassis",
                f"{side}_fork",
                (caster_m, sign * build.track_m / 3, small_m),
                "0 0 1",
            ),
            _link(
                f"{side}_caster",
                small,
                _collision(_sphere(small_m), 0.8),
                _visual(_cylinder(small_m, small_m / 1.5), "tyre", turn=_ON_ITS_SIDE),
            ),
            _joint(f"{side}_roll", f"{side}_fork", f"{side}_caster", (-0.75 * small_m, 0, 0), "0 1 0"),
        ]
    # PyBullet breaks a line after 8,191 bytes, even within a word.
    return "\n".join(['<?xml version="1.0"?>', '<robot name="generated">', *parts, "</robot>"])


def _looks(robot: RobotSpec, build: Build) -> list[str]:
    """Draw a deck as long as the outline, the lasers and, on a robot heavy enough to have one, a rider."""
    front_m, rear_m, deck_m = robot.front_m, robot.rear_m, build.track_m - robot.width_m / 8
    deck = _box(front_m + rear_m, max(deck_m, robot.width_m / 2), robot.width_m / 8)
    looks = [_visual(deck, "frame", ((front_m - rear_m) / 2, 0, robot.width_m / 4))]
    for laser in filter(None, (robot.ranger, robot.rear_ranger)):
        x_m, y_m = laser.origins_m[0].tolist()
        looks.append(_visual(_cylinder(0.035, 0.06), "tyre", (x_m, y_m, laser.height_m)))
    if build.mass_kg < _CARRIES_A_RIDER_KG:
        return looks
    hip_m = max(front_m - 0.6, 0.16 - rear_m)
    seated = (
        (_box(0.4, 0.36, 0.26), "frame", 0.05, 0.3),
        (_box(0.46, robot.width_m - 0.06, 0.07), "frame", 0.12, 0.46),
        (_box(0.05, 0.46, 0.46), "frame", -0.13, 0.7),
        (_box(0.2, 0.42, 0.52), "shirt", 0, 0.76),
        (_box(0.36, 0.32, 0.13), "trousers", 0.22, 0.56),
        (_box(0.11, 0.3, 0.38), "trousers", 0.37, 0.37),
        (_sphere(0.1), "skin", 0.01, 1.13),
        (_sphere(0.103), "cap", 0, 1.16),
    )
    return looks + [_visual(shape, colour, (hip_m + x_m, 0, z_m)) for shape, colour, x_m, z_m in seated]


def _link(name: str, *parts: str) -> str:
    return f'<link name="{name}">{"".join(parts)}</link>'


def _joint(name: str, parent: str, child: str, at: _Vector, axis: str = "") -> str:
    kind, axis = ("continuous", f'<axis xyz="{axis}"/>') if axis else ("fixed", "")
    links = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{links}{_origin(at)}{axis}</joint>'


def _inertial(mass_kg: float, per_kg_m2: _Vector, at: _Vector = (0, 0, 0)) -> str:
    ixx, iyy, izz = (mass_kg * part for part in per_kg_m2)
    inertia = f'<inertia ixx="{ixx}" iyy="{iyy}" izz="{izz}" ixy="0" ixz="0" iyz="0"/>'
    return f'<inertial>{_origin(at)}<mass value="{mass_kg}"/>{inertia}</inertial>'


def _collision(shape: str, friction: float, turn: str = "0 0 0") -> str:
    contact = f'<contact><lateral_friction value="{friction}"/></contact>'
    return f"<collision>{_origin((0, 0, 0), turn)}<geometry>{shape}</geometry></collision>{contact}"


def _visual(shape: str, colour: str, at: _Vector = (0, 0, 0), turn: str = "0 0 0") -> str:
    return f'<visual>{_origin(at, turn)}<geometry>{shape}</geometry><material name="{colour}"/></visual>'


def _origin(at: _Vector, turn: str = "0 0 0") -> str:
    return f'<origin xyz="{at[0]} {at[1]} {at[2]}" rpy="{turn}"/>'


def _box(*sizes_m: float) -> str:
    return f'<box size="{" ".join(map(str, sizes_m))}"/>'


def _cylinder(radius_m: float, length_m: float) -> str:
    return f'<cylinder radius="{radius_m}" length="{length_m}"/>'


def _sphere(radius_m: float) -> str:
    return f'<sphere radius="{radius_m}"/>'
