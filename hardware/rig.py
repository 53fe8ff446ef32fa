"""The rig file: which real devices stand behind the loop (docs/how-to/go-live.md)."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from hardware._common.errors import InputError
from hardware._common.tables import Colour, Table, read_table, rgb
from hardware.contracts.devices import STALE_S
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import PavingLooks, RangerSpec, Surface
from hardware.robots.catalogue import beside, load_robot, on_drive
from hardware.safety.layer import Limits

Positive = Annotated[float, Field(gt=0)]

CAUTIOUS_MIN_M = 0.2
"""The dead zone of a real laser whose robot file states none. An RPLIDAR A1's is 0.15 m."""


class DeviceTable(Table):
    """`driver` is a built-in's name or `module:callable`; `options` are further arguments for it."""

    driver: str
    """`whill`, `khepera`, `nao`, `hokuyo`, `ros2` or `module:callable`."""
    port: str = ""
    """A serial port, a URL or a ROS 2 topic. The default topics are `cmd_vel` and `scan`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments for the driver, such as `baud`."""

    @model_validator(mode="after")
    def _has_port(self) -> Self:
        if (
            "port" not in self.model_fields_set and self.driver.lower() != "ros2"
        ):  # whose topics have defaults
            raise ValueError("port is needed, and missing.")
        return self


class SurfaceTable(Table):
    colour: Colour
    relief: Annotated[float, Field(ge=0, le=6)] | None = None
    """The depth of its thin dark lines, as this camera sees them. Leave it out to go by colour alone."""


class PavingTable(SurfaceTable):
    """The paving and the floors beside it, as `doctor --paving` measured them."""

    floors: Annotated[tuple[SurfaceTable, ...], Field(min_length=1, max_length=16)]

    @classmethod
    def of(cls, looks: PavingLooks) -> "PavingTable":
        floors = tuple(SurfaceTable(colour=floor.colour, relief=floor.relief) for floor in looks.floors)
        return cls(colour=looks.paving.colour, relief=looks.paving.relief, floors=floors)

    def looks(self) -> PavingLooks:
        paving, *floors = (Surface(rgb(one.colour), one.relief) for one in (self, *self.floors))
        return PavingLooks(paving, tuple(floors))


class CameraTable(Table):
    source: int | str = 0
    """A number or a URL for OpenCV. Mount the camera as the robot's description says."""
    paving: PavingTable | None = None
    """The line that `doctor --paving` prints. Yellow paving is assumed without it."""


class EEGTable(Table):
    """An LSL stream or, with `board`, a BrainFlow board."""

    name: str | None = None
    """Of the LSL stream."""
    source_id: str | None = None
    """Of the LSL stream."""
    preset: str | None = None
    """`muse`, `openbci` or `biosemi`. If left out, it follows from the stream's name."""
    cap: Literal["biosemi16", "biosemi32", "biosemi64"] | None = None
    """Which cap is plugged into a BioSemi's sockets."""
    board: str | int | None = None
    """A name or number of BrainFlow's `BoardIds`, such as `muse_2` or `cyton`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Fields of `BrainFlowInputParams`, such as `serial_port` or `mac_address`."""
    commands: tuple[str, ...] = ()
    """Texts for BrainFlow's `config_board`. They must not change the sampling rate."""
    channels: tuple[str, ...] | None = None
    """Picks among labelled electrodes, or else names every column or input, with `"-"` to skip one."""
    unit: str | None = None
    """`V`, `mV`, `uV` or `nV`. Needed if neither stream nor preset gives one; a board's is known."""
    stale_s: Annotated[float, Field(ge=0.1, le=2)] = STALE_S
    """Silence for this long is a device fault."""

    @model_validator(mode="after")
    def _one_amplifier(self) -> Self:
        lsl = self.board is None
        for key in ("options", "commands") if lsl else ("name", "source_id", "preset", "cap"):
            if getattr(self, key):
                raise ValueError(
                    f'"{key}" is for a BrainFlow board. Name one as `board`.'
                    if lsl
                    else f'"{key}" is for an LSL stream, and "board" for BrainFlow. Keep one of them.'
                )
        return self


class LslTable(Table):
    markers: str = "bci-twin"
    """The name of our outlet of markers."""
    signals: str | None = None
    """A stream of strings that may send `goal`, `wrong_room` or `stopped`."""
    loopback: bool = False
    """Look for streams on this computer only."""


