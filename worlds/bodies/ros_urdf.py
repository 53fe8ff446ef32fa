"""Reading a URDF as ROS users have it, and writing it again as PyBullet needs it.

Only links and joints are read: Gazebo's tags and plugins, transmissions and `ros2_control` are passed over.

- The root link may be anywhere, with z up. The two driven joints give the origin and the heading.
- A link without `<inertial>` weighs next to nothing, as in ROS. Inertias that no solid has are raised,
  and so is that of a very light driven wheel.
- `continuous` joints turn freely. All others, as of a seat, an arm or a spring, are held at zero.
- A caster rolls if two continuous joints carry it. Any other support slides, unless its link has a
  `<contact><lateral_friction value="..."/></contact>`.
- Meshes are binary STL, OBJ or DAE, and collide as convex hulls. `package://` is looked for around the URDF,
  and in a sourced workspace. A mesh that is only drawn may be missing.
- The limits are 10 MB, 120 links, 1,000 shapes and 100 MB a mesh.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

import numpy as np
from scipy.spatial.transform import Rotation

from hardware._common.errors import InputError, warn
from hardware._common.text import read_text
from hardware.contracts.eeg import Floats
from worlds.bodies.ros_meshes import find_mesh

MAX_LINKS = 120  # PyBullet reports on at most 128
MAX_SHAPES = 1000
_LARGEST = 1e30
_SIZES = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
}
_CONTACTS = (
    "lateral_friction",
    "rolling_friction",
    "spinning_friction",
    "restitution",
    "stiffness",
    "damping",
)
_MOMENTS = np.array([["ixx", "ixy", "ixz"], ["ixy", "iyy", "iyz"], ["ixz", "iyz", "izz"]])
# The share of the whole mass that a link without one gets. PyBullet would give it 1 kg, and a warning.
_FIXED_SHARE, _TURNING_SHARE = 1e-6, 1e-2
_XACRO = "has xacro macros. Expand them with `xacro FILE > NAME.urdf`, and name the result."


@dataclass(frozen=True, eq=False)
class Link:
    """A link with the joint that carries it. `at_m` and `turn` are its frame in the root link's."""

    element: Element
    joint: Element | None
    parent: "Link | None"
    at_m: Floats
    turn: Rotation


def read_urdf(path: Path) -> Element:
    # Without namespaces: older Gazebo tags have prefixes that are never declared, which ROS accepts.
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(read_text(path).lstrip(), True)
    except (expat.ExpatError, InputError) as error:
        raise InputError(f"cannot be read as XML: {str(error).removesuffix('.')}.") from None
    robot = builder.close()
    if any(element.tag.startswith("xacro:") for element in robot.iter()):
        raise InputError(_XACRO)
    if robot.tag != "robot":
        raise InputError(f"begins with <{robot.tag}>, and a URDF with <robot>. Gazebo's SDF is not read.")
    for tag, most in (("link", MAX_LINKS), ("link/*[geometry]", MAX_SHAPES)):
        if (count := len(robot.findall(tag))) > most:
            raise InputError(f"has {count} {'links' if tag == 'link' else 'shapes'}; the limit is {most}.")
    return robot


def link_tree(robot: Element) -> list[Link]:
    """Give the links with all joints at zero, each after its parent."""
    elements = {link.get("name"): link for link in robot.findall("link")}
    carriers = {_end(joint, "child"): joint for joint in robot.findall("joint")}
    for joint in robot.findall("joint"):
        for end in ("parent", "child"):
            if (name := _end(joint, end)) not in elements:
                raise InputError(f'has no link "{name}", the {end} of joint "{joint.get("name")}".')
    roots = [name for name in elements if name not in carriers]
    links = [Link(elements[name], None, None, np.zeros(3), Rotation.identity()) for name in roots[:1]]
    for link in links:
        for child, joint in carriers.items():
            if _end(joint, "parent") == link.element.get("name", ""):
                at_m = link.at_m + link.turn.apply(numbers(joint, "origin", "xyz", "0 0 0"))
                turn = link.turn * Rotation.from_euler("xyz", numbers(joint, "origin", "rpy", "0 0 0"))
                links.append(Link(elements[child], joint, link, at_m, turn))
    if not len(links) == len(robot.findall("link")) == len(robot.findall("joint")) + 1:
        raise InputError("has links that form no single tree. Give each its own name, and one parent.")
    return links


def _end(joint: Element, end: str) -> str:
    return next((one.get("link", "") for one in joint.findall(end)), "")


