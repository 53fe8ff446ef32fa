"""Cheapest paths on a grid, for the pilot's routes and for a controller's local map alike."""

import heapq
import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

# King's and knight's moves: a path on the grid is then at most 2.8 % longer than the true one.
_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])


def spread(
    weights: NDArray[np.float32], sources: NDArray[np.int64]
) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """Give each cell's cost from the nearest of `sources`, and the flat index of its next cell towards it.

    A step costs its length in cells times the weight of the cell that it enters. The two outer rows
    and columns must have infinite weight.
    """
    cost, following = np.full(weights.shape, np.inf, np.float32), np.full(weights.shape, -1, np.int32)
    steps, lengths = _MOVES @ (weights.shape[1], 1), np.hypot(*_MOVES.T)
    _dijkstra(weights.ravel(), sources, steps, lengths, cost.ravel(), following.ravel())
    return cost, following


@njit(cache=True)  # type: ignore[untyped-decorator]
def _dijkstra(
    weights: NDArray[np.float32],
    sources: NDArray[np.int64],
    steps: NDArray[np.int64],
    lengths: NDArray[np.float64],
    cost: NDArray[np.float32],
    following: NDArray[np.int32],
) -> None:
    heap = [(0.0, 0)]
    heap.pop()
    for source in sources:
        if weights[source] < np.inf:
            cost[source] = 0
            heapq.heappush(heap, (0.0, source))
    while heap:
        so_far, cell = heapq.heappop(heap)
        if so_far > cost[cell]:
            continue
        for k in range(len(steps)):
            neighbour = cell + steps[k]
            total = np.float32(so_far + lengths[k] * weights[neighbour])
            if total < cost[neighbour]:
                cost[neighbour], following[neighbour] = total, cell
                heapq.heappush(heap, (np.float64(total), neighbour))
