"""The statistical people that have a name: novices, and the built-in subjects."""

import json
from pathlib import Path
from typing import NamedTuple

from eegsynth.statistical.novices import DAYS
from eegsynth.statistical.schema import Decisions
from hardware._common.errors import InputError

BUILT_IN_FILE = Path(__file__).with_name("built_in.json")
"""benchmarks/people/built_in.py writes this."""

COHORT = "cohort"


class Novices(NamedTuple):
    """`novice:N` is one person. `cohort` has no `number`, and is another novice on each seed."""

    number: int | None

    def person(self, seed: int, day: int | None) -> tuple[int, int]:
        """Give one episode's novice and day. By default one novice is on day 1, and the cohort on any."""
        if self.number is None:
            return seed, day or 1 + seed % DAYS
        return self.number, day or 1


def novices_named(subject: object) -> Novices | None:
    """Give the novices that a value of `--subject` names, if it names any."""
    name = subject.strip().lower() if isinstance(subject, str) else ""
    kind, _, number = name.partition(":")
    if kind != "novice":
        return Novices(None) if name == COHORT else None
    if not (number.isdecimal() and len(number) <= 18):
        raise InputError(
            f'subject "{subject}" needs a whole number of 1 to 18 digits, such as novice:7.',
            setting="subject",
        )
    return Novices(int(number))


def built_in(name: str) -> Decisions | None:
    """Give what was measured on a built-in subject, if it is one."""
    found = json.loads(BUILT_IN_FILE.read_bytes()).get(name)
    return Decisions.model_validate(found) if found else None
