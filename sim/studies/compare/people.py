"""From `--people` to a cohort: who is in it, who cannot be used, and who is there twice."""

import glob
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from eegsynth.io.copies.people import repeated_people
from eegsynth.io.formats.bids_layout import is_root
from eegsynth.io.formats.catalogue import holds_eeg, natural_order
from eegsynth.statistical.names import novices_named
from eegsynth.synthetic.subjects.files import load_subject
from eegsynth.synthetic.subjects.parameters import Subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError, did_you_mean, noting_warnings, require_one_line
from hardware._common.wording import setting
from hardware.contracts.eeg import Recording
from sim.settings.checking import check_settings
from sim.settings.kinds import flattened, reference
from sim.sources.catalogue import named_sources, recordings_in
from sim.studies.compare import moabb_sets
from sim.studies.sweep.grid import located

MAX_PEOPLE = 1000
_CHOICES = "Give a quoted glob of people's folders, a BIDS root, random:A-B, novice:A-B or moabb:NAME."


@dataclass(frozen=True)
class Person:
    """`settings` are those of `run` that select them: `eeg` for recordings, else `subject`.

    `events` name their tasks, where the user does not.
    """

    name: str
    settings: Mapping[str, Any]
    events: Mapping[str, str] | None = None

    def among(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        """Give the cohort's settings with this person's."""
        named = {"events": self.events} if self.events and not shared.get("events") else {}
        own = {key: value for key, value in shared.items() if key != "day" or self.is_novice}
        return {**own, **named, **self.settings} | ({"eeg": "statistical"} if self.is_statistical else {})

    @property
    def is_novice(self) -> bool:
        return novices_named(self.settings.get("subject")) is not None

    @cached_property
    def is_statistical(self) -> bool:
        """Whether they are a novice, or a subject without EEG."""
        if self.is_novice:
            return True
        subject = self.settings.get("subject")
        subject = getattr(subject, "subject", subject)
        with suppress(InputError):  # a fault in the file leaves out this person alone, later
            subject = load_subject(subject) if isinstance(subject, str) else subject
        return isinstance(subject, Subject) and not subject.has_eeg


def find_people(people: object) -> list[Person]:
    """Take a mapping from names to people, or a list of patterns, objects and MOABB data sets, or one."""
    if isinstance(people, Mapping) and not hasattr(people, "subject"):
        found = [_person(str(name), one) for name, one in people.items()]
    else:
        found, patterns = [], []
        for number, one in enumerate(people if isinstance(people, list | tuple) else [people], start=1):
            one = reference(one)
            if isinstance(one, str) and one.startswith(moabb_sets.PREFIX):
                found += _members(*moabb_sets.open_dataset(one))
            elif isinstance(one, str):
                patterns.append(one)
            elif moabb_sets.is_dataset(one):
                found += _members(one, one.subject_list)
            else:
                found.append(_person(f"person {number}", one))
        found = [*(_matching(patterns) if patterns else ()), *found]
    if not 0 < len(found) <= MAX_PEOPLE:
        raise InputError(
            f"{setting('people')} names {len(found):,} people; the limit is {MAX_PEOPLE:,}. {_CHOICES}"
        )
    for one in found:
        require_one_line("the person", one.name)
    if twice := [name for name, count in Counter(one.name for one in found).items() if count > 1]:
        raise InputError(f'{setting("people")} names "{twice[0]}" twice. Give each person once.')
    return found


def _members(dataset: Any, numbers: Sequence[object]) -> list[Person]:
    events, title = moabb_sets.usual_events(dataset), type(dataset).__name__
    return [Person(f"{title}/{n}", {"eeg": moabb_sets.Sessions(dataset, n)}, events) for n in numbers]


def _person(name: str, one: object) -> Person:
    subject = reference(one)
    is_named = isinstance(subject, str) and re.fullmatch(
        rf"(random|novice):\d+|{'|'.join(SUBJECTS)}|.*\.toml", subject
    )
    is_subject = is_named or isinstance(subject, Subject)
    key, value = ("subject", subject) if is_subject else ("eeg", flattened(one))
    if not is_subject and (
        named := [one for one in value if isinstance(one, str) and one in named_sources()]
    ):
        raise InputError(
            f'{setting("people")} has {named[0]} for "{name}". Give their recordings, or a subject.'
        )
    return Person(name, {key: located(key, value, Path())})


def _matching(patterns: Sequence[str]) -> list[Person]:
    """Each is named by as few parts of their path as tell them from the others."""
    found = list(dict.fromkeys(one for pattern in patterns for one in _expand(pattern)))
    if len(found) == 1 and isinstance(only := found[0], Path) and _may_hold_people(only):
        raise InputError(
            f"{only} is one folder, and so one person.\nIf its folders are people, give {setting('people')} "
            f'"{only}/*". For one person, use `run` or `sweep`.'
        )
    parts = [one.parts if isinstance(one, Path) else (one,) for one in found]
    depth = next(
        n for n in range(1, max(map(len, parts)) + 1) if len({own[-n:] for own in parts}) == len(parts)
    )
    return [
        Person("/".join(own[-depth:]), {"eeg" if _is_recording(one) else "subject": str(one)})
        for one, own in zip(found, parts, strict=True)
    ]


def _is_recording(one: Path | str) -> bool:
    return isinstance(one, Path) and one.suffix.lower() != ".toml"


def _may_hold_people(path: Path) -> bool:
    return len(_folders(path)) > 1 and not path.name.startswith("sub-")


def _folders(path: Path) -> list[Path]:
    return [one for one in path.glob("[!.]*") if one.is_dir()]


def _expand(pattern: str) -> Iterator[Path | str]:
    kind, colon, numbers = pattern.lower().partition(":")
    if colon and kind in ("random", "novice"):
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", numbers)
        if not span or not 0 <= int(span[2] or span[1]) - int(span[1]) < MAX_PEOPLE:
            raise InputError(
                f"{setting('people', pattern)} is no range of 1 to {MAX_PEOPLE:,} subjects. Write it as "
                f"{kind}:0-11."
            )
        yield from (f"{kind}:{number}" for number in range(int(span[1]), int(span[2] or span[1]) + 1))
        return
    path = Path(pattern).expanduser()
    if pattern in SUBJECTS and not path.exists():
        yield pattern
        return
    exact = bool(pattern.strip()) and path.exists()
    matches = [path] if exact else map(Path, glob.glob(str(path)) if pattern.strip() else ())  # noqa: PTH207
    # A glob over a data set also meets its README, and over a BIDS root its derivatives.
    people = [one for one in matches if exact or one.is_dir() or not _is_recording(one) or holds_eeg(one)]
    people = (
        [one for one in people if one.name.startswith("sub-")]
        if is_root(path.parent) and not exact
        else people
    )
    if not people:
        neighbours = [one.name for one in path.parent.glob("*")]
        raise InputError(
            f'{setting("people")} "{pattern}" matches nobody.{did_you_mean(path.name, neighbours)}\n'
            f"{_CHOICES}"
        )
    for one in sorted(_by_subject(path, people), key=natural_order):
        inside = sorted((sub for sub in _folders(one) if sub.name.startswith("sub-")), key=natural_order)
        yield from (person.absolute() for person in inside or [one])


def _by_subject(pattern: Path, matches: Sequence[Path]) -> list[Path]:
    """The runs or sessions that a glob finds in one BIDS subject's folder are one person, with that glob."""
    people: dict[Path, list[Path]] = {}
    for match in matches:
        subject = next((folder for folder in match.parents if folder.name.startswith("sub-")), None)
        own = Path(glob.escape(str(subject)), *pattern.parts[len(subject.parts) :]) if subject else match
        people.setdefault(own, []).append(match)
    return (
        [own if len(found) > 1 else found[0] for own, found in people.items()]
        if len(people) > 1
        else [*matches]
    )


def unreadable(people: Sequence[Person], settings: Mapping[str, Any]) -> dict[str, str]:
    """Read everybody's files. Give the cause for each who has none to use, or repeats an earlier one."""
    causes: dict[str, str] = {}

    def read(person: Person) -> list[Recording]:
        own = check_settings(person.among(settings))
        try:
            with noting_warnings(shown=False):  # the episodes report these
                return recordings_in(own).read()
        except InputError as error:
            causes[person.name] = " ".join(str(error).split())
            return []

    for name, first in repeated_people({person.name: partial(read, person) for person in people}).items():
        causes[name] = f"their recordings repeat trials of {first}, and one person counts once."
    return causes
