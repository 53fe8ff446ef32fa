"""What the kernels of a step are given: the rules, each rider's state, and room to work in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.control.flat import HISTORY
from eegsynth.statistical.scores import SCORE_STATE
from hardware._common.compiled import RNG
from hardware.contracts.dialogue import CLASS_COUNTS
from hardware.contracts.eeg import Floats
from sim.envs.batch.steering import PILOT, PILOT_STATE
from sim.envs.options import Rewards
from worlds.kinematic.chair import CHAIR, MOTION

RULES = np.dtype(
    [("chair", CHAIR), ("pilot", PILOT), ("rewards", [(name, float) for name in Rewards.model_fields])]
    + [("anywhere", float)]
    + [(name, np.int64) for name in ("repeat", "guard", "sees_behind", "halts")]
)

RIDER = np.dtype(
    [("rng", RNG), ("motion", MOTION), ("score_state", SCORE_STATE)]
    + [(name, float) for name in ("to_go_m", "path_m", "room_m", "reverse_s")]
    + [(name, np.int64) for name in ("seed", "course", "person", "reached", "periods", "decided")]
    + [(name, np.int64) for name in ("light", "intent", "guarded")]
    + [("decisions", np.float32, (HISTORY, max(CLASS_COUNTS))), ("pilot_state", PILOT_STATE)],
    align=True,
)
"""`room_m` is a lower bound on the gap to the fixed solids, `seed` picks the next course unless it is `NONE`,
and `decided` is the period of the last decision. `reverse_s` is how long the guard still lets it back."""

INFO = np.dtype(
    [(name, float) for name in ("time_s", "path_m", "to_go_m", "bearing_rad")]
    + [("pose", float, 3)]
    + [(name, np.int64) for name in ("contacts", "intent", "guarded", "floor", "person")]
    + [("is_success", np.bool_)],
    align=True,
)


class Shared(NamedTuple):
    """What all riders share, beside the pool. `rules` has one row."""

    rules: NDArray[Any]
    corners_m: Floats
    lasers: NDArray[Any]
    parameters: NDArray[Any]


class Riders(NamedTuple):
    """A row for each rider: their state, the people on their floor, and what the last step gave."""

    states: NDArray[Any]
    walkers: NDArray[Any]
    observations: NDArray[np.float32]
    rewards: Floats
    terminations: NDArray[np.bool_]
    truncations: NDArray[np.bool_]
    infos: NDArray[Any]


class Workspace(NamedTuple):
    """One thread's room to work in."""

    solids: NDArray[Any]
    gaps_m: Floats
    echoes: NDArray[Any]
    probabilities: Floats
