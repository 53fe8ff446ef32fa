from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hardware import InputError, Scan, TwinWarning
from hardware.contracts.robots import WHEELCHAIR
from hardware.drivers.serial.hokuyo import Hokuyo
from hardware.emulators.hokuyo import HokuyoEmulator
from hardware.rig import read_rig
from hardware.robots.catalogue import load_robot

ROOT = Path(__file__).parents[2]
LONG = ROOT / "examples/robots/long_chair.toml"


def changed(folder, old, new):
    assert old in LONG.read_text()
    (folder / "chair.toml").write_text(LONG.read_text().replace(old, new, 1))
    return str(folder / "chair.toml")


def test_a_stored_robot_file_opens():
    robot = load_robot(str(ROOT / "tests/stored/robot-1.toml"))
    assert (robot.name, robot.kind, robot.front_m, robot.rear_m, robot.width_m) == (
        "cart",
        "wheelchair",
        0.6,
        0.5,
        0.64,
    )
    assert len(robot.corners_m) == 6 and robot.sweep_m == pytest.approx(np.hypot(0.6, 0.2))
    assert np.degrees(robot.ranger.angles_rad[[0, -1]]) == pytest.approx([-115, 155])
    assert robot.ranger.blind.sum() == 31
    assert robot.rear_ranger.directions[340] == pytest.approx([-1, 0])


def test_a_stored_robot_file_with_imperfect_sensors_opens():
    robot = load_robot(str(ROOT / "tests/stored/robot-1.imperfect.toml"))
    front, rear = robot.ranger, robot.rear_ranger
    assert (front.rate_hz, front.delay_s, front.miss_rate, front.no_echo_as) == (5.5, 0.18, 0.1, "inf")
    assert (rear.rate_hz, rear.delay_s, rear.miss_rate, rear.no_echo_as) == (10, 0.1, 0, "nan")
    assert robot.odometry_hz == 5 and front.states_min and rear.states_min


def test_a_dead_zone_that_is_left_out_is_not_taken_as_known(tmp_path):
    assert not load_robot(changed(tmp_path, "min_m = 0.05", "")).ranger.states_min
    assert load_robot(changed(tmp_path, "min_m = 0.05", "min_m = 0.02")).ranger.states_min


@pytest.mark.parametrize(
    ("meant", "spellings"),
    [("inf", '"inf" "+Inf" inf +inf'), ("nan", '"NaN" nan -nan'), ("zero", '"0" "Zero" 0 0.0')],
)
def test_no_echo_is_read_as_people_type_it(tmp_path, meant, spellings):
    for typed in spellings.split():
        assert (
            load_robot(changed(tmp_path, "min_m = 0.05", f"no_echo_as = {typed}")).ranger.no_echo_as == meant
        )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width_m = 0.70", "width_m = 70", "outline, width_m: lengths are in metres"),
        ("width_m = 0.70", "", "outline: width_m is missing"),
        ("width_m", "widht_m", 'Did you mean "width_m"'),
        ("width_m = 0.70", "width_m = 0.7\ncorners = [[1, 0], [-1, 1], [-1, -1]]", "found both"),
        ("front_m = 0.75\nrear_m = 0.45\nwidth_m = 0.70", "corners = [[1, 1], [2, 1], [2, 2]]", "not inside"),
        ("front_m = 0.75\nrear_m = 0.45\nwidth_m = 0.70", "corners = [[1, 1], [0, 0], [2, 2]]", "one line"),
        ("max_turn_rad_s = 0.8", "max_turn_rad_s = 45", "max_turn_rad_s: this is in radians"),
        ("track_m = 0.60", "track_m = 0.8", "wheels, track_m: .* outside the outline"),
        ("[0.68, 0]", "[1.1, 0]", "laser, at: .* 0.35 m outside"),
        ("fov_deg = 360", "fov_deg = 6.28", "laser, fov_deg: angles are in degrees"),
        ("beams = 360", 'model = "urg-04lx"', "model sets fov_deg"),
        ("[140, -140]", "[-140, 140]", "laser, blind_deg: it must see"),
        ("fov_deg = 360", "fov_deg = 300\nheading_deg = 180", "laser, heading_deg, fov_deg: it must see"),
        ("min_m = 0.05", "rate_hz = 0.18", "laser, rate_hz: this is in hertz"),
        ("min_m = 0.05", "delay_s = 180", "laser: delay_s is in seconds"),
        ("min_m = 0.05", "rate_hz = 5\ndelay_s = 0.45", "laser: .* at 5 Hz at most 0.40"),
        ("min_m = 0.05", "miss_rate = 30", "laser, miss_rate: this is a share"),
        ("min_m = 0.05", "no_echo_as = -inf", 'laser, no_echo_as: "inf", "nan" or "zero"'),
        ("min_m = 0.05", "no_echo_as = false", "laser, no_echo_as"),
        ("track_m = 0.60", "track_m = 0.6\nodometry_hz = 2", "wheels, odometry_hz: .* at least 4"),
        ("pitch_deg = 58", "pitch_deg = 20", "camera: pitch_deg .* horizon"),
        ("format = 1", 'urdf = "gone.urdf"', "urdf: .*gone.urdf is no file"),
        ("format = 1", "format = 2", "Upgrade"),
    ],
)
def test_a_bad_file_is_refused_with_its_key_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"chair.toml.*{message}"):
        load_robot(changed(tmp_path, old, new))


def test_an_echo_from_the_chair_is_neither_an_obstacle_nor_clearance():
    laser = load_robot(str(LONG)).ranger
    ahead, left, behind = 180, 270, 0
    ranges_m = np.full(360, 3.0)
    ranges_m[[ahead, left]] = 0.08, 0.2  # the outline is 0.07 m ahead, and 0.35 m to the left
    scan = Scan(ranges_m, laser)
    assert scan.ranges_m[[ahead, left, behind]].tolist() == [0.08, 8, 8]
    assert scan.valid[[ahead, left, behind]].tolist() == [True, False, False]


@pytest.mark.parametrize("beams", ["360\nfov_deg = 360", "1080\nfov_deg = 290\nheading_deg = 30"])
def test_any_laser_is_served_and_read_over_scip(tmp_path, beams):
    spec = load_robot(changed(tmp_path, "360\nfov_deg = 360", beams)).ranger
    millimetres = 2000 + np.arange(len(spec.angles_rad))
    with closing(HokuyoEmulator(spec)) as emulator:
        emulator.feed(millimetres)
        with closing(Hokuyo(emulator.port, spec)) as laser:
            assert np.allclose(laser.read().ranges_m, np.where(spec.blind, 8, millimetres / 1000))


def rig_of(folder, robot, driver):
    (folder / "rig.toml").write_text(f'robot = "{robot}"\ndrive = {{ driver = "{driver}", port = "COM3" }}')
    return read_rig(folder / "rig.toml")


def test_a_whill_is_never_believed_to_be_smaller_than_it_is(tmp_path):
    whill = read_rig(ROOT / "tests/stored/rig-1.toml").robot_spec()
    assert (whill.reference, whill.front_m) == ("whill", 0.745)
    assert np.array_equal(whill.ranger.origins_m, WHEELCHAIR.ranger.origins_m)
    assert rig_of(tmp_path, "wheelchair", "own.py:Drive").robot_spec() is WHEELCHAIR
    changed(tmp_path, "front_m = 0.75", "front_m = 0.65")
    with pytest.warns(TwinWarning, match="stands out"):
        robot = rig_of(tmp_path, "chair.toml", "WHILL").robot_spec()
    assert (robot.front_m, robot.rear_m, robot.width_m) == (0.745, 0.45, 0.7)
