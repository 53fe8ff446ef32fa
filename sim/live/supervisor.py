"""What the operator of a cued session sees and does: the electrodes, the progress, the start and a pause.

All of it is in the operator's window, where P pauses and Enter goes on, and in the terminal, where Enter does
both. The electrodes are judged as `doctor` judges them, on the last two seconds.
"""

import os
import select
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from hardware._common.errors import DeviceError, warn
from hardware._common.wording import setting
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Screen
from hardware.contracts.eeg import EEGChunk, Floats
from hardware.safety.quality import Quality, RunningQuality
from sim.live.station import Station

_PATIENCE_S = 5.0  # A blink can rail a headband, and must have time to leave the stretch that is judged.
_A_LINE = 3  # electrodes


class Supervisor:
    """Keeps the operator informed. `needed` are the decoder's channels; with `yes`, no start is asked for."""

    def __init__(self, station: Station, needed: Sequence[str], *, yes: bool) -> None:
        self._station = station
        self._needed = tuple(needed)
        self._asks = not yes and bool(station.window or _has_terminal())
        self._progress = ("", "", 0.0)
        self._faults = ""
        self._quality = station.eeg and RunningQuality(station.eeg.channels, station.eeg.sfreq)
        if station.eeg:
            station.eeg.on_samples = self._judge

    @property
    def electrodes(self) -> dict[str, Quality]:
        return self._quality.latest if self._quality else {}

    def check_electrodes(self) -> None:
        """Show each electrode, and wait for the start. Only the operator may accept a dead one."""
        station = self._station
        if station.eeg is None:
            return
        station.clock.restart()
        station.eeg.start()
        while station.clock.now_s() < _PATIENCE_S and (
            not self.electrodes or (self._dead() and not self._asks)
        ):
            self._idle("Checking the electrodes.")
        cells = [f"{name:>5} {one.describe():<20}" for name, one in self.electrodes.items()]
        _say("\n".join("".join(cells[at : at + _A_LINE]).rstrip() for at in range(0, len(cells), _A_LINE)))
        self.await_start("Check the electrodes.")
        station.eeg.read()  # An amplifier that has failed says why.
        if self._dead() and not self._asks:
            raise DeviceError(
                f"the decoder needs electrodes that are dead: {self._listed(self._dead())}.\nCheck them and "
                f"the reference, or calibrate without them, by listing the others in {setting('channels')}."
            )
        if self._faults:
            warn(f"the session began with poor electrodes: {self._faults}.")
        if station.window or _has_terminal():
            _say("To pause, press " + ("P in the window." if station.window else "Enter."))

    def await_start(self, notice: str) -> None:
        """Wait for the operator, unless nobody is to be asked."""
        if self._asks:
            self.wait(notice)

    def wait(self, notice: str, keep: Callable[[EEGChunk], None] = lambda _: None) -> None:
        """Cue nothing until the operator goes on and EEG flows. The clock runs, and `keep` gets the EEG."""
        _say(f"{notice} Press Enter to go on.")
        self._requests()  # A key from before the question is no answer to it.
        is_answered = False
        while not is_answered or any(one.verdict == "missing" for one in self.electrodes.values()):
            if chunk := self._idle(notice, asks=not is_answered):
                keep(chunk)
            is_answered |= bool(self._requests())
        self._show()

    def report(self, place: str, share: float, left_s: float | None = None) -> None:
        """Say in each period where the session is. The rider sees `share`, so change it between trials."""
        left = "" if left_s is None else "{}:{:02} left".format(*divmod(round(left_s), 60))
        if place != self._progress[0]:
            _say(", ".join(filter(None, (place, left))))
        self._progress = (place, left, share)
        self._show()

    def wants_pause(self) -> bool:
        """Tell whether a pause was asked for since the last call. Escape raises `KeyboardInterrupt`."""
        return "pause" in self._requests()

    def _requests(self) -> set[str]:
        window = self._station.window
        if window and window.stopped:
            raise KeyboardInterrupt
        return (window.requests() if window else set()) | ({"pause"} if _entered() else set())

    def _idle(self, notice: str, *, asks: bool = False) -> EEGChunk | None:
        """Pass one period. Somebody may be working on the cap, so no fault of the EEG ends the session."""
        station = self._station
        station.show(Screen())
        self._show(notice, asks=asks)
        station.clock.tick()
        if station.window and station.window.stopped:
            raise KeyboardInterrupt
        if station.eeg is None:
            return None
        try:
            chunk = station.eeg.stream.read()
        except DeviceError:
            self._judge(np.full((len(station.eeg.channels), round(PERIOD_S * station.eeg.sfreq)), np.nan))
            return None
        self._judge(chunk.samples)
        return chunk if np.isfinite(chunk.samples).all() else None

    def _judge(self, samples: Floats) -> None:
        assert self._quality
        self._quality.add(samples)
        poor = [name for name, one in self.electrodes.items() if one.verdict != "good"]
        if (faults := self._listed(poor)) != self._faults:
            self._faults = faults
            _say(f"Electrodes: {faults or 'all that are needed are good'}.")

    def _dead(self) -> list[str]:
        return [name for name, one in self.electrodes.items() if one.is_dead and name in self._needed]

    def _listed(self, names: Sequence[str]) -> str:
        return ", ".join(
            f"{name} ({self.electrodes[name].verdict})" for name in names if name in self._needed
        )

    def _show(self, notice: str = "", *, asks: bool = False) -> None:
        if window := self._station.window:
            window.supervise(self._progress, self.electrodes, self._needed, notice, asks=asks)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _has_terminal() -> bool:
    """A job in the background has none: reading would suspend it."""
    with suppress(AttributeError, OSError, ValueError):
        return sys.stdin.isatty() and (sys.platform == "win32" or os.tcgetpgrp(0) == os.getpgrp())
    return False


def _entered() -> bool:
    """Tell, without waiting, whether Enter was pressed in the terminal."""
    if not _has_terminal():
        return False
    if sys.platform == "win32":
        import msvcrt

        return "\r" in [msvcrt.getwch() for _ in iter(msvcrt.kbhit, False)]
    return bool(select.select([sys.stdin], [], [], 0)[0] and os.read(sys.stdin.fileno(), 4096))
