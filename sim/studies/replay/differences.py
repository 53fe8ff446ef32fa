"""The result of `replay` sets each stored drive beside what a decoder and a controller make of it now.

| Key | Meaning |
|---|---|
| `same_decisions` | Of the moments at which either decoder decided, the share at which both gave the same class, or both unknown. It is `null` without EEG, or without a decision |
| `same_commands` | The share of control periods with the same speed, turning rate and status, before the guard |
| `same_prompts` | The share in which each class would have meant the same |
| `answer`, `note`, `warnings` | The figures in words; what they cannot show; every warning |
| `unreadable` | The records that are left out |
| `episodes` | Those shares for each record, with its `seed`, `participant`, `started`, `time_s` and `end` (`null` if it was cut short), the `recorded` and `replayed` decoder and controller, any other `model`, and the numbers of `decisions` and `commands` |
| `first_difference_s`, `differences` | In an episode: each stretch that differs, with `what`, `start_s`, `end_s`, and how it began as `recorded` and as `replayed` |
| `probability_difference` | In an episode: the largest, between decisions of the same moment |
"""  # noqa: E501

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.contract import Command
from hardware._common.errors import warn
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Evidence
from sim.records.messages import meanings_of
from sim.report.differences import Timeline
from sim.studies.replay.rerun import Rerun

KINDS = ("decision", "command", "prompt")
_SAME_TWIST = 1e-6  # m/s and rad/s: what another processor's rounding can do


class Differences:
    """Goes through a rerun when it is built.

    Attributes:
        compared, same: How many of each of the `KINDS` there were, and how many of them agreed.
    """

    def __init__(self, rerun: Rerun) -> None:
        self._rerun = rerun
        self._classes = rerun.record.header.setup.classes
        self.compared: Counter[str] = Counter()
        self.same: Counter[str] = Counter()
        self.timeline = Timeline(rerun.record.header.seed, self._classes)
        self._open: dict[str, dict[str, Any]] = {}
        self._gaps: list[float] = []
        self._time_s = 0.0
        for period, evidence, command in rerun:
            self._time_s = period.senses.time_s
            self._decided(period.senses.evidence, evidence)
            if period.command and command:
                self._commanded(period.command, command)
        if rerun.record.end is None:
            warn(f"{rerun.record.path.name} stops at {self._time_s:.1f} s, before the end of its drive.")

    def _decided(self, old: Evidence | None, new: Evidence | None) -> None:
        for points, one in zip(self.timeline.decisions, (old, new), strict=True):
            if one:
                points.append((self._time_s, len(self._classes) if one.choice is None else one.choice))
        if self._rerun.decoder and (old or new):
            agree = bool(old and new and old.choice == new.choice)
            self._count("decision", None if agree else (self._name(old), self._name(new)), 0.0)
            self._open.pop("decision", None)  # each is listed
            if old and new:
                self._gaps.append(float(np.abs(old.probabilities - new.probabilities).max()))

    def _name(self, evidence: Evidence | None) -> str | None:
        if evidence is None:
            return None
        return "unknown" if evidence.choice is None else self._classes[evidence.choice]

    def _commanded(self, old: Command, new: Command) -> None:
        speeds = old.twist.forward_m_s, new.twist.forward_m_s
        turns = old.twist.turn_rad_s, new.twist.turn_rad_s
        self.timeline.twists.append((self._time_s, *speeds, *turns))
        agree = old.status is new.status and all(abs(a - b) <= _SAME_TWIST for a, b in (speeds, turns))
        self._count("command", None if agree else (_in_words(old), _in_words(new)), PERIOD_S)
        said = [", ".join(one or "-" for one in meanings_of(each.prompt)) or None for each in (old, new)]
        self._count("prompt", None if said[0] == said[1] else said, PERIOD_S)

    def _count(self, what: str, differing: Sequence[str | None] | None, lasts_s: float) -> None:
        self.compared[what] += 1
        if differing is None:
            self.same[what] += 1
            self._open.pop(what, None)
            return
        if what not in self._open:
            recorded, replayed = differing
            times = {"start_s": self._time_s, "end_s": self._time_s}
            self._open[what] = {"what": what, **times, "recorded": recorded, "replayed": replayed}
            self.timeline.differences.append(self._open[what])
        self._open[what]["end_s"] = round(self._time_s + lasts_s, 6)

    def as_json(self) -> dict[str, Any]:
        rerun, header, differences = self._rerun, self._rerun.record.header, self.timeline.differences
        return {
            "seed": header.seed,
            "participant": header.participant,
            "started": header.started.isoformat(),
            "time_s": self._time_s,
            "end": rerun.record.end,
            "eeg": header.source,
            "recorded": {"decoder": header.eeg and header.eeg.decoder, "controller": header.controller},
            "replayed": {
                "decoder": rerun.decoder and rerun.decoder.name,
                "model": rerun.model,
                "controller": rerun.controller_name,
            },
            "decisions": self.compared["decision"],
            "commands": self.compared["command"],
            **shares([self]),
            "probability_difference": max(self._gaps, default=None),
            "first_difference_s": differences[0]["start_s"] if differences else None,
            "differences": differences,
        }


def shares(episodes: Sequence[Differences]) -> dict[str, float | None]:
    counts = {what: sum(one.compared[what] for one in episodes) for what in KINDS}
    return {
        f"same_{what}s": sum(one.same[what] for one in episodes) / count if count else None
        for what, count in counts.items()
    }


def _in_words(command: Command) -> str:
    twist = command.twist
    return f"{twist.forward_m_s:z.3f} m/s, {twist.turn_rad_s:z.3f} rad/s, {command.status.name.lower()}"
