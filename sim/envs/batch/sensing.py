"""What is round a rider: the solids that the chair could touch, and the flat observation."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.control.flat import HISTORY, OLDEST_S
from hardware._common.compiled import Record, inlined
from hardware.contracts.devices import PERIOD_S
from sim.envs.batch.pool import Pool
from sim.envs.batch.prefetching import prefetch
from sim.envs.batch.steering import NONE
from sim.envs.batch.tables import Shared, Workspace
from worlds.kinematic.chair import placing
from worlds.kinematic.gaps import outline_gap_m
from worlds.kinematic.obstacles import listed
from worlds.kinematic.sectors import begin_scan, echo, nearest_m
from worlds.routes import cell_at, index_of

_SPARE_M = 0.3  # looking this much further spares a look in the next periods


@inlined
def _as_solid(walker: Record, solid: Record) -> None:
    solid["x_m"], solid["y_m"], solid["height_m"] = walker["x_m"], walker["y_m"], walker["height_m"]
    solid["half_length_m"] = solid["half_width_m"] = walker["radius_m"]
    solid["round"] = 1


@inlined
def prefetch_surroundings(pool: Pool, frame: Record, rider: Record) -> None:
    x_m, y_m, _, _ = placing(rider["motion"])
    row, column = cell_at(frame, x_m, y_m)
    prefetch(pool.cells, index_of(frame, row, column))
    prefetch(pool.clearances_m, index_of(frame, row, column))
    first, end, _ = listed(pool.obstacles, pool.courses[rider["course"]]["tiling"], x_m, y_m)
    for i in range(first, end):
        prefetch(pool.obstacles.solids, pool.obstacles.listings[i]["solid"])


@inlined
def gather(
    pool: Pool, shared: Shared, rider: Record, walkers: NDArray[Any], within_m: float, workspace: Workspace
) -> int:
    """Put in the workspace the solids and the people within some distance of the outline, and count them."""
    at = placing(rider["motion"])
    chair = shared.rules[0]["chair"]
    count = 0
    if rider["room_m"] <= within_m:
        rider["room_m"] = within_m + _SPARE_M
        first, end, aside_m = listed(pool.obstacles, pool.courses[rider["course"]]["tiling"], at[0], at[1])
        for listing in pool.obstacles.listings[first:end]:
            if listing["distance_m"] > aside_m + chair["sweep_m"] + max(within_m, rider["room_m"]):
                break
            solid = pool.obstacles.solids[listing["solid"]]
            gap_m = outline_gap_m(chair["box"], shared.corners_m, at, solid, within_m)
            rider["room_m"] = min(rider["room_m"], gap_m)
            if gap_m < within_m:
                workspace.solids[count] = solid
                count += 1
    for i in range(len(walkers)):
        _as_solid(walkers[i], workspace.solids[count])
        count += (
            outline_gap_m(chair["box"], shared.corners_m, at, workspace.solids[count], within_m) < within_m
        )
    return count


@inlined
def narrow(shared: Shared, rider: Record, solids: NDArray[Any], within_m: float) -> int:
    """Move to the front those of the gathered solids that are within a shorter distance, and count them."""
    at, box, count = placing(rider["motion"]), shared.rules[0]["chair"]["box"], 0
    for i in range(len(solids)):
        solids[count] = solids[i]
        count += outline_gap_m(box, shared.corners_m, at, solids[i], within_m) < within_m
    return count


@inlined
def observe(
    pool: Pool,
    shared: Shared,
    rider: Record,
    walkers: NDArray[Any],
    workspace: Workspace,
    out: NDArray[np.float32],
) -> None:
    """Write what `FlatCodec.observation` gives."""
    rules = shared.rules[0]
    motion = rider["motion"]
    echoes = workspace.echoes[0]
    place = 0
    for number in range(len(shared.lasers)):
        laser = shared.lasers[number]
        at = begin_scan(laser, echoes, placing(motion))
        first, end, aside_m = listed(pool.obstacles, pool.courses[rider["course"]]["tiling"], at[0], at[1])
        for listing in pool.obstacles.listings[first:end]:
            if listing["distance_m"] > aside_m + laser["max_m"]:
                break
            echo(laser, echoes, at, pool.obstacles.solids[listing["solid"]])
        for i in range(len(walkers)):
            _as_solid(walkers[i], workspace.solids[0])
            echo(laser, echoes, at, workspace.solids[0])
        for sector in range(laser["sectors"]):
            out[place] = math.sqrt(nearest_m(laser, echoes, sector, rider["rng"]) / laser["max_m"])
            place += 1
    out[place] = min(max(motion["mean_m_s"] / rules["chair"]["top_m_s"], -1.0), 1.0)
    out[place + 1] = min(max(motion["mean_rad_s"] / rules["chair"]["top_rad_s"], -1.0), 1.0)
    n_classes = rules["pilot"]["n_classes"]
    for age in range(HISTORY):
        for answer in range(n_classes):
            out[place + 2 + age * n_classes + answer] = rider["decisions"][age, answer]
    age_s = OLDEST_S if rider["decided"] == NONE else (rider["periods"] - rider["decided"]) * PERIOD_S
    out[-1] = min(age_s / OLDEST_S, 1.0)
