"""What each mental task does to the brain's rhythms, and how an effort at it unfolds in time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError, did_you_mean
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats
from hardware.contracts.lights import flicker_hz

_REBOUND_PEAK_S = 0.7
_FORGOTTEN_AFTER_S = 8.0


@dataclass(frozen=True)
class Task:
    """Changes of log power by rhythm, in units of the subject's own depth, -log(1 - erd).

    A negative number is a desynchronisation (ERD). Rhythms that are left out do not change.
    `recruits` raises rhythms that are lost in the background at rest. `negativity` is the
    movement-related potential by area, in units of the subject's `mrp_uv`. `flicker_hz` is the rate of a
    light that is looked at.
    """

    during: Mapping[str, float]
    after: Mapping[str, float] = field(default_factory=dict)
    recruits: Mapping[str, float] = field(default_factory=dict)
    negativity: Mapping[str, float] = field(default_factory=dict)
    flicker_hz: float | None = None


def _hand(opposite: str, same: str) -> Task:
    during = {f"mu {opposite}": -1.0, f"beta {opposite}": -0.6, f"mu {same}": -0.4, f"beta {same}": -0.2}
    negativity = {f"{opposite} motor": 1.0, f"{same} motor": 0.2, "supplementary motor": 0.4}
    return Task(during | _ATTENTION, {f"beta {opposite}": 1.0}, negativity=negativity)


# Any effort dims the posterior alpha a little.
_ATTENTION = {"alpha left": -0.25, "alpha right": -0.25, "alpha middle": -0.25}

# Imagery desynchronises the limb's own area, and beta overshoots there afterwards. The hand areas
# synchronise a little while the feet are imagined.
TASKS: Mapping[str, Task] = {
    "left_hand": _hand("right", "left"),
    "right_hand": _hand("left", "right"),
    "feet": Task(
        {"mu middle": -0.8, "beta middle": -0.7, "mu left": 0.1, "mu right": 0.1} | _ATTENTION,
        {"beta middle": 1.0},
        negativity={"middle motor": 1.0, "supplementary motor": 0.4},
    ),
    # Turning an object in the mind occupies the visual and parietal cortex, the right more than the left.
    "cube": Task(
        {"alpha left": -0.9, "alpha right": -1.3, "alpha middle": -1.0}, recruits={"right parietal beta": 0.6}
    ),
    # Arithmetic loads working memory, which shows as frontal midline theta, and the left parietal lobe.
    "subtraction": Task(
        {"alpha left": -1.0, "alpha right": -0.4, "alpha middle": -0.8},
        recruits={"frontal theta": 0.8, "left parietal beta": 0.6},
    ),
    # Finding words occupies the left frontal and temporal language areas, and the motor cortex of speech.
    "words": Task(
        _ATTENTION | {"alpha left": -0.5, "mu left": -0.3, "beta left": -0.3},
        recruits={"left frontal beta": 0.8, "left temporal theta": 0.5},
    ),
    # The tongue's areas lie below both hands', which synchronise meanwhile as they do for the feet.
    # The head model has no dipoles of its own there, so that surround is what shows.
    "tongue": Task(
        {"mu left": 0.5, "mu right": 0.5, "mu middle": 0.3, "beta left": -0.4, "beta right": -0.4}
        | _ATTENTION,
        negativity={"left motor": 0.5, "right motor": 0.5, "supplementary motor": 0.4},
    ),
    "rest": Task({}),
}


def tasks_of(subject: Subject) -> dict[str, Task]:
    """Give each task as this person does it."""
    own = {
        name: replace(TASKS[name], during={key.replace("_", " "): weight for key, weight in modulation})
        for name, modulation in subject.imagery
        if modulation is not None
    }
    return {**TASKS, **own}


def require_tasks(subject: Subject, names: Iterable[str]) -> None:
    """Refuse a task for which the subject's brain has no model."""
    known = tasks_of(subject)
    for name in names:
        if name not in known and not flicker_hz(name):
            raise InputError(
                f'a synthetic subject cannot do "{name}".{did_you_mean(name, known)}\n'
                f"Choose from: {', '.join(known)}, or lights such as 13hz. Other names go with "
                f"recordings, and with {setting('eeg', 'lsl')}, statistical, ideal or keyboard."
            )


@dataclass(frozen=True)
class Effort:
    """One spell of a task. It takes hold `latency_s` after `start_s`, and lets go as long after `stop_s`."""

    task: Task
    start_s: float
    latency_s: float
    strength: float
    build_up_s: float
    stop_s: float = np.inf
    mrp_strength: float = 0.0

    @classmethod
    def draw(cls, task: Task, start_s: float, subject: Subject, rng: np.random.Generator) -> "Effort":
        """Draw one trial's latency, and its strength, which is log-normal with mean 1."""
        spread = subject.trial_variation
        latency_s = subject.latency_s * rng.lognormal(0, 0.25)
        strength = rng.lognormal(-(spread**2) / 2, spread)
        return cls(task, start_s, latency_s, strength, subject.build_up_s)

    def engagement(self, times_s: Floats) -> Floats:
        """Give the first-order response to the spell: it nears `strength`, and decays once the spell ends."""
        felt_s = times_s - self.latency_s
        rise, fall = (
            np.maximum(felt_s - edge_s, 0) / self.build_up_s for edge_s in (self.start_s, self.stop_s)
        )
        return np.asarray(self.strength * (np.exp(-fall) - np.exp(-rise)))

    def rebound(self, times_s: Floats) -> Floats:
        """Give the bump (x e^(1 - x))^2 after the spell, as high as the engagement that it reached."""
        reached = self.strength * -np.expm1((self.start_s - self.stop_s) / self.build_up_s)
        x = np.maximum(times_s - self.latency_s - self.stop_s, 0) / _REBOUND_PEAK_S
        return np.asarray(reached * (x * np.exp(1 - x)) ** 2)

    def lingers_at(self, time_s: float) -> bool:
        """Tell whether the spell still has an effect worth computing."""
        return time_s < self.stop_s + self.latency_s + _FORGOTTEN_AFTER_S * max(
            self.build_up_s, _REBOUND_PEAK_S
        )
