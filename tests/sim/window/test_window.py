"""The operator's window and the keys, on a virtual X screen."""

import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pygame
import pytest

from agents.contract import Senses
from agents.interface import CuedInterface
from hardware.contracts.dialogue import (
    AHEAD,
    RIGHT,
    STOP,
    Evidence,
    KeyPress,
    Pacing,
    Phase,
    Screen,
    steering,
)
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import Frame, Scan
from hardware.safety.quality import Quality
from sim.mission.course import Courses
from sim.window import base_window, theme
from sim.window.keyboard import Keyboard
from sim.window.window import ELECTRODES, EVIDENCE, WORLD
from worlds.plans.catalogue import load_world

PROMPT = steering(1.0, 1.0)
OPEN = (
    "import time; from sim.window.window import Window, Pacing; from hardware.contracts.robots import NAO\n"
    "window = Window('test', NAO, 'ab', Pacing.CUED, time.monotonic)\n"
)


def senses(range_m=5.6, frame=None):
    ranger = WHEELCHAIR.ranger
    return Senses(0.0, Twist(), Scan(np.full(len(ranger.angles_rad), range_m), ranger), frame=frame)


@pytest.mark.parametrize("focused", ["rider", "operator"])
def test_keys_mark_arrive_and_stop_and_a_reset_forgets_all_but_the_stop(open_timed, focused):
    timed = open_timed()
    timed.focus(focused)
    window = timed.window
    timed.keys("key", "space")
    assert [type(event) for event in window.events()] == [KeyPress]
    assert not window.arrived and not window.stopped
    timed.keys("key", "g", "Left", "space", "Escape")
    assert window.arrived and window.stopped
    window.reset()
    assert window.stopped and not window.arrived
    assert window.presses() == window.events() == []


@pytest.mark.parametrize("event", [pygame.QUIT, pygame.WINDOWCLOSE])
def test_closing_a_window_stops(open_timed, event):
    timed = open_timed()
    pygame.event.post(pygame.Event(event))
    timed.wait()
    assert timed.window.stopped


@pytest.mark.parametrize(("key", "answer"), [("Return", True), ("Escape", False)])
def test_the_warning_takes_only_a_key_pressed_after_it_shows(open_timed, monkeypatch, key, answer):
    timed = open_timed(Pacing.P300)
    timed.keys("key", "Up")
    before = timed.pixels(base_window.BODY)
    timed.xdotool("key", "Return")
    seen = []

    def read_and_answer(_):
        seen.extend(
            [timed.count(base_window.BODY, theme.TEXT), timed.count(timed.rider, theme.TEXT, "rider")]
        )
        timed.xdotool("key", key)

    monkeypatch.setattr(base_window, "time", SimpleNamespace(sleep=read_and_answer))
    assert timed.window.warn_of_flashing() is answer
    assert min(seen) > 2500
    timed.wait()
    assert np.array_equal(timed.pixels(base_window.BODY), before)


def test_self_paced_keys_decide_twice_a_second_tapped_held_or_unknown(open_timed):
    timed = open_timed(Pacing.SELF_PACED)
    keyboard = Keyboard(timed.window, 3, Pacing.SELF_PACED)
    timed.keys("key", "Right")
    assert keyboard.poll(0.4) is None
    assert keyboard.poll(0.5).probabilities.tolist() == [0, 1, 0]
    timed.keys("keydown", "Up")
    held = [keyboard.poll(time_s).choice for time_s in (1.0, 1.5)]
    timed.keys("keyup", "Up", "key", "Down")
    assert held == [AHEAD, AHEAD]
    unknown = keyboard.poll(2.0)
    assert unknown.choice is None and np.allclose(unknown.probabilities, 1 / 3)


def test_the_first_key_since_the_warning_answers_a_cued_trial(open_timed):
    timed = open_timed()
    interface = CuedInterface(Keyboard(timed.window, 3, Pacing.CUED))
    timed.keys("key", "Up")
    interface.present(PROMPT, timed.time_s)
    timed.wait(0.3)
    timed.keys("key", "Right", "Left")
    assert interface.listen(timed.time_s) is None
    timed.wait(0.6)
    assert interface.present(PROMPT, timed.time_s).phase is Phase.TASK
    assert interface.listen(timed.time_s).choice == RIGHT


