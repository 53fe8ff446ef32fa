"""What a controller is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import Evidence, Pacing, Prompt
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Frame, Scan


@dataclass(frozen=True, eq=False)
class Setup:
    """What a controller knows before it starts. A new controller is built from it for each episode.

    `outcomes[i, j]` is the share of calibration decisions in which class i was meant and class j
    came out; the last column is "unknown". `seed` is for a controller that draws random numbers.
    `likelihoods` describe the probabilities of a self-paced decoder, where calibration measured them.
    `real_time` is False where time stands still during a step, so that work can wait until it is needed.
    The commands must not depend on it.
    """

    robot: RobotSpec
    classes: tuple[str, ...]
    outcomes: Floats
    seed: int = 0
    likelihoods: Likelihoods | None = None
    real_time: bool = True


@dataclass(frozen=True, slots=True, eq=False)
class Senses:
    """One control period's input. `evidence` and `frame` are None unless they are new."""

    time_s: float
    velocity: Twist
    scan: Scan
    evidence: Evidence | None = None
    frame: Frame | None = None
    rear_scan: Scan | None = None


class Status(IntEnum):
    """Who is steering. Each change to AVOIDING counts as an intervention; STUCK ends the episode."""

    DRIVING = 0
    AVOIDING = 1
    STUCK = 2


@dataclass(frozen=True, slots=True)
class Command:
    """One control period's output.

    A cued controller repeats its `prompt` until evidence comes. A self-paced one may leave it
    out: the person is then told that the classes mean what `steering_by` says. A controller that
    makes choices of its own gives the class of each as `taken`, once, to be scored against the pilot.
    `progress` fills each class's bar on the rider's display, from 0 to 1 when it is acted on. `log` holds
    values of the controller's own, by name, for the trace and the report.
    """

    twist: Twist = field(default_factory=Twist)
    prompt: Prompt | None = None
    status: Status = Status.DRIVING
    taken: int | None = None
    progress: tuple[float, ...] = ()
    log: Mapping[str, float] | None = None


class Controller(Protocol):
    """A shared controller. One with `uses_camera = False` spares the run its camera.

    A class with `class_counts`, such as (2, 3), is given no other number of classes.
    One with `can_park = True` declares that its rider can stop it and rest.
    """

    @property
    def pacing(self) -> Pacing: ...

    def step(self, senses: Senses) -> Command:
        """Decide what to do for the next control period."""
