"""From settings as they were given to real objects. Each name or path is loaded here, and once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from agents.control.catalogue import ControllerKind, load_controller, own_controller
from agents.decoding.custom import Method
from agents.decoding.decoder import Decoder
from agents.decoding.recipes import load_method
from eegsynth.io.tasks import label_key
from eegsynth.statistical.names import built_in, novices_named
from eegsynth.synthetic.subjects.files import load_subject
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError
from hardware._common.tables import Table, check_table
from hardware._common.wording import setting
from hardware.contracts.robots import RobotSpec
from hardware.rig import Rig, read_rig
from hardware.robots.catalogue import check_body, kind_of, load_robot
from sim.settings.defaults import HOMES, REAL_CHAIR_CONTROLLER, usual_for
from sim.settings.objects import as_written, name_of, object_name
from sim.settings.pilots import USUAL_PILOT, PilotTraits, load_pilot
from sim.settings.resolved import SavedDecoder, Settings
from sim.settings.run import RunSettings, Values
from sim.settings.sharing import shared
from sim.settings.trust import check_drivers, checked_default
from sim.sources.catalogue import recordings_in, source_for
from worlds.plans.catalogue import GENERATED, WORLDS, load_world

T = TypeVar("T")


def resolve(given: RunSettings) -> Settings:
    """Load what the settings name, and fill in from the rig and the robot what they leave open."""
    source, is_real = source_for(given), given.is_real
    pilot = _loaded("pilot", USUAL_PILOT if given.pilot is None else given.pilot, load_pilot, PilotTraits)
    with _at_fault("rig"):
        rig = read_rig(Path(given.rig)) if given.rig else Rig()
    follows_rig = is_real or given.world is None
    robot_name = given.robot or (rig.robot if follows_rig else None)
    described = robot = robot_of(robot_name) if robot_name else None
    if robot and (is_real or given.robot is None):
        robot = rig.fitted(robot)
    if is_real and robot and given.robot and rig.robot and robot.reference != rig.robot_spec().reference:
        raise InputError(
            f"{given.rig} is a rig for the {rig.robot}, not the {name_of(given.robot)}. Leave out "
            f"{setting('robot')}.",
            setting="robot",
        )
    world = (
        (rig.world or HOMES[robot.kind if robot else "wheelchair"]) if given.world is None else given.world
    )
    with _at_fault("world"):
        plan = shared(
            "plan", (world, given.seed, robot), lambda: load_world(world, seed=given.seed, robot=robot)
        )
    described = described or load_robot(plan.defaults.robot or "wheelchair")
    robot = robot or (rig.fitted(described) if is_real else described)
    usual = usual_for(plan, robot)
    # Calibration and practice on a chair's rig follow the controller that will drive that chair.
    has_chair = rig.drive is not None and kind_of(rig.robot or "") == "wheelchair"
    if robot.kind == "wheelchair" and (is_real or has_chair):
        usual = replace(usual, controller=rig.controller or REAL_CHAIR_CONTROLLER)
    if is_real and given.rig:
        check_drivers(given.rig, rig, given.trust)
    if rig.controller and not given.controller and (follows_rig or usual.controller == rig.controller):
        checked_default("controller", rig.controller, str(given.rig))
    has_brain = source.has_samples and "subject" in source.flags
    given = given.replace(
        world=world,
        robot=robot_name,
        controller=given.controller or (rig.controller if follows_rig else None),
        model=given.model or (rig.model if source.device == "amplifier" else None),
        subject=given.subject or usual.subject if has_brain else given.subject,
    )
    decoder = None if given.decoder is None else _method(given)
    novices = None if source.has_samples else novices_named(given.subject)
    return Settings(
        **given.given(Values),
        plan=plan,
        new_plan=WORLDS[world] if world in GENERATED else None,
        robot=robot,
        described_robot=described,
        rig=rig,
        pilot=pilot,
        usual=usual,
        controller=_controller(given.controller) if given.controller else None,
        decoder=decoder,
        model=SavedDecoder(_loaded("model", given.model, Path, Decoder), decoder) if given.model else None,
        recordings=recordings_in(given),
        subject=_subject(given.subject, source.has_samples) if given.subject and not novices else None,
        novices=novices,
        written=as_written(given),
    )


def robot_of(given: object) -> RobotSpec:
    robot: RobotSpec = _loaded("robot", given, load_robot, RobotSpec)
    with _at_fault("robot"):
        return robot if isinstance(given, str) else check_body(robot)


@contextmanager
def _at_fault(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.setting = name
        raise


def _loaded(name: str, given: object, load: Callable[[str], object], kind: type) -> Any:
    """Load a name or a path, or check an object. A table may come unchecked from `model_copy`."""
    with _at_fault(name):
        if isinstance(given, str):
            return load(given)
        if not isinstance(given, kind):
            declared = RunSettings.declarations[name]
            raise InputError(
                f"{setting(name)} is of type {type(given).__name__}. It takes this:\n"
                f"{declared.help} {declared.python}"
            )
        return check_table(setting(name), dict(given), type(given)) if isinstance(given, Table) else given


def _key(given: object) -> str:
    return given.strip().lower() if isinstance(given, str) else ""


def _subject(given: object, needs_eeg: bool) -> Subject:
    if not needs_eeg and (measured := built_in(_key(given))):
        return Subject(statistical=measured)
    subject: Subject = _loaded("subject", given, load_subject, Subject)
    if needs_eeg and not subject.has_eeg:
        raise InputError(
            f"{name_of(given)} holds a statistical person, and no EEG.\nGive "
            f"{setting('eeg', 'statistical')}, or fit a twin to EEG, without {setting('statistical')}.",
            setting="subject",
        )
    return subject


def _controller(given: object) -> ControllerKind:
    with _at_fault("controller"):
        return load_controller(given) if isinstance(given, str) else own_controller(object_name(given), given)


def _method(given: RunSettings) -> Method:
    """A fitted estimator may know the tasks by their labels in `events`, or by the codes of `Epochs`."""
    if isinstance(given.decoder, str):
        with _at_fault("decoder"):
            return load_method(given.decoder)
    tasks = {
        label_key(label): label_key(task)
        for task, labels in (given.events or {}).items()
        for label in ([labels] if isinstance(labels, str) else labels)
    }
    codes = {
        str(code): tasks.get(label_key(name), label_key(name))
        for source in given.eeg
        for name, code in getattr(source, "event_id", {}).items()
    }
    return Method(object_name(given.decoder), given.decoder, codes | tasks)
