"""What must hold before a real robot is opened: its rider can stop it, and its decoder is known to work."""

from collections.abc import Sequence

from agents.control.catalogue import can_park
from agents.control.copilot.questions import command_classes
from hardware.contracts.dialogue import REST
from hardware.contracts.lights import lights_in
from hardware.contracts.robots import RobotSpec


def why_rider_cannot_stop(robot: RobotSpec, controller: str, classes: Sequence[str]) -> str | None:
    """Say why a rider's live EEG cannot stop this wheelchair, and what to change; else None.

    Other robots carry nobody, so there is never a reason for them.
    """
    if robot.kind != "wheelchair":
        return None
    if not can_park(controller):
        return (
            f'controller "{controller}" cannot park, so the chair would drive on while its rider rests.\n'
            "Give --controller copilot, or one of your own that has can_park = True."
        )
    if lights_in(classes) and REST not in classes:
        return (
            f"the classes are {', '.join(classes)}, with no rest, so looking away from the lights would not "
            "stop the chair.\nCalibrate with three or four lights and rest."
        )
    if lights_in(classes) and controller == "copilot" and command_classes(classes) == len(classes):
        return (
            f"with the classes {', '.join(classes)}, copilot takes rest for a command, so looking away from "
            "the lights would not stop the chair.\nCalibrate with three or four lights and rest."
        )
    return None
