import numpy as np
from scipy.sparse import lil_array
from scipy.sparse.csgraph import dijkstra

from hardware._common.grid_search import spread, way_back


def test_costs_agree_with_scipys_dijkstra():
    rng, size = np.random.default_rng(0), 24
    weights = np.full((size, size), np.inf, np.float32)
    weights[2:-2, 2:-2] = np.where(rng.random((20, 20)) < 0.3, np.inf, rng.uniform(1, 25, (20, 20)))
    sources, graph = np.flatnonzero(np.isfinite(weights))[[0, 90]], lil_array((size**2, size**2))
    for row, column in np.argwhere(np.isfinite(weights)):
        for i, j in np.argwhere(np.ones((5, 5))) - 2:
            if np.gcd(i, j) == 1 and np.isfinite(weight := weights[row + i, column + j]):
                graph[row * size + column, (row + i) * size + column + j] = np.hypot(i, j) * weight
    cost, following = spread(weights, sources)
    np.testing.assert_allclose(
        cost.ravel(), dijkstra(graph.tocsr(), indices=sources, min_only=True), rtol=1e-5
    )
    assert np.all(cost.ravel()[following[following >= 0]] < cost[following >= 0])


def test_the_way_back_winds_through_a_maze_as_the_next_cells_do():
    weights = np.full((45, 20), np.inf, np.float32)
    weights[2:-2, 2:-2:3] = 1
    weights[2, 2:6] = weights[-3, 5:9] = weights[2, 8:12] = weights[-3, 11:15] = weights[2, 14:18] = 1.5
    cost, following = spread(weights, np.array([42 * 20 + 2]))
    way = way_back(weights, cost, 42 * 20 + 17)
    assert len(way) > 220 and way[-1] == 42 * 20 + 2 and following.ravel()[way].tolist() == [*way[1:], -1]