class DisplayTable(Table):
    """The rider's display."""

    monitor: Annotated[int, Field(ge=1)] | None = None
    """Counted from 1. If left out, a rider under the amplifier gets the second, if there is one."""
    full_screen: StrictBool | None = None
    """`false` makes it a window."""
    sound: StrictBool = True
    """`false` turns the tones off."""


class SafetyTable(Table):
    """Limits below the robot's own, and the lab's consent to drive without a protection."""

    max_speed_m_s: Positive | None = None
    max_turn_rad_s: Positive | None = None
    max_accel_m_s2: Positive | None = None
    rider_cannot_stop: StrictBool = False
    """Allow a real wheelchair to move although no rider's EEG can stop it."""

    def limits(self, robot: RobotSpec) -> Limits:
        return Limits(
            min(self.max_speed_m_s or math.inf, robot.max_speed_m_s),
            min(self.max_turn_rad_s or math.inf, robot.max_turn_rad_s),
            min(self.max_accel_m_s2 or math.inf, robot.max_accel_m_s2),
            robot.max_accel_m_s2,
            robot.max_turn_accel_rad_s2,
        )


class Rig(Table):
    """`world`, `controller` and `model` are defaults for the flags of those names."""

    format: Literal[1] = 1
    robot: str | None = None
    """A built-in robot or a robot file."""
    world: str | None = None
    controller: str | None = None
    model: str | None = None
    drive: DeviceTable | None = None
    ranger: DeviceTable | None = None
    """The range sensor. If left out, the drive's own sensors are read."""
    rear_ranger: DeviceTable | None = None
    """The rear laser of a robot file. If left out, the robot drives as one that has none."""
    camera: CameraTable | None = None
    eeg: EEGTable = EEGTable()
    lsl: LslTable = LslTable()
    display: DisplayTable = DisplayTable()
    safety: SafetyTable = SafetyTable()
    """Its limits can only lower the robot's own, and never its braking."""

    def fitted(self, robot: RobotSpec) -> RobotSpec:
        """Give a robot as it is on this rig.

        The drive may tell of a larger outline. A rear laser counts only if the rig has one, and a dead zone
        that is not stated is taken to be large.
        """
        if self.drive is None:
            return robot
        robot = on_drive(robot, self.drive.driver)
        rear = _cautious(robot.rear_ranger) if robot.rear_ranger and self.rear_ranger else None
        if (ranger := _cautious(robot.ranger)) is robot.ranger and rear is robot.rear_ranger:
            return robot
        return replace(robot, ranger=ranger, rear_ranger=rear)

    def robot_spec(self) -> RobotSpec:
        """Give the robot that this rig names, as it is on this rig."""
        return self.fitted(load_robot(self.robot or "wheelchair"))


def _cautious(ranger: RangerSpec) -> RangerSpec:
    return ranger if ranger.states_min else replace(ranger, min_m=CAUTIOUS_MIN_M)


def read_rig(path: Path) -> Rig:
    """Read a rig file. The files that it names are looked for beside it."""
    rig = read_table(path, Rig)
    if rig.drive is not None and rig.robot is None:
        raise InputError(
            f'{path} has a [drive] but names no robot. Add robot = "wheelchair", "whill", "khepera", "nao" '
            "or the path of a robot file."
        )
    files = {key: Path(getattr(rig, key) or "") for key in ("model", "world")}
    located: dict[str, object] = {key: str(path.parent / file) for key, file in files.items() if file.suffix}
    if rig.controller and rig.controller.lower().endswith(".npz"):
        located["controller"] = str(path.parent / rig.controller)
    if rig.robot is not None:
        located["robot"] = robot = beside(path.parent, rig.robot)
        load_robot(robot, called=f"robot, in {path},")
    for role in ("drive", "ranger", "rear_ranger"):
        if (device := getattr(rig, role)) and ".py:" in device.driver:
            located[role] = device.model_copy(update={"driver": str(path.parent / device.driver)})
    if isinstance(played := rig.eeg.options.get("file"), str):
        options = rig.eeg.options | {"file": str(path.parent / played)}
        located["eeg"] = rig.eeg.model_copy(update={"options": options})
    return rig.model_copy(update=located)
