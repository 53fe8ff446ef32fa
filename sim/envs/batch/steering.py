"""`sim.pilot.pilot.Pilot` before a prompt that stands while the chair drives, as kernels.

Such a prompt is read only once: as it replaces a standing chair's cue or question, and so every meaning.
"""

import math

import numpy as np

from hardware._common.compiled import Record, inlined, normal, uniform
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import CLASS_COUNTS, Prompt
from hardware.contracts.robots import RobotSpec
from sim.envs.batch.pool import Pool
from sim.envs.batch.prefetching import prefetch
from sim.pilot.foresight import Triple, end_of_move, foreseen, wrapped
from sim.pilot.human_error import error_process, lapse_chances
from sim.pilot.pilot import (
    EXPECTED_LAG_S,
    HYSTERESIS,
    LEARNING_RATE,
    LONGEST_LAG_S,
    RETHINK_STEPS,
    SHORTEST_HOLD_S,
)
from sim.pilot.reading import SECOND_LOOK_S
from sim.settings.pilots import PilotTraits
from worlds.routes import cell_at, cost_at, entry, free_run, index_of, point_of

NONE = -1
"""No task, or no light."""

_REMEMBERED = 64  # periods: more than the longest reaction
_SECOND_LOOK = round(SECOND_LOOK_S / PERIOD_S)

PILOT = np.dtype(
    [
        (name, float)
        for name in ("length_m", "front_m", "reaction_s", "anticipation", "kept", "onset", "recovery")
    ]
    + [("deviations", float, 3), ("moves", float, (max(CLASS_COUNTS), 2))]
    + [("misreading", float)]
    + [(name, np.int64) for name in ("late_steps", "reading_steps", "n_classes")]
)
"""The traits, and the turn and the advance that each class stands for."""

PILOT_STATE = np.dtype(
    [(name, np.int64) for name in ("steps", "since_step", "wish", "understood", "absent")]
    + [(name, np.int64) for name in ("reading", "misread")]
    + [("lag_s", float), ("slip", float), ("errors", float, 3), ("poses", float, (_REMEMBERED, 3))]
)
"""`reading` and `misread` count down periods. `slip` picks the task that a misreading leads to."""


def tabulate_pilot(traits: PilotTraits, robot: RobotSpec, prompt: Prompt) -> Record:
    pilot = np.zeros(1, PILOT)[0]
    length_m = robot.front_m + robot.rear_m
    pilot["length_m"] = length_m
    pilot["front_m"] = robot.front_m
    pilot["n_classes"] = len(prompt.answers)
    pilot["reaction_s"] = traits.reaction_s
    pilot["anticipation"] = traits.anticipation
    pilot["late_steps"] = round(traits.reaction_s / PERIOD_S)
    unanticipated = round((1 - traits.anticipation) * pilot["late_steps"])
    pilot["reading_steps"] = unanticipated + round(traits.reading_s / PERIOD_S)
    pilot["misreading"] = traits.misreading
    pilot["deviations"], pilot["kept"] = error_process(traits, length_m)
    pilot["onset"], pilot["recovery"] = lapse_chances(traits)
    pilot["moves"][: len(prompt.answers)] = [(one.turn_rad, one.advance_m) for one in prompt.answers]
    return pilot


@inlined
def reset_pilot(pilot: Record, state: Record, pose: Triple, rng: Record) -> None:
    """Begin an episode."""
    state["steps"] = state["since_step"] = state["absent"] = 0
    state["reading"] = state["misread"] = 0
    state["wish"] = NONE
    state["understood"] = 1
    state["lag_s"] = EXPECTED_LAG_S
    for axis in range(3):
        state["errors"][axis] = pilot["deviations"][axis] * normal(rng)
        state["poses"][0, axis] = pose[axis]


@inlined
def show_prompt(pilot: Record, state: Record, cue: int) -> None:
    """Let the prompt replace a `cue`, whose task the pilot keeps up until it has read what is new."""
    state["wish"] = cue
    state["since_step"] = -_REMEMBERED
    state["reading"] = pilot["reading_steps"] + 1


@inlined
def _read(pilot: Record, state: Record, rng: Record) -> bool:
    """Let a period pass as `sim.pilot.reading.Reader` does, and tell whether a reading ended in it."""
    if not (state["reading"] or state["misread"]):
        return False
    is_fresh: bool = state["reading"] == 1
    looks = is_fresh or state["misread"] == 1
    state["reading"] = max(state["reading"] - 1, 0)
    state["misread"] = max(state["misread"] - 1, 0)
    if looks and uniform(rng) < pilot["misreading"]:
        state["misread"] = _SECOND_LOOK
        state["slip"] = uniform(rng)
    return is_fresh


@inlined
def _task_for(pilot: Record, state: Record, wanted: int) -> int:
    if not state["misread"]:
        return wanted
    other = int(state["slip"] * (pilot["n_classes"] - 1))
    return other + (other >= wanted)


