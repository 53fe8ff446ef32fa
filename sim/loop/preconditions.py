"""What must hold before a real robot is opened: its rider can stop it, and its decoder is known to work."""

from collections.abc import Sequence
from itertools import count, islice

from agents.control.catalogue import ControllerKind
from agents.decoding.custom import Custom
from agents.decoding.decoder import Decoder
from agents.decoding.evoked.svm import AveragingSVM
from agents.decoding.scores import SIGNIFICANCE
from agents.dialogue.questions import command_classes
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import REST
from hardware.contracts.lights import lights_in
from hardware.contracts.robots import RobotSpec
from hardware.drivers.eeg.boards import is_artificial
from hardware.rig import CAUTIOUS_MIN_M, Rig
from sim.sources.contract import Source
from sim.sources.sampled import Sampled


def why_rider_cannot_stop(robot: RobotSpec, controller: ControllerKind, classes: Sequence[str]) -> str | None:
    """Say why a rider's live EEG cannot stop this wheelchair, and what to change; else None.

    Other robots carry nobody, so there is never a reason for them.
    """
    if robot.kind != "wheelchair":
        return None
    if not controller.parks:
        return (
            f'controller "{controller.name}" cannot park, so the chair would drive on while its rider '
            f"rests.\nGive {setting('controller', 'copilot')}, or one of your own that has can_park = True."
        )
    if lights_in(classes) and REST not in classes:
        return (
            f"the classes are {', '.join(classes)}, with no rest, so looking away from the lights would not "
            "stop the chair.\nCalibrate with three or four lights and rest."
        )
    if lights_in(classes) and not controller.code and command_classes(classes) == len(classes):
        return (
            f"with the classes {', '.join(classes)}, {controller.name} takes rest for a command, so looking "
            "away from the lights would not stop the chair.\nCalibrate with three or four lights and rest, "
            f"for {setting('controller', 'copilot')}."
        )
    return None


def _why_never_silent(source: Source) -> str | None:
    """Say why looking away from the flashes would still give commands; else None."""
    decoder = source.decoder if source.paradigm.pacing.flashes else None
    if decoder is None or source.settings.keypress or not isinstance(decoder.estimator, AveragingSVM):
        return None
    return (
        f'decoder "{decoder.name}" chooses after every four rounds, with no limit on false commands, so the '
        f"chair would set off while its rider rests.\nCalibrate with {setting('decoder', 'p300-xdawn')}."
    )


def require_consent(
    rig: Rig, robot: RobotSpec, controller: ControllerKind, source: Source, *, agent: bool
) -> None:
    """Refuse a wheelchair that no rider's EEG can stop, unless the rig allows it.

    Whoever drives by the keyboard stops any controller with Escape, and so needs no consent.
    """
    if robot.kind != "wheelchair" or rig.safety.rider_cannot_stop or not source.has_samples:
        return
    reason: str | None
    boards = (rig.eeg.board, rig.eeg.options.get("master_board"))
    if source.device is None or any(is_artificial(str(board)) for board in boards if board is not None):
        reason = (
            "the EEG is synthetic or recorded, so nothing that the rider does would stop the chair.\n"
            f"Drive with the rider's own amplifier, or with {setting('eeg', 'keyboard')}."
        )
    elif agent and not (controller.code and controller.parks):
        reason = (
            "an environment's policy is the controller, and nothing says that it can park.\n"
            f"If it can, give a TwinEnv a class with can_park = True as its {setting('controller')}."
        )
    else:
        reason = why_rider_cannot_stop(robot, controller, source.classes) or _why_never_silent(source)
    if reason:
        raise InputError(
            f"{reason}\nTo drive all the same, with somebody at a physical stop, set "
            f"rider_cannot_stop = true under [safety] in {source.settings.written['rig']}."
        )


def require_decoders(source: Source, *, any_seed: bool) -> None:
    """Refuse the run unless the decoder of each episode is shown to work. Folds and sessions take turns."""
    if not isinstance(source, Sampled):
        return
    settings, checked = source.settings, list[Decoder]()
    for seed in islice(count(settings.seed), None if any_seed else settings.episodes):
        decoder = source.decoder_for(seed)
        if any(decoder is one for one in checked):
            return
        if problem := _why_unproven(decoder):
            which = f"in {settings.written['model']}" if settings.model else f"for seed {seed}"
            raise InputError(
                "a real robot needs a decoder that is clearly above chance, and "
                f'"{decoder.name}" {which} {problem}'
            )
        checked.append(decoder)


def _why_unproven(decoder: Decoder) -> str | None:
    scores = decoder.scores
    if isinstance(decoder.estimator, Custom) and decoder.estimator.is_frozen:
        return (
            "has no valid score: its estimator is frozen, and may have seen the trials.\n"
            "Calibrate with an unfitted estimator. Its own fit may load weights learnt on other EEG."
        )
    if not scores.cross_validated:
        return (
            "has no valid score: one of its classes, such as rest, was one file or one stretch of time.\n"
            "Calibrate on two or more files of each class, or with `bci-twin calibrate --eeg lsl`, which "
            "mixes them."
        )
    if not scores.p_value <= SIGNIFICANCE:
        return (
            f"scores {scores.accuracy:.2f} on {scores.trials} trials (chance {scores.chance:.2f}, "
            f"p = {scores.p_value:.2f}).\nCalibrate again, with more trials, other tasks or another decoder."
        )
    return None


def warn_of_lasers(robot: RobotSpec, described: RobotSpec) -> None:
    """Say where the lasers of a robot on its rig differ from those that its file describes."""
    if described.rear_ranger and not robot.rear_ranger:
        warn(
            f"{robot.reference} has a [rear_laser], but the rig has no [rear_ranger], so nothing looks "
            "behind. Add one to the rig to use it.",
            standing=True,
        )
    lasers = {"[laser]": robot.ranger, "[rear_laser]": robot.rear_ranger}
    if tables := [table for table, laser in lasers.items() if laser and not laser.states_min]:
        warn(
            f"{robot.reference} states no dead zone, so {CAUTIOUS_MIN_M:g} m is assumed, "
            f"which may keep the chair further from obstacles. Set min_m under {' and '.join(tables)} to the "
            "least range in the laser's data sheet.",
            standing=True,
        )
