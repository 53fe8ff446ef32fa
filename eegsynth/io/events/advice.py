"""What to tell a user whose labels were not found, or were found twice: the candidates, and a flag to try."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from eegsynth.io.events.gdf import non_cues
from eegsynth.io.events.matching import Match, spelling
from eegsynth.io.events.names import words_of
from eegsynth.io.loaded_file import Track
from eegsynth.io.tasks import (
    IMAGERY,
    REST,
    SHORTEST_TRIAL_S,
    STIMULI,
    TASKS,
    label_key,
    spoils,
)
from hardware._common.errors import InputError
from hardware._common.wording import retry, setting
from hardware.contracts.dialogue import USUAL_TRIAL_S
from hardware.contracts.eeg import MIN_TRIALS, Event
from hardware.contracts.lights import flicker_hz

_MEANINGS = {
    "nontarget": "nontarget|non target|standard|frequent",
    "target": "target|deviant|oddball|rare",
    "both_hands": "both hands|773",
    "left_hand": "left|lh|769",
    "right_hand": "right|rh|770",
    "feet": "feet|foot|legs?|771",
    "tongue": "tongue|772",
    REST: "rest|relax|idle|neutral",
}
_CUES = re.compile(r"cue|stim|task|class|label|cond|value|start|onset", re.IGNORECASE)
_NO_CUES = re.compile(
    r"button|resp|key|press|feedback|predict|decod|output|@(end|stop|off|fix)", re.IGNORECASE
)
_TRACKS_LISTED, _LABELS_LISTED, _LABEL_CHARS = 8, 12, 40


def guessed_task(label: str) -> str | None:
    """Give the task that a label seems to mean. It is only ever suggested."""
    if (key := label_key(label)) in TASKS or flicker_hz(key):
        return key
    words = " ".join(words_of(label))
    if re.search(r"\b(end|stop|off|response|button)\b", words):
        return None
    return next((task for task, signs in _MEANINGS.items() if re.search(rf"\b({signs})\b", words)), None)


def candidates(files: Sequence[Sequence[Track]]) -> dict[str, Counter[str]]:
    """Count the labels of each track over all files. The likeliest to hold cues is first."""
    ranked = sorted(_pooled(files), key=_promise, reverse=True)
    counted = {track.name: Counter(event.label for event in track.events) for track in ranked}
    markers = {track.name for track in ranked if track.is_marker}
    return {name: counts for name, counts in counted.items() if len(counts) > 1 or name in markers}


def _pooled(files: Sequence[Sequence[Track]]) -> list[Track]:
    pooled: dict[str, Track] = {}
    for track in (track for tracks in files for track in tracks):
        before = pooled[track.name].events if track.name in pooled else ()
        pooled[track.name] = Track(track.name, (*before, *track.events), track.is_marker, track.idle)
    return list(pooled.values())


def _promise(track: Track) -> tuple[bool, bool, bool, int, bool, bool]:
    labels = _classes(track)
    counts = Counter(event.label for event in track.events)
    return (
        len(labels) > 1 and all(counts[label] >= MIN_TRIALS for label in labels),
        len(labels) > 1,
        not _NO_CUES.search(track.name),
        sum(guessed_task(label) is not None for label in labels),
        bool(_CUES.search(track.name)),
        track.is_marker,
    )


def _classes(track: Track) -> dict[str, str]:
    """Give label -> task for the labels that look like classes."""
    others = non_cues(Counter(event.label for event in track.events))
    events = [event for event in track.events if not spoils(event) and event.label not in others]
    counts = Counter(event.label for event in events)
    if not counts:
        return {}
    fewest = MIN_TRIALS if sum(count >= MIN_TRIALS for count in counts.values()) > 1 else 2
    if len(counts) <= MIN_TRIALS and min(event.duration_s for event in events) > MIN_TRIALS:
        fewest = 1
    usual = sorted((label for label in counts if counts[label] >= fewest), key=lambda one: (len(one), one))
    guessed = {label: task for label in usual if (task := guessed_task(label))}
    if len(set(guessed.values()) - {REST}) > 1:
        # Once named, rest is a class. It needs no naming under its own name, and a pause should be no class.
        most = max(counts[label] for label, task in guessed.items() if task != REST)
        pairs = [
            (label, task)
            for label, task in guessed.items()
            if task != REST or (label_key(label) != REST and counts[label] < 1.5 * most)
        ]
        order = [*TASKS, *STIMULI, *guessed.values()]
        return dict(sorted(pairs, key=lambda pair: order.index(pair[1])))
    if len(usual) > _LABELS_LISTED * 2:
        return {}
    sequence = [event.label for event in events if event.label in usual]
    classes = [one for one in usual if guessed.get(one) != REST and not _frames(one, sequence, counts)]
    if len(classes) > 3:
        classes = [label for label in classes if label != track.idle]
    commonest = sorted(classes, key=lambda label: -counts[label])[:3]
    if len(commonest) > 1 and _are_flashes([event for event in events if event.label in commonest[:2]]):
        is_rare = 2 * counts[commonest[1]] <= counts[commonest[0]]
        return dict(zip(commonest, reversed(STIMULI), strict=False)) if is_rare else {}
    kept = {label: guessed[label] for label in commonest if label in guessed}
    free = (task for task in IMAGERY if task not in kept.values())
    return {label: kept.get(label) or next(free) for label in classes if label in commonest}


def _frames(label: str, sequence: Sequence[str], counts: Counter[str]) -> bool:
    """Tell a marker that comes once in every trial, as its start or the pause after it, from a class."""
    rarer = [other for other in set(sequence) if counts[other] < 0.75 * counts[label]]
    peers = [other for other in sequence if other == label or other in rarer]
    repeats = sum(before == after == label for before, after in pairwise(peers))
    return len(rarer) > 1 and repeats <= 0.1 * counts[label]


def _are_flashes(events: Sequence[Event]) -> bool:
    return bool(np.median(np.abs(np.diff([event.onset_s for event in events]))) < SHORTEST_TRIAL_S)


def suggestion(files: Sequence[Sequence[Track]]) -> str | None:
    """Give a value of `--events` that finds two or more classes with trials enough, if any track has them."""
    pooled = _pooled(files)
    best = max(pooled, key=_promise, default=None)
    if best is None:
        return None
    trials = Counter(event.label for event in best.events)
    trials.update({e.label: MIN_TRIALS for e in best.events if e.duration_s >= MIN_TRIALS * USUAL_TRIAL_S})
    labels = {label: task for label, task in _classes(best).items() if trials[label] >= MIN_TRIALS}
    if len(labels) < 2:
        return None
    return _as_flag(spelling(pooled, best, labels))


def _as_flag(meanings: Mapping[str, str]) -> str:
    return ",".join(f"{task}={label}" for label, task in meanings.items())


def _listed(name: str, counts: Counter[str]) -> str:
    most = 2 if len(counts) == counts.total() > _LABELS_LISTED else _LABELS_LISTED
    shown = [f"{label[:_LABEL_CHARS]} ({count})" for label, count in sorted(counts.most_common(most))]
    more = f" and {len(counts) - len(shown)} more" * (len(counts) > len(shown))
    return f'  "{name}": {", ".join(shown)}{more}'


def advice_on(files: Sequence[Sequence[Track]], by_name: str | None) -> str:
    """List where labels are, and end on a flag to try. `by_name` takes the tasks from the files' names."""
    found = list(candidates(files).items())[:_TRACKS_LISTED]
    lines = ["Labels found:", *(_listed(*one) for one in found)] if found else []
    if flag := suggestion(files) or by_name:
        lines += [
            "Say which label is which task. This pairing is a guess, so check it.",
            retry("events", flag),
        ]
    elif found:
        lines.append(
            f"No two of these look like cues with {MIN_TRIALS} trials each. Name each task's label with "
            f"{setting('events', 'TASK=LABEL')},..."
        )
    else:
        lines.append(
            "No annotation, column, channel or marker stream holds labels. Add a column of them, put a table "
            "NAME_events.tsv (onset, duration, trial_type) beside each file, or give a file for each task, "
            "named as left_hand.csv."
        )
    return "\n".join(lines)


def rivalry(
    name: str, tracks: Sequence[Track], rivals: Sequence[Match], meanings: Mapping[str, str]
) -> InputError:
    """Name the tracks that hold the same labels, and spell the labels for the likeliest."""
    ranked = sorted(
        rivals,
        key=lambda one: (not _NO_CUES.search(one.name), len(one.cues), _promise(one.track)),
        reverse=True,
    )
    best = ranked[0]
    own = {cue.label: meanings.get(label, label) for label, cues in best.cues.items() for cue in cues}
    chosen = spelling(tracks, best.track, own) | {
        label: task for label, task in meanings.items() if label not in best.cues
    }
    tasks = [*meanings.values(), *chosen.values()]
    flag = _as_flag(dict(sorted(chosen.items(), key=lambda pair: tasks.index(pair[1]))))
    counts = ((one.name, Counter(cue.label for cues in one.cues.values() for cue in cues)) for one in ranked)
    lines = [
        f"{name} has the same labels in {len(ranked)} places, at different times:",
        *(_listed(*one) for one in counts),
        f'Write the name of the one that holds the cues before each label, as here for "{best.name}".',
        retry("events", flag),
    ]
    return InputError("\n".join(lines))
