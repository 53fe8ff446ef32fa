"""The person's side of a live run: the amplifier, the windows, the marker stream and the wall clock."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import Flash, KeyPress, Pacing, Screen
from hardware.contracts.eeg import EEGChunk, Floats
from hardware.contracts.lights import EPILEPSY, lights_in
from hardware.contracts.robots import RobotSpec
from hardware.drivers.eeg.stream import EEGStream
from hardware.drivers.lsl.markers import LslDisplay
from hardware.drivers.lsl.signals import SignalInlet
from hardware.rig import DisplayTable, Rig
from hardware.safety.layer import SafetyStop, checked_chunk
from hardware.safety.quality import DEAD_S, DeadChannels
from sim.live.clock import WallClock
from sim.live.drivers import open_eeg, prepare_lsl
from sim.mission.referee import End
from sim.settings.resolved import Settings

if TYPE_CHECKING:
    from sim.window.window import Window

_LISTENER_S, _SIGNALS_S = 2.0, 5.0
_SIGNALS = (End.GOAL, End.WRONG_ROOM, End.STOPPED)


class LiveEEG:
    """An `EEGSource` that waits a moment for the samples of the period just ended, and checks them.

    Attributes:
        watched: The channels that stop the run if they go flat or railed.
        on_samples: Is given all that is read.
    """

    def __init__(self, stream: EEGStream, clock: WallClock) -> None:
        self.stream, self._clock = stream, clock
        self.channels, self.sfreq = stream.channels, stream.sfreq
        self.watched: Sequence[str] = ()
        self.on_samples: Callable[[Floats], None] = lambda _: None
        self._dead = DeadChannels(self.channels, self.sfreq, self.watched)

    def start(self) -> None:
        self._dead = DeadChannels(self.channels, self.sfreq, self.watched)
        self.stream.start(self._clock.exact_s)

    def read(self) -> EEGChunk:
        chunk = checked_chunk(self.stream.read(self._clock.now_s() + 1 / self.sfreq), self.channels)
        self.on_samples(chunk.samples)
        if self.watched and (dead := self._dead.after(chunk.samples)):
            raise SafetyStop(
                f"the EEG has been flat or railed for {DEAD_S:g} s on {', '.join(dead)}.\n"
                "Check those electrodes, the reference and the amplifier's battery."
            )
        # Single precision holds an amplifier's 24 bits, and a FIF file then has just what was decoded.
        return EEGChunk(chunk.samples.astype("float32").astype(float), chunk.start_s)


class Station:
    """A `Display` that shows each screen in the windows and on the marker stream, where there are those.

    `needs_map` says that the person drives a simulated robot, and finds the goal on the operator's map.
    """

    def __init__(
        self,
        settings: Settings,
        rig: Rig,
        robot: RobotSpec,
        classes: Sequence[str],
        pacing: Pacing,
        device: str | None,
        *,
        needs_map: bool = False,
    ) -> None:
        self._settings, self._robot, self._pacing = settings, robot, pacing
        self.clock = WallClock(strict=settings.is_real or device == "amplifier")
        self.eeg: LiveEEG | None = None
        self.window: Window | None = None
        self._markers = self._signals = None
        self._planned: list[Flash | KeyPress] = []
        self._warned = False
        self._has_lights = device == "amplifier" and bool(lights_in(classes))
        with ExitStack() as devices:
            if device == "amplifier":
                stream = devices.enter_context(closing(open_eeg(rig, unit=settings.unit)))
                self.eeg = LiveEEG(stream, self.clock)
            if settings.view or device:
                self._open_window(classes, devices, rig.display, device, needs_map=needs_map)
            # A BrainFlow board with a window needs no LSL, which some of its computers lack.
            if (
                self.eeg and (rig.eeg.board is None or not self.window)
            ) or "markers" in rig.lsl.model_fields_set:
                prepare_lsl(rig)
                markers = LslDisplay(
                    rig.lsl.markers, classes, self.clock.exact_s, own_flashes=self.window is None
                )
                self._markers = devices.enter_context(closing(markers))
                if settings.is_real and robot.kind == "wheelchair" and not rig.safety.rider_cannot_stop:
                    self.require_viewer()
                if self.eeg and not self.window and not markers.wait_for_listener(_LISTENER_S):
                    warn("there is no screen, so the prompts go to the LSL marker stream only.")
            if rig.lsl.signals and settings.is_real:
                prepare_lsl(rig)
                self._signals = devices.enter_context(closing(SignalInlet(rig.lsl.signals)))
            self._devices = devices.pop_all()

    def _open_window(
        self,
        classes: Sequence[str],
        devices: ExitStack,
        display: DisplayTable,
        device: str | None,
        *,
        needs_map: bool,
    ) -> None:
        from sim.window.window import Window  # loads pygame

        parts = self._robot, classes, self._pacing, self.clock.exact_s
        try:
            self.window = Window("bci-twin", *parts, display=display, device=device, needs_map=needs_map)
        except InputError as error:
            if error.setting or self._settings.view or device == "keys":
                raise
            return
        devices.callback(self.window.close)
        self.clock.wait_until = self.window.wait_until

    def require_viewer(self) -> None:
        """Refuse prompts that nobody sees. Every label would be wrong, and a rider could not park."""
        markers = self._markers if self.eeg and not self.window else None
        if markers and not markers.wait_for_listener(4 * _LISTENER_S):
            raise InputError(
                "nobody would see the prompts: there is no screen, and no program reads the marker stream.\n"
                "Run this on a desktop, or first start the program that shows them."
            )

    def confirm_start(self, *, after_fault: bool = False) -> None:
        """Warn of flashing light, and have the start of a real robot confirmed.

        `--yes` skips both, but does not restart a robot after a fault, or after somebody stopped it.
        """
        if self._signals and not self._signals.wait_for_outlet(_SIGNALS_S):
            raise SafetyStop(
                f'the signals stream "{self._signals.name}" did not connect within {_SIGNALS_S:g} s, so it '
                "could not stop the robot.\nStart its sender, or take `signals` out of the rig's [lsl]."
            )
        if self.window and self._pacing.flashes and not self._warned and not self._settings.yes:
            self._warned = True
            if not self.window.warn_of_flashing():
                raise InputError("the warning of flashing light was not accepted, so nothing was started.")
        if self._has_lights and not self._warned:
            self._warned = True
            self._warn_of_lights()
        if self._settings.is_real and (after_fault or not self._settings.yes):
            ask = self.window.confirm if self.window else _asked
            confirm_motion(self._robot, ask, after_fault=after_fault)

    def _warn_of_lights(self) -> None:
        """The lights are the lab's own, so the warning is given with no window too, and with `--yes`."""
        if self._settings.yes:
            warn(EPILEPSY)
        elif not (self.window.confirm if self.window else _asked)(EPILEPSY):
            raise InputError(
                "the warning of flickering light was not accepted, so nothing was started. "
                f"Answer yes, or give {setting('yes', True)}."
            )

    def begin(self) -> None:
        """Set the time to zero, and drop whatever came before."""
        if self._signals:
            self._signals.poll()
        self.clock.restart()
        self._planned = []
        if self.eeg:
            self.eeg.start()
        if self.window:
            self.window.reset()
        self.mark("start")

    def show(self, screen: Screen) -> None:
        if self._markers:
            self._markers.show(screen)
        if self.window:
            self.window.show(screen)
        else:
            self._planned += screen.flashes

    def events(self) -> Sequence[Flash | KeyPress]:
        if self.window is None:
            planned, self._planned = self._planned, []
            return planned
        events = self.window.events()
        for event in events:
            if self._markers and isinstance(event, Flash):
                self._markers.flashed(event)
        return events

    def verdict(self) -> End | None:
        """Give the ending that the person, an operator or the emulator has called, if any."""
        if self.window and (self.window.stopped or self.window.arrived):
            return End.STOPPED if self.window.stopped else End.GOAL
        if self._signals is None:
            return None
        connected = self._signals.connected  # read first, so that a sender's last words count
        end = next((End(text) for text in self._signals.poll() if text in _SIGNALS), None)
        if end is None and not connected:
            raise SafetyStop(
                f'the signals stream "{self._signals.name}" was lost, so it can no longer stop the robot.\n'
                "Check its sender and the network."
            )
        return end

    def mark(self, text: str) -> None:
        if self._markers:
            self._markers.mark(text)

    def close(self) -> None:
        self._devices.close()


def _asked(message: str) -> bool:
    print(f"{message} Start? [y/N] ", end="", file=sys.stderr, flush=True)
    return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("y", "yes")


def confirm_motion(
    robot: RobotSpec, ask: Callable[[str], bool] = _asked, *, after_fault: bool = False
) -> None:
    lasers = [spec for spec in (robot.ranger, robot.rear_ranger) if spec and spec.is_fan]
    clear_m = max([robot.sweep_m, *(math.hypot(*spec.origins_m[0]) + spec.min_m for spec in lasers)])
    if not ask(
        f"The real {robot.name} will move. Check that the floor is clear for {clear_m:.2f} m around the "
        "middle of its axle, and keep a physical stop within reach."
    ):
        remedy = (
            "After a fault or a stop, answer yes."
            if after_fault
            else f"Answer yes, or give {setting('yes', True)}."
        )
        raise InputError(f"the start was not confirmed, so the robot stays still. {remedy}")
