"""The windows on a virtual X screen: keys come from xdotool, and pixels are read back from the server."""

import os
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pygame
import pytest
from PIL import ImageGrab

from agents.contract import Senses
from agents.interface import CuedInterface
from hardware._common.errors import InputError
from hardware.contracts.dialogue import (
    AHEAD,
    BACK,
    FLASH_S,
    LEFT,
    RIGHT,
    STOP,
    Evidence,
    Flash,
    KeyPress,
    Pacing,
    Phase,
    Prompt,
    Screen,
    steering,
)
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import Frame, Scan
from hardware.rig import DisplayTable
from hardware.safety.quality import Quality
from sim.mission.course import Courses
from sim.window import base_window, theme
from sim.window import window as window_module
from sim.window.base_window import Placement, place
from sim.window.keyboard import Keyboard
from sim.window.rider.feedback import Tone
from sim.window.rider.layout import cell_rect
from sim.window.rider.sound import NOTES_HZ, RATE_HZ, Speaker
from sim.window.window import ELECTRODES, EVIDENCE, WORLD, Window
from sim.window.window import PROMPT as PROMPT_PANEL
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
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1366x768x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


class TimedWindow:
    """A window whose clock moves only while it sleeps, so that no test depends on the machine's load."""

    def __init__(self, pacing, **options):
        self.time_s = 0.0
        self.window = Window("test", WHEELCHAIR, CLASSES, pacing, lambda: self.time_s, **options)
        self.focus("rider")
        self.rider = pygame.display.get_surface().get_rect()

    def find(self, whose):
        rider = str(pygame.display.get_wm_info()["window"])
        [operator] = set(self.xdotool("search", "--onlyvisible", "--pid", str(os.getpid())).split()) - {rider}
        return rider if whose == "rider" else operator

    def focus(self, whose):
        self.xdotool("windowfocus", "--sync", self.find(whose))

    def place(self, whose):
        lines = self.xdotool("getwindowgeometry", "--shell", self.find(whose)).split()
        geometry = dict(line.split("=") for line in lines)
        return pygame.Rect([int(geometry[key]) for key in ("X", "Y", "WIDTH", "HEIGHT")])

    def sleep(self, duration_s):
        self.time_s += duration_s

    def xdotool(self, *words):
        return subprocess.check_output(["xdotool", *words], text=True, timeout=20)

    def wait(self, duration_s=0.1):
        self.window.wait_until(self.time_s + duration_s)

    def keys(self, *words):
        self.xdotool(*words)
        self.wait()

    def pixels(self, rect, whose="operator"):
        rect = rect.move(self.place(whose).topleft)
        box = (rect.left, rect.top, rect.right, rect.bottom)
        return np.asarray(ImageGrab.grab(box, xdisplay=os.environ["DISPLAY"]))

    def where(self, rect, colour, whose="operator"):
        """Give the rows and the columns of the pixels of that colour."""
        return np.nonzero((self.pixels(rect, whose) == colour).all(axis=2))

    def count(self, rect, colour, whose="operator"):
        return len(self.where(rect, colour, whose)[0])

    def cells_with(self, colour, share):
        has_colour = (self.pixels(self.rider, "rider") == colour).all(axis=2)
        squares = [cell_rect(self.rider, cell) for cell in range(5)]
        shares = [has_colour[one.top : one.bottom, one.left : one.right].mean() for one in squares]
        return [cell for cell in range(5) if shares[cell] > share]

    def lit(self):
        return self.cells_with(theme.WHITE, 0.5)


@pytest.fixture
def open_timed(display, monkeypatch):
    for name, value in {"DISPLAY": display, "SDL_VIDEODRIVER": "x11", "SDL_AUDIODRIVER": "dummy"}.items():
        monkeypatch.setenv(name, value)
    desks = []

    def open_(pacing=Pacing.CUED, **options):
        desks.append(TimedWindow(pacing, **options))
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
    grid = pygame.Rect(0, 0, 1024, 600)
    centres = np.array([cell_rect(grid, cell).center for cell in (AHEAD, LEFT, RIGHT, BACK, STOP)])
    assert np.sign(centres - centres[-1]).tolist() == [[0, -1], [-1, 0], [1, 0], [0, 1], [0, 0]]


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


def test_an_imagery_cue_shows_and_sounds_once_and_only_after_the_warning(open_timed, monkeypatch):
    timed, beeps, shown = open_timed(), [], []
    monkeypatch.setattr(Speaker, "play", lambda *_: beeps.append(timed.time_s))
    for phase in (Phase.READY, Phase.TASK, Phase.TASK):
        timed.window.show(Screen(phase, cue=LEFT))
        timed.wait()
        shown.append(timed.count(timed.rider, theme.GREEN, "rider") > 0)
    assert shown == [False, True, True]
    assert beeps == [pytest.approx(0.1)]


def test_the_cell_to_attend_to_is_framed_during_the_warning(open_timed):
    timed = open_timed(Pacing.P300)
    timed.window.show(Screen(Phase.READY, cue=BACK))
    timed.wait()
    assert timed.cells_with(theme.AMBER, 0.02) == [BACK]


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


def test_the_tones_reach_the_audio_device_one_after_the_other(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "sound.raw"))
    speaker = Speaker(on=True)
    try:
        speaker.play(Tone.ACCEPTED)
        speaker.play(Tone.QUESTION)
        assert pygame.mixer.get_busy()
        for _ in range(400):
            time.sleep(0.05 * pygame.mixer.get_busy())
    finally:
        pygame.mixer.quit()
    samples = np.fromfile(tmp_path / "sound.raw", np.int16)
    loud = np.flatnonzero(np.abs(samples) > 3000)
    notes = [samples[run[0] : run[-1]] for run in np.split(loud, np.flatnonzero(np.diff(loud) > 500) + 1)]
    pitches_hz = [np.abs(np.fft.rfft(note, RATE_HZ)).argmax() for note in notes]
    assert pitches_hz == pytest.approx([*NOTES_HZ[Tone.ACCEPTED], *NOTES_HZ[Tone.QUESTION]], abs=5)


def test_m_mutes_and_the_rig_opens_no_audio_device(open_timed):
    timed = open_timed()
    for cue, sounds in ((LEFT, False), (RIGHT, True)):
        timed.keys("key", "m")
        timed.window.show(Screen(Phase.TASK, cue=cue))
        timed.wait(0.02)
        assert pygame.mixer.get_busy() is sounds
    timed.window.close()
    silent = open_timed(display=DisplayTable(sound=False))
    silent.window.show(Screen(Phase.TASK, cue=LEFT))
    silent.wait()
    assert pygame.mixer.get_init() is None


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
