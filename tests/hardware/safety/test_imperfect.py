"""The guard with late, patchy sensors and a lagging drive, in a world that shares no code with it."""

import ast
import inspect
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from benchmarks.robots.imperfect import (
    CHAIRS,
    KNOWLEDGE,
    MANNERS,
    Ride,
    draw_trial,
    trial,
)
from benchmarks.robots.small_world import LEG_M, NO_ECHO, ROD_M, Chair, Devices, World
from hardware.contracts.motion import Twist
from hardware.safety.guard import Cause
from hardware.safety.layer import SafetyStop
from hardware.safety.stopping import REVERSE_M_S

AHEAD, BACK = Twist(0.5), Twist(-0.5)
CHAIR = Chair()
A1 = Devices(scan_hz=5.5, delay_s=0.18, min_m=0.15)
CORRIDOR = [(-9 + 1.2j, 60 + 1.2j), (-9 - 1.2j, 60 - 1.2j)]
ROOM = [*CORRIDOR, (6 - 1.2j, 6 + 1.2j)]
DEVICES = st.builds(
    Devices,
    scan_hz=st.floats(5, 40),
    delay_s=st.floats(0, 0.3),
    min_m=st.floats(0.02, 0.2),
    miss_rate=st.sampled_from([0.3, 0.1, 0]),
    misses_pass=st.booleans(),
    no_echo_as=st.sampled_from(list(NO_ECHO)),
    odometry_hz=st.floats(5, 50),
    lag_s=st.sampled_from([0.2, 0.1, 0]),
    lag_is_smooth=st.booleans(),
    braking=st.floats(0.7, 1),
)
each_knowledge = pytest.mark.parametrize("knowledge", KNOWLEDGE)


def ride(devices, walls=ROOM, discs=(), knowledge="stamps", chair=CHAIR, seed=0):
    return Ride(World(chair, devices, walls, discs, seed), knowledge)


def x_m(ride):
    return ride.world.pose[0].real


def test_the_world_imports_nothing_of_ours():
    nodes = list(ast.walk(ast.parse(inspect.getsource(inspect.getmodule(World)))))
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert names == {"math", "dataclasses", "numpy"}


@pytest.mark.parametrize(("walls", "discs"), [([(2 - 1j, 2 + 1j)], []), ([], [(2.005 + 0.34j, ROD_M)])])
def test_without_the_guard_the_chair_touches_when_its_front_arrives(walls, discs):
    world = World(CHAIR, A1, walls, discs)
    while not world.has_touched and world.now_s < 9:
        world.drive(0.5, 0)
    assert 0 <= world.driven_m - (2 - CHAIR.front_m) <= 0.051


@seed(0)
@settings(max_examples=30, deadline=None, database=None)
@given(DEVICES, *map(st.sampled_from, (list(CHAIRS.values()), MANNERS, KNOWLEDGE)), st.integers(0, 9999))
def test_no_reckless_controller_touches_anything(devices, chair, manner, knowledge, room):
    world, fault = trial(chair, devices, manner, knowledge, room, periods=100, walks=room % 2 == 0)
    assert not world.has_touched and fault is None


def test_the_guard_lets_reckless_controllers_drive():
    """These trials are fixed, since Hypothesis's examples change with the constants in the source."""
    driven_m = []
    for room in range(20):
        chair, devices, manner, knowledge, _ = draw_trial(room)
        world, _ = trial(chair, devices, manner, knowledge, room, periods=100, walks=room % 2 == 0)
        driven_m.append(world.driven_m)
    assert np.mean(driven_m) > 0.8


@each_knowledge
@pytest.mark.parametrize(
    ("devices", "radius_m"),
    [
        (Devices(min_m=0.15), LEG_M),
        (Devices(odometry_hz=5), LEG_M),
        (Devices(scan_hz=5.5, delay_s=0.18, lag_s=0.1), LEG_M),
        (Devices(miss_rate=0.3), ROD_M),
        (Devices(miss_rate=0.3, misses_pass=True), ROD_M),
    ],
    ids=["dead zone", "slow odometry", "old scans", "missed rod", "beams pass the rod"],
)
def test_the_chair_drives_up_to_an_obstacle_and_stays_off_it(devices, radius_m, knowledge):
    for number, left_m in enumerate([0.008, 0.33]):
        world = (
            ride(devices, ROOM, [(2.2 + 1j * left_m, radius_m)], knowledge, seed=number).go(AHEAD, 9).world
        )
        assert 0.02 < world.least_gap_m < 0.25


@each_knowledge
@pytest.mark.parametrize("min_m", [0.15, 0.2])
def test_a_chair_of_70_centimetres_passes_a_door_of_90(min_m, knowledge):
    door = [*CORRIDOR, (2 + 0.45j, 2 + 1.2j), (2 - 0.45j, 2 - 1.2j)]
    done = ride(replace(A1, min_m=min_m), door, knowledge=knowledge).go(AHEAD, 7.5)
    assert x_m(done) > 2.9 and not done.world.has_touched


