"""From settings to the parts of a run: world, robot, controller, paradigm and source."""

from functools import cached_property
from typing import Any

from agents.contract import Controller, Setup
from agents.control.catalogue import load_controller
from agents.control.potential_field import Tuning
from agents.plugins import OBJECT
from eegsynth.statistical.plain import even_outcomes
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.sensing import PavingLooks
from sim.calibration.paving import calibrated, looks_in
from sim.live.station import Station
from sim.loop.preconditions import require_consent, require_decoders, warn_of_lasers
from sim.loop.resolution import resolve
from sim.mission.pauses import LONGEST_PAUSE_S, Pauses
from sim.mission.referee import Referee
from sim.paradigms.catalogue import defaults_for, paradigm_for
from sim.paradigms.p300 import copilot_dialogue
from sim.pilot.pilot import Pilot
from sim.settings.defaults import SCREENED
from sim.settings.pilots import USUAL_PILOT
from sim.settings.run import RunSettings
from sim.settings.seeds import Stream
from sim.settings.trust import checked_default
from sim.sources.catalogue import kind_of


def _tasks_to_try(tasks: tuple[str, ...], counts: tuple[int, ...]) -> tuple[str, ...]:
    return tasks if len(tasks) in counts else SCREENED[: counts[0]]


class Experiment:
    """Settings are resolved at once; calibration, which takes seconds, waits until it is needed.

    For a real robot it does not wait, so that no such experiment exists unless its preconditions hold.
    With `agent`, an environment's caller drives in the controller's place, and on any seed.
    """

    def __init__(self, given: RunSettings, *, agent: bool = False) -> None:
        settings = resolve(given)
        self.plan, self.robot, self.rig = settings.plan, settings.robot, settings.rig
        self.usual = usual = defaults_for(settings, settings.usual)
        kind = settings.controller or load_controller(
            checked_default("controller", usual.controller, settings.written["world"])
        )
        is_copilot = kind.name == "copilot" and kind.robot == self.robot.kind
        dialogue = copilot_dialogue(settings) if is_copilot else settings.dialogue
        self.controller_kind = kind = kind.for_robot(
            self.robot, time_constant_s=settings.time_constant, dialogue=dialogue
        )
        self.settings = settings = settings.replace(guard=True) if kind.guarded else settings
        self.max_time_s = settings.max_time or self.plan.mission.max_time_s
        self.longest_s = self.max_time_s + (settings.pauses or 0) * LONGEST_PAUSE_S
        # The paradigm follows the controller's pacing, which a first controller is built to tell.
        tasks = _tasks_to_try(settings.named_tasks or usual.tasks, kind.class_counts)
        probe = kind.build(Setup(self.robot, tasks, even_outcomes(1.0, len(tasks))))
        self.paradigm = paradigm_for(kind.name, probe.pacing, settings)(settings, usual, self.robot)
        self.paradigm.class_counts = kind.class_counts
        self.paradigm.counts_stated = kind.stated_counts is not None
        self.source = source = kind_of(given.eeg[0])(settings, self.paradigm)
        if settings.null and settings.null not in (nulls := self.source.nulls()):
            raise InputError(
                f"{setting('null', settings.null)} does not apply here. Choose from: {', '.join(nulls)}.\n"
                "The others calibrate anew on EEG, and lights and flashes are meant to reach the eyes.",
                setting="null",
            )
        self.is_live = settings.view or settings.is_real or source.device is not None
        if self.is_live:
            self.source.keep_answers()
        if kind.name == "adaptive" and self.robot.camera is None:
            warn(
                f'{self.robot.reference} has no [camera], so "adaptive" finds no paving and drives as '
                f'"turn-by-turn" does. Add one, or give {setting("controller", "copilot")}.'
            )
        elif kind.name == "adaptive" and not settings.is_real and not self.plan.guide_lines:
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
            require_consent(self.rig, self.robot, kind, self.source, agent=agent)
            require_decoders(self.source, any_seed=agent)
            warn_of_lasers(self.robot, settings.described_robot)

    def _paving_looks(self) -> PavingLooks | None:
        """A real camera is calibrated by its rig, and a simulated one on a sample of its world's paving."""
        if self.settings.is_real:
            paving = self.rig.camera.paving if self.rig.camera else None
            return paving.looks() if paving else None
        return looks_in(self.plan, self.robot.camera)

    def misfit(self, answers: tuple[str, ...]) -> str | None:
        """Say why the controller cannot drive with these answers, if it cannot."""
        return self.controller_kind.refusal(self.robot, answers)

    def check_controller(self) -> None:
        """Refuse classes that the controller cannot take. Whoever builds none need not ask."""
        if problem := self.misfit(self.source.answers):
            raise InputError(problem)

    def controller(self, seed: int) -> Controller:
        """Build the controller for one episode."""
        self.check_controller()
        return self.controller_kind.build(self.setup(seed))

    def setup(self, seed: int) -> Setup:
        """Give what that controller is told."""
        own_seed = int(Stream.CONTROLLER.of(seed).generate_state(1)[0])
        source = self.source
        classes, outcomes = source.answers_for(seed), source.outcomes(seed)
        return Setup(self.robot, classes, outcomes, own_seed, source.likelihoods(seed), self.is_live)

    def pauses(self, seed: int, referee: Referee | None) -> Pauses | None:
        """Draw one episode's pauses, if the rider wants any."""
        if not self.settings.pauses or referee is None:
            return None
        fastest_s = min(referee.course.shortest_m / self.robot.max_speed_m_s, self.max_time_s)
        return Pauses(self.settings.pauses, fastest_s, self.robot, referee.pose, Stream.PAUSES.rng(seed))

    def pilot(self, seed: int, referee: Referee, pauses: Pauses | None = None) -> Pilot:
        """Build the pilot for one episode."""
        return Pilot(referee, self.robot, self.settings.pilot, seed, pauses)

    def station(self, answers: tuple[str, ...], *, needs_map: bool = False) -> Station:
        """Open the devices on the person's side of a live run."""
        pacing, device = self.paradigm.pacing, self.source.device
        return Station(self.settings, self.rig, self.robot, answers, pacing, device, needs_map=needs_map)

    @cached_property
    def _dialogue(self) -> str | None:
        """That of the first episode. Another fold or person may get the other."""
        is_copilot = self.controller_kind.name == "copilot" and not self.misfit(self.source.answers)
        return getattr(self.controller(self.settings.seed), "dialogue", None) if is_copilot else None

    def config(self) -> dict[str, Any]:
        """Give the settings as JSON, with every default filled in."""
        settings, decoder, name = self.settings, self.source.decoder, self.controller_kind.name
        robot, pilot = settings.written["robot"], settings.written["pilot"]
        accumulates = name == "potential-field"
        return {**settings.written} | {
            "robot": robot if robot and robot.startswith(OBJECT) else self.robot.reference,
            "controller": name,
            "dialogue": self._dialogue,
            "guard": settings.guard,
            "time_constant": (settings.time_constant or Tuning().time_constant_s) if accumulates else None,
            "pilot": None if settings.is_real or self.source.device else pilot or USUAL_PILOT,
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
