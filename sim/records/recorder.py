"""Writing the record of a drive as it goes. `messages.py` describes the file."""

import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path

from pydantic import BaseModel

from agents.contract import Command, Senses
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Prompt, Screen
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.sensing import RangerSpec
from hardware.safety.guard import Ruling
from sim.loop.period import Loop
from sim.records import cdr
from sim.records.messages import (
    SCANS,
    Beams,
    Commanded,
    Decided,
    EEGHeader,
    Header,
    Options,
    Prompted,
    Sensed,
    Shown,
    meanings_of,
)

_FLUSH_S = 0.75  # with the period under way, a kill loses under a second
# MCAP's Data End and Footer records, with no checksum and no summary, and its closing magic.
_ENDING = struct.pack("<BQIBQQQI", 0x0F, 4, 0, 0x02, 20, 0, 0, 0) + b"\x89MCAP0\r\n"


def _mount(spec: RangerSpec) -> Pose:
    x_m, y_m = spec.origins_m[0].tolist()
    return Pose(x_m, y_m, spec.heading_rad)


class Recorder:
    """Build it before the episode, since that may be slow. The file appears with the first senses.

    After each flush the file is given an ending, which the next flush overwrites. So it is a whole MCAP file
    even if the process is killed, and readers need not repair it.
    """

    def __init__(
        self, path: Path, loop: Loop, seed: int, decoder_file: str, versions: dict[str, str | None]
    ) -> None:
        from mcap.writer import CompressionType, Writer

        self.path = path
        self._loop = loop
        self._seed = seed
        self._decoder_file = decoder_file
        self._setup = loop.experiment.setup(seed)
        self._versions = versions
        # Zstandard halves the scans, but would slow a drive that does not wait for the clock.
        compression = CompressionType.ZSTD if loop.experiment.is_live else CompressionType.LZ4
        # No chunk is ever full, so nothing is written between flushes.
        self._new_writer = partial(Writer, chunk_size=2**62, compression=compression)
        self._channels: dict[str, int] = {}
        self._is_sound = False
        self._due_s = 0.0
        self._prompt: Prompt | None = None
        self._screen = Screen()
        self._shown = Shown()
        robot = self._setup.robot
        self._lasers = [
            (b"base_link", topic[1:].encode(), _mount(spec), spec.height_m)
            for topic, spec in zip(SCANS, (robot.ranger, robot.rear_ranger), strict=True)
            if spec and spec.is_fan
        ]

    def sensed(self, senses: Senses) -> None:
        """Begin a period. This comes before the controller's step, which may write into the senses."""
        frontend = self._loop.frontend
        with self._writing():
            if not self._channels:
                self._open()
            self._now_ns = now_ns = self._start_ns + round(senses.time_s * 1e9)
            pose = (b"odom", b"base_link", self._loop.backend.pose, 0.0)
            self._write("/tf", cdr.pack_transforms(now_ns, [pose, *self._lasers]))
            beams = {}
            for topic, scan in zip(SCANS, (senses.scan, senses.rear_scan), strict=True):
                if scan and scan.sensor.is_fan:
                    self._write(topic, cdr.pack_scan(now_ns, topic[1:].encode(), scan))
                if scan and not (scan.sensor.is_fan and cdr.is_in_millimetres(scan)):
                    assert scan.valid is not None
                    beams[topic] = Beams(ranges_m=scan.ranges_m.tolist(), valid=scan.valid.tolist())
            if senses.frame:
                self._write("/camera", cdr.pack_image(now_ns, senses.frame.pixels))
            if (decoding := frontend.feed.decoding) and decoding.chunk.samples.size:
                self._write("/eeg", cdr.pack_eeg(decoding.chunk))
            if evidence := senses.evidence:
                choice, shares = evidence.choice, evidence.probabilities.tolist()
                name = "unknown" if choice is None else self._setup.classes[choice]
                self._write("/decision", Decided(choice=choice, name=name, probabilities=shares))
            velocity = Twist(float(senses.velocity.forward_m_s), float(senses.velocity.turn_rad_s))
            events = list(frontend.last_events)
            self._write(
                "/senses", Sensed(time_s=senses.time_s, velocity=velocity, events=events, beams=beams)
            )
            if senses.time_s >= self._due_s:
                self._due_s = senses.time_s + _FLUSH_S
                self._flush()

    def acted(self, command: Command, log: Mapping[str, float] | None) -> None:
        """End a period, with what the loop made of the command."""
        ruling = self._loop.ruling or Ruling(command.twist)
        with self._writing():
            if command.prompt is not self._prompt and command.prompt != self._prompt:
                self._prompt = command.prompt
                self._write("/prompt", Prompted(prompt=command.prompt))
            if (screen := self._loop.frontend.screen) is not self._screen:
                self._note_screen(screen)
            commanded = Commanded(
                twist=command.twist,
                status=command.status,
                taken=command.taken,
                progress=list(command.progress),
                log={name: float(value) for name, value in (log or {}).items()},
                allowed=ruling.twist,
                cause=ruling.cause,
            )
            self._write("/command", commanded)

    def close(self) -> None:
        """Add the ending and the index, unless an error or Ctrl-C has left a message half written."""
        if not self._channels:
            return
        is_sound = self._is_sound
        with self._writing(), self._file:
            if is_sound:
                self._flush()
                if end := self._loop.end:
                    self._writer.add_metadata("end", {"end": end.value})
                self._writer.finish()  # type: ignore[no-untyped-call]

    def _note_screen(self, screen: Screen) -> None:
        prompt, before = screen.prompt, self._screen.prompt
        shown = Shown(
            phase=screen.phase,
            meanings=self._shown.meanings if prompt is before else meanings_of(prompt),
            idle=prompt.idle.symbol if prompt and prompt.idle else "",
            proposal=screen.proposal,
            withheld=screen.withheld,
        )
        self._screen = screen
        if vars(shown) != vars(self._shown):
            self._shown = shown
            self._write("/screen", shown)

    def _open(self) -> None:
        header = self._header()
        self._start_ns = round(header.started.timestamp() * 1e6) * 1000
        self._file = self.path.open("xb")
        self._writer = self._new_writer(self._file)
        self._writer.start()
        self._writer.add_metadata("drive", header.as_metadata())

    def _header(self) -> Header:
        experiment, decoding = self._loop.experiment, self._loop.frontend.feed.decoding
        settings, eeg = experiment.settings, None
        if decoding and (decoder := experiment.source.decoder_for(self._seed)):
            eeg = EEGHeader(
                channels=decoding.eeg.channels,
                sfreq=decoding.eeg.sfreq,
                decoder=decoder.name,
                decoder_file=self._decoder_file,
            )
        return Header(
            participant=settings.participant,
            started=datetime.now().astimezone(),
            seed=self._seed,
            backend=settings.backend,
            source=experiment.source.name,
            eeg=eeg,
            controller=experiment.controller_kind.name,
            pacing=experiment.paradigm.pacing,
            has_pictures=experiment.uses_camera,
            options=Options(**{name: getattr(settings, name) for name in Options.model_fields}),
            setup=self._setup,
            versions=self._versions,
        )

    def _write(self, topic: str, message: BaseModel | bytes) -> None:
        writer = self._writer
        if topic not in self._channels:
            schema = 0
            if name := cdr.TYPES.get(topic):
                schema = writer.register_schema(name.replace("/", "/msg/"), "ros2msg", cdr.definition(name))
            self._channels[topic] = writer.register_channel(topic, "cdr" if schema else "json", schema)
        data = message if isinstance(message, bytes) else message.__pydantic_serializer__.to_json(message)
        writer.add_message(self._channels[topic], self._now_ns, data, self._now_ns)

    def _flush(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]
        self._file.write(_ENDING)
        self._file.seek(-len(_ENDING), os.SEEK_CUR)  # which empties the file's buffer too

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._is_sound = False
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror or error}.") from error
        self._is_sound = True