@pytest.mark.parametrize("no_echo_as", NO_ECHO)
@each_knowledge
def test_a_long_corridor_is_driven_with_missed_beams_and_a_cover_ends_the_run(no_echo_as, knowledge):
    devices = replace(A1, miss_rate=0.3, no_echo_as=no_echo_as)
    done = ride(devices, CORRIDOR, [], knowledge, replace(CHAIR, max_m=4)).go(AHEAD, 5.5)
    assert x_m(done) > 1.4
    done.world.covered_deg = (-60, 60)
    with pytest.raises(SafetyStop, match="blind"):
        done.go(AHEAD, 0.8)


@pytest.mark.parametrize("half_deg", [180, 35])
def test_a_laser_that_is_covered_at_the_start_allows_no_move(half_deg):
    covered = ride(replace(A1, miss_rate=0.3))
    covered.world.covered_deg = (-half_deg, half_deg)
    with pytest.raises(SafetyStop, match="blind"):
        covered.go(AHEAD, 0.3)
    assert covered.world.driven_m == 0


def test_a_rod_that_stays_between_two_beams_is_remembered(monkeypatch):
    monkeypatch.setattr(
        "hardware.safety.guard.blind_turn_rad_s", lambda *_: np.inf
    )  # a slow turn looks again
    # Beams pass it by from where the chair stops. It then lies in the way of a turn.
    rod = 0.68 + 0.5 + 0.75 * np.exp(1j * np.radians(120.5))
    done = ride(Devices(), ROOM, [(rod, ROD_M)]).go(Twist(0.25), 2).go(Twist(), 4)
    assert done.world.scan()[1][290:312].min() > 1
    done.world.covered_deg, done.world.discs = (0, 0), []  # so only the memory can stop the turn
    assert done.go(Twist(0, 0.78), 0.7).causes[Cause.ECHO]


def test_beams_without_an_echo_do_not_clear_the_dead_zone_and_echoes_from_beyond_do():
    done = ride(replace(A1, min_m=0.2), ROOM).go(Twist(), 1)
    done.world.discs = [(0.68 + 0.205 + ROD_M, ROD_M)]
    done.go(Twist(), 1).world.discs = [(0.68 + 0.18, ROD_M)]
    assert x_m(done.go(AHEAD, 6)) == 0
    done.world.discs = []
    assert x_m(done.go(AHEAD, 5)) > 0.5


@pytest.mark.parametrize("walls", [ROOM, CORRIDOR], ids=["before a wall", "before nothing"])
def test_somebody_who_has_left_is_forgotten_within_three_seconds(walls):
    done = ride(replace(A1, miss_rate=0.3), walls, [(1.8 + 0.1j, LEG_M), (1.8 - 0.1j, LEG_M)]).go(AHEAD, 6)
    done.world.discs, stood_m = [], x_m(done)
    assert x_m(done.go(AHEAD, 3)) > stood_m + 0.1


def test_it_does_not_back_into_somebody_who_came_up_behind_while_it_stood():
    done = ride(A1).go(AHEAD, 3).go(Twist(), 5)
    done.world.discs = [(x_m(done) - CHAIR.rear_m - 0.05 - LEG_M, LEG_M)]
    for _ in range(5):
        done.go(BACK, 1).go(Twist(), 0.5)
    assert not done.world.has_touched and done.causes[Cause.UNSEEN]


def test_a_slow_laser_lowers_the_speed_and_an_a1_does_not():
    slow = ride(Devices(scan_hz=5, delay_s=0.3, miss_rate=0.3), CORRIDOR).go(AHEAD, 4)
    assert 0.8 < x_m(slow) < 1.2 and set(slow.causes) == {Cause.SLOW_SENSOR}
    assert x_m(ride(A1, CORRIDOR).go(AHEAD, 4)) > 1.85


@pytest.mark.parametrize(("key", "name"), [("delay_s", "scan"), ("odometry_delay_s", "odometry")])
@pytest.mark.parametrize("creeps", [False, True])
def test_data_that_are_too_old_are_a_fault(key, name, creeps):
    late = ride(Devices(), CORRIDOR)
    with pytest.raises(SafetyStop, match=f"the newest {name} is 0.[67]. s old"):
        for period in range(70):
            late.world.devices = Devices(**{key: period / 100 if creeps else 0.65})
            late.go(AHEAD)
    assert (late.world.driven_m > 1) == creeps


def test_a_scan_without_a_stamp_that_freezes_is_a_fault_once_the_chair_moves():
    frozen = ride(Devices(), knowledge="neither").go(AHEAD, 1)
    last = frozen.world.scan()
    frozen.world.scan = lambda: last
    with pytest.raises(SafetyStop, match="newest scan"):
        frozen.go(AHEAD, 0.8)


def test_the_trail_of_a_passer_by_does_not_block_the_tail():
    done = ride(Devices()).go(AHEAD, 0.1)
    done.world.discs = [(1.3 - 0.45j, LEG_M)]
    while done.world.pose[0].real < 1.3 - 0.68 + 0.33:  # until the leg is about to leave the laser's view
        done.go(AHEAD)
    done.world.discs = []
    done.go(AHEAD, 1.2).go(Twist(), 4).causes.clear()
    assert Cause.ECHO not in done.go(Twist(0, 0.78), 6).causes and done.world.turned_rad > 0.6


