"""The loop, as a Gymnasium environment."""

import gymnasium
from gymnasium.utils import EzPickle

from hardware.devices import PERIOD_S
from hardware.errors import InputError, look_up
from hardware.sensing import Image
from sim.experiment import Experiment
from sim.loop import Loop
from sim.referee import End
from sim.settings import check_settings
from sim.spaces import Arrays, Codec

GOAL_REWARD = 10.0
CONTACT_REWARD = -5.0
TIME_REWARD_PER_S = -0.1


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
    | `probabilities` | n             |            | Of the latest decision                               |
    | `decision`      | Discrete(n+2) |            | This step's class; n is unknown, n + 1 no decision   |
    | `camera`        | 120, 160, 3   | RGB        | The latest picture of the floor                      |
    | `new_picture`   | Discrete(2)   |            | 1 if it was taken in this step                       |

    Action (all keys but `twist` may be left out):

    | Key        | Shape       | Unit       | Meaning                                                       |
    |------------|-------------|------------|---------------------------------------------------------------|
    | `twist`    | 2           | m/s, rad/s | Forward and to the left, within the robot's limits            |
    | `meanings` | n           | `Meaning`  | The prompt: what each class would do; all 0 for no prompt     |
    | `turns`    | n           | rad        | The turn of each answer that is a move                        |
    | `advances` | n           | m          | Its advance after that turn                                   |
    | `status`   | Discrete(3) | `Status`   | 0 driving, 1 avoiding an obstacle, 2 stuck                    |

    Reward: the progress along the shortest way, in units of one second at top speed; -0.1 a second;
    -5 a contact; +10 for each goal reached.

    An episode terminates at the last goal, in a wrong room or when the policy says that it is stuck,
    and is truncated at `max_time`. `info` holds the truth, which is for metrics and never for the
    policy: `pose`, `intent` (-1 while idle), `path_m`, `contacts` and `end` (empty until then).
    On a real robot pose and path are odometry, `contacts` is None, and only time is charged.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": round(1 / PERIOD_S)}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **settings: object) -> None:
        EzPickle.__init__(self, render_mode=render_mode, **settings)
        if render_mode is not None:
            look_up("render mode", render_mode, dict.fromkeys(self.metadata["render_modes"]))
        self.render_mode = render_mode
        experiment = Experiment(check_settings(settings))
        self._loop = Loop(experiment)
        n_classes, camera = len(experiment.classes), experiment.uses_camera
        self._codec = Codec(experiment.robot, n_classes, experiment.max_time_s, camera=camera)
        self.observation_space, self.action_space = self._codec.observation_space, self._codec.action_space
        self._score: float | None = None

    def reset(self, *, seed: int | None = None, options: Arrays | None = None) -> tuple[Arrays, Arrays]:
        super().reset(seed=seed)
        self._codec.reset()
        senses = self._loop.reset(int(self.np_random.integers(2**63)) if seed is None else seed)
        self._score = 0.0
        return self._codec.observation(senses), self._info()

    def step(self, action: Arrays) -> tuple[Arrays, float, bool, bool, Arrays]:
        if self._score is None:
            raise gymnasium.error.ResetNeeded("call reset() before step().")
        loop = self._loop
        try:
            command = self._codec.command(action)
        except InputError:
            loop.backend.stop()
            raise
        senses = loop.step(command)
        reward = TIME_REWARD_PER_S * PERIOD_S
        if referee := loop.backend.referee:
            score = CONTACT_REWARD * (loop.backend.contacts or 0) + GOAL_REWARD * referee.reached
            reward += referee.progress_m / loop.experiment.robot.max_speed_m_s + score - self._score
            self._score = score
        truncated = loop.end is End.TIMEOUT
        return (
            self._codec.observation(senses),
            reward,
            bool(loop.end) and not truncated,
            truncated,
            self._info(),
        )

    def render(self) -> Image | None:
        return self._loop.backend.render() if self.render_mode == "rgb_array" else None

    def close(self) -> None:
        self._loop.close()

    def _info(self) -> Arrays:
        loop = self._loop
        pose, intent = loop.backend.pose, loop.seat.intent
        return {
            "pose": (pose.x_m, pose.y_m, pose.heading_rad),
            "intent": -1 if intent is None else intent,
            "path_m": loop.backend.path_m,
            "contacts": loop.backend.contacts,
            "end": loop.end.value if loop.end else "",
        }
