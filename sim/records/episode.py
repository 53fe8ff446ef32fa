"""One episode: the loop stepped by a controller as a policy steps the environment, and what is kept of it."""

import time
from bisect import bisect_right
from collections.abc import Callable
from statistics import fmean
from typing import Any, NamedTuple

from agents.contract import Command, Controller, Senses
from agents.veto import Verdict
from hardware._common.errors import InputError
from hardware.contracts.dialogue import RESPONSES, Evidence, Prompt, Screen
from hardware.contracts.eeg import Event, Recording
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Scan
from hardware.safety.guard import Ruling
from sim.envs.codec import Codec
from sim.loop.period import Loop
from sim.mission.course import Course
from sim.mission.referee import End
from sim.records.prompt_check import followed
from sim.records.recorder import Recorder
from sim.records.tape import Tape
from sim.records.trace import IDLE, Choice, Decision, Judged, Step, Trace
from sim.statistics.prompts import broken_rate
from sim.statistics.sampling import Sample
from sim.statistics.scoring import balanced_accuracy, bits, chance
from worlds.geometry.plan import Place, Plan

_STEPS_A_SECOND = 10

Watcher = Callable[[Scan, Screen, bool], None]
"""Is shown the scan and the screen of each period, and whether that period is the last."""


class Episode:
    """One episode, which grows as it is played. Building it resets the loop.

    Attributes:
        figures: Its entry in the JSON result, with its `Sample`, once it has ended.
        error: What cut it short: a user's code, or in a live episode anything. What came before is kept.
        recorder: What writes each period into a file, if the episode is saved.
        tape: Its EEG, if it has any and is `taped`.
    """

    def __init__(
        self, loop: Loop, seed: int, recorder: Recorder | None = None, *, taped: bool = True
    ) -> None:
        self.recorder = recorder
        self._started = time.perf_counter()
        self._loop, self.seed, experiment = loop, seed, loop.experiment
        self._codec = Codec.of(experiment, valid_beams=True, seed=seed)
        self.error: BaseException | None = None
        self._controller = self._build_controller()
        self._first = loop.reset(seed)
        feed, referee = loop.frontend.feed, loop.backend.referee
        self._feed, self._decoding, self.robot = feed, feed.decoding, experiment.robot
        # A selection among flashes rests on many recorded epochs, and not on one trial.
        self._usage = None if experiment.paradigm.pacing.flashes else feed.usage
        self.pacing = experiment.paradigm.pacing
        self.course = referee.course if referee else None
        self.trace = Trace(experiment.source.answers_for(seed), scored=loop.frontend.rider is not None)
        self.trace.rulings = [] if experiment.settings.is_guarded else None
        eeg = feed.decoding.eeg if feed.decoding and taped else None
        self.tape = Tape(eeg.channels, eeg.sfreq) if eeg else None
        self.figures: dict[str, Any] = {}

    def _build_controller(self) -> Controller | None:
        """A user's class that fails here has failed this episode. A live one is then not even begun."""
        experiment = self._loop.experiment
        try:
            return experiment.controller(self.seed)
        except InputError as error:
            if experiment.is_live or experiment.controller_kind.code is None:
                raise
            self.error = error
            return None

    def play(self, each_second: Callable[["Episode"], None], watch: Watcher | None = None) -> None:
        try:
            self._drive(each_second, watch)
        except (Exception, KeyboardInterrupt) as error:
            if self._loop.frontend.station is None and not isinstance(error, InputError):
                raise
            self.error = self._loop.abort() or error
            self._loop.finish(End.STOPPED if isinstance(self.error, KeyboardInterrupt) else End.FAULT)
        finally:
            if self.recorder:
                self.recorder.close()
        self.trace.unpack()
        self.figures = self._figures()

    def _drive(self, each_second: Callable[["Episode"], None], watch: Watcher | None) -> None:
        """The controller sees the senses alone; the truth goes to the trace."""
        loop, codec, trace, recorder = self._loop, self._codec, self.trace, self.recorder
        sensed, command = self._first, Command()
        shown: Prompt | None = None
        while True:
            senses = codec.as_observed(sensed)
            intent = self._note(senses, command).intent
            if recorder:
                recorder.sensed(senses)
            if watch:
                watch(senses.scan, loop.frontend.screen, loop.end is not None)
            if loop.end:
                return
            if self._controller is None:
                loop.finish(End.FAULT)
                return
            command = self._controller.step(senses)
            if command.log:
                trace.add_log(command.log)
            if shown and senses.evidence:
                trace.decided.append(Choice(trace.n_rows - 1, senses.evidence.choice, shown))
            if shown and command.taken is not None:
                trace.taken.append(Choice(trace.n_rows - 1, command.taken, shown))
            if command.taken is not None and intent != IDLE:
                trace.obeyed.append(command.taken == intent)
            acted = codec.as_acted(command)
            try:
                sensed = loop.step(acted)
            finally:  # a device may fail after the command has gone out
                if recorder:
                    recorder.acted(acted, command.log)
            if (prompt := loop.frontend.screen.prompt) and prompt is not shown:
                trace.prompt_changes += bool(shown and prompt.changed_from(shown))
                shown = prompt
            if self.tape and self._decoding:
                self.tape.add(self._decoding.chunk)
            if trace.n_rows % _STEPS_A_SECOND == 0:
                each_second(self)

    def _note(self, senses: Senses, command: Command) -> Step:
        backend, intent, twist = self._loop.backend, self._loop.frontend.intent, command.twist
        pose, sent = backend.pose, (twist.forward_m_s, twist.turn_rad_s, command.status)
        truth = backend.contacts, IDLE if intent is None else intent
        row = Step._make((senses.time_s, pose.x_m, pose.y_m, pose.heading_rad, *sent, *truth))
        if self.trace.rulings is not None:
            self.trace.rulings.append(self._loop.ruling or Ruling(command.twist))
        if self._loop.pauses:
            self.trace.aims.append(self._loop.pauses.aim)
        self.trace.rows.append(row)
        if evidence := senses.evidence:
            self._note_decision(row, evidence.choice, evidence)
        if self._decoding and self._decoding.verdicts:
            for verdict in self._decoding.verdicts[len(self.trace.judged) :]:
                self._note_verdict(verdict, row)
        return row

    def _note_verdict(self, verdict: Verdict, row: Step) -> None:
        """A withheld command never reaches the controller, and goes down as an unknown decision."""
        trace, evidence = self.trace, verdict.evidence
        seen = trace.rows[bisect_right(trace.rows, verdict.shown_s, key=lambda one: one.time_s)]
        trace.judged.append(Judged(verdict.shown_s, evidence.choice != seen.intent, verdict.withheld))
        if verdict.withheld:
            self._note_decision(row, None, evidence)

    def _note_decision(self, row: Step, choice: int | None, evidence: Evidence) -> None:
        trial = self._usage.playing if self._usage else None
        self.trace.decisions.append(Decision(row, choice, evidence.probabilities.copy(), trial))

    def _figures(self) -> dict[str, Any]:
        loop, trace, course = self._loop, self.trace, self.course
        round_s = len(trace.classes) * (loop.experiment.source.interval_s or 0)
        time_s, counts = trace.rows[-1].time_s if trace.rows else 0.0, trace.confusion()
        fastest_s = course.shortest_m / self.robot.max_speed_m_s if course else None
        pacing = loop.experiment.paradigm.pacing
        sample = Sample(
            plays=self._feed.usage.plays if self._feed.usage else [],
            tally=trace.tally(),
            by_trial=self._usage is not None,
            fitted=self._feed.fitted,
            n_answers=len(trace.classes),
            classes=list(trace.classes),
            max_time_s=loop.experiment.longest_s,
            decoder=loop.experiment.source.decoder_facts(self.seed),
            followed=followed(trace, self.robot.front_m + self.robot.rear_m, self_paced=bool(pacing.beat_s)),
        )
        return {
            "seed": self.seed,
            "success": loop.end is End.GOAL,
            "end": str(loop.end),
            "goals": [leg.name for leg in course.legs] if course else None,
            "time_s": time_s,
            "path_m": loop.backend.path_m,
            "shortest_path_m": course.shortest_m if course else None,
            "contacts": loop.backend.contacts,
            "interventions": trace.interventions(),
            "decisions": len(trace.decisions),
            "accuracy": trace.share("right"),
            "error_rate": trace.share("wrong"),
            "unknown_rate": trace.share("unknown"),
            "executed_errors": trace.executed_errors(),
            "vetoes": sum(one.withheld for one in trace.judged),
            "wrong_vetoed_rate": trace.veto_rate(wrong=True),
            "right_vetoed_rate": trace.veto_rate(wrong=False),
            "rounds": trace.attended_s() / round_s if round_s and trace.scored and trace.decisions else None,
            "against_pilot_rate": 1 - fmean(trace.obeyed) if trace.obeyed else None,
            "balanced_accuracy": float(balanced_accuracy(counts)) if chance(counts) else None,
            "chance": chance(counts),
            "efficiency": None
            if fastest_s is None
            else min(fastest_s / (time_s - loop.paused_s), 1.0)
            if loop.end is End.GOAL
            else 0.0,
            "itr_bits_min": float(bits(counts) * counts.sum() * 60 / time_s) if chance(counts) else None,
            "latency_s": trace.latency_s(),
            "prompt_changes_per_min": _per_min(trace.prompt_changes, time_s),
            "task_changes_per_min": _per_min(trace.task_changes(), time_s),
            "broken_prompt_rate": broken_rate(sample["followed"]),
            **trace.guard_figures(),
            **(loop.pauses.figures() if loop.pauses else {}),
            "fold": self._feed.fold,
            "dialogue": getattr(self._controller, "dialogue", None),
            "wall_s": time.perf_counter() - self._started,
            "sample": sample,
        }

    def eeg(self) -> Recording | None:
        """Give the EEG, with the pilot's tasks, the decisions and the responses to them as its events."""
        if self.tape is None:
            return None
        names = {None: "unknown"} | dict(enumerate(self.trace.classes))
        decisions = [
            Event(one.row.time_s, 0.0, f"decision/{names[one.choice]}") for one in self.trace.decisions
        ]
        if self.trace.scored:
            decisions += [Event(one.shown_s, 0.0, RESPONSES[one.wrong]) for one in self.trace.judged]
        recording = self.tape.recording(f"episode {self.seed}", [*self.trace.tasks(), *decisions])
        return recording if recording.samples.size else None


def _per_min(count: int | None, time_s: float) -> float | None:
    return None if count is None or not time_s else 60 * count / time_s


class Floor(NamedTuple):
    """A course without its routes, which are large."""

    plan: Plan
    start: Pose
    goals: tuple[Place, ...]

    @classmethod
    def of(cls, course: Course) -> "Floor":
        return cls(course.plan, course.start, tuple(leg.goal for leg in course.legs))


class EpisodeRecord(NamedTuple):
    """What a result keeps: the trace as the run folder has it, and the floor, which a real robot lacks."""

    trace_csv: str
    floor: Floor | None

    @classmethod
    def of(cls, episode: Episode) -> "EpisodeRecord":
        return cls(episode.trace.as_csv(), Floor.of(episode.course) if episode.course else None)
