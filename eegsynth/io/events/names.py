"""Recordings of one task each, which only the name of the file or of its folder tells."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from eegsynth.io.loaded_file import in_order
from eegsynth.io.tasks import IMAGERY, spoils
from hardware.contracts.dialogue import USUAL_TRIAL_S
from hardware.contracts.eeg import MIN_TRIALS, Event, Recording

PREFIX = "file/"
_WORD = re.compile(r"\d+(?:\.\d+(?=[_ ]?hz))?|(?-i:[A-Z]?[a-z]+|[A-Z]+(?![a-z]))|[^\W\d_]+", re.IGNORECASE)
_FASTEST_LIGHT_HZ = 60  # A higher rate in a name is that of the samples.


def words_of(text: str) -> list[str]:
    """Part `S1_LeftHand-02` into s, 1, left, hand and 2."""
    return [str(int(word)) if word.isdecimal() else word.lower() for word in _WORD.findall(text)]


def _names(name: str) -> tuple[str, str]:
    path = Path(name)
    return re.sub(r"(_raw|_eeg|[-_]epo)?\.\w+(\.gz)?$", "", path.name), path.absolute().parent.name


def label_in(name: str, labels: Collection[str]) -> str | None:
    """Give the one label that is in a file's name, or else in its folder's.

    A bare number may be that of a run, so it counts only as `file/1`.
    """
    spelt = {
        label: "".join(words_of(label.removeprefix(PREFIX)))
        for label in labels
        if any(map(str.isalpha, label))
    }
    for words in map(words_of, _names(name)):
        spans = {"".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1)}
        found = [label for label in spelt if spelt[label] in spans]
        found = [one for one in found if not any(spelt[one] in spelt[other] for other in set(found) - {one})]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def lights_named(names: Sequence[str]) -> list[str]:
    """Give the lights that the files are named for, if there are several."""
    found = (re.findall(r"(\d+(?:\.\d+)?)[_ ]?hz", " ".join(_names(name)).lower()) for name in names)
    rates = {rate for rates in found for rate in rates if float(rate) < _FASTEST_LIGHT_HZ}
    return [f"{rate}hz" for rate in sorted(rates)] if len(rates) > 1 else []


def with_label(recording: Recording, label: str) -> Recording | None:
    """Make trials of the file's one recurring marker, or else of its whole length.

    A file with several kinds of recurring markers is not of one task, whatever it is called.
    """
    counts = Counter(event.label for event in recording.events if not spoils(event))
    cues = [one for one in counts if counts[one] > 2]
    if len(cues) > 1:
        return None
    events = [replace(event, label=label) if event.label in cues else event for event in recording.events]
    whole = [] if cues else cut_up(Event(0.0, recording.duration_s, label))
    return replace(recording, events=in_order([*events, *whole]))


def cut_up(block: Event) -> list[Event]:
    """Cut a long stretch of one task into pieces of the usual length."""
    count = int(block.duration_s / USUAL_TRIAL_S + 1e-6)
    onsets_s = [block.onset_s + at * USUAL_TRIAL_S for at in range(count)]
    return [Event(onset_s, USUAL_TRIAL_S, block.label, block.onset_s) for onset_s in onsets_s] or [block]


def suggestion_from(names: Sequence[str], tasks_of: Sequence[str | None]) -> str | None:
    """Give a value of `--events` that tells the files apart by name. `tasks_of` are guesses, one a file."""
    for part in (0, 1):
        words = [[word for word in words_of(_names(name)[part]) if word.isalpha()] for name in names]
        shared = set(words[0]).intersection(*words)
        labels = ["_".join(word for word in own if word not in shared) for own in words]
        guesses = dict(zip(labels, tasks_of, strict=True))
        if all(labels) and 2 <= len(guesses) <= MIN_TRIALS:
            free = (task for task in IMAGERY if task not in guesses.values())
            if all(label_in(name, guesses) == label for name, label in zip(names, labels, strict=True)):
                return ",".join(f"{task or next(free)}={label}" for label, task in guesses.items())
    return None