def numbers(owner: Element, tag: str, key: str, default: str = "", count: int = 1) -> Floats:
    """Give an attribute of the `tag` within `owner`. A default also tells the count."""
    text = next((one.get(key, default) for one in owner.findall(tag)), default)
    count = len(default.split()) or count
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not (np.abs(values) <= _LARGEST).all():
        needed = "a number" if count == 1 else f"{count} numbers"
        where = " ".join(filter(None, (owner.tag, owner.get("name"))))
        raise InputError(
            _XACRO if "$" in text else f'has {key}="{text:.60}" in {where}, {tag}. Give {needed}.'
        )
    return values


def add(parent: Element, tag: str, **values: Iterable[float]) -> Element:
    return SubElement(parent, tag, {key: " ".join(map(str, one)) for key, one in values.items()})


def _copy_origin(source: Element, target: Element) -> None:
    add(target, "origin", **{key: numbers(source, "origin", key, "0 0 0") for key in ("xyz", "rpy")})


def plain_joint(source: Element, *, turns: bool) -> Element:
    """Give a joint without its name and links."""
    joint = Element("joint", type="continuous" if turns else "fixed")
    _copy_origin(source, joint)
    if turns:
        add(joint, "axis", xyz=axis_of(source))
        losses = {key: np.abs(numbers(source, "dynamics", key, "0")) for key in ("damping", "friction")}
        add(joint, "dynamics", **losses)
    return joint


def axis_of(joint: Element) -> Floats:
    axis = numbers(joint, "axis", "xyz", "1 0 0")
    if not (length := np.linalg.norm(axis)):
        raise InputError(
            f'has joint "{joint.get("name")}" with an axis of zeros. Give one, or make it fixed.'
        )
    return axis / length


def mass_of(link: Element) -> float:
    return max(float(numbers(link, "inertial/mass", "value", "0")[0]), 0)


def plain_link(source: Element, whole_kg: float, *, turns: bool, least_kg_m2: float = 0) -> Element:
    """Give a link with its inertia and friction, and without its name and shapes."""
    link = Element("link")
    inertial, given = SubElement(link, "inertial"), next(source.iterfind("inertial"), Element("inertial"))
    mass_kg = mass_of(source) or whole_kg * (_TURNING_SHARE if turns else _FIXED_SHARE)
    inertia = np.array(
        [[numbers(source, "inertial/inertia", key, "0")[0] for key in row] for row in _MOMENTS]
    )
    # PyBullet drops an inertia, with a warning, if one principal moment exceeds the sum of the others.
    least, middle, most = np.linalg.eigvalsh(inertia)
    spare = 1e-5 * np.abs(inertia).max() or 0.01 * mass_kg
    inertia += np.eye(3) * max(most - middle - least + spare, least_kg_m2 - most, 0)
    _copy_origin(given, inertial)
    add(inertial, "mass", value=[mass_kg])
    add(inertial, "inertia", **{key: [value] for key, value in zip(_MOMENTS.flat, inertia.flat, strict=True)})
    contact = SubElement(link, "contact")
    for key in _CONTACTS:
        if source.find(f"contact/{key}") is not None:
            add(contact, key, value=numbers(source, f"contact/{key}", "value"))
    return link


def plain_shapes(source: Element, robot: Element, urdf: Path) -> list[Element]:
    """Give what a link collides with, and how it looks."""
    shapes = []
    for given in (*source.findall("collision"), *source.findall("visual")):
        try:
            shapes.append(_shape(given, robot, urdf))
        except InputError as error:
            cause = f'in link "{source.get("name")}" {error}'
            if given.tag == "collision":
                raise InputError(cause) from None
            warn(f"{urdf} {cause} That part is not drawn.")
    return shapes


def _shape(given: Element, robot: Element, urdf: Path) -> Element:
    shape, form = Element(given.tag), given.find("geometry/*")
    _copy_origin(given, shape)
    geometry = SubElement(shape, "geometry")
    if form is None or form.tag not in (*_SIZES, "mesh"):
        raise InputError(f"has a <{given.tag}> whose geometry is none of {', '.join(_SIZES)}, mesh.")
    if form.tag == "mesh":
        if "$" in (name := form.get("filename", "")):
            raise InputError(_XACRO)
        mesh = add(geometry, "mesh", scale=numbers(given, "geometry/mesh", "scale", "1 1 1"))
        mesh.set("filename", str(find_mesh(name, urdf)))
    else:
        sizes = _SIZES[form.tag].items()
        add(
            geometry,
            form.tag,
            **{k: np.abs(numbers(given, f"geometry/{form.tag}", k, count=n)) for k, n in sizes},
        )
    if (material := given.find("material")) is not None:
        named = (
            one for one in robot.iterfind(".//material[color]") if one.get("name") == material.get("name")
        )
        defined = material if material.find("color") is not None else next(named, material)
        rgba = numbers(defined, "color", "rgba", "0.7 0.7 0.7 1")
        add(SubElement(shape, "material", name=str(rgba)), "color", rgba=rgba)
    return shape
