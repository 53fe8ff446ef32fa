"""The simulator behind real wire protocols: world and rider in real time, for a run in another process."""

import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import tomli_w

from agents.decoding.storage import save_decoder
from hardware._common.atomic import write_text
from hardware._common.errors import InputError, look_up
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Twist
from hardware.drivers.lsl.config import confine_to_loopback
from hardware.drivers.lsl.markers import ScreenInlet
from hardware.drivers.lsl.signals import SignalOutlet
from hardware.emulators.lsl import LslAmplifier
from hardware.rig import EEGTable, LslTable, Rig, SafetyTable
from hardware.robots.catalogue import on_drive
from sim.live.clock import WallClock
from sim.loop.experiment import Experiment
from sim.loop.preconditions import why_rider_cannot_stop
from sim.loop.simulator import Simulator
from sim.mission.referee import End
from sim.pilot.body import Rider
from sim.sources.sampled import Simulated
from sim.studies.emulate.benches import BENCHES
from sim.studies.emulate.deliveries import Deliveries
from sim.studies.emulate.ros_bench import Decisions, check_servable, open_node, ros_bench

HEADER = "# Written by bci-twin emulate. The addresses hold while that process runs.\n"
FAULTS = {
    "drive": ("unplug", "silence", "garbage", "stalled", "joystick"),
    "ranger": ("unplug", "silence", "garbage", "blind"),
    "camera": ("unplug", "silence"),
    "eeg": ("unplug", "silence", "nan", "railed"),
}
_ONLY_SOME = {
    "blind": "its range sensors have no way to report an error",
    "joystick": "its drive reports no joystick",
}
_CHUNKS_A_PERIOD = 5


@dataclass(frozen=True)
class Fault:
    """What goes wrong with which device, `after_s` after the robot first moves."""

    device: str
    kind: str
    after_s: float

    @classmethod
    def parse(cls, text: str) -> "Fault":
        what, _, when = text.partition("@")
        device, _, kind = what.partition(":")
        look_up(f"{device} fault", kind, dict.fromkeys(look_up("device", device, FAULTS)))
        if not when.replace(".", "", 1).isdecimal():
            raise InputError(f'--fault {text} needs a time in seconds, as in "{what}@5".')
        return cls(device, kind, float(when))


def check_replaceable(path: Path) -> None:
    if path.exists() and not (path.is_file() and path.read_bytes().startswith(HEADER.encode())):
        raise InputError(f"{path} exists, and emulate did not write it. Choose another --rig-out.")


class _Exact:
    """The clock of an amplifier, which does not wait for the end of a period."""

    def __init__(self, clock: WallClock) -> None:
        self.now_s, self.tick = clock.exact_s, clock.tick


