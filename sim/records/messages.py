"""The record of a drive, `episode-SEED.mcap`, is an [MCAP](https://mcap.dev) file.

Each control period's messages have one log time: the episode's start plus `time_s`. The sensors have ROS 2
types in CDR, for the 3D and image panels of a viewer such as Foxglove. The rest is JSON without a schema.

| Topic | Holds |
|---|---|
| `/scan`, `/rear_scan` | `sensor_msgs/LaserScan`, as the controller got it. No echo is infinity. The intensity is 1 for a valid beam, and else 0 |
| `/camera` | `sensor_msgs/Image`, if the controller uses pictures |
| `/tf` | `base_link` in `odom`, and the lasers on it. The pose is odometry, or in the simulator the true one |
| `/eeg` | The samples that the decoder was given: `start_s`, and `volts`, one channel after another |
| `/decision` | A decision that reached the controller: its `choice`, `name` and `probabilities` |
| `/senses` | `time_s`, the odometry's `velocity`, and the flashes and key presses as `events`. `beams` has the ranges that are no laser's whole millimetres |
| `/prompt` | The controller's prompt, when it changes |
| `/screen` | What the person saw, when it changes: the `phase`, the `meanings` of the classes and of no task (`idle`), and any `proposal` that waited for an error potential or was `withheld` |
| `/command` | The `twist` within the robot's limits, `status`, `taken`, `progress` and `log`; what the guard `allowed`, and its `cause` |

The metadata `drive` has the participant, the start, the settings of the decoder and of the controller, and
the controller's `Setup`, each as JSON. The metadata `end` says how the episode ended. A drive that was killed
has no `end` and no index, and lacks at most its last second.
"""  # noqa: E501

import json
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import AwareDatetime, BaseModel, Field

from agents.contract import Setup, Status
from hardware.contracts.dialogue import Flash, KeyPress, Pacing, Phase, Prompt
from hardware.contracts.motion import Twist

FORMAT = 1
SCANS = ("/scan", "/rear_scan")


class Options(BaseModel):
    """The settings that shape the decisions or the controller. None of them can name code."""

    errp: bool | None = None
    adapt: bool | None = None
    mode: Literal["I", "II"] | None = None
    keypress: bool | None = None
    dialogue: Literal["auto", "steer", "ask", "p300"] | None = None
    time_constant: float | None = None


class EEGHeader(BaseModel):
    """`decoder_file` lies beside the record."""

    channels: tuple[str, ...]
    sfreq: float = Field(gt=0)
    decoder: str
    decoder_file: str = Field(pattern=r"^decoder(-\d+)?\.npz$")


class Header(BaseModel, arbitrary_types_allowed=True):
    """`source` is the kind of `--eeg`, and `eeg` is None for one without samples."""

    format: int = FORMAT
    participant: str | None
    started: AwareDatetime
    seed: int = Field(ge=0)
    backend: str
    source: str
    eeg: EEGHeader | None
    controller: str
    pacing: Pacing
    has_pictures: bool
    options: Options
    setup: Setup
    versions: dict[str, str | None]

    def as_metadata(self) -> dict[str, str]:
        return {key: json.dumps(value, default=_plain) for key, value in self.model_dump().items()}

    @classmethod
    def from_metadata(cls, metadata: dict[str, str]) -> "Header":
        def array(found: dict[str, Any]) -> Any:
            return np.array(found["array"], float) if "array" in found else found

        return cls(**{key: json.loads(text, object_hook=array) for key, text in metadata.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else value.isoformat()


class Beams(BaseModel):
    ranges_m: list[float]
    valid: list[bool]


class Sensed(BaseModel):
    """It closes the senses of a period. `beams` are by the topic whose scan they replace."""

    time_s: float
    velocity: Twist
    events: list[Flash | KeyPress]
    beams: dict[str, Beams]


class Decided(BaseModel):
    choice: int | None
    name: str
    probabilities: list[float]


class Prompted(BaseModel):
    prompt: Prompt | None = None


class Shown(BaseModel):
    phase: Phase = Phase.RELAX
    meanings: tuple[str, ...] = ()
    idle: str = ""
    proposal: int | None = None
    withheld: bool = False


class Commanded(BaseModel):
    """Without a guard, `allowed` is the twist itself. JSON has a logged value that is not finite as null."""

    twist: Twist
    status: Status
    taken: int | None
    progress: list[float]
    log: dict[str, float | None]
    allowed: Twist
    cause: str | None


def meanings_of(prompt: Prompt | None) -> tuple[str, ...]:
    """Say in words what each class would do."""
    if prompt is None:
        return ()
    closed = {answer.symbol for _, answer in prompt.shown() if answer.is_closed}
    return tuple(
        " or ".join(symbol + " (closed)" * (symbol in closed) for symbol in sorted(symbols))
        for symbols in prompt.symbols()
    )
