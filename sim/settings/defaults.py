"""What a run uses where the user says nothing: the world's choice, else that of the robot's own paper."""

from dataclasses import asdict, dataclass, replace

from hardware.contracts.channels import MUSE_CHANNELS
from hardware.contracts.robots import RobotSpec
from hardware.robots.catalogue import kind_of
from worlds.geometry.plan import Plan

THESIS_CHANNELS = ("F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "P3", "Pz", "P4", "P8")
MILLAN_CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
LIMBS = ("left_hand", "right_hand", "feet")
SCREENED = (*LIMBS, "tongue", "rest")
"""The tasks of a new session, of which `--tasks auto` then chooses."""


@dataclass(frozen=True)
class Usual:
    """`channels`, `sfreq`, `tasks` and `subject` are for synthetic EEG; a recording brings its own."""

    controller: str
    decoder: str
    channels: tuple[str, ...]
    sfreq: float
    tasks: tuple[str, ...] = LIMBS
    subject: str = "trained"


_BY_KIND = {
    "wheelchair": Usual("adaptive", "spec-csp", THESIS_CHANNELS, 250.0),
    "khepera": Usual("automaton", "gaussian", MILLAN_CHANNELS, 128.0, ("left_hand", "right_hand", "rest")),
    "nao": Usual("steps", "p300-xdawn", MUSE_CHANNELS, 256.0),
}

HOMES = {"wheelchair": "corridor", "khepera": "house", "nao": "arena"}
"""The world of each kind of robot, where none is named."""

REAL_CHAIR_CONTROLLER = "copilot"
"""It takes the place of a world's controller on a real wheelchair, since it lets its rider stop and rest."""


def usual_for(plan: Plan, robot: RobotSpec) -> Usual:
    """Give the defaults of a robot in a world. The world's hold only for the kind of robot that it names."""
    chosen = {key: value for key, value in asdict(plan.defaults).items() if value is not None}
    if kind_of(chosen.pop("robot", robot.kind)) != robot.kind:
        return _BY_KIND[robot.kind]
    return replace(_BY_KIND[robot.kind], **chosen)
