"""Reading the record of a drive, a period at a time. It holds numbers and names, and nothing that runs."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.contract import Command, Senses
from hardware._common.errors import InputError, warn
from hardware._common.tables import check_format
from hardware.contracts.dialogue import Evidence, Flash, KeyPress
from hardware.contracts.eeg import EEGChunk
from hardware.contracts.sensing import Frame, RangerSpec, Scan
from sim.records import cdr
from sim.records.messages import FORMAT, SCANS, Commanded, Decided, Header, Prompted, Sensed, Shown

_LARGEST_CHUNK = 2**28  # bytes
_MALFORMED = (AttributeError, LookupError, RecursionError, TypeError, ValueError, struct.error)


class UnreadableRecord(InputError):
    """The fault is in this one file, and not in what it is replayed through."""


@dataclass(slots=True)
class Period:
    """What was sensed at one moment, and what was then done and shown. The last period has no `command`."""

    senses: Senses
    chunk: EEGChunk | None
    events: list[Flash | KeyPress]
    command: Command | None = None
    shown: Shown = field(default_factory=Shown)


class Playback:
    """Iterating over it gives the periods, as far as the file is whole.

    Attributes:
        end: How the episode ended, once all periods are read; None if the record was cut short.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.end: str | None = None
        try:
            metadata = next(data for name, data in self._entries() if name == "drive")
            check_format(str(path), int(metadata["format"]), FORMAT)
            self.header = Header.from_metadata(metadata)
        except InputError as error:
            raise UnreadableRecord(str(error)) from error
        except (StopIteration, *_MALFORMED) as error:
            raise UnreadableRecord(
                f"{path} is not the record of a drive, or its beginning is damaged."
            ) from error

    def __iter__(self) -> Iterator[Period]:
        period, prompt, shown = None, None, Shown()
        parts: dict[str, bytes] = {}
        try:
            for name, data in self._entries():
                if name == "/senses":
                    if period:
                        yield period
                    period = self._period(Sensed.model_validate_json(data), parts)
                    parts = {}
                elif name == "/prompt":
                    prompt = Prompted.model_validate_json(data).prompt
                elif name == "/screen":
                    shown = Shown.model_validate_json(data)
                elif name == "/command" and period:
                    done = Commanded.model_validate_json(data)
                    period.command = Command(
                        done.twist, prompt, done.status, done.taken, tuple(done.progress)
                    )
                    period.shown = shown
                elif name == "end":
                    self.end = data["end"]
                else:
                    parts[name] = data
        except InputError as error:
            raise UnreadableRecord(str(error)) from error
        except _MALFORMED as error:
            raise UnreadableRecord(
                f"{self.path} holds messages that no drive wrote. Give an untouched record."
            ) from error
        if period:
            yield period

    def _period(self, sensed: Sensed, parts: dict[str, bytes]) -> Period:
        def scan(topic: str, spec: RangerSpec) -> Scan:
            if beams := sensed.beams.get(topic):
                return Scan(np.reshape(beams.ranges_m, spec.angles_rad.shape), spec, np.array(beams.valid))
            return cdr.unpack_scan(parts[topic], spec)

        robot, evidence, frame = self.header.setup.robot, None, None
        if "/decision" in parts:
            decided = Decided.model_validate_json(parts["/decision"])
            evidence = Evidence(
                np.reshape(decided.probabilities, len(self.header.setup.classes)), decided.choice
            )
        if "/camera" in parts and robot.camera:
            frame = Frame(cdr.unpack_image(parts["/camera"]), robot.camera)
        rear = scan(SCANS[1], robot.rear_ranger) if robot.rear_ranger else None
        senses = Senses(sensed.time_s, sensed.velocity, scan(SCANS[0], robot.ranger), evidence, frame, rear)
        return Period(senses, cdr.unpack_eeg(parts["/eeg"]) if "/eeg" in parts else None, sensed.events)

    def _entries(self) -> Iterator[tuple[str, Any]]:
        """Give each message with its topic, and each metadata record with its name, in the file's order."""
        from mcap.records import Channel, Message, Metadata
        from mcap.stream_reader import StreamReader

        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}.") from error
        topics: dict[int, str] = {}
        with file:
            try:
                for one in StreamReader(file, validate_crcs=True, record_size_limit=_LARGEST_CHUNK).records:
                    if isinstance(one, Message):
                        yield topics[one.channel_id], one.data
                    elif isinstance(one, Channel):
                        topics[one.id] = one.topic
                    elif isinstance(one, Metadata):
                        yield one.name, one.metadata
            except Exception:  # MCAP, its decompressors and `struct` each have errors of their own
                if topics and file.read(1):
                    warn(f"{self.path} is damaged before byte {file.tell()}, and is read only up to there.")
