"""Shared control: the chair finds the open ways and drives, and a dialogue finds out which to take."""

from itertools import combinations

from agents.contract import Command, Senses, Setup
from agents.dialogue.ask import Ask
from agents.dialogue.evidence import Dialogue
from agents.dialogue.questions import command_classes
from agents.dialogue.selection import Selection
from agents.dialogue.steer import Steer
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import REST, Pacing

USABLE, USABLE_SHARE = 1.0, 0.5
"""Two classes are told apart well enough at this d', or at this share of the best pair's. Both are tuned."""


def likelihoods_of(setup: Setup) -> Likelihoods:
    return setup.likelihoods or Likelihoods.of_outcomes(setup.outcomes)


def dialogue_for(setup: Setup) -> str:
    """Choose from the calibration: `steer` needs three usable classes, and `ask` a single contrast."""
    count = command_classes(setup.classes)
    if count < 3 or REST in setup.classes[:2]:
        return "ask"
    if count < len(setup.classes):
        return "steer"
    distances = likelihoods_of(setup).distances
    closest = min(distances[pair] for pair in combinations(range(3), 2))
    return "steer" if closest >= min(USABLE, USABLE_SHARE * distances.max()) else "ask"


class Copilot:
    """`dialogue` is `steer`, `ask`, or `auto` for the one that suits the calibration."""

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup, dialogue: str = "auto") -> None:
        self.dialogue = dialogue_for(setup) if dialogue == "auto" else dialogue
        likelihoods = likelihoods_of(setup)
        questions = (Steer if self.dialogue == "steer" else Ask)(setup.classes, likelihoods)
        self._dialogue = Dialogue(setup, likelihoods, questions)

    def step(self, senses: Senses) -> Command:
        return self._dialogue.step(senses)


class FlashingCopilot:
    """The copilot for a P300 decoder."""

    pacing = Pacing.P300
    uses_camera = False
    dialogue = "p300"

    def __init__(self, setup: Setup) -> None:
        self.step = Selection(setup).step
