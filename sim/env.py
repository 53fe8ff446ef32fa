"""The loop, as a Gymnasium environment."""

import gymnasium
from gymnasium.utils import EzPickle

from agents.control.contract import Senses, Status
from agents.interface import Interface
from hardware.devices import PERIOD_S
from hardware.dialogue import Evidence
from hardware.errors import look_up
from hardware.sensing import Image
from sim.experiment import Experiment
from sim.referee import End
from sim.settings import check_settings
from sim.spaces import Arrays, Codec
from sim.twin import Twin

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
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": round(1 / PERIOD_S)}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **settings: object) -> None:
        EzPickle.__init__(self, render_mode=render_mode, **settings)
        if render_mode is not None:
            look_up("render mode", render_mode, dict.fromkeys(self.metadata["render_modes"]))
        self.render_mode = render_mode
        self._experiment = experiment = Experiment(check_settings(settings))
        camera = experiment.uses_camera
        self._twin = Twin(experiment.settings, experiment.plan, experiment.robot, camera=camera)
        self._codec = Codec(experiment.robot, len(experiment.classes), experiment.max_time_s, camera=camera)
        self.observation_space, self.action_space = self._codec.observation_space, self._codec.action_space
        self._interface: Interface | None = None

    def reset(self, *, seed: int | None = None, options: Arrays | None = None) -> tuple[Arrays, Arrays]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        experiment = self._experiment
        self._twin.reset(seed)
        self._codec.reset()
        self._source = experiment.source(seed, self._twin.person, self._twin)
        self._interface = experiment.interface(seed, self._source, self._twin)
        return self._observe(None), self._info(None)

    def step(self, action: Arrays) -> tuple[Arrays, float, bool, bool, Arrays]:
        if self._interface is None:
            raise gymnasium.error.ResetNeeded("call reset() before step().")
        twin, command = self._twin, self._codec.command(action)
        referee, scene = twin.referee, twin.scene
        contacts, reached = scene.contacts, referee.reached

        scene.drive.command(command.twist)
        twin.show(self._interface.present(command.prompt, twin.now_s()))
        twin.tick()
        evidence = self._interface.listen(twin.now_s())

        end = referee.end or (End.STUCK if command.status is Status.STUCK else None)
        if end is None and twin.now_s() >= self._experiment.max_time_s:
            end = End.TIMEOUT
        reward = (
            referee.progress_m / self._experiment.robot.max_speed_m_s
            + TIME_REWARD_PER_S * PERIOD_S
            + CONTACT_REWARD * (scene.contacts - contacts)
            + GOAL_REWARD * (referee.reached - reached)
        )
        truncated = end is End.TIMEOUT
        return self._observe(evidence), reward, end is not None and not truncated, truncated, self._info(end)

    def render(self) -> Image | None:
        return self._twin.render() if self.render_mode == "rgb_array" else None

    def close(self) -> None:
        self._twin.close()

    def _observe(self, evidence: Evidence | None) -> Arrays:
        scene = self._twin.scene
        frame = scene.camera.read() if scene.camera else None
        senses = Senses(self._twin.now_s(), scene.drive.velocity(), scene.ranger.read(), evidence, frame)
        return self._codec.observation(senses)

    def _info(self, end: End | None) -> Arrays:
        twin = self._twin
        pose, intent = twin.referee.pose, twin.person.mind.intent
        return {
            "pose": (pose.x_m, pose.y_m, pose.heading_rad),
            "intent": -1 if intent is None else intent,
            "path_m": twin.referee.path_m,
            "contacts": twin.scene.contacts,
            "end": end.value if end else "",
        }
