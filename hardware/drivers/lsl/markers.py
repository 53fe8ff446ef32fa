"""The screen as LSL markers: out to a recorder, and in again for an emulated person.

The outlet has type `Markers` and one string channel. Each marker is a JSON object with `"format": 1` and an
`event`:

- `screen`, on each change: `phase`, `answers`, `decision`, `light`, `cue`, `proposal` (a command that
  `--errp` shows) and `withheld`; `null` where there is none. An answer has `meaning`, `turn_rad`,
  `advance_m` and perhaps `direction`. If present, `further` lists more answers, each with its `class`;
  `idle` is the answer for no task; and `yes` is the class of a single proposal. `decision` is the latest one,
  and is new when its `number` changes; it has `probabilities`, `choice` and `class`.
  If present, `progress` fills each class's bar from 0 to 1, and `taken` is the class accepted just now.
- `flash`, stamped with its onset: `cell`.
- `mark`, for notes such as an episode's start and end: `text`.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hardware.contracts.dialogue import (
    Answer,
    Direction,
    Evidence,
    Flash,
    KeyPress,
    Meaning,
    Phase,
    Prompt,
    Screen,
)
from hardware.drivers.lsl.config import ClockTie
from hardware.drivers.lsl.signals import SignalInlet, SignalOutlet

FORMAT = 1


class LslDisplay:
    """A `Display` that sends one JSON marker for each change of the screen and one for each flash.

    With `own_flashes=False` a window reports each flash through `flashed`, when it truly appears.
    """

    def __init__(
        self, name: str, classes: Sequence[str], now: Callable[[], float], *, own_flashes: bool = True
    ) -> None:
        self._outlet, self._tie = SignalOutlet(name), ClockTie()
        self.wait_for_listener = self._outlet.wait_for_listener
        self._classes = tuple(classes)
        self._now = now
        self._own_flashes = own_flashes
        self._evidence: Evidence | None = None
        self._decisions = 0
        self._sent: str | None = None
        self._flashes: tuple[Flash, ...] = ()

    def show(self, screen: Screen) -> None:
        if screen.evidence is not None and screen.evidence is not self._evidence:
            self._evidence, self._decisions = screen.evidence, self._decisions + 1
        answers = screen.prompt and list(map(_written, screen.prompt.answers))
        further = screen.prompt and [{"class": int(i), **_written(one)} for i, one in screen.prompt.further]
        marker = _marker(
            "screen",
            phase=screen.phase.value,
            answers=answers,
            **({"further": further} if further else {}),
            **({"idle": _written(idle)} if screen.prompt and (idle := screen.prompt.idle) else {}),
            **({"yes": screen.prompt.yes} if screen.prompt and screen.prompt.yes is not None else {}),
            decision=screen.evidence and self._decision(screen.evidence),
            light=_index(screen.light),
            cue=_index(screen.cue),
            proposal=_index(screen.proposal),
            withheld=screen.withheld,
            **({"progress": np.nan_to_num(screen.progress).clip(0, 1).tolist()} if screen.progress else {}),
            **({} if screen.taken is None else {"taken": int(screen.taken)}),
        )
        has_listener = self._outlet.has_listener()
        if marker != self._sent:
            self._outlet.send(marker)
        self._sent = marker if has_listener else None
        for flash in screen.flashes if self._own_flashes else ():
            if flash not in self._flashes:
                self.flashed(flash)
        self._flashes = screen.flashes

    def events(self) -> Sequence[Flash | KeyPress]:
        return ()

    def flashed(self, flash: Flash) -> None:
        """Send a flash, stamped with its onset."""
        self._outlet.send(_marker("flash", cell=int(flash.cell)), self._tie.zero_s(self._now) + flash.onset_s)

    def mark(self, text: str) -> None:
        """Send a note, such as the start or the end of an episode."""
        self._outlet.send(_marker("mark", text=text))

    def close(self) -> None:
        self._outlet.close()

    def _decision(self, evidence: Evidence) -> dict[str, object]:
        choice = _index(evidence.choice)
        return {
            "number": self._decisions,
            "probabilities": [float(p) if np.isfinite(p) else None for p in evidence.probabilities],
            "choice": choice,
            "class": self._classes[choice] if choice is not None and choice < len(self._classes) else None,
        }


def _written(answer: Answer) -> dict[str, object]:
    return {
        "meaning": answer.meaning.name.lower(),
        "turn_rad": float(answer.turn_rad),
        "advance_m": float(answer.advance_m),
        **({} if answer.direction is None else {"direction": answer.direction.name.lower()}),
    }


def _answer(written: dict[str, Any]) -> Answer:
    direction = Direction[written["direction"].upper()] if "direction" in written else None
    return Answer(Meaning[written["meaning"].upper()], written["turn_rad"], written["advance_m"], direction)


class ScreenInlet:
    """What the `LslDisplay` of a name shows, whenever there is one. `marks` are the last poll's notes."""

    def __init__(self, name: str) -> None:
        self._inlet, self._tie = SignalInlet(name), ClockTie()
        self.marks: list[str] = []
        self._screen, self._decision = Screen(), None

    def poll(self, now: Callable[[], float]) -> Screen:
        """Give the current screen, with the flashes that came since the last call on the clock `now`."""
        flashes, self.marks = [], []
        for text, stamp_s in self._inlet.poll_stamped():
            if text is None:
                self._screen, self._decision = Screen(), None
                continue
            with suppress(ValueError, LookupError, TypeError, AttributeError):  # another program's marker
                match json.loads(text):
                    case {"event": "flash", "cell": int(cell)}:
                        flashes.append(Flash(cell, stamp_s - self._tie.zero_s(now)))
                    case {"event": "mark", "text": str(note)}:
                        self.marks.append(note)
                    case {"event": "screen"} as marker:
                        self._update(marker)
        return replace(self._screen, flashes=tuple(flashes)) if flashes else self._screen

    def close(self) -> None:
        self._inlet.close()

    def _update(self, marker: dict[str, Any]) -> None:
        prompt, evidence, decision = None, self._screen.evidence, marker["decision"]
        if (answers := marker["answers"]) is not None:
            further = tuple((int(one["class"]), _answer(one)) for one in marker.get("further", ()))
            idle = marker.get("idle")
            prompt = Prompt(tuple(map(_answer, answers)), further, idle and _answer(idle), marker.get("yes"))
        if prompt == self._screen.prompt:
            prompt = self._screen.prompt
        if decision != self._decision:
            evidence = decision and Evidence(np.array(decision["probabilities"], float), decision["choice"])
        self._screen = Screen(
            Phase(marker["phase"]),
            prompt,
            evidence,
            marker["light"],
            cue=marker["cue"],
            proposal=marker.get("proposal"),
            withheld=marker.get("withheld", False),
            progress=tuple(marker.get("progress", ())),
            taken=marker.get("taken"),
        )
        self._decision = decision


def _marker(event: str, **fields: object) -> str:
    return json.dumps({"format": FORMAT, "event": event, **fields})


def _index(value: int | None) -> int | None:
    return None if value is None else int(value)
