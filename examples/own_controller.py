"""A controller of your own: turn as the person says, lean away from walls, brake for what is ahead.

Try it: bci-twin run --world corridor --eeg ideal --controller examples/own_controller.py:Steer
"""

import numpy as np

from agents import Senses, Setup
from hardware import Twist


class Steer:
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self.robot = setup.robot
        self.belief = np.zeros(3)  # in left, right and ahead

    def step(self, senses: Senses) -> Twist:
        if senses.evidence is not None:
            self.belief += 0.7 * (senses.evidence.probabilities - self.belief)
        left, right, ahead = self.belief
        x_m, y_m = senses.scan.points(within_m=1.5).T
        in_the_way = (x_m > 0) & (abs(y_m) < self.robot.width_m / 2 + 0.1)
        room_m = x_m[in_the_way].min(initial=2.0) - self.robot.front_m
        lean = y_m[y_m > 0].min(initial=0.8) + y_m[y_m < 0].max(initial=-0.8)
        speed = (ahead + 0.3 * (left + right)) * np.clip(room_m - 0.25, 0, 1)
        turn = 0.5 * (left - right) + lean * speed
        return Twist(speed * self.robot.max_speed_m_s, turn * self.robot.max_turn_rad_s)
