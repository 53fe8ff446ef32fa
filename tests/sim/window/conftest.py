"""The windows on a virtual X screen: keys come from xdotool, and pixels are read back from the server."""

import os
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pygame
import pytest
from PIL import ImageGrab

from hardware.contracts.dialogue import (
    Pacing,
)
from hardware.contracts.robots import WHEELCHAIR
from sim.window import theme
from sim.window import window as window_module
from sim.window.rider.layout import cell_rect
from sim.window.window import Window

CLASSES = ("left_hand", "right_hand", "feet")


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
    opened = []

    def open_(pacing=Pacing.CUED, **options):
        opened.append(TimedWindow(pacing, **options))
        monkeypatch.setattr(window_module, "time", SimpleNamespace(sleep=opened[-1].sleep))
        return opened[-1]

    yield open_
    for timed in opened:
        timed.window.close()
