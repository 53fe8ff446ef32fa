"""The loop, as a Gymnasium environment."""

from collections.abc import Mapping

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import EzPickle

from agents.contract import Senses
from hardware._common.errors import InputError, look_up
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.sensing import Image
from sim.envs.codec import Arrays, Codec
from sim.envs.options import check_options, check_rewards
from sim.loop.experiment import Experiment
from sim.loop.period import Loop
from sim.mission.referee import End
from sim.settings.checking import check_settings

EEG_LIMIT_V = 1.0  # beyond the range of any amplifier, offset included


class TwinEnv(gymnasium.Env[Arrays, Arrays], EzPickle):
    """A person and their decoder on a robot. The policy is the shared controller; a step lasts 0.1 s.

    The keyword arguments are the flags of `run`. `controller` only tells the pacing of the
    decisions, and whether there is a camera. Below, n is the number of classes.

    Observation:

    | Key             | Shape         | Unit       | Meaning                                              |
    |-----------------|---------------|------------|------------------------------------------------------|
    | `time`          | 1             | s          | Since the episode began                              |
    | `velocity`      | 2             | m/s, rad/s | Wheel odometry over the last step                    |
    | `ranges`        | one a beam    | m          | No echo, or an error, reads the greatest range       |
    | `rear_ranges`   | one a beam    | m          | The same of a robot file's rear laser, if it has one |
    | `probabilities` | n             |            | Of the latest decision                               |
    | `decision`      | Discrete(n+2) |            | This step's class; n is unknown, n + 1 no decision   |
    | `camera`        | 120, 160, 3   | RGB        | The latest picture of the floor                      |
    | `new_picture`   | Discrete(2)   |            | 1 if it was taken in this step                       |

    With `valid_beams`, `valid` (and `rear_valid`) is 0 for each beam that measured nothing. With `raw_eeg`,
    `eeg` is the last second, shape (channels, samples), in volts. That is all zero at reset, and until a
    second has passed the first sample stands for those before it.

    Action (all keys but `twist` may be left out):

    | Key        | Shape       | Unit       | Meaning                                                       |
    |------------|-------------|------------|---------------------------------------------------------------|
    | `twist`    | 2           | m/s, rad/s | Forward and to the left, within the robot's limits            |
    | `meanings` | n           | `Meaning`  | The prompt: what each class would do; all 0 for no prompt     |
    | `turns`    | n           | rad        | The turn of each answer that is a move                        |
    | `advances` | n           | m          | Its advance after that turn                                   |
    | `status`   | Discrete(3) | `Status`   | 0 driving, 1 avoiding an obstacle, 2 stuck                    |
    | `further`  | Sequence    |            | Further answers: rows of (class, meaning, turn, advance)      |

    Reward: the progress along the shortest way, in units of one second at top speed; -0.1 a second;
    -5 a contact; +10 for each goal reached. `rewards` changes these weights by their names:
    `progress`, `time`, `contact` and `goal`.

    `reset(options={"start": ..., "goal": ...})` sets either for one episode: a place's name, (x, y), or
    (x, y, degrees).

    An episode terminates at the last goal, in a wrong room or when the policy says that it is stuck,
    and is truncated at `max_time`. `info` holds the truth, which is for metrics and never for the
    policy: `pose`, `intent` (-1 while idle), `path_m`, `contacts` and `end` (empty until then).
    On a real robot pose and path are odometry, `contacts` is None, and only time is charged. A real
    wheelchair needs the rig's `rider_cannot_stop`, unless `controller` is a class of your own whose
    `can_park = True` speaks for your policy.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": round(1 / PERIOD_S)}  # noqa: RUF012

    def __init__(
        self,
        *,
        raw_eeg: bool = False,
        valid_beams: bool = False,
        rewards: Mapping[str, float] | None = None,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        EzPickle.__init__(
            self,
            raw_eeg=raw_eeg,
            valid_beams=valid_beams,
            rewards=rewards,
            render_mode=render_mode,
            **settings,
        )
        self._rewards, self.render_mode = check_rewards(rewards), render_mode
        if render_mode is not None:
            look_up("render mode", render_mode, dict.fromkeys(self.metadata["render_modes"]))
        experiment = Experiment(check_settings(settings), agent=True)
        if raw_eeg and not experiment.source.has_samples:
            raise InputError(
                f'raw_eeg needs samples, and eeg="{experiment.source.name}" gives only decisions.\n'
                "Choose from: synthetic, lsl, recordings; or leave out raw_eeg."
            )
        experiment.source.keep_answers()
        self.loop = loop = Loop(experiment)
        self._codec = Codec.of(loop.experiment, valid_beams=valid_beams)
        self.observation_space, self.action_space = self._codec.observation_space, self._codec.action_space
        self._score: float | None = None
        layout = loop.experiment.source.layout(loop.frontend.station) if raw_eeg else None
        self.eeg_shape = layout and (len(layout[0]), round(layout[1]))
        if self.eeg_shape:
            eeg = spaces.Box(-EEG_LIMIT_V, EEG_LIMIT_V, self.eeg_shape, np.float64)
            self.observation_space = spaces.Dict({**self._codec.observation_space.spaces, "eeg": eeg})

    def reset(self, *, seed: int | None = None, options: Arrays | None = None) -> tuple[Arrays, Arrays]:
        super().reset(seed=seed)
        self._codec.reset()
        trip, self._score = check_options(options), None
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        senses = self.loop.reset(seed, trip.start, trip.goal)
        self._score, self._eeg, self._silent = 0.0, np.zeros(self.eeg_shape or 0), True
        return self._observation(senses), self._info()

    def step(self, action: Arrays) -> tuple[Arrays, float, bool, bool, Arrays]:
        if self._score is None:
            raise gymnasium.error.ResetNeeded("call reset() before step().")
        loop, weights = self.loop, self._rewards
        try:
            command = self._codec.command(action)
        except InputError:
            loop.abort()
            raise
        senses = loop.step(command)
        reward = weights.time * PERIOD_S
        if referee := loop.backend.referee:
            score = weights.contact * (loop.backend.contacts or 0) + weights.goal * referee.reached
            progress_s = referee.take_progress_m() / loop.experiment.robot.max_speed_m_s
            reward += weights.progress * progress_s + score - self._score
            self._score = score
        truncated = loop.end is End.TIMEOUT
        return self._observation(senses), reward, bool(loop.end) and not truncated, truncated, self._info()

    def render(self) -> Image | None:
        return self.loop.backend.render() if self.render_mode == "rgb_array" else None

    def close(self) -> None:
        self.loop.close()

    def _observation(self, senses: Senses) -> Arrays:
        observation = self._codec.observation(senses)
        if self.eeg_shape and (decoding := self.loop.frontend.feed.decoding):
            samples = np.nan_to_num(decoding.chunk.samples).clip(-EEG_LIMIT_V, EEG_LIMIT_V)
            if self._silent and samples.size:
                self._eeg[:], self._silent = samples[:, :1], False
            self._eeg = np.hstack([self._eeg, samples])[:, -self.eeg_shape[1] :]
            observation["eeg"] = self._eeg.copy()
        return observation

    def _info(self) -> Arrays:
        loop = self.loop
        pose, intent = loop.backend.pose, loop.frontend.intent
        return {
            "pose": (pose.x_m, pose.y_m, pose.heading_rad),
            "intent": -1 if intent is None else intent,
            "path_m": loop.backend.path_m,
            "contacts": loop.backend.contacts,
            "end": loop.end.value if loop.end else "",
        }
