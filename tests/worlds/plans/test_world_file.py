import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from hardware._common.errors import InputError
from worlds.geometry.plan import Place
from worlds.plans.catalogue import load_world

STORED = Path(__file__).parents[2] / "stored" / "world-1.toml"


def test_stored_format_1_still_opens():
    plan = load_world(str(STORED))
    assert (plan.name, plan.n_walls, len(plan.boxes)) == ("flat", 6, 7)
    assert plan.bounds == pytest.approx((-0.1, -0.05, 8.05, 5.05), abs=0.051)
    assert plan.boxes[-1] == pytest.approx([2.5, 4, 0.8, 0.4, math.radians(20), 0.75])
    assert plan.cylinders.tolist() == [[7, 4, 0.2, 0.45]]
    assert plan.places["sink"] == Place(7, 2, math.pi / 2, 0.6)
    assert (plan.mission.goals, plan.mission.max_time_s) == (("sink",), 120)
    assert (plan.defaults.channels, plan.defaults.decoder) == (("C3", "Cz", "C4"), None)


def test_documented_example_is_the_stored_file():
    assert STORED.read_text() in (STORED.parents[2] / "docs/how-to/your-building.md").read_text()


def test_door_opens_its_width_and_corners_stay_shut():
    plan = load_world(str(STORED))
    assert plan.clearance_m(5, 2) == pytest.approx(0.6)
    assert plan.clearance_m(5, 2.61) == plan.clearance_m(-0.04, -0.04) == plan.clearance_m(8.04, 5.04) == 0


def test_door_opens_a_wall_that_two_rooms_both_draw(world):
    plan = world("""
        walls = [{points = [[0,0], [3,0], [3,3], [0,3]], closed = true},
                 {points = [[3,0], [6,0], [6,3], [3,3]], closed = true}]
        doors.between = {at = [3, 1.5]}
        places = {hall = {at = [1, 1]}, den = {at = [5, 1]}}
    """)
    assert plan.clearance_m(3, 1.5) == pytest.approx(0.5)
    assert (plan.mission.starts, plan.mission.goals) == (("hall",), ("den",))


def test_room_at_follows_the_polygons():
    plan = load_world(str(STORED))
    for x, y in np.random.default_rng(0).uniform(-1, 9, (2000, 2)):
        in_kitchen, in_nook = 5 < x < 8 and 0 < y < 5, x > 0 and x + 3 < y < 5
        assert plan.room_at(x, y) == ("kitchen" if in_kitchen else "nook" if in_nook else None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("at = [5, 2], w", "at = [4.5, 2], w", r'door "kitchen" .* on no wall.* wall 2, 0.5 m'),
        ("at = [5, 2], w", "at = [5, 0.3], w", r'door "kitchen" .* end of wall 2'),
        ("[[5, 0], [5, 5]]", "[[5, 0], [5, 0]]", r"walls 2, points: points 1 and 2"),
        ("[[5, 0], [5, 5]]", "[[5, 0], [5]]", r"walls 2, points 2: two numbers"),
        ("thickness_m = 0.2", "thickness = 0.2", r'walls 2: .*Did you mean "thickness_m"'),
        ("thickness_m = 0.2", "thickness_m = -1", r"walls 2, thickness_m"),
        ("at = [7, 2]", "at = [5, 4]", r'place "sink" .* inside wall 2'),
        ("at = [7, 2]", "at = [7, 4]", r'place "sink" .* inside furniture 2 \("stool"\)'),
        ("at = [7, 2]", "at = [nan, 2]", r"places, sink, at 1"),
        (", radius_m = 0.2", "", r"furniture 2: give either"),
        ("[[5, 0], [8, 5]]", "[[5, 0], [8, 0]]", r'room "kitchen" has no area'),
        ("[4, 0.6]", "[7, 0.6]", r"person 1 walks into wall 2"),
        ('["sink"]', '["snik"]', r'goals: there is no place "snik". Did you mean "sink"'),
        ("max_time_s = 120", "visits = 2", r"visits: 2"),
        ("at = [5, 2], w", "at = [5, true], w", r"doors, kitchen, at 2: a number is needed"),
        ("walls = [", "walls = [{ points = [[5, 2], [6, 2]] },", r'door "kitchen" .* blocked by wall 1'),
        ("[[5, 0], [8, 5]]", "[[5, 0], [8, 0], [6, 5], [8, 5]]", r'room "kitchen": .* corners 2 and 4 cross'),
        ('["sink"]', '["sink", "sink"]', r'goals: place "sink" is given twice'),
        ('["sink"]', '["sink", "start"]\nvisits = 2', r"visits: 2 .* besides the start number 1"),
        ("[4, 0.6]", "[4.7, 0.6]", r"person 1 walks into wall 2"),
        ("format = 1", "format = 2", r"format 2.*Upgrade"),
    ],
)
def test_fault_is_named(world, old, new, message):
    with pytest.raises(InputError, match=r"world\.toml.*" + message):
        world(STORED.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "message"), [("coridor", 'Did you mean "corridor"'), ("absent.toml", "does not exist")]
)
def test_unknown_world_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_world(name)


def test_corridor_leaves_its_guide_lines_free_and_its_goals_on_decision_points(corridor):
    for line in corridor.guide_lines:
        for x, y in np.linspace(*line, 200):
            assert corridor.clearance_m(x, y) >= 0.9
            assert corridor.room_at(x, y) is None
    assert min(math.dist(*pair) for pair in combinations(corridor.decision_points, 2)) >= 3 - 1e-9
    for goal in (corridor.places[name] for name in corridor.mission.goals):
        assert [goal.x_m, goal.y_m] in corridor.decision_points.tolist()
