"""The window on a virtual X screen: keys come from xdotool, and pixels are read back from the server."""

import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import ImageGrab

from agents.contract import Senses
from agents.interface import CuedInterface
from hardware.contracts.dialogue import (
    AHEAD,
    BACK,
    FLASH_S,
    LEFT,
    RIGHT,
    STOP,
    Answer,
    Evidence,
    Flash,
    KeyPress,
    Meaning,
    Pacing,
    Phase,
    Screen,
    steering,
)
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import Frame, Scan
from sim.mission.course import Courses
from sim.window import base_window, dialogue_panels, theme
from sim.window import window as window_module
from sim.window.keyboard import Keyboard
from sim.window.window import GridLayout, Window
from worlds.plans.catalogue import load_world

CLASSES = ("left_hand", "right_hand", "feet")
PROMPT = steering(1.0, 1.0)
OPEN = (
    "import time; from sim.window.window import Window, Pacing; from hardware.contracts.robots import NAO\n"
    "window = Window('test', NAO, 'ab', Pacing.CUED, time.monotonic)\n"
)


@pytest.fixture(scope="module")
def display():
    for tool in ("Xvfb", "xdotool"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    size = "{}x{}x24".format(*base_window.SIZE)
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", size]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


class TimedWindow:
    """A window whose clock moves only while it sleeps, so that no test depends on the machine's load."""

    def __init__(self, pacing):
        self.time_s = 0.0
        self.window = Window("bci-twin test", WHEELCHAIR, CLASSES, pacing, lambda: self.time_s)
        self.layout = self.window.layout
        under_pointer = self.xdotool("mousemove", "500", "300", "getmouselocation").split("window:")[1]
        self.xdotool("windowfocus", "--sync", under_pointer.strip())

    def sleep(self, duration_s):
        self.time_s += duration_s

    def xdotool(self, *words):
        return subprocess.check_output(["xdotool", *words], text=True, timeout=20)

    def wait(self, duration_s=0.1):
        self.window.wait_until(self.time_s + duration_s)

    def keys(self, *words):
        self.xdotool(*words)
        self.wait()

    def pixels(self, rect):
        box = (rect.left, rect.top, rect.right, rect.bottom)
        return np.asarray(ImageGrab.grab(box, xdisplay=os.environ["DISPLAY"]))

    def where(self, rect, colour):
        """Give the rows and the columns of the pixels of that colour."""
        return np.nonzero((self.pixels(rect) == colour).all(axis=2))

    def count(self, rect, colour):
        return len(self.where(rect, colour)[0])

    def lit(self):
        squares = [dialogue_panels.cell_rect(self.layout.prompt, cell) for cell in range(5)]
        return [
            i for i, square in enumerate(squares) if self.count(square, theme.WHITE) > square.width**2 / 2
        ]


@pytest.fixture
def open_timed(display, monkeypatch):
    for name, value in {"DISPLAY": display, "SDL_VIDEODRIVER": "x11", "SDL_AUDIODRIVER": "dummy"}.items():
        monkeypatch.setenv(name, value)
    desks = []

    def open_(pacing=Pacing.CUED):
        desks.append(TimedWindow(pacing))
        monkeypatch.setattr(window_module, "time", SimpleNamespace(sleep=desks[-1].sleep))
        return desks[-1]

    yield open_
    for timed in desks:
        timed.window.close()


def senses(range_m=5.6, frame=None):
    ranger = WHEELCHAIR.ranger
    return Senses(0.0, Twist(), Scan(np.full(len(ranger.angles_rad), range_m), ranger), frame=frame)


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
    grid = GridLayout(list).prompt
    centres = np.array(
        [dialogue_panels.cell_rect(grid, cell).center for cell in (AHEAD, LEFT, RIGHT, BACK, STOP)]
    )
    assert np.sign(centres - centres[-1]).tolist() == [[0, -1], [-1, 0], [1, 0], [0, 1], [0, 0]]


def test_keys_mark_arrive_and_stop_and_a_reset_forgets_all_but_the_stop(open_timed):
    timed = open_timed()
    window = timed.window
    timed.keys("key", "space")
    assert [type(event) for event in window.events()] == [KeyPress]
    assert not window.arrived and not window.stopped
    timed.keys("key", "g", "Left", "space", "Escape")
    assert window.arrived and window.stopped
    window.reset()
    assert window.stopped and not window.arrived
    assert window.presses() == window.events() == []


def test_closing_the_window_stops(open_timed):
    timed = open_timed()
    base_window.pygame.event.post(base_window.pygame.Event(base_window.pygame.QUIT))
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
        seen.append(timed.count(base_window.BODY, theme.TEXT))
        timed.xdotool("key", key)

    monkeypatch.setattr(base_window, "time", SimpleNamespace(sleep=read_and_answer))
    assert timed.window.warn_of_flashing() is answer
    assert seen[0] > 5000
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
    room = theme.inside(timed.layout.evidence)
    assert timed.count(room, theme.GREEN) / timed.count(room, theme.BLUE) == pytest.approx(3, rel=0.05)


def test_an_imagery_cue_shows_and_sounds_once_and_only_after_the_warning(open_timed, monkeypatch):
    timed, beeps, shown = open_timed(), [], []
    monkeypatch.setattr(base_window.BaseWindow, "beep", lambda _: beeps.append(timed.time_s))
    for phase in (Phase.READY, Phase.TASK, Phase.TASK):
        timed.window.show(Screen(phase, cue=LEFT))
        timed.wait()
        shown.append(timed.count(timed.layout.world, theme.GREEN) > 0)
    assert shown == [False, True, True]
    assert beeps == [pytest.approx(0.1)]


def test_the_cell_to_attend_to_is_framed_during_the_warning(open_timed):
    timed = open_timed(Pacing.P300)
    timed.window.show(Screen(Phase.READY, cue=BACK))
    timed.wait()
    assert [
        c for c in range(5) if timed.count(dialogue_panels.cell_rect(timed.layout.prompt, c), theme.AMBER)
    ] == [BACK]


def test_a_line_on_the_left_is_marked_on_the_left_and_the_last_picture_stays(open_timed):
    timed = open_timed()
    pixels = np.full((120, 160, 3), 120, np.uint8)
    pixels[:, 15:55] = (230, 200, 40)
    timed.window.observe(senses(frame=Frame(pixels, WHEELCHAIR.camera)))
    timed.window.observe(senses())
    timed.wait()
    rows, columns = timed.where(timed.layout.world, theme.BLUE)
    paving = timed.where(timed.layout.world, (230, 200, 40))[1]
    assert paving.min() < columns[rows.argmin()] < paving.max()


def test_the_map_follows_the_robot_and_a_reset_wipes_its_trail(open_timed):
    timed = open_timed()
    course, world = Courses(load_world("corridor"), WHEELCHAIR).draw(0), timed.layout.world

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
    timed.window.show(Screen(Phase.TASK, PROMPT))
    timed.wait(1.0)
    assert updates == []


def test_a_loop_that_is_always_late_still_sees_its_prompt(open_timed):
    timed = open_timed()
    timed.wait()
    timed.window.show(Screen(Phase.TASK, PROMPT))
    for _ in range(4):
        timed.sleep(0.11)
        timed.wait(-0.01)
    assert timed.count(timed.layout.prompt, theme.GREEN)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer(turn_rad=np.pi / 4, advance_m=0.5), "left 45°, ahead 0.5 m"),
        (Answer(turn_rad=-np.pi / 2), "right 90°"),
        (Answer(advance_m=-0.2), "back 0.2 m"),
        (Answer(), "stop"),
        (Answer(Meaning.REFUSE_HELP), "refuse help"),
    ],
)
def test_captions_say_what_an_answer_does(answer, words):
    assert dialogue_panels.caption(answer) == words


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
