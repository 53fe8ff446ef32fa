import math
from dataclasses import replace

import numpy as np
import pytest

from hardware.contracts.robots import WHEELCHAIR
from worlds.geometry.plan import Place
from worlds.routes import FreeSpace

HALVES = """
    walls = [{points = [[0,0], [10,0], [10,8], [0,8]], closed = true}, {points = [[5,0], [5,8]]}]
    doors.gap = {at = [5, 6], width_m = %s}
    furniture = [{at = [2, 6], radius_m = 0.4}, {at = [8, 6.5], size_m = [1, 0.5], heading_deg = 30}]
    places.start = {at = [1, 1]}
"""


def test_grid_clearance_agrees_with_exact_geometry(world):
    plan = world(HALVES % 1)
    space = FreeSpace(plan, WHEELCHAIR)
    for x, y in np.random.default_rng(0).uniform(0, (10, 8), (300, 2)):
        assert space.clearance(x, y) == pytest.approx(plan.clearance_m(x, y), abs=2 * space.cell_m)


def test_open_floor_costs_the_straight_line_to_the_goals_edge(world):
    route = FreeSpace(world(HALVES % 1), WHEELCHAIR).shortest(Place(1, 1, radius_m=0.5))
    points = np.random.default_rng(0).uniform(2, 4.5, (50, 2))
    assert route.costs_m(points) == pytest.approx(np.hypot(*(points - 1).T) - 0.5, rel=0.03, abs=0.1)
    assert route.costs_m(points) == pytest.approx([route.cost_m(*point) for point in points])


@pytest.mark.parametrize(("door_m", "passes"), [(0.75, True), (0.5, False)])
def test_body_passes_only_a_door_wider_than_itself(world, door_m, passes):
    cost_m = FreeSpace(world(HALVES % door_m), WHEELCHAIR).shortest(Place(9, 1)).cost_m(1, 1)
    assert cost_m == (pytest.approx(2 * math.hypot(4, 5) - 0.5, rel=0.04) if passes else math.inf)


def test_goal_does_not_reach_through_a_wall(world):
    route = FreeSpace(world(HALVES % 1), WHEELCHAIR).shortest(Place(5.5, 1, radius_m=1.5))
    assert route.cost_m(4.5, 1) > 7


def test_comfortable_way_keeps_further_from_walls_than_the_shortest(world):
    space = FreeSpace(world(HALVES % 2), WHEELCHAIR)

    def tightest_m(route):
        return min(space.clearance(*route.ahead(2, 2, far_m)) for far_m in np.arange(0, 6, 0.1))

    assert tightest_m(space.comfortable(Place(8, 2))) > tightest_m(space.shortest(Place(8, 2))) + 0.2


def test_tiny_body_on_a_coarse_grid_does_not_leap_a_thin_wall(world, monkeypatch):
    monkeypatch.setattr("worlds.routes._MAX_CELLS", 10_000)
    plan = world("""
        walls = [{points = [[0,0], [9,0], [9,9], [0,9]], closed = true},
                 {points = [[5,0], [5,9]], thickness_m = 0.01}]
        places.start = {at = [1, 1]}
    """)
    route = FreeSpace(plan, replace(WHEELCHAIR, width_m=0.05)).shortest(Place(8, 4))
    assert route.cost_m(6, 4) < route.cost_m(2, 4) == math.inf


@pytest.mark.parametrize(("gap_m", "is_taken"), [(0.61, False), (0.75, True)])
def test_comfortable_way_goes_round_a_gap_that_leaves_the_body_no_margin(world, gap_m, is_taken):
    plan = world(HALVES % 1 + f"doors.slit = {{at = [5, 1.5], width_m = {gap_m}}}")
    space = FreeSpace(plan, WHEELCHAIR)
    assert space.shortest(Place(7, 1.5)).cost_m(3, 1.5) < 4
    assert (space.comfortable(Place(7, 1.5)).ahead(3, 1.5, 2)[1] < 2) == is_taken
