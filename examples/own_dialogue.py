"""A dialogue of your own, on the navigation of `copilot`: take the way that leads a running vote.

Try it: bci-twin run --world offices --eeg ideal --controller examples/own_dialogue.py:Vote
"""

from dataclasses import replace

import numpy as np

from agents import Command, Navigator, Senses, Setup
from hardware import Direction, Prompt

LEFT, RIGHT, AHEAD, BACK, STOP = Direction
SURE = 0.6


class Vote:
    uses_camera = False
    class_counts = (3,)  # left, right and ahead

    def __init__(self, setup: Setup) -> None:
        self.navigator = Navigator(setup.robot)
        self.votes = np.zeros(3)

    def step(self, senses: Senses) -> Command:
        navigator, taken = self.navigator, None
        navigator.update(senses)
        if senses.evidence is not None:
            self.votes += 0.25 * (senses.evidence.probabilities - self.votes)
        leader = int(self.votes.argmax())
        way = BACK if leader == LEFT and LEFT not in navigator.ways else Direction(leader)
        if way != AHEAD and way in navigator.ways and self.votes[leader] > SURE:
            navigator.take(way)
            taken = leader
            self.votes = np.array([0.0, 0.0, SURE])
        answers = tuple(navigator.answer(one) for one in (LEFT, RIGHT, AHEAD))
        prompt = Prompt(answers, further=((LEFT, navigator.answer(BACK)),))
        command = navigator.command(prompt, speed=float(self.votes[AHEAD] > 0.4))
        log = dict(zip(("left", "right", "ahead"), self.votes, strict=True))
        return replace(command, taken=taken, progress=tuple(self.votes / SURE), log=log)
