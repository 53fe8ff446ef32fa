"""What passes between the person and the machine: questions out, evidence back.

Answers are numbered like the decoder's classes. With imagery, class 0 is the task for "left",
class 1 for "right", 2 for "ahead", 3 for "back" and 4 for "stop"; rest, if it is a class, comes last.
With P300 they are the grid's cells.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, StrEnum
from itertools import zip_longest

import numpy as np

from hardware.contracts.eeg import Floats

USUAL_TRIAL_S = 4.0  # Imagery lasts this long in the PhysioNet and Graz protocols.

# A cued trial (Mano 2013, section 4.2): a warning, the cue, then the task until the decision.
READY_S = 1.0
TRIAL_S = 3.0
IMAGERY_ONSET_S = 0.5  # from a cue until imagery shows in the EEG (Mano 2013, section 4.3.1)

SELF_PACED_S = 0.5  # between decisions (Millán 2003)

# The P300 grid (Li 2023).
FLASH_S = 0.1
FLASH_INTERVAL_S = 0.4
CELLS = ("left", "right", "forward", "back", "stop")
P300_CLASSES = ("nontarget", "target")

RESPONSES = ("correct", "error")
"""What the brain makes of a command on the screen (Millán 2008)."""

LEFT, RIGHT, AHEAD, BACK, STOP = range(5)
CLASS_COUNTS = (2, 3, 4, 5)
REST = "rest"
"""The class of doing no task."""


class Pacing(StrEnum):
    """Who sets the rhythm of decisions."""

    CUED = "cued"
    """Each prompt starts one trial, which gives one decision."""
    SELF_PACED = "self-paced"
    """The decoder answers twice a second, whatever is on the screen."""
    P300 = "p300"
    """One cell of a grid flashes after another, until the decoder knows which the person attends to."""

    @property
    def beat_s(self) -> float | None:
        """The time between decisions, where they come unasked."""
        return SELF_PACED_S if self is Pacing.SELF_PACED else None

    @property
    def trial_s(self) -> float | None:
        """The time from a cue to its decision, where that is fixed."""
        return TRIAL_S if self is Pacing.CUED else None

    @property
    def flashes(self) -> bool:
        return self is Pacing.P300


class Meaning(IntEnum):
    """What kind of thing an answer does."""

    NOTHING = 0
    MOVE = 1
    ACCEPT_HELP = 2
    REFUSE_HELP = 3
    GO_TO = 4
    GO_ON = 5
    PARK = 6
    RESUME = 7


class Direction(IntEnum):
    """Where an answer leads. Each is numbered like the class, and the P300 cell, that usually means it."""

    LEFT = 0
    RIGHT = 1
    AHEAD = 2
    BACK = 3
    STOP = 4


_SYMBOLS = {
    Meaning.NOTHING: "",
    Meaning.ACCEPT_HELP: "accept",
    Meaning.REFUSE_HELP: "refuse",
    Meaning.PARK: "stop",
    Meaning.RESUME: "resume",
}
_ARROWS = [one.name.lower() for one in Direction]
_AHEAD_RAD, _BACK_RAD = math.radians(10), math.radians(135)


@dataclass(frozen=True, slots=True)
class Answer:
    """What the robot will do on one decision.

    MOVE is a turn to the left, then a straight advance. With GO_TO the robot finds its own way to
    the spot that lies in that direction, at that distance. GO_ON carries on towards such a spot,
    with further choices on the way; at no distance, it waits. PARK stops the robot until the person asks to
    RESUME, which they may have to do for some time. A GO_TO at no distance is a way that is not open now.

    `direction` is the arrow that the person sees. Without it, that follows from the turn.
    """

    meaning: Meaning = Meaning.MOVE
    turn_rad: float = 0.0
    advance_m: float = 0.0
    direction: Direction | None = None

    @property
    def symbol(self) -> str:
        """What the screen shows: left, right, ahead, back, stop, resume, accept, refuse, or nothing."""
        if self.meaning in _SYMBOLS:
            return _SYMBOLS[self.meaning]
        if self.direction is not None:
            return _ARROWS[self.direction]
        if self.meaning is Meaning.GO_ON or abs(self.turn_rad) < _AHEAD_RAD:
            return "stop" if not self.advance_m else "ahead" if self.advance_m > 0 else "back"
        return "back" if abs(self.turn_rad) > _BACK_RAD else "left" if self.turn_rad > 0 else "right"

    @property
    def is_closed(self) -> bool:
        """Whether it is a way that is not open now. Without a direction, GO_ON at no distance is to wait."""
        is_way = self.meaning is Meaning.GO_TO or (
            self.meaning is Meaning.GO_ON and self.direction is not None
        )
        return is_way and not self.advance_m


@dataclass(frozen=True, slots=True)
class Prompt:
    """A question to the person: one answer for each of the decoder's classes.

    A class may stand for `further` answers, given as (class, answer). It then means "one of these", and a
    later prompt asks which. `idle` is what the robot does if the person does no task, where that is a choice.
    With `yes`, the screen shows only that class's answer, as a proposal; the other answers lie behind "no".
    """

    answers: tuple[Answer, ...]
    further: tuple[tuple[int, Answer], ...] = ()
    idle: Answer | None = None
    yes: int | None = None

    def offers(self) -> list[tuple[int, Answer]]:
        """Give every answer with its class."""
        return [*enumerate(self.answers), *self.further]

    def shown(self) -> list[tuple[int, Answer]]:
        """Give the answers that the person sees, each with its class."""
        return self.offers() if self.yes is None else [(self.yes, self.answers[self.yes])]

    def symbols(self) -> list[set[str]]:
        """Give what the screen says of each class. Against a proposal, that is "not" and its symbol."""
        symbols: list[set[str]] = [set() for _ in self.answers]
        for index, answer in self.offers():
            if self.yes is not None and answer.symbol:
                symbols[index] = {"not " * (index != self.yes) + self.answers[self.yes].symbol}
            elif answer.symbol:
                symbols[index].add(answer.symbol)
        return symbols

    def changed_from(self, before: "Prompt") -> set[int]:
        """Give the classes whose meaning has changed. A way that nears, opens or closes changes none."""
        pairs = zip_longest(self.symbols(), before.symbols()) if self is not before else ()
        return {index for index, (now, then) in enumerate(pairs) if now != then}

    def class_of(self, meaning: Meaning) -> int | None:
        """Give the first class that has an answer of this kind."""
        return next((index for index, answer in self.offers() if answer.meaning is meaning), None)


def steering(turn_rad: float, advance_m: float) -> Prompt:
    """Give the usual question: left or right by `turn_rad`, or ahead."""
    return Prompt(tuple(Answer(Meaning.MOVE, side * turn_rad, advance_m) for side in (1, -1, 0)))


def steering_by(classes: Sequence[str], turn_rad: float, advance_m: float) -> Prompt:
    """Give the usual question for any classes: as many as they are of left, right, ahead, back and stop.

    Rest as the second of two classes means ahead, and as the fourth of four it means stop.
    """
    answers = [*steering(turn_rad, advance_m).answers, Answer(advance_m=-advance_m), Answer()]
    if classes[-1] == REST and len(classes) in (2, 4):
        del answers[len(classes) - 1]
    return Prompt(tuple(answers[: len(classes)]))


@dataclass(frozen=True, slots=True, eq=False)
class Evidence:
    """One decision: a probability a class, and the class chosen, or None where the decoder is unsure."""

    probabilities: Floats
    choice: int | None


@dataclass(frozen=True, slots=True)
class Flash:
    """One cell lit for `FLASH_S`. Cells are numbered like the answers of the prompt."""

    cell: int
    onset_s: float


@dataclass(frozen=True, slots=True)
class KeyPress:
    """The person pressed the key of Li 2023's protocol."""

    time_s: float


