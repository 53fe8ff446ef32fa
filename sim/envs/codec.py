"""Senses and commands as Gymnasium sees them: dictionaries of arrays, and the way back."""

import math
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces

from agents.contract import Command, Senses, Status
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Answer, Direction, Evidence, Meaning, Prompt
from hardware.contracts.motion import Twist, clamp
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Frame, RangerSpec, Scan
from sim.loop.experiment import Experiment

Arrays: TypeAlias = dict[str, Any]

MAX_ADVANCE_M = 10.0
_OVERSHOOT = 2.0  # measured speed can pass the commanded limit, on a bump or a slope


def _box(low: Any, high: Any, shape: tuple[int, ...] | None = None) -> spaces.Box:
    return spaces.Box(low, high, shape, dtype=np.float64)


class Codec:
    """The spaces of one robot and one set of classes. `TwinEnv` documents them."""

    def __init__(
        self,
        robot: RobotSpec,
        n_classes: int,
        *,
        camera: bool,
        longest_s: float = math.inf,
        valid_beams: bool = False,
    ) -> None:
        self._robot = robot
        self._valid_beams = valid_beams
        self._rangers = {"": robot.ranger} | ({"rear_": robot.rear_ranger} if robot.rear_ranger else {})
        self._n_classes = n_classes
        self._camera = robot.camera if camera else None
        self._longest_s = longest_s
        self._last_prompt: tuple[Prompt | None, Prompt | None] = None, None
        self.reset()

    @classmethod
    def of(cls, experiment: Experiment, *, valid_beams: bool = False, seed: int | None = None) -> "Codec":
        """Give that of an experiment, or of its episode on `seed`."""
        source = experiment.source
        return cls(
            experiment.robot,
            len(source.answers if seed is None else source.answers_for(seed)),
            camera=experiment.uses_camera,
            longest_s=experiment.longest_s,
            valid_beams=valid_beams,
        )

    @cached_property
    def observation_space(self) -> spaces.Dict:
        n_classes, limits = self._n_classes, np.array([self._robot.max_speed_m_s, self._robot.max_turn_rad_s])
        observed: dict[str, spaces.Space[Any]] = {
            "time": _box(0, self._longest_s + 1, (1,)),
            "velocity": _box(-_OVERSHOOT * limits, _OVERSHOOT * limits),
            "probabilities": _box(0, 1, (n_classes,)),
            "decision": spaces.Discrete(n_classes + 2),
        }
        for side, spec in self._rangers.items():
            observed[f"{side}ranges"] = _box(0, spec.max_m, spec.angles_rad.shape)
            if self._valid_beams:
                observed[f"{side}valid"] = spaces.MultiBinary(len(spec.angles_rad))
        if self._camera:
            observed["camera"] = spaces.Box(0, 255, (self._camera.height, self._camera.width, 3), np.uint8)
            observed["new_picture"] = spaces.Discrete(2)
        return spaces.Dict(observed)

    @cached_property
    def action_space(self) -> spaces.Dict:
        n_classes, limits = self._n_classes, np.array([self._robot.max_speed_m_s, self._robot.max_turn_rad_s])
        move = _box(-math.pi, math.pi, ()), _box(-MAX_ADVANCE_M, MAX_ADVANCE_M, ())
        return spaces.Dict(
            twist=_box(-limits, limits),
            meanings=spaces.MultiDiscrete([len(Meaning)] * n_classes),
            turns=_box(-math.pi, math.pi, (n_classes,)),
            advances=_box(-MAX_ADVANCE_M, MAX_ADVANCE_M, (n_classes,)),
            status=spaces.Discrete(len(Status)),
            further=spaces.Sequence(
                spaces.Tuple((spaces.Discrete(n_classes), spaces.Discrete(len(Meaning)), *move))
            ),
        )

    def reset(self) -> None:
        """Forget the last decision and picture, which observations repeat until there are new ones."""
        self._probabilities = np.full(self._n_classes, 1 / self._n_classes)
        self._pixels = np.zeros((self._camera.height, self._camera.width, 3) if self._camera else 0, np.uint8)

    def observation(self, senses: Senses) -> Arrays:
        decision, robot, velocity = self._n_classes + 1, self._robot, senses.velocity
        if senses.evidence is not None:
            self._probabilities = np.clip(senses.evidence.probabilities, 0, 1, dtype=np.float64)
            decision = self._n_classes if senses.evidence.choice is None else senses.evidence.choice
        forward = clamp(velocity.forward_m_s, _OVERSHOOT * robot.max_speed_m_s)
        observation = {
            "time": np.array([senses.time_s]),
            "velocity": np.array([forward, clamp(velocity.turn_rad_s, _OVERSHOOT * robot.max_turn_rad_s)]),
            "probabilities": self._probabilities.copy(),
            "decision": np.int64(decision),
        }
        for side, scan in zip(self._rangers, filter(None, (senses.scan, senses.rear_scan)), strict=True):
            observation[f"{side}ranges"] = scan.ranges_m.copy()
            if self._valid_beams:
                valid = np.ones(len(scan.ranges_m), bool) if scan.valid is None else scan.valid
                observation[f"{side}valid"] = valid.astype(np.int8)
        if self._camera:
            if senses.frame is not None:
                self._pixels = senses.frame.pixels
            observation |= {"camera": self._pixels.copy(), "new_picture": np.int64(senses.frame is not None)}
        return observation

    def senses(self, observation: Arrays) -> Senses:
        decision, evidence, frame = int(observation["decision"]), None, None
        if decision <= self._n_classes:
            evidence = Evidence(
                observation["probabilities"], decision if decision < self._n_classes else None
            )
        if self._camera and observation["new_picture"]:
            frame = Frame(observation["camera"], self._camera)
        scan, *rear = (
            Scan(
                observation[f"{side}ranges"],
                spec,
                observation[f"{side}valid"].view(bool) if self._valid_beams else None,
            )
            for side, spec in self._rangers.items()
        )
        velocity = Twist(*observation["velocity"].tolist())
        return Senses(observation["time"].item(), velocity, scan, evidence, frame, *rear)

    def as_observed(self, senses: Senses) -> Senses:
        """Give what `senses` would make of their `observation` with `valid_beams`, without that detour."""
        robot, velocity, evidence, rear = self._robot, senses.velocity, senses.evidence, senses.rear_scan
        velocity = _within(velocity, _OVERSHOOT * robot.max_speed_m_s, _OVERSHOOT * robot.max_turn_rad_s)
        if evidence is not None:
            evidence = Evidence(evidence.probabilities.clip(0, 1).astype(np.float64), evidence.choice)
        scan, frame = _copy(senses.scan, robot.ranger), senses.frame
        if frame is not None and frame.camera is not self._camera:
            frame = Frame(frame.pixels, self._camera) if self._camera else None
        rear = _copy(rear, robot.rear_ranger) if rear and robot.rear_ranger else None
        return Senses(float(senses.time_s), velocity, scan, evidence, frame, rear)

    def as_acted(self, command: Command) -> Command:
        """Give a command within the robot's limits. A prompt that stands is checked only once."""
        twist, robot = command.twist, self._robot
        forward, turn = twist.forward_m_s, twist.turn_rad_s
        plain = type(forward) is type(turn) is float
        if not (plain and abs(forward) <= robot.max_speed_m_s and abs(turn) <= robot.max_turn_rad_s):
            twist = self._twist(forward, turn)
        if command.prompt is not self._last_prompt[0]:
            self._last_prompt = command.prompt, command.prompt and self._checked(command.prompt)
        status = command.status if type(command.status) is Status else Status(command.status)
        if twist is command.twist and status is command.status and command.prompt is self._last_prompt[1]:
            return command
        return Command(twist, self._last_prompt[1], status, command.taken, command.progress)

    def action(self, command: Command) -> Arrays:
        """Give the action for a command. The keys of the prompt are left out where there is none."""
        action: Arrays = {
            "twist": (command.twist.forward_m_s, command.twist.turn_rad_s),
            "status": command.status,
        }
        if command.prompt is None:
            return action
        answers = command.prompt.answers
        if further := command.prompt.further:
            action["further"] = [(i, one.meaning, one.turn_rad, one.advance_m) for i, one in further]
        return action | {
            "meanings": [answer.meaning for answer in answers],
            "turns": [answer.turn_rad for answer in answers],
            "advances": [answer.advance_m for answer in answers],
        }

    def command(self, action: Arrays) -> Command:
        forward, turn = action["twist"]
        return Command(self._twist(forward, turn), self._prompt(action), Status(int(action.get("status", 0))))

    def _twist(self, forward: float, turn: float) -> Twist:
        forward, turn, robot = float(forward), float(turn), self._robot
        if not math.isfinite(forward + turn):
            raise InputError(f"the controller asked for the twist ({forward}, {turn}); both must be finite.")
        return Twist(clamp(forward, robot.max_speed_m_s), clamp(turn, robot.max_turn_rad_s))

    def _prompt(self, action: Arrays) -> Prompt | None:
        meanings = action.get("meanings", ())
        if not any(meanings):
            return None
        further = tuple(tuple(map(float, row)) for row in action.get("further", ()))
        if any(len(row) != 4 for row in further):
            raise InputError(
                f"further is {further}. Each row needs a class, a meaning, a turn and an advance."
            )
        prompt = _prompt_of(tuple(meanings), tuple(action["turns"]), tuple(action["advances"]), further)
        if prompt is not self._last_prompt[0]:
            self._last_prompt = prompt, self._checked(prompt)
        return self._last_prompt[1]

    def _checked(self, prompt: Prompt) -> Prompt | None:
        """Give the prompt in plain types, or None if it says nothing."""
        if not any(answer.meaning for answer in prompt.answers):
            return None
        if len(prompt.answers) != self._n_classes:
            raise InputError(
                f"the controller's prompt has {len(prompt.answers)} answers; it needs one for each of the "
                f"decoder's {self._n_classes} classes."
            )
        for index in (*(index for index, _ in prompt.further), prompt.yes or 0):
            if index not in range(self._n_classes):
                raise InputError(
                    f"the controller's prompt names the class {index} for yes or for further answers.\n"
                    f"Each needs a class from 0 to {self._n_classes - 1}."
                )
        return Prompt(
            tuple(map(_plain, prompt.answers)),
            tuple((int(index), _plain(answer)) for index, answer in prompt.further),
            prompt.idle and _plain(prompt.idle),
            None if prompt.yes is None else int(prompt.yes),
        )


