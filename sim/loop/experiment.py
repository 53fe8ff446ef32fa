"""From settings to the parts of a run: world, robot, controller, paradigm and source."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from agents.control.catalogue import class_counts, find_controller, needs_guard, refusal, states_counts
from agents.control.contract import Controller, Setup
from agents.control.potential_field import Tuning
from eegsynth.statistical.plain import even_outcomes
from hardware._common.errors import InputError, warn
from hardware._common.given import Given
from hardware._common.wording import setting
from hardware.contracts.sensing import PavingLooks
from hardware.rig import Rig, read_rig
from hardware.robots.catalogue import kind_of, load_robot
from sim.calibration.paving import calibrated, looks_in
from sim.live.station import Station
from sim.loop.preconditions import require_consent, require_decoders, warn_of_lasers
from sim.mission.pauses import LONGEST_PAUSE_S, Pauses
from sim.mission.referee import Referee
from sim.paradigms.catalogue import defaults_for, paradigm_for
from sim.pilot.pilot import Pilot
from sim.settings.defaults import HOMES, REAL_CHAIR_CONTROLLER, SCREENED, usual_for
from sim.settings.pilots import USUAL_PILOT, load_pilot
from sim.settings.seeds import Stream
from sim.settings.settings import Settings
from sim.sources.catalogue import source_for
from worlds.plans.catalogue import load_world


def _is_of(rig: Rig, robot: str) -> bool:
    return rig.fitted(load_robot(robot)).reference == rig.robot_spec().reference


def _completed(settings: Settings, rig: Rig, *, amplifier: bool) -> Settings:
    """Fill in from the rig, and from the robot, what the flags leave open."""
    real, changes = settings.is_real, {}
    if real and rig.robot and settings.robot and not _is_of(rig, settings.robot):
        raise InputError(
            f"{settings.rig} is a rig for the {rig.robot}, not the {settings.robot}. Leave out "
            f"{setting('robot')}."
        )
    if "world" not in settings.model_fields_set:
        changes["world"] = rig.world or HOMES[kind_of(settings.robot or rig.robot or "wheelchair")]
    if rig.robot and not settings.robot and (real or "world" in changes):
        changes["robot"] = rig.robot
    if rig.controller and not settings.controller and (real or "world" in changes):
        changes["controller"] = rig.controller
    if rig.model and not settings.model and amplifier:
        changes["model"] = rig.model
    return settings.model_copy(update=changes)


def _tasks_to_try(tasks: tuple[str, ...], counts: tuple[int, ...]) -> tuple[str, ...]:
    return tasks if len(tasks) in counts else SCREENED[: counts[0]]


class Experiment:
    """Names are checked at once; calibration, which takes seconds, waits until it is needed.

    For a real robot it does not wait, so that no such experiment exists unless its preconditions hold.
    With `agent`, an environment's caller drives in the controller's place, and on any seed.
    """

    def __init__(self, settings: Settings, *, agent: bool = False) -> None:
        if settings.is_real and settings.pilot is not None:
            raise InputError(
                f"{setting('pilot')} sets the simulated pilot, who cannot see the room of "
                f"{setting('backend', 'real')}.\n"
                "Leave it out. On an emulated rig, give it to `bci-twin emulate`."
            )
        if settings.is_real and settings.pauses:
            raise InputError(
                f"{setting('pauses')} makes the simulated pilot rest, who cannot see the room of "
                f"{setting('backend', 'real')}.\nLeave it out. A real rider can park at any time."
            )
        source = source_for(settings)
        self._pilot = USUAL_PILOT if settings.pilot is None else settings.pilot
        self.traits = load_pilot(self._pilot)
        self.rig = read_rig(Path(settings.rig)) if settings.rig else Rig()
        from_flag = settings.robot is not None
        self.settings = settings = _completed(settings, self.rig, amplifier=source.device == "amplifier")
        named = described = load_robot(settings.robot) if settings.robot else None
        if named and (settings.is_real or not from_flag):
            named = self.rig.fitted(named)
        self.plan = load_world(settings.world, seed=settings.seed, robot=named)
        self.robot = named or load_robot(self.plan.defaults.robot or "wheelchair")
        if settings.is_real and not named:
            self.robot = self.rig.fitted(described := self.robot)
        usual = usual_for(self.plan, self.robot)
        # Calibration and rehearsal on a chair's rig follow the controller that will drive that chair.
        has_chair = self.rig.drive is not None and kind_of(self.rig.robot or "") == "wheelchair"
        if self.robot.kind == "wheelchair" and (settings.is_real or has_chair):
            usual = replace(usual, controller=self.rig.controller or REAL_CHAIR_CONTROLLER)
        self.usual = usual = defaults_for(settings, usual)
        self.max_time_s = settings.max_time or self.plan.mission.max_time_s
        self.longest_s = self.max_time_s + (settings.pauses or 0) * LONGEST_PAUSE_S
        self.controller_name = settings.controller or usual.controller
        self._build = find_controller(
            self.controller_name, self.robot, time_constant_s=settings.time_constant
        )
        if needs_guard(self.controller_name):
            self.settings = settings = settings.model_copy(update={"guard": True})
        # The paradigm follows the controller's pacing, which a first controller is built to tell.
        counts = class_counts(self.controller_name)
        tasks = _tasks_to_try(settings.named_tasks or usual.tasks, counts)
        probe = self._build(Setup(self.robot, tasks, even_outcomes(1.0, len(tasks))))
        self.paradigm = paradigm_for(self.controller_name, probe.pacing, settings)(
            settings, usual, self.robot
        )
        self.paradigm.class_counts = counts
        self.paradigm.counts_stated = states_counts(self.controller_name)
        self.source = source(settings, self.paradigm)
        if settings.null and settings.null not in (nulls := self.source.nulls()):
            raise InputError(
                f"{setting('null', settings.null)} does not apply here. Choose from: {', '.join(nulls)}.\n"
                "The others calibrate anew on EEG, and lights and flashes are meant to reach the eyes."
            )
        self.is_live = settings.view or settings.is_real or source.device is not None
        if self.is_live:
            self.source.keep_answers()
        if self.controller_name == "adaptive" and self.robot.camera is None:
            warn(
                f'{self.robot.reference} has no [camera], so "adaptive" finds no paving and drives as '
                f'"turn-by-turn" does. Add one, or give {setting("controller", "copilot")}.'
            )
        elif self.controller_name == "adaptive" and not settings.is_real and not self.plan.guide_lines:
            warn(
                f'world "{self.plan.name}" has no tactile paving, which "adaptive" needs: it will drive as '
                '"turn-by-turn" does, and seldom get through a door. Give '
                f"{setting('controller', 'copilot')}."
            )
        # A user's controller that does not say gets the camera if there is one.
        has_camera = not settings.is_real or self.rig.camera is not None
        wanted = getattr(probe, "uses_camera", None)
        self.uses_camera = self.robot.camera is not None and (has_camera if wanted is None else bool(wanted))
        if self.uses_camera:
            self.robot = calibrated(self.robot, self._paving_looks())
        if settings.is_real:
            require_consent(self.rig, self.robot, self.controller_name, self.source, agent=agent)
            require_decoders(self.source, any_seed=agent)
            warn_of_lasers(self.robot, described or self.robot)

    def _paving_looks(self) -> PavingLooks | None:
        """A real camera is calibrated by its rig, and a simulated one on a sample of its world's paving."""
        if self.settings.is_real:
            paving = self.rig.camera.paving if self.rig.camera else None
            return paving.looks() if paving else None
        return looks_in(self.plan, self.robot.camera)

    def misfit(self, answers: tuple[str, ...]) -> str | None:
        """Say why the controller cannot drive with these answers, if it cannot."""
        return refusal(self.controller_name, class_counts(self.controller_name), self.robot, answers)

    def check_controller(self) -> None:
        """Refuse classes that the controller cannot take. Whoever builds none need not ask."""
        if problem := self.misfit(self.source.answers):
            raise InputError(problem)

    def controller(self, seed: int) -> Controller:
        """Build the controller for one episode."""
        self.check_controller()
        own_seed = int(Stream.CONTROLLER.of(seed).generate_state(1)[0])
        source = self.source
        return self._build(
            Setup(
                self.robot,
                source.answers_for(seed),
                source.outcomes(seed),
                own_seed,
                source.likelihoods(seed),
            )
        )

    def pauses(self, seed: int, referee: Referee | None) -> Pauses | None:
        """Draw one episode's pauses, if the rider wants any."""
        if not self.settings.pauses or referee is None:
            return None
        fastest_s = min(referee.course.shortest_m / self.robot.max_speed_m_s, self.max_time_s)
        return Pauses(self.settings.pauses, fastest_s, self.robot, referee.pose, Stream.PAUSES.rng(seed))

    def pilot(self, seed: int, referee: Referee, pauses: Pauses | None = None) -> Pilot:
        """Build the pilot for one episode."""
        return Pilot(referee, self.robot, self.traits, seed, pauses)

    def station(self, answers: tuple[str, ...]) -> Station:
        """Open the devices on the person's side of a live run."""
        return Station(self.settings, self.rig, self.robot, answers, self.paradigm.pacing, self.source.device)

    def config(self) -> dict[str, Any]:
        """Give the settings as JSON, with every default filled in."""
        settings, decoder = self.settings, self.source.decoder
        accumulates = self.controller_name == "potential-field"
        return settings.model_dump(mode="json", exclude={"eeg"}) | {
            "robot": settings.robot if isinstance(settings.robot, Given) else self.robot.reference,
            "controller": self.controller_name,
            "time_constant": (settings.time_constant or Tuning().time_constant_s) if accumulates else None,
            "pilot": None if settings.is_real or self.source.device else self._pilot,
            "pacing": self.paradigm.pacing.value,
            **self.source.config(),
            "decoder": decoder.name if decoder else None,
            "channels": list(decoder.channels) if decoder else None,
            "sfreq": decoder.sfreq if decoder else None,
            **(decoder.signal_path.as_json() if decoder else {}),
            "tasks": list(self.source.answers),
            **({"tasks_auto": True} if settings.chooses_tasks else {}),
            "interval": self.source.interval_s,
            "max_time": self.max_time_s,
        }
