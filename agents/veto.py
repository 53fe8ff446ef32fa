"""A command is shown before it is carried out, and withheld if the person's brain objects (Millán 2008)."""

from dataclasses import dataclass, replace
from typing import Protocol

from agents.interface import Interface
from hardware.contracts.dialogue import Evidence, Phase, Prompt, Screen


@dataclass(frozen=True, slots=True, eq=False)
class Verdict:
    """What became of a command that was shown at `shown_s`."""

    evidence: Evidence
    shown_s: float
    withheld: bool


class Judge(Protocol):
    """Reads the person's response to a command from their EEG."""

    def objection(self, shown_s: float) -> bool | None:
        """Tell whether the response to the command shown then is that to an error; None until it is over."""

    def settle(self, verdict: Verdict) -> None:
        """Take note of what became of the command."""


class Vetoing:
    """A cued or self-paced interface whose commands reach the controller only once they are judged.

    Cued, every command is judged, and the prompt of a withheld one is asked again. Self-paced, only a
    change of command is; decisions made meanwhile are dropped, and a veto leaves the old command standing.
    """

    def __init__(self, interface: Interface, judge: Judge) -> None:
        self._interface, self._judge = interface, judge
        self._screen = Screen()
        self._held: Evidence | None = None
        self._shown_s: float | None = None
        self._standing: int | None = None
        self._withheld = False

    def present(self, prompt: Prompt | None, time_s: float) -> Screen:
        if self._screen.phase is Phase.TASK and prompt != self._screen.prompt:
            self._held = self._shown_s = None
        if self._held is None or self._is_free:
            self._screen = self._interface.present(prompt, time_s)
        if self._held is None:
            return replace(self._screen, light=self._standing, withheld=self._withheld)
        if self._shown_s is None:
            self._shown_s = time_s
        choice = self._held.choice
        return replace(
            self._screen, evidence=self._held, light=choice if self._is_free else None, proposal=choice
        )

    def listen(self, time_s: float) -> Evidence | None:
        evidence = self._interface.listen(time_s)
        if self._held is not None:
            return self._conclude(self._held)
        if evidence is None:
            return None
        self._withheld = False
        if evidence.choice in (None, self._standing):
            return evidence
        self._held = evidence
        return None

    @property
    def _is_free(self) -> bool:
        return self._screen.phase is Phase.FREE

    def _conclude(self, held: Evidence) -> Evidence | None:
        if self._shown_s is None or (objection := self._judge.objection(self._shown_s)) is None:
            return None
        self._judge.settle(Verdict(held, self._shown_s, objection))
        self._held = None
        self._shown_s = None
        self._withheld = objection
        if objection:
            return None
        if self._is_free:
            self._standing = held.choice
        return held
