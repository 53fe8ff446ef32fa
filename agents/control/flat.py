"""A controller that is a policy on vectors, as learning libraries make them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.contract import Command, Senses, Setup
from agents.control.steps import FORWARD_M, grid_prompt
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing
from hardware.contracts.motion import Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec

Vector: TypeAlias = NDArray[np.float32]

REPEAT = 5  # control periods: one self-paced decision a step
SECTORS = 24
HISTORY = 6
OLDEST_S = 10.0  # twice the NAO's longest move
_GRID = grid_prompt(FORWARD_M)


def sector_edges(sensor: RangerSpec) -> NDArray[np.int64]:
    """Give the first beam of each sector."""
    n_beams = len(sensor.angles_rad)
    return np.linspace(0, n_beams, min(n_beams, SECTORS), endpoint=False).astype(int)


class FlatCodec:
    """Senses to a vector, and a vector to a command: the same in training and in use."""

    def __init__(self, robot: RobotSpec, n_classes: int) -> None:
        self.pacing = Pacing.P300 if robot.kind == "nao" else Pacing.SELF_PACED
        self._edges = [sector_edges(sensor) for sensor in (robot.ranger, robot.rear_ranger) if sensor]
        self._limits = np.array([robot.max_speed_m_s, robot.max_turn_rad_s])
        self._decisions = np.full((HISTORY, n_classes), 1 / n_classes)
        self._decided_s = -OLDEST_S
        self.size = sum(map(len, self._edges)) + len(self._limits) + self._decisions.size + 1

    def note(self, senses: Senses) -> None:
        """Take in one control period, so that no decision between two observations is lost."""
        if senses.evidence is not None:
            self._decisions = np.vstack([senses.evidence.probabilities, self._decisions[:-1]])
            self._decided_s = senses.time_s

    def observation(self, senses: Senses) -> Vector:
        scans = zip(filter(None, (senses.scan, senses.rear_scan)), self._edges, strict=True)
        parts = (
            *(
                np.sqrt(np.minimum.reduceat(scan.ranges_m, edges) / scan.sensor.max_m)
                for scan, edges in scans
            ),
            (senses.velocity.forward_m_s, senses.velocity.turn_rad_s) / self._limits,
            self._decisions.ravel(),
            [(senses.time_s - self._decided_s) / OLDEST_S],
        )
        return np.concatenate(parts).clip(-1, 1).astype(np.float32)

    def command(self, action: ArrayLike) -> Command:
        shares = np.asarray(action, dtype=float)
        if shares.shape != (2,) or not np.isfinite(shares).all():
            raise InputError(
                f"the policy's action is {shares.tolist()!r:.80}; it must be two finite numbers, "
                "forward and to the left, from -1 to 1."
            )
        twist = Twist(*(shares.clip(-1, 1) * self._limits).tolist())
        return Command(twist, _GRID if self.pacing.flashes else None)


class FlatController:
    """A controller that follows a policy from a flat environment. `repeat` must be that of its training.

    `policy` takes one observation and gives one action; without one, the robot stands still.
    Controllers are given no EEG, so a policy that was trained with `raw_eeg` cannot be one.
    """

    uses_camera = False

    def __init__(
        self, setup: Setup, policy: Callable[[Vector], ArrayLike] | None = None, *, repeat: int = REPEAT
    ) -> None:
        self._codec = FlatCodec(setup.robot, len(setup.classes))
        self.pacing = self._codec.pacing
        self._policy = policy
        self._repeat = checked_repeat(repeat)
        self._steps = 0
        self._command = self._codec.command((0, 0))

    def step(self, senses: Senses) -> Command:
        self._codec.note(senses)
        if self._policy is not None and self._steps % self._repeat == 0:
            self._command = self._codec.command(self._policy(self._codec.observation(senses)))
        self._steps += 1
        return self._command


def checked_repeat(repeat: int) -> int:
    if not isinstance(repeat, int | np.integer) or repeat < 1:
        raise InputError(f"repeat is {repeat!r}; it must be a whole number of control periods, 1 or more.")
    return repeat