@inlined
def steer(
    pool: Pool, leg: Record, pilot: Record, state: Record, pose: Triple, light: int, rng: Record
) -> int:
    """Watch one period, and give the class whose task the pilot does in it."""
    state["steps"] += 1
    for axis in range(3):
        state["poses"][state["steps"] & (_REMEMBERED - 1), axis] = pose[axis]
        if pilot["deviations"][axis]:
            fresh = math.sqrt(1 - pilot["kept"] ** 2) * pilot["deviations"][axis] * normal(rng)
            state["errors"][axis] = pilot["kept"] * state["errors"][axis] + fresh
    held_s = (state["steps"] - state["since_step"]) * PERIOD_S
    if not state["understood"] and light == state["wish"]:
        state["understood"] = 1
        state["lag_s"] += LEARNING_RATE * (min(held_s, LONGEST_LAG_S) - state["lag_s"])
    if pilot["onset"] and uniform(rng) < (pilot["recovery"] if state["absent"] else pilot["onset"]):
        state["absent"] = not state["absent"]
    is_due = _read(pilot, state, rng) or state["steps"] % RETHINK_STEPS == 0
    if state["absent"]:
        return NONE
    if not state["reading"] and (state["wish"] == NONE or (held_s >= SHORTEST_HOLD_S and is_due)):
        wanted = _choose(pool, leg, pilot, state["wish"], _judged(pool, leg["frame"], pilot, state))
        wish = _task_for(pilot, state, wanted)
        if wish != state["wish"]:
            state["wish"] = wish
            state["since_step"] = state["steps"]
            state["understood"] = wish == light
    return int(state["wish"])


@inlined
def _pose_before(state: Record, steps: int) -> Triple:
    row = max(state["steps"] - steps, 0) & (_REMEMBERED - 1)
    poses = state["poses"]
    return poses[row, 0], poses[row, 1], poses[row, 2]


@inlined
def _judged(pool: Pool, frame: Record, pilot: Record, state: Record) -> Triple:
    """Give the pose that the pilot expects when a new task takes effect, with its errors of judgement."""
    steps = min(max(pilot["late_steps"], 1), state["steps"])
    seen = _pose_before(state, pilot["late_steps"])
    first = _pose_before(state, steps)
    second = _pose_before(state, steps - 1)
    periods = pilot["anticipation"] * (pilot["reaction_s"] + state["lag_s"]) / PERIOD_S
    x_m, y_m, heading_rad = foreseen(frame, pool.clearances_m, seen, first, second, periods)
    dx_m, dy_m, turn_rad = state["errors"][0], state["errors"][1], state["errors"][2]
    off_m = math.sqrt(dx_m**2 + dy_m**2)
    if off_m:
        share = free_run(frame, pool.clearances_m, x_m, y_m, dx_m / off_m, dy_m / off_m, off_m) / off_m
        x_m, y_m = x_m + share * dx_m, y_m + share * dy_m
    return x_m, y_m, heading_rad + turn_rad


@inlined
def _choose(pool: Pool, leg: Record, pilot: Record, wish: int, pose: Triple) -> int:
    for answer in range(pilot["n_classes"]):
        _prefetch_move(pool, leg["frame"], pilot, pose, answer)
    best, least_m = 0, math.inf
    for answer in range(pilot["n_classes"]):
        turn_rad, advance_m = pilot["moves"][answer, 0], pilot["moves"][answer, 1]
        if turn_rad or advance_m:
            cost_m = _after_move_m(pool, leg, pilot, (pose[0], pose[1], pose[2] + turn_rad), advance_m)
            cost_m -= HYSTERESIS * pilot["length_m"] * (answer == wish)
            if cost_m < least_m:
                best, least_m = answer, cost_m
    return best


@inlined
def _prefetch_move(pool: Pool, frame: Record, pilot: Record, pose: Triple, answer: int) -> None:
    """Ask for all the cells along a move at once, where `free_run` would wait for one after the other."""
    heading_rad = pose[2] + pilot["moves"][answer, 0]
    cos, sin = math.cos(heading_rad), math.sin(heading_rad)
    row, column = (pose[1] - frame["y0_m"]) / frame["cell_m"], (pose[0] - frame["x0_m"]) / frame["cell_m"]
    advance = pilot["moves"][answer, 1] / frame["cell_m"]
    nose = (pilot["front_m"] - frame["radius_m"]) / frame["cell_m"]
    for cells in range(math.ceil(advance + nose)):
        prefetch(pool.clearances_m, index_of(frame, round(row + cells * sin), round(column + cells * cos)))
    prefetch(pool.cells, index_of(frame, round(row + advance * sin), round(column + advance * cos)))


@inlined
def _after_move_m(pool: Pool, leg: Record, pilot: Record, turned: Triple, advance_m: float) -> float:
    frame = leg["frame"]
    goal = (leg["x_m"], leg["y_m"], leg["radius_m"])
    x_m, y_m, passing_m = end_of_move(frame, pool.clearances_m, goal, pilot["front_m"], turned, advance_m)
    if passing_m:
        return passing_m
    if is_forbidden(pool, frame, x_m, y_m):
        return math.inf
    turn_m: float = pilot["length_m"] * abs(bearing_rad(pool, frame, (x_m, y_m, turned[2])))
    return cost_at(frame, pool.comfortable, x_m, y_m) + turn_m


@inlined
def bearing_rad(pool: Pool, frame: Record, pose: Triple) -> float:
    """Give the angle from a pose's heading to the point that the pilot looks at on the route."""
    row, column = entry(frame, pool.comfortable, pose[0], pose[1])
    ahead = pool.cells[index_of(frame, row, column)]["ahead"]
    x_m, y_m = point_of(frame, row + ahead[0], column + ahead[1])
    return wrapped(math.atan2(y_m - pose[1], x_m - pose[0]) - pose[2])


@inlined
def is_forbidden(pool: Pool, frame: Record, x_m: float, y_m: float) -> bool:
    row, column = cell_at(frame, x_m, y_m)
    return bool(pool.cells[index_of(frame, row, column)]["forbidden"])
