"""The loop of `sim.loop.period`, with its referee and its reward, for a slice of the riders."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.control.flat import HISTORY
from eegsynth.statistical.scores import BEAT, decide, reset_scores, think
from hardware._common.compiled import Record, inlined, kernel, uniform
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.safety.stopping import LATELY_S, REVERSE_M_S
from sim.envs.batch.pool import Pool
from sim.envs.batch.prefetching import prefetch
from sim.envs.batch.sensing import gather, narrow, observe, prefetch_surroundings
from sim.envs.batch.steering import NONE, bearing_rad, is_forbidden, reset_pilot, show_prompt, steer
from sim.envs.batch.tables import Riders, Shared, Workspace
from sim.mission.referee import has_arrived
from sim.pilot.foresight import Triple, wrapped
from worlds.bodies.people import START_CHOICES, START_GAP_RADII, Footprint, room_m, set_out, walk
from worlds.bodies.physics import RELEASE
from worlds.kinematic.chair import drive, halt, put, travel_m
from worlds.kinematic.guard import blind_reverse_s, rule, watched_m
from worlds.routes import cost_at, index_of, point_of

_START_TRIES = 200
_LEAST_TRIP_LENGTHS = 4
_CUED_PERIODS = 50  # a cue's mean length, which fills the history of decisions

_Pair = tuple[float, float]


@kernel
def advance(
    pool: Pool,
    shared: Shared,
    riders: Riders,
    workspace: Workspace,
    actions: Floats,
    moving: NDArray[np.bool_],
    first: int,
    end: int,
) -> None:
    """Begin anew each rider whose episode has ended, and step those of the others that are `moving`."""
    for i in range(first, end):
        prefetch(riders.states, i + 1)
        rider = riders.states[i]
        restarts = riders.terminations[i] or riders.truncations[i]
        if not (restarts or moving[i]):
            continue
        riders.rewards[i] = rider["guarded"] = 0
        riders.terminations[i] = riders.truncations[i] = False
        if restarts:
            _begin(pool, shared, rider, riders.walkers[i])
        course = pool.courses[rider["course"]]
        walkers = riders.walkers[i, : course["n_walkers"]]
        prefetch_surroundings(pool, _leg(pool, rider)["frame"], rider)
        halts = not restarts and actions[i, 2] > 0
        if halts:
            halt(rider["motion"])
            rider["periods"] += shared.rules[0]["repeat"]
        if halts or (restarts and shared.rules[0]["halts"]):
            _set_off(
                shared.rules[0]["pilot"], shared.parameters[rider["person"]], rider, workspace.probabilities
            )
            riders.truncations[i] = _is_late(rider, course)
        for _ in range(0 if restarts or halts else shared.rules[0]["repeat"]):
            reward, over = _period(pool, shared, rider, walkers, workspace, actions[i])
            riders.rewards[i] += reward
            riders.terminations[i] = over
            riders.truncations[i] = not over and _is_late(rider, course)
            if over or riders.truncations[i]:
                break
        observe(pool, shared, rider, walkers, workspace, riders.observations[i])
        _write_info(pool, rider, riders.infos[i])


@inlined
def _leg(pool: Pool, rider: Record) -> Record:
    course = pool.courses[rider["course"]]
    return pool.legs[course["first_leg"] + min(rider["reached"], course["n_legs"] - 1)]


@inlined
def _is_late(rider: Record, course: Record) -> bool:
    return bool(rider["periods"] / round(1 / PERIOD_S) >= course["max_time_s"])


@inlined
def _pose(motion: Record) -> Triple:
    return motion["x_m"], motion["y_m"], motion["heading_rad"]


@inlined
def _footprint(chair: Record, motion: Record) -> Footprint:
    return (
        motion["x_m"],
        motion["y_m"],
        motion["cos"],
        motion["sin"],
        chair["front_m"],
        chair["rear_m"],
        chair["side_m"],
    )


@inlined
def _begin(pool: Pool, shared: Shared, rider: Record, walkers: NDArray[Any]) -> None:
    """Choose a course and a person: by the seed in the first episode after seeding, and else at random."""
    rules = shared.rules[0]
    rng = rider["rng"]
    motion = rider["motion"]
    for_course = int(uniform(rng) * len(pool.courses))
    for_person = int(uniform(rng) * len(shared.parameters))
    rider["course"] = for_course if rider["seed"] == NONE else rider["seed"] % len(pool.courses)
    rider["person"] = for_person if rider["seed"] == NONE else rider["seed"] % len(shared.parameters)
    rider["reached"] = rider["periods"] = 0
    rider["decided"] = NONE
    rider["seed"] = rider["light"] = rider["intent"] = NONE
    rider["path_m"] = rider["room_m"] = 0.0
    rider["reverse_s"] = LATELY_S
    course = pool.courses[rider["course"]]
    frame = _leg(pool, rider)["frame"]
    put(motion, course["x_m"], course["y_m"], course["heading_rad"])
    if uniform(rng) < rules["anywhere"]:
        _put_anywhere(pool, frame, rules["chair"], motion, rng)
    rider["to_go_m"] = cost_at(frame, pool.shortest, motion["x_m"], motion["y_m"])
    for i in range(course["n_walkers"]):
        walkers[i] = pool.walkers[course["first_walker"] + i]
        _set_out_clear(walkers[i], pool.laps, _footprint(rules["chair"], motion), rng)
    for age in range(HISTORY):
        for answer in range(rules["pilot"]["n_classes"]):
            rider["decisions"][age, answer] = 1 / rules["pilot"]["n_classes"]
    reset_pilot(rules["pilot"], rider["pilot_state"], _pose(motion), rng)
    reset_scores(shared.parameters[rider["person"]], rider["score_state"], rng)


@kernel
def _set_off(pilot: Record, parameters: Record, rider: Record, probabilities: Floats) -> None:
    """Skip the time for which the chair stands, but for the last task that it asks of its rider."""
    rider["intent"] = int(uniform(rider["rng"]) * pilot["n_classes"])
    for period in range(1, _CUED_PERIODS + 1):
        _decode(parameters, rider, period, probabilities)
    reset_pilot(pilot, rider["pilot_state"], _pose(rider["motion"]), rider["rng"])
    show_prompt(pilot, rider["pilot_state"], rider["intent"])


@inlined
def _put_anywhere(pool: Pool, frame: Record, chair: Record, motion: Record, rng: Record) -> None:
    """Start at any heading on a spot with room to turn, from which the goal can be reached."""
    least_cells = _LEAST_TRIP_LENGTHS * (chair["front_m"] + chair["rear_m"]) / frame["cell_m"]
    for _ in range(_START_TRIES):
        row, column = int(uniform(rng) * frame["rows"]), int(uniform(rng) * frame["columns"])
        index = index_of(frame, row, column)
        cell = pool.cells[index]
        has_room = pool.clearances_m[index] > chair["sweep_m"] + 2 * frame["cell_m"] and not cell["forbidden"]
        if has_room and least_cells < cell["shortest"] < math.inf:
            x_m, y_m = point_of(frame, row, column)
            put(motion, x_m, y_m, math.tau * uniform(rng))
            return


@inlined
def _set_out_clear(walker: Record, laps: Floats, robot: Footprint, rng: Record) -> None:
    best_m, widest_m = 0.0, -math.inf
    for _ in range(START_CHOICES):
        along_m = uniform(rng) * walker["lap_m"]
        gap_m = room_m(walker, laps, robot, along_m)
        if gap_m > widest_m:
            best_m, widest_m = along_m, gap_m
        if widest_m >= START_GAP_RADII * walker["radius_m"]:
            break
    set_out(walker, laps, best_m)


@inlined
def _period(
    pool: Pool, shared: Shared, rider: Record, walkers: NDArray[Any], workspace: Workspace, action: Floats
) -> tuple[float, bool]:
    """Let one control period pass. Give its reward, and whether the referee ends the episode."""
    rules = shared.rules[0]
    motion = rider["motion"]
    rng = rider["rng"]
    leg = _leg(pool, rider)
    chair = rules["chair"]
    weights = rules["rewards"]
    rider["intent"] = steer(
        pool, leg, rules["pilot"], rider["pilot_state"], _pose(motion), rider["light"], rng
    )
    x_m, y_m = motion["x_m"], motion["y_m"]
    contacts = motion["contacts"]
    wanted = (
        min(max(action[0], -1.0), 1.0) * chair["top_m_s"],
        min(max(action[1], -1.0), 1.0) * chair["top_rad_s"],
    )
    _move(pool, shared, rider, walkers, workspace, wanted)
    for i in range(len(walkers)):
        walk(walkers[i], pool.laps, _footprint(chair, motion))
    rider["periods"] += 1
    rider["path_m"] += math.sqrt((motion["x_m"] - x_m) ** 2 + (motion["y_m"] - y_m) ** 2)

    _decode(shared.parameters[rider["person"]], rider, rider["periods"], workspace.probabilities)

    x_m, y_m = motion["x_m"], motion["y_m"]
    reward = weights["time"] * PERIOD_S + weights["contact"] * (motion["contacts"] - contacts)
    to_go_m = cost_at(leg["frame"], pool.shortest, x_m, y_m)
    if to_go_m < math.inf:
        reward += weights["progress"] * (rider["to_go_m"] - to_go_m) / chair["top_m_s"]
        rider["to_go_m"] = to_go_m
    if has_arrived(x_m - leg["x_m"], y_m - leg["y_m"], to_go_m, leg["radius_m"]):
        rider["reached"] += 1
        rider["to_go_m"] = cost_at(_leg(pool, rider)["frame"], pool.shortest, x_m, y_m)
        reward += weights["goal"]
    arrived = rider["reached"] == pool.courses[rider["course"]]["n_legs"]
    return reward, arrived or is_forbidden(pool, leg["frame"], x_m, y_m)


@inlined
def _move(
    pool: Pool, shared: Shared, rider: Record, walkers: NDArray[Any], workspace: Workspace, twist: _Pair
) -> None:
    rules = shared.rules[0]
    motion = rider["motion"]
    chair = rules["chair"]
    within_m = reach_m = travel_m(chair, motion) + RELEASE * chair["sweep_m"]
    if rules["guard"]:
        if not rules["sees_behind"]:
            rider["reverse_s"] = blind_reverse_s(rider["reverse_s"], motion)
            twist = max(twist[0], -REVERSE_M_S if rider["reverse_s"] else 0.0), twist[1]
        within_m = max(reach_m, watched_m(chair, motion, twist[0], twist[1]))
    near = workspace.solids[: gather(pool, shared, rider, walkers, within_m, workspace)]
    if rules["guard"] and len(near):
        wanted, twist = twist, rule(chair, shared.corners_m, motion, twist, near, workspace.gaps_m)
        rider["guarded"] += twist != wanted
        near = near[: narrow(shared, rider, near, reach_m)]
    drive(chair, shared.corners_m, motion, twist[0], twist[1], near)
    gone_m = (abs(motion["mean_m_s"]) + abs(motion["mean_rad_s"]) * chair["sweep_m"]) * PERIOD_S
    rider["room_m"] -= gone_m


@inlined
def _decode(parameters: Record, rider: Record, period: int, probabilities: Floats) -> None:
    """Spend a period on the rider's intent, and record the decision if one is due."""
    think(parameters, rider["score_state"], rider["intent"])
    if period % BEAT:
        return
    choice = decide(parameters, rider["score_state"], rider["rng"], probabilities)
    decisions = rider["decisions"]
    for answer in range(len(probabilities)):
        for age in range(HISTORY - 1, 0, -1):
            decisions[age, answer] = decisions[age - 1, answer]
        decisions[0, answer] = probabilities[answer]
    rider["decided"] = rider["periods"]
    if choice != NONE:
        rider["light"] = choice


@inlined
def _write_info(pool: Pool, rider: Record, info: Record) -> None:
    motion = rider["motion"]
    course = pool.courses[rider["course"]]
    info["pose"][0], info["pose"][1] = motion["x_m"], motion["y_m"]
    info["pose"][2] = wrapped(motion["heading_rad"])
    info["time_s"] = rider["periods"] / round(1 / PERIOD_S)
    info["contacts"] = motion["contacts"]
    info["path_m"] = rider["path_m"]
    info["to_go_m"] = rider["to_go_m"]
    info["intent"] = rider["intent"]
    info["bearing_rad"] = bearing_rad(pool, _leg(pool, rider)["frame"], _pose(motion))
    info["guarded"] = rider["guarded"]
    info["floor"] = course["seed"]
    info["person"] = rider["person"]
    info["is_success"] = rider["reached"] == course["n_legs"]