def _within(twist: Twist, speed_m_s: float, turn_rad_s: float) -> Twist:
    if abs(twist.forward_m_s) <= speed_m_s and abs(twist.turn_rad_s) <= turn_rad_s:
        return twist
    return Twist(clamp(twist.forward_m_s, speed_m_s), clamp(twist.turn_rad_s, turn_rad_s))


def _copy(scan: Scan, spec: RangerSpec) -> Scan:
    """A controller may write into its scan, and the guard or a driver must not see that."""
    valid = np.ones(len(scan.ranges_m), bool) if scan.valid is None else scan.valid.copy()
    return Scan(scan.ranges_m.astype(np.float64), spec, valid)


@lru_cache(maxsize=16)
def _prompt_of(
    meanings: tuple[Any, ...], turns: tuple[float, ...], advances: tuple[float, ...], further: tuple[Any, ...]
) -> Prompt:
    """A prompt mostly stands for many steps, and is then built once."""
    rows = zip(meanings, turns, advances, strict=True)
    return Prompt(tuple(Answer(*row) for row in rows), tuple((i, Answer(*row)) for i, *row in further))


def _plain(answer: Answer) -> Answer:
    turn_rad, advance_m = float(answer.turn_rad), float(answer.advance_m)
    if not math.isfinite(turn_rad + advance_m):
        raise InputError("the turns and advances of the controller's prompt must be finite.")
    direction = None if answer.direction is None else Direction(answer.direction)
    return Answer(Meaning(int(answer.meaning)), turn_rad, advance_m, direction)