def test_s_selects_the_stop_cell_unless_the_selection_was_cancelled(open_timed):
    timed = open_timed(Pacing.P300)
    keyboard = Keyboard(timed.window, 5, Pacing.P300)
    keyboard.cue(timed.time_s)
    keyboard.cancel()
    timed.keys("key", "Down")
    assert keyboard.poll(timed.time_s) is None
    keyboard.cue(timed.time_s)
    timed.keys("key", "s")
    assert keyboard.poll(timed.time_s).choice == STOP


def test_bars_are_as_long_as_their_probabilities(open_timed):
    timed = open_timed()
    timed.window.show(Screen(evidence=Evidence(np.array([0.25, 0.75, 0.0]), RIGHT)))
    timed.wait()
    room = theme.inside(EVIDENCE)
    assert timed.count(room, theme.GREEN) / timed.count(room, theme.BLUE) == pytest.approx(3, rel=0.05)


def test_a_line_on_the_left_is_marked_on_the_left_and_the_last_picture_stays(open_timed):
    timed = open_timed()
    pixels = np.full((120, 160, 3), 120, np.uint8)
    pixels[:, 15:55] = (230, 200, 40)
    timed.window.observe(senses(frame=Frame(pixels, WHEELCHAIR.camera)))
    timed.window.observe(senses())
    timed.wait()
    rows, columns = timed.where(WORLD, theme.BLUE)
    paving = timed.where(WORLD, (230, 200, 40))[1]
    assert paving.min() < columns[rows.argmin()] < paving.max()


def test_the_map_follows_the_robot_and_a_reset_wipes_its_trail(open_timed):
    timed = open_timed()
    course, world = Courses(load_world("corridor"), WHEELCHAIR).draw(0), WORLD

    def go(x_m, y_m):
        timed.window.observe(senses(), course=course, pose=Pose(x_m, y_m))
        timed.wait()
        return np.mean(timed.where(world, theme.TEXT), axis=1), timed.pixels(world)

    x_m, y_m = course.start.x_m, course.start.y_m
    (row, column), clean = go(x_m, y_m)
    (new_row, new_column), _ = go(x_m + 2, y_m + 2)
    assert new_row < row and new_column > column
    assert not np.array_equal(go(x_m, y_m)[1], clean)
    timed.window.reset()
    assert np.array_equal(go(x_m, y_m)[1], clean)


def test_nothing_is_drawn_while_nothing_changes(open_timed, monkeypatch):
    timed, updates = open_timed(), []
    timed.window.show(Screen(Phase.TASK, PROMPT))
    timed.wait()
    monkeypatch.setattr(base_window.pygame.display, "update", updates.append)
    monkeypatch.setattr(base_window.BaseWindow, "flip_operator", lambda _: updates.append(None))
    timed.window.show(Screen(Phase.TASK, PROMPT))
    timed.wait(1.0)
    assert updates == []


def environment(**settings):
    unwanted = ("DISPLAY", "WAYLAND", "XDG_RUNTIME", "SDL_", "PYGAME_")
    return {name: value for name, value in os.environ.items() if not name.startswith(unwanted)} | settings


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_no_screen_is_refused_with_the_remedy():
    ended = subprocess.run([sys.executable, "-c", OPEN], env=environment(), capture_output=True, text=True)
    assert "InputError: there is no screen" in ended.stderr and "SDL_VIDEODRIVER=dummy" in ended.stderr


def test_the_window_prints_nothing_and_leaves_sigterm_alone(display):
    script = OPEN + f"import os; os.kill(os.getpid(), {signal.SIGTERM.value}); time.sleep(1)"
    settings = environment(DISPLAY=display, SDL_AUDIODRIVER="absent")
    ended = subprocess.run([sys.executable, "-uc", script], env=settings, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (-signal.SIGTERM, "", "")


def test_in_a_session_the_operator_sees_faults_and_can_pause_and_the_rider_sees_nothing_tick(open_timed):
    timed = open_timed()
    views = []
    for left, verdict in (("1:00 left", "good"), ("0:59 left", "flat")):
        timed.window.supervise(("Run 1", left, 0.5), {"C3": Quality(9.0, 1.0, verdict)}, ["C3"])
        timed.wait()
        assert bool(timed.count(ELECTRODES, theme.RED)) == (verdict == "flat")
        views.append(timed.pixels(timed.rider, "rider"))
    assert (views[0] == views[1]).all()
    assert (views[0][-1] == theme.MUTED).all(axis=1).mean() == pytest.approx(0.5, abs=0.01)
    timed.keys("key", "p", "g")
    assert timed.window.requests() == {"pause"} and not timed.window.requests() and not timed.window.arrived
