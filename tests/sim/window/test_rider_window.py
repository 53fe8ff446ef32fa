"""The rider's display on a virtual X screen: what it shows, when, and on which monitor."""

import numpy as np
import pygame
import pytest

from hardware._common.errors import InputError
from hardware.contracts.dialogue import (
    AHEAD,
    BACK,
    FLASH_S,
    LEFT,
    RIGHT,
    STOP,
    Flash,
    Pacing,
    Phase,
    Prompt,
    Screen,
)
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from hardware.rig import DisplayTable
from sim.mission.course import Courses
from sim.window import base_window, theme
from sim.window.base_window import Placement, place
from sim.window.rider.layout import cell_rect
from sim.window.window import PROMPT as PROMPT_PANEL
from sim.window.window import WORLD
from tests.sim.window.test_window import PROMPT, senses
from worlds.plans.catalogue import load_world


def test_a_flash_is_lit_from_its_onset_for_its_duration_across_periods(open_timed):
    timed = open_timed(Pacing.P300)
    timed.window.show(Screen(Phase.ATTEND, flashes=(Flash(RIGHT, 0.07),)))
    timed.window.wait_until(0.069)
    assert timed.lit() == timed.window.events() == []
    timed.window.wait_until(0.1)
    assert timed.time_s == pytest.approx(0.1)
    assert timed.window.events() == [Flash(RIGHT, pytest.approx(0.07))]
    timed.window.show(Screen(Phase.RELAX))
    timed.window.wait_until(0.069 + FLASH_S)
    assert timed.lit() == [RIGHT]
    timed.window.wait_until(0.071 + FLASH_S)
    assert timed.lit() == timed.window.events() == []


def test_a_flash_is_stamped_after_the_flip_and_not_as_planned(open_timed, monkeypatch):
    timed = open_timed(Pacing.P300)
    timed.window.show(Screen(Phase.ATTEND))
    timed.wait()
    update = base_window.pygame.display.update
    monkeypatch.setattr(
        base_window.pygame.display, "update", lambda rects: (update(rects), timed.sleep(0.016))
    )
    timed.window.show(Screen(Phase.ATTEND, flashes=(Flash(STOP, 0.05),)))
    timed.wait()
    assert timed.window.events() == [Flash(STOP, pytest.approx(0.116))]
    assert timed.lit() == [STOP]


def test_the_cells_lie_in_the_directions_they_command():
    grid = pygame.Rect(0, 0, 1024, 600)
    centres = np.array([cell_rect(grid, cell).center for cell in (AHEAD, LEFT, RIGHT, BACK, STOP)])
    assert np.sign(centres - centres[-1]).tolist() == [[0, -1], [-1, 0], [1, 0], [0, 1], [0, 0]]


def test_the_cell_to_attend_to_is_framed_during_the_warning(open_timed):
    timed = open_timed(Pacing.P300)
    timed.window.show(Screen(Phase.READY, cue=BACK))
    timed.wait()
    assert timed.cells_with(theme.AMBER, 0.02) == [BACK]


def test_a_loop_that_is_always_late_still_sees_its_prompt(open_timed):
    timed = open_timed()
    timed.wait()
    timed.window.show(Screen(Phase.TASK, PROMPT))
    for _ in range(4):
        timed.sleep(0.11)
        timed.wait(-0.01)
    assert timed.count(timed.rider, theme.GREEN, "rider") and timed.count(PROMPT_PANEL, theme.GREEN)


def test_a_slow_screen_gets_fewer_views_but_every_prompt(open_timed, monkeypatch):
    timed, updates = open_timed(Pacing.SELF_PACED), []
    timed.window.show(Screen(Phase.FREE, PROMPT))
    monkeypatch.setattr(pygame.display, "update", lambda places: (updates.append(places), timed.sleep(0.3)))
    while timed.time_s < 15:
        timed.window.observe(senses(2.0))
        timed.wait()
    assert 5 < len(updates) <= 15 * 0.2 / 0.3 + 1
    updates.clear()
    for prompt in (Prompt(PROMPT.answers[::-1]), PROMPT):
        timed.window.show(Screen(Phase.FREE, prompt))
        timed.wait()
    assert len(updates) == 2


def test_nothing_of_the_map_the_goal_or_the_pose_reaches_the_rider(open_timed):
    timed, courses = open_timed(Pacing.SELF_PACED), Courses(load_world("corridor"), WHEELCHAIR)
    timed.window.show(Screen(Phase.FREE, PROMPT))

    def seen(range_m, **truth):
        timed.window.observe(senses(range_m), **truth)
        timed.wait()
        return timed.pixels(timed.rider, "rider"), timed.pixels(WORLD)

    rider, operator = seen(2.0)
    for seed in range(2):
        with_truth = seen(2.0, course=courses.draw(seed), pose=Pose(seed, 1, seed), reached=seed)
        assert np.array_equal(with_truth[0], rider) and not np.array_equal(with_truth[1], operator)
    assert not np.array_equal(seen(3.0)[0], rider)


def test_two_windows_lie_side_by_side_and_a_rider_gets_the_whole_screen(open_timed):
    watched = open_timed()
    desktop, rider, operator = pygame.Rect(0, 0, 1366, 768), watched.place("rider"), watched.place("operator")
    assert desktop.contains(rider.union(operator)) and not rider.colliderect(operator)
    watched.window.close()
    ridden = open_timed(device="amplifier")
    ridden.window.show(Screen(Phase.TASK, cue=LEFT))
    ridden.wait()
    assert ridden.place("rider") == ridden.rider == desktop
    assert ridden.count(desktop, theme.GREEN, "rider") > 20000 and not ridden.count(
        desktop, theme.CARD, "rider"
    )


@pytest.mark.parametrize(
    ("wish", "monitors", "has_rider", "needs_map", "placement"),
    [
        ({}, 2, True, True, Placement(1, True)),
        ({}, 1, True, False, Placement(0, True)),
        ({}, 1, True, True, Placement(0, False)),
        ({}, 2, False, True, Placement(0, False)),
        ({"monitor": 1}, 2, True, True, Placement(0, True)),
        ({"monitor": 3}, 3, False, True, Placement(2, True)),
        ({"full_screen": False}, 2, True, False, Placement(1, False)),
        ({"full_screen": True}, 1, False, True, Placement(0, True)),
    ],
)
def test_the_display_fills_a_monitor_unless_it_would_hide_the_map(
    wish, monitors, has_rider, needs_map, placement
):
    assert place(DisplayTable(**wish), monitors, has_rider=has_rider, needs_map=needs_map) == placement


def test_a_monitor_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="monitor = 2, and this computer has 1"):
        place(DisplayTable(monitor=2), 1, has_rider=True, needs_map=False)
