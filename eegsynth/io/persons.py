"""Whose recordings these are, as far as their paths tell. One decoder serves one person."""

import glob
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from hardware._common.errors import InputError, warn
from hardware._common.wording import retry, setting

_WORDS = "subject|subj|sub|sbj|participant|patient|person|volunteer|user|proband|vp|pp"
_SURE = re.compile(
    rf"(?<![a-z])(?:sub-(?P<bids>[a-z0-9]+)|(?:{_WORDS})[-_ ]?(?P<number>\d+)"
    r"|(?:subject|participant)[-_ ](?P<letter>[a-z])(?![a-z]))"
    r"|^S(?P<physionet>\d{3})(?=R\d\d)|^(?P<graz>[AB]\d\d)(?=(\d\d)?[TE]\.)",
    re.IGNORECASE,
)
_LIKELY = re.compile(r"^(?!p300)[sp][-_]?(?P<number>\d{1,3})(?!\d)", re.IGNORECASE)  # or a session
_LISTED = 4

_People = dict[str, dict[Path, str]]
"""Each person's folders or files, with the start of the name up to the end of what tells the person."""


def require_one_person(source: str | Path, files: Sequence[Path]) -> None:
    """Refuse a folder or a glob that holds the recordings of several people."""
    people = _people(files, (_SURE, _LIKELY))
    if len(people) < 2:
        return
    places = [place for own in people.values() for place in own]
    cohort = _pattern(places)
    matches = map(Path, glob.glob(cohort))  # noqa: PTH207
    if len(places) > len(people) or {one for one in matches if one.is_dir() or one in files} != set(places):
        together = "put each person's files in a folder of their own, and give those to `compare`."
    else:
        together = f"use: bci-twin compare --people {shlex.quote(cohort)}"
    own_eeg = "" if _people(files, (_SURE,)) else f"give each its own {setting('eeg')}, or "
    raise InputError(
        f"{source} holds the recordings of {len(people)} people ({_listed(people)}), and a decoder is fitted "
        f"to one.\nFor all of them, {together}\n"
        f"If they are sessions of one person, {own_eeg}name them session1, session2. For one person:\n"
        + retry("eeg", _own(next(iter(people.values())), places))
    )


def check_sources(files: Sequence[Path]) -> None:
    """Refuse several people who are given one by one. Names like S1 and S2 then stand for sessions."""
    if len(people := _people(files, (_SURE,))) > 1:
        raise InputError(
            f"the recordings are of {len(people)} people ({_listed(people)}), and a decoder is fitted to "
            "one.\nGive one person's, or give each person to `compare --people`. If they are sessions of one "
            "person, name them session1, session2."
        )
    if len(people := _people(files, (_SURE, _LIKELY))) > 1:
        warn(
            f"{_listed(people)} are taken as sessions of one person. If they are {len(people)} people, "
            "use `compare`."
        )


def _people(files: Sequence[Path], patterns: Sequence[re.Pattern[str]]) -> _People:
    """Only what differs between the paths counts. Within a person's folder, S1 and S2 are sessions."""
    if len(files) < 2:
        return {}
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100  (a link keeps its own name)
    shared = len(_shared([path.parts for path in paths]))
    is_within = any(one.fullmatch(part) for part in paths[0].parts[:shared][-2:] for one in (_SURE, _LIKELY))
    for pattern in patterns[:1] if is_within else patterns:
        people: _People = defaultdict(dict)
        for file, path in zip(files, paths, strict=True):
            for depth, part in enumerate(path.parts[shared:], start=shared + 1):
                if found := pattern.search(part):
                    person = next(filter(None, found.groupdict().values())).lower().lstrip("0")
                    up = len(path.parts) - depth
                    place = [file, *file.parents][up] if up < len(file.parts) else path.parents[up - 1]
                    people[person][place] = part[: found.end()]
                    break
        if people:
            return _in_own_folders(people)
    return {}


def _shared(rows: Sequence[Sequence[str]]) -> list[str]:
    """Give the parts, or the letters, with which all rows begin."""
    return [same[0] for same in takewhile(lambda one: len(set(one)) == 1, zip(*rows, strict=False))]


def _in_own_folders(people: _People) -> _People:
    """Where each person's several files have a folder to themselves, that stands for them."""
    folders = {
        person: Path(*_shared([place.parent.parts for place in own])) for person, own in people.items()
    }
    places = [(person, place) for person, own in people.items() for place in own]
    if len(places) == len(people) or any(
        place.is_relative_to(folder)
        for one, folder in folders.items()
        for other, place in places
        if other != one
    ):
        return people
    return {person: {folders[person]: next(iter(own.values()))} for person, own in people.items()}


def _listed(people: _People) -> str:
    names = [next(iter(own.values())) for own in people.values()]
    return ", ".join([*names[:_LISTED], "..."] if len(names) > _LISTED else names)


def _pattern(places: Sequence[Path]) -> str:
    """Give a glob that matches all of `places`."""
    parts = []
    for names in zip(*(place.parts for place in places), strict=False):
        start, suffixes = "".join(_shared(names)), {Path(one).suffix for one in names}
        end = glob.escape(suffixes.pop()) if len(suffixes) == 1 else ""
        parts.append(
            glob.escape(start) if len(set(names)) == 1 else f"{glob.escape(start.rstrip('0'))}*{end}"
        )
    return str(Path(*parts))


def _own(own: dict[Path, str], everybodys: Sequence[Path]) -> str:
    """Give a person's folder or file, or a glob of theirs alone."""
    first, start = next(iter(own.items()))
    if len(own) == 1:
        return str(first)
    folder = Path(_pattern([place.parent for place in own]))
    if all(place.name == first.name for place in own):
        return str(folder / glob.escape(first.name))
    is_prefix = any(place.name.startswith(start) for place in everybodys if place not in own)
    return str(folder / f"{glob.escape(start)}{'[!0-9]' * is_prefix}*")
