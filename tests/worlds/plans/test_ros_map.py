import math
from itertools import product

import cv2
import numpy as np
import pytest
from PIL import Image

from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.robots import WHEELCHAIR
from worlds.geometry.solids import fixed_solids
from worlds.plans.catalogue import load_world
from worlds.routes import FreeSpace
from worlds.sensors.rays import cast_fan

YAML = """image: map.pgm
resolution: 0.1
origin: [0, 0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""

# Floor from (1, 1) to (11, 6), with an unseen patch from (8, 4) to (10, 5) and a post at (3.05, 2.05).
ROOM = np.full((80, 120), 205, np.uint8)
ROOM[19:71, 9:111] = 0
ROOM[20:70, 10:110] = 254
ROOM[30:40, 80:100] = 205
ROOM[59, 30] = 0


def pgm(grey, most=255):
    return f"P5\n# a comment\n{grey.shape[1]} {grey.shape[0]}\n{most}\n".encode() + grey.tobytes()


def png(pixels):
    return cv2.imencode(".png", pixels)[1].tobytes()


def scaled(most):
    return np.rint(ROOM * (most / 255)).astype(">u2" if most > 255 else "u1")


@pytest.fixture
def read(tmp_path):
    def read(picture=None, *changes):
        text = YAML
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "map.pgm").write_bytes(picture or pgm(ROOM))
        (tmp_path / "map.yaml").write_text(text)
        return load_world(str(tmp_path / "map.yaml"))

    return read


def test_walls_stand_at_the_edge_of_the_free_cells(read):
    plan = read()
    for (x, y), gap_m in {(6, 1.5): 0.5, (6, 5.7): 0.3, (9, 3.2): 0.8, (3.05, 2.5): 0.4}.items():
        assert plan.clearance_m(x, y) == pytest.approx(gap_m, abs=0.05)
    assert len(plan.boxes) == 12
    assert (plan.defaults.robot, plan.defaults.controller) == ("wheelchair", "copilot")


def test_unknown_space_is_no_floor(read):
    plan = read()
    space = FreeSpace(plan, WHEELCHAIR)
    for x, y in [(9, 4.5), (0.3, 0.3), (6, 7), (50, 50)]:
        assert plan.clearance_m(x, y) == space.clearance(x, y) == 0


def test_origin_is_the_pose_of_the_lower_left_corner(read):
    plan = read(None, ("[0, 0, 0]", f"[-5, 2, {math.pi / 2}]"), ("0.1\n", "0.2\n"))
    x, y = 2 * read().boxes[:, :2].T
    assert plan.boxes[:, :2] == pytest.approx(np.column_stack([-5 - y, 2 + x]))


SAME_ROOM = {
    "plain": [("P2\n120 # wide\n80\n255\n" + " ".join(map(str, ROOM.ravel())) + "\n").encode()],
    "16 bit": [pgm(scaled(65535), 65535)],
    "12 bit": [pgm(scaled(4095), 4095)],
    "maximum of 100": [pgm(scaled(100), 100)],
    "png": [png(ROOM)],
    "16 bit png": [png(ROOM.astype(np.uint16) * 257)],
    "colour": [png(np.where((ROOM == 205)[..., None], np.uint8([105, 255, 255]), ROOM[..., None]))],
    "opaque": [png(np.dstack([ROOM] * 3 + [np.full_like(ROOM, 255)]))],
    "clear": [png(np.dstack([np.full_like(ROOM, 255)] * 3 + [np.uint8(255) * (ROOM == 254)]))],
    "negate": [pgm(255 - ROOM), ("negate: 0", "negate: 1")],
    "scale": [None, ("negate: 0", "negate: false\nmode: scale")],
    "raw": [pgm(np.select([ROOM == 254, ROOM == 0], [0, 100], 255).astype("u1")), ("neg", "mode: raw\nneg")],
    "threshold": [pgm(ROOM // 2), ("0.196", "0.55")],
    "other keys": [None, ("negate: 0", "negate: 0\nframe_id: map\nimage_size: [1, 2]\nsite: {floor: 2}")],
    "a key like mode": [None, ("negate: 0", "negate: 0\nmodel: burger")],
    "typed by hand": [None, ("image: map.pgm", '---\nImage:\t"./map.pgm"  # here'), ("0.1\n", "1e-1\n")],
}


@pytest.mark.parametrize("form", SAME_ROOM)
def test_every_form_of_a_map_gives_the_same_walls(read, form):
    assert np.array_equal(read(*SAME_ROOM[form]).boxes, read().boxes)


def test_palette_png_is_read_by_its_colours(read, tmp_path):
    Image.fromarray(ROOM).quantize(3).save(tmp_path / "other.png")
    assert np.array_equal(read(None, ("map.pgm", "other.png")).boxes, read().boxes)


@pytest.mark.parametrize("free_thresh", ["0.25", "0.65"])
@pytest.mark.parametrize("form", [form for form in SAME_ROOM if form != "threshold"])
def test_no_threshold_makes_floor_of_unknown_space(read, form, free_thresh):
    assert np.array_equal(read(*SAME_ROOM[form], ("0.196", free_thresh)).boxes, read().boxes)


@pytest.mark.parametrize("picture", [ROOM // 2, *(np.where(ROOM == 205, g, ROOM) for g in (128, 200, 208))])
def test_unknown_space_of_another_grey_is_no_floor(read, picture):
    assert np.array_equal(read(pgm(picture), ("0.196", "0.65")).boxes, read().boxes)


@pytest.mark.parametrize("free_thresh", ["0.196", "0.25"])
@pytest.mark.parametrize("quality", [50, 75, 95])
def test_a_jpeg_keeps_its_floor_and_its_unknown_space(read, quality, free_thresh):
    picture = cv2.imencode(".jpg", ROOM, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()
    plan = read(picture, ("0.196", free_thresh))
    assert plan.clearance_m(9, 4.5) == plan.clearance_m(0.3, 0.3) == plan.clearance_m(6, 7) == 0
    assert plan.clearance_m(6, 3.5) > 1.5


def test_ragged_walls_follow_the_cells_and_let_no_ray_out(read):
    rng, grey = np.random.default_rng(0), np.zeros((200, 200), np.uint8)
    cv2.fillPoly(grey, [np.array([[10, 30], [170, 8], [190, 180], [90, 150], [20, 190]])], 254)
    grey[(cv2.erode(grey, np.ones((3, 3))) == 0) & (rng.random(grey.shape) < 0.4)] = 0
    grey[rng.random(grey.shape) < 0.001] = 0
    cv2.line(grey, (0, 0), (199, 199), 0)
    plan = read(pgm(grey))
    to_edge_m = 0.1 * (cv2.distanceTransform(grey[::-1].copy(), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) - 0.5)
    angles, solids = np.linspace(-math.pi, math.pi, 4000), fixed_solids(plan)
    for row, column in rng.permutation(np.argwhere(to_edge_m > 0.3))[:100]:
        x, y, hits = 0.1 * column + 0.05, 0.1 * row + 0.05, np.full((2, len(angles)), 99.0)
        assert plan.clearance_m(x, y) == pytest.approx(to_edge_m[row, column], abs=0.15)
        cast_fan(solids, x, y, 0.3, 0.0, np.array([angles, np.cos(angles), np.sin(angles)]), hits)
        # The diagonal, one cell thin, is x + y = 20.
        beyond_m = (x + y + hits[0] * (np.cos(angles) + np.sin(angles)) - 20) * np.sign(20 - x - y)
        assert hits[0].max() < 30 and beyond_m.max() < 0.2


def assert_courses_cross(plan, least_m):
    space = FreeSpace(plan, WHEELCHAIR)
    assert plan.mission.starts and plan.mission.goals
    assert all(plan.clearance_m(p.x_m, p.y_m) > WHEELCHAIR.sweep_m + 0.1 for p in plan.places.values())
    for start, goal in product(plan.mission.starts, plan.mission.goals):
        cost_m = space.shortest(plan.places[goal]).cost_m(plan.places[start].x_m, plan.places[start].y_m)
        assert least_m < cost_m < plan.mission.max_time_s * WHEELCHAIR.max_speed_m_s / 4


def test_courses_cross_the_largest_region_that_the_wheelchair_can_travel(read):
    grey = np.full((40, 300), 254, np.uint8)
    grey[:, 80] = grey[:, 200] = 0
    grey[10:15, 80] = grey[10:21, 200] = 254
    plan = read(pgm(grey))
    assert min(place.x_m for place in plan.places.values()) > 8
    assert_courses_cross(plan, 11)


def test_courses_cross_a_real_apartment(data):
    assert_courses_cross(load_world(str(data / "maps/ipa-apartment/map.yaml")), 18)


def test_map_too_small_for_a_wheelchair_loads_without_places(read):
    assert not read(None, ("0.1\n", "0.01\n")).places


@pytest.mark.parametrize(
    ("picture", "old", "new", "message"),
    [
        (None, "resolution", "resolutoin", 'unknown key "resolutoin". Did you mean "resolution"'),
        (None, "negate: 0\n", "", "negate: this is needed"),
        (None, "negate: 0", "negate: 0\nnegate: 1", '"negate" is given twice'),
        (None, "0.1\n", "0,1\n", "resolution: .*'0,1'"),
        (None, "0.1\n", "5\n", "resolution: .*less than"),
        (None, "[0, 0, 0]", "[0, 0]", "origin: x, y and yaw"),
        (None, "[0, 0, 0]", "[0, 0, 0", "line 4 is not valid YAML"),
        (None, "[0, 0, 0]", "[&a 0, *a, 0]", "alias"),
        (None, "0.196", "0.9", "free_thresh .* above occupied_thresh"),
        (None, "0.196", "0", "no free floor"),
        (None, "negate: 0", "negate: 0\nmode: binary", "mode: .*trinary"),
        (None, "negate: 0", "negate: 0\nmdoe: raw", 'unknown key "mdoe". Did you mean "mode"'),
        (pgm(ROOM.clip(max=205)), "0.196", "0.25", "no free floor.*never scanned"),
        (None, "map.pgm", "gone.pgm", "gone.pgm does not exist"),
        (None, YAML, "- a list", "is no ROS map"),
        (b"no picture", "", "", "is not a PGM"),
        (b"P5 120 80 255 abc", "", "", "cut short"),
        (b"P5 6000 6000 255 ", "", "", "6000 x 6000 pixels; the limit is 25 million"),
        (b"P5 60000 60000 255 ", "", "", "too many pixels"),
        (b"P5 400 1 255 " + b"\xfe" * 400, "0.1\n", "1\n", "m across; the limit is 300 m"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_fault_is_named(read, picture, old, new, message):
    with pytest.raises(InputError, match=r"map\.yaml.*" + message):
        read(picture, (old, new))


def test_map_of_noise_is_refused(read, monkeypatch):
    monkeypatch.setattr("worlds.plans.ros_map.MAX_BOXES", 100)
    with pytest.raises(InputError, match="Clean the specks"):
        read(pgm(np.uint8(254) * (np.random.default_rng(0).random((80, 80)) > 0.05)))


def test_picture_alone_is_refused():
    with pytest.raises(InputError, match=r"\.yaml file"):
        load_world("map.pgm")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("map.pgm", "/home/nobody/maps/map.pgm", "used in its place"),
        ("map.pgm", r"C:\maps\map.pgm", "used in its place"),
        ("map.pgm", "maps/map.pgm", "used in its place"),
        ("0, 0]", "0, -nan]", "taken as 0"),
        ("0, 0]", "0, .NaN]", "taken as 0"),
    ],
)
def test_a_moved_map_or_one_without_a_yaw_is_the_same_floor(read, old, new, message):
    with pytest.warns(TwinWarning, match=message):
        plan = read(None, (old, new))
    assert np.array_equal(plan.boxes, read().boxes)


def test_a_gazebo_world_is_named_with_what_to_give():
    with pytest.raises(InputError, match=r"Gazebo world.*TOML.*ROS map"):
        load_world("posts.world")