class Emulation:
    """One course, driven by whoever connects. The pilot reads the screen from that run's marker stream."""

    def __init__(self, experiment: Experiment, faults: Sequence[Fault], *, ros: bool = False) -> None:
        if not isinstance(source := experiment.source, Simulated):
            raise InputError(
                f"emulate serves synthetic or recorded EEG; --eeg {source.name} has none to serve."
            )
        if ros:
            check_servable(experiment.robot)
        # Without ROS a wheelchair is served as a WHILL, so that is the body which the run will believe in.
        robot = experiment.robot if ros else on_drive(experiment.robot, "whill")
        self._experiment, seed = experiment, experiment.settings.seed
        self._simulator = simulator = Simulator(experiment.settings, experiment.plan, robot, camera=True)
        simulator.reset(seed)
        self._clock = WallClock(strict=False)
        self._rider = Rider(experiment.pilot(seed, simulator.referee), _Exact(self._clock))
        self._headset = source.headset(source.brain(seed), self._rider)
        self._decoder = source.decoder
        self._name = f"bci-twin-{uuid.uuid4().hex[:8]}"
        confine_to_loopback()
        with ExitStack() as opened:
            opened.callback(simulator.close)
            node = opened.enter_context(closing(open_node())) if ros else None
            self._deliveries = Deliveries(robot)
            bench = partial(ros_bench, node) if node else BENCHES[robot.kind]
            self._bench = bench(simulator.scene, self._deliveries)
            self._decisions = Decisions(node, experiment, self._rider, self._headset) if node else None
            self._amplifier = LslAmplifier(self._name, self._headset.channels, self._headset.sfreq)
            self._devices: dict[str, Any] = self._bench.devices | {"eeg": self._amplifier}
            for device in self._devices.values():
                opened.callback(device.close)
            self._stalled = threading.Event()
            self._injections = {fault: self._injection(fault) for fault in faults}
            self._screens = opened.enter_context(closing(ScreenInlet(f"{self._name}-markers")))
            self._signals = opened.enter_context(closing(SignalOutlet(f"{self._name}-signals")))
            self._feed()
            self._opened = opened.pop_all()
        self._faults = sorted(faults, key=lambda fault: fault.after_s)
        self._moved_s: float | None = None
        self._fault_s: float | None = None
        self._end: End | None = None
        self._speed_m_s = 0.0

    def _injection(self, fault: Fault) -> Callable[[], None]:
        name, own = (
            self._experiment.robot.name,
            {("drive", "stalled"): self._stalled.set} | self._bench.faults,
        )
        if inject := own.get((fault.device, fault.kind)):
            return inject
        if fault.kind in _ONLY_SOME:
            raise InputError(
                f"the emulated {name} cannot suffer {fault.device}:{fault.kind}: {_ONLY_SOME[fault.kind]}.\n"
                "Choose another --fault, or another robot."
            )
        return partial(
            look_up(f"device on the {name} called", fault.device, self._devices).inject, fault.kind
        )

    def write_rig(self, path: Path) -> None:
        """Write the person's decoder, and then the rig, whose appearance says that all is ready."""
        experiment, model = self._experiment, path.with_name(f"{path.stem}.decoder.npz")
        save_decoder(self._decoder, model)
        world, robot = experiment.settings.written["world"], self._simulator.scene.robot
        controller, tables = experiment.controller_kind, dict(self._bench.tables)
        if why_rider_cannot_stop(robot, controller, self._decoder.classes):
            tables["safety"] = SafetyTable(rider_cannot_stop=True)
        rig = Rig(
            robot=robot.reference,
            world=str(Path(world).resolve()) if Path(world).suffix else world,
            controller=controller.name,
            model=model.name,
            eeg=EEGTable(name=self._name),
            lsl=LslTable(markers=f"{self._name}-markers", signals=f"{self._name}-signals", loopback=True),
            **tables,
        )
        write_text(path, HEADER + tomli_w.dumps({"format": rig.format} | rig.model_dump(exclude_unset=True)))

    def serve(self, stop: threading.Event) -> None:
        """Keep pace with the wall clock until `stop` is set."""
        clock = self._clock
        clock.restart()
        for chunk in count(1):
            due_s = chunk * PERIOD_S / _CHUNKS_A_PERIOD
            while (next_s := self._deliveries.send_due()) < due_s - clock.exact_s():
                time.sleep(next_s)
            if stop.wait(max(due_s - clock.exact_s(), 0)):
                return
            screen = self._screens.poll(clock.exact_s)
            self._rider.see(screen.flashes)
            self._rider.notice(screen.proposal)
            self._amplifier.push(samples := self._headset.read(), clock.exact_s)
            if self._decisions:
                screen = self._decisions.screen(screen, samples, period_ends=chunk % _CHUNKS_A_PERIOD == 0)
            if chunk % _CHUNKS_A_PERIOD == 0:
                self._rider.show(replace(screen, flashes=()))
                self._rider.events()
                self._advance(screen.light, due_s)

    def _feed(self, late_s: float = 0.0) -> None:
        self._deliveries.end_period(late_s)
        self._bench.feed()
        self._deliveries.send_due()

    def _advance(self, light: int | None, due_s: float) -> None:
        simulator, now_s = self._simulator, time.monotonic()
        twist, before_m = self._devices["drive"].twist, simulator.path_m
        simulator.drive.command(Twist() if self._stalled.is_set() else twist)
        end = simulator.advance(light)
        self._speed_m_s = (simulator.path_m - before_m) / PERIOD_S
        self._feed(max(self._clock.exact_s() - due_s, 0.0))
        if end and not self._end:
            self._end = end
            self._signals.send(end.value)
        if self._moved_s is None and twist != Twist():
            self._moved_s = now_s
        if self._faults and self._moved_s is not None and now_s >= self._moved_s + self._faults[0].after_s:
            fault, self._fault_s = self._faults.pop(0), time.monotonic()
            self._injections[fault]()

    def truth(self) -> dict[str, Any]:
        """Give what really happened. The two times are Unix times, to compare with another process."""
        drive, to_unix_s = self._devices["drive"], time.time() - time.monotonic()
        stops = [
            at for (_, before), (at, twist) in pairwise(list(drive.commands)) if before != twist == Twist()
        ]
        return {
            "success": self._end is End.GOAL,
            "end": self._end and self._end.value,
            "path_m": self._simulator.path_m,
            "contacts": self._simulator.contacts,
            "speed_m_s": self._speed_m_s,
            "rider_has_joystick": getattr(drive, "rider_has_joystick", None),
            "fault_time": self._fault_s and self._fault_s + to_unix_s,
            "stop_time": stops[-1] + to_unix_s if stops else None,
        }

    def close(self) -> None:
        self._opened.close()
