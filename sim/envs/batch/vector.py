"""The batched loop, as a Gymnasium vector environment."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import EzPickle
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from agents.contract import Setup
from agents.control.flat import REPEAT
from hardware._common.errors import InputError
from hardware.contracts.eeg import Floats
from sim.envs.batch.arguments import check_batch, experiment_for
from sim.envs.batch.runner import Runner
from sim.envs.batch.tables import INFO
from sim.envs.options import Trip, check_options, check_rewards

Vectors = NDArray[np.float32]
Flags = NDArray[np.bool_]
_Path = str | os.PathLike[str]


class BatchEnv(VectorEnv[Vectors, Vectors, NDArray[Any]], EzPickle):
    """Many riders of a wheelchair, with the observation, action, reward and endings of `FlatEnv`.

    Motion is kinematic, and decisions are `statistical` or `ideal`. Of the flags of `run`, it takes
    `robot`, `subject`, `day`, `accuracy`, `tasks`, `pilot`, `start`, `goal`, `max_time` and `guard`. Without
    `accuracy` or `subject`, people are novices on any day of practice (`subject="cohort"`).

    Args:
        num_envs: The number of riders.
        world: A world's name, a world file or a ROS map; or a list of them, which share the floors.
        floors: The seeds of the courses in the pool, or how many to take from seed 1,000,000 on. After
            `reset(seed=s)`, rider i drives course number s + i, counted round the pool, and then courses at
            random. An office floor takes 3 MB.
        people: How many people, or calibrations of one, are drawn, from seed 1,000,000 on. They are assigned
            like the courses.
        skilled: The share of them who are replaced by people beyond the novices: with a d' of 1 to 6, and
            a lag of 0.25 to 1.65 s.
        anywhere: The share of episodes that start at a random spot and heading, not the course's own.
        halts: Whether the prompt is `learned`'s, and a third action, if positive, halts the chair to ask its
            rider something. That time is skipped. The rider comes back from it, and begins each episode,
            doing a task at random, and must read the prompt anew, which they may misread.
        repeat: For how many periods of 0.1 s an action is held.
        rewards: Weights by name: `progress`, `time`, `contact`, `goal`.
        threads: How many threads share the riders. Results do not depend on it.
        autoreset_mode: As in Gymnasium's own vector environments.
        max_episode_steps: `max_time`, counted in steps.
        copy: If False, each step overwrites the arrays that the last one gave.

    `reset(options={"start": ..., "goal": ...})` holds for every episode until the next `reset`
    without a `reset_mask`. The environment pickles as its arguments, without its episodes.

    `info` holds the truth, which is for metrics and critics and never for the policy: `is_success`,
    `time_s`, `path_m`, `contacts`, `pose`, `intent`; `to_go_m` and `bearing_rad`, the length and direction
    of the way to the goal; `guarded`, the periods in which the guard slowed for an obstacle; the `floor`'s
    seed, and the `person`'s number.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        world: _Path | Sequence[_Path] = "offices",
        floors: int | Iterable[int] = 64,
        people: int = 256,
        skilled: float = 0.0,
        anywhere: float = 0.0,
        halts: bool = False,
        repeat: int = REPEAT,
        rewards: Mapping[str, float] | None = None,
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        copy: bool = True,
        render_mode: None = None,
        **settings: object,
    ) -> None:
        own: dict[str, object] = {"num_envs": num_envs, "world": world, "floors": floors, "people": people}
        own |= {"anywhere": anywhere, "repeat": repeat, "rewards": check_rewards(rewards), "threads": threads}
        own |= {"skilled": skilled, "halts": halts}
        batch = check_batch(**own, autoreset_mode=autoreset_mode, max_episode_steps=max_episode_steps)
        EzPickle.__init__(self, **batch.model_dump(), copy=copy, **settings)
        if render_mode is not None:
            raise InputError("the batched environment draws nothing. Use BciTwin/OfficesFlat-v0 to watch.")
        self._mode = batch.autoreset_mode
        self._copy = copy
        self.num_envs = batch.num_envs
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self._experiment = experiment_for(batch, settings)
        self._runner = Runner(batch, self._experiment)
        self._started = False
        self._all, self._none = np.ones(self.num_envs, bool), np.zeros(self.num_envs, bool)
        self.single_observation_space = spaces.Box(
            -1, 1, self._runner.riders.observations.shape[1:], np.float32
        )
        self.single_action_space = spaces.Box(-1, 1, (2 + batch.halts,), np.float32)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def setup(self, person: int) -> Setup:
        """Give what a controller would be told after the calibration of one of the `people`."""
        experiment, profile = self._experiment, self._runner.people[person]
        return Setup(
            experiment.robot, experiment.source.answers, profile.outcomes.copy(), 0, profile.likelihoods
        )

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vectors, dict[str, Any]]:
        """Begin new episodes: for all riders, or for those of `options["reset_mask"]`."""
        options = dict(options or {})
        runner = self._runner
        riders = self._runner.riders
        mask = options.pop("reset_mask", None)
        chosen = self._chosen(mask)
        trip = check_options(options)
        seeds = self._seeds(seed)
        if trip != runner.trip and (mask is None or trip != Trip()):
            if not chosen.all():
                raise InputError("a start or a goal holds for all riders. Leave out reset_mask.")
            runner.plan(trip)
        for rider in np.flatnonzero(chosen).tolist():
            if seeds[rider] is not None or not self._started:
                runner.seed(rider, seeds[rider])
        ended = riders.terminations & ~chosen, riders.truncations & ~chosen
        riders.terminations[:], riders.truncations[:] = chosen, False
        self._started = True
        self._runner.advance(self._none)
        riders.terminations[:], riders.truncations[:] = ended
        return self._given(riders.observations), self._info(chosen)

    def step(self, actions: ArrayLike) -> tuple[Vectors, Floats, Flags, Flags, dict[str, Any]]:
        riders = self._runner.riders
        shares = np.asarray(actions)
        shape = self.action_space.shape
        if not self._started:
            raise gymnasium.error.ResetNeeded("call reset() before step().")
        if self._mode is AutoresetMode.DISABLED and (riders.terminations | riders.truncations).any():
            raise gymnasium.error.ResetNeeded(
                "an episode has ended: reset it with options={'reset_mask': ...}."
            )
        if shares.shape != shape or shares.dtype.kind not in "fiu" or not np.isfinite(shares).all():
            raise InputError(
                f"actions must be finite numbers of shape {shape}, forward and to the left, "
                f"from -1 to 1; found shape {shares.shape}: {shares.tolist()!r:.60}."
            )
        self._runner.actions[:, : shares.shape[1]] = shares
        self._runner.advance(self._all)
        outcome = riders.rewards.copy(), riders.terminations.copy(), riders.truncations.copy()
        last: dict[str, Any] = {}
        if self._mode is AutoresetMode.SAME_STEP and (ended := outcome[1] | outcome[2]).any():
            final = np.full(self.num_envs, None, object)
            for i in np.flatnonzero(ended):
                final[i] = riders.observations[i].copy()
            last = {"final_obs": final, "final_info": _as_info(riders.infos.copy(), ended)}
            last |= {f"_{key}": ended for key in last}
            self._runner.advance(self._none)
        return self._given(riders.observations), *outcome, self._info(self._all) | last

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_runner"):
            self._runner.close()

    def _chosen(self, mask: object) -> Flags:
        if mask is None:
            return self._all
        chosen = np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool or not (self._started or chosen.all()):
            raise InputError(f"reset_mask must be {self.num_envs} booleans, and all true at the first reset.")
        return chosen

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            return [None] * self.num_envs if seed is None else range(seed, seed + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(
                f"there are {len(seed)} seeds for {self.num_envs} riders. Give one, or one each."
            )
        return seed

    def _given(self, array: NDArray[Any]) -> NDArray[Any]:
        return array.copy() if self._copy else array

    def _info(self, mask: Flags) -> dict[str, Any]:
        return _as_info(self._given(self._runner.riders.infos), self._given(mask))


def _as_info(infos: NDArray[Any], mask: Flags) -> dict[str, Any]:
    names = INFO.names or ()
    return {name: infos[name] for name in names} | {f"_{name}": mask for name in names}