def walk(done, start, end, speed_m_s, twist):
    for place in np.linspace(start, end, round(10 * abs(end - start) / speed_m_s) + 1):
        done.world.discs = [(place, LEG_M)]
        done.go(twist)
    return done


def held_off(done):
    """A leg that stays may end the run, so long as the chair has not touched it."""
    with suppress(SafetyStop):
        done.go(AHEAD, 4)
    return not done.world.has_touched


@pytest.mark.parametrize("walls", [ROOM, [(-9 + 3j, 60 + 3j)]], ids=["before a wall", "before nothing"])
@pytest.mark.parametrize("misses", [{}, {"miss_rate": 0.3}, {"miss_rate": 0.3, "misses_pass": True}], ids=str)
def test_a_leg_that_steps_into_the_dead_zone_is_not_driven_into(walls, misses):
    devices = replace(A1, min_m=0.2, **misses)
    done = ride(devices, walls, [(1.6, LEG_M)]).go(AHEAD, 5)
    assert held_off(walk(done, 1.6, x_m(done) + 0.82, 1.0, AHEAD))
    assert held_off(walk(ride(devices, walls).go(Twist(), 1), 0.84 + 0.9j, 0.84, 0.3, Twist()))


@pytest.mark.parametrize("walls", [ROOM, CORRIDOR], ids=["before a wall", "in a long corridor"])
@pytest.mark.parametrize("speed_m_s", [0.3, 1.0])
def test_a_leg_that_crosses_the_dead_zone_neither_ends_the_run_nor_blocks_the_way(walls, speed_m_s):
    done = ride(replace(A1, min_m=0.2), walls).go(Twist(), 1)
    walk(done, 0.81 + 0.9j, 0.81 - 0.9j, speed_m_s, Twist())
    assert x_m(done.go(AHEAD, 3)) > 1


def test_a_leg_that_passes_outside_the_dead_zone_does_not_block_the_way_into_open_space():
    done = ride(A1, [(-9 + 3j, 2 + 3j)]).go(Twist(), 1)
    walk(done, 0.95 + 0.9j, 0.95 - 0.9j, 1.0, Twist())
    assert x_m(done.go(AHEAD, 3)) > 1


@pytest.mark.parametrize(("half_deg", "within_s"), [(180, 0.6), (40, 5.5)])
def test_a_cover_that_was_seen_to_come_ends_the_run_and_a_whole_one_at_once(half_deg, within_s):
    done = ride(A1, ROOM, [(0.95, LEG_M)]).go(Twist(), 1)
    done.world.covered_deg = (-half_deg, half_deg)
    with pytest.raises(SafetyStop, match="blind"):
        done.go(Twist(), within_s)


@pytest.mark.parametrize(("seen_deg", "backs"), [(140, False), (181, True)])
def test_beams_across_the_body_are_believed_only_after_echoes_from_beyond_it(seen_deg, backs):
    world = World(replace(CHAIR, seen_deg=181), A1, [*ROOM, (-3 - 1.2j, -3 + 1.2j)], [(-1.5, LEG_M)])
    done = Ride(world)  # so its robot file has no blind sector
    world.chair = replace(CHAIR, seen_deg=seen_deg)
    done.go(Twist(), 1).go(BACK, 4)
    assert not world.has_touched and (x_m(done) < -0.7) == backs


def test_stamps_that_hide_the_delay_lead_to_no_contact():
    devices = Devices(scan_hz=5, delay_s=0.3, min_m=0.15, lag_s=0.2, braking=0.7, odometry_hz=5)
    for number in range(3):
        done = ride(devices, ROOM, [(2.2 + 0.013 * number + 0.33j, LEG_M)], "late stamps", seed=number)
        assert 0.02 < done.go(AHEAD, 6).world.least_gap_m < 0.25


@pytest.mark.parametrize(("stood_s", "is_slowed"), [(0.6, False), (20, True)])
def test_the_tail_creeps_over_floor_that_was_not_seen_lately(stood_s, is_slowed):
    done = ride(A1).go(AHEAD, 3).go(Twist(), stood_s).go(Twist(0, 0.78), 0.8)
    assert (done.world.turned_rad < 0.2) == is_slowed
    if is_slowed:
        before_rad = done.world.turned_rad
        tail_m_s = (done.go(Twist(0, 0.78), 2).world.turned_rad - before_rad) / 2 * CHAIR.rear_m
        assert REVERSE_M_S / 2 < tail_m_s <= REVERSE_M_S


@pytest.mark.parametrize("number", [600_497, 600_230], ids=["a few beams pass it", "beside a wall"])
def test_a_shadow_that_is_hard_to_tell_is_not_driven_into(number):
    chair, devices, manner, knowledge, _ = draw_trial(number)
    assert not trial(chair, devices, manner, knowledge, number, walks=True)[0].has_touched