class Phase(Enum):
    """What the screen asks of the person."""

    RELAX = "relax"
    READY = "ready"
    TASK = "task"
    FREE = "free"
    ATTEND = "attend"


@dataclass(frozen=True, slots=True, eq=False)
class Screen:
    """All that the person is shown at one moment.

    `evidence` is the latest decision, and `light` the latest that was not unknown. `flashes` are
    those due within the coming control period. In calibration, `cue` is the class to perform or attend to.
    `proposal` is a command that waits for the person's response; `withheld` says that the last was vetoed.
    `progress` fills each class's bar, from 0 to 1. `taken` is the class that was accepted just now.
    """

    phase: Phase = Phase.RELAX
    prompt: Prompt | None = None
    evidence: Evidence | None = None
    light: int | None = None
    flashes: tuple[Flash, ...] = ()
    cue: int | None = None
    proposal: int | None = None
    withheld: bool = False
    progress: tuple[float, ...] = ()
    taken: int | None = None


def shuffled_rounds(count: int, rng: np.random.Generator) -> Iterator[int]:
    """Give rounds for ever: each number once, in random order, and never the same one twice running."""
    last = -1
    while True:
        order = rng.permutation(count).tolist()
        if order[0] != last or count == 1:
            yield from order
            last = order[-1]
