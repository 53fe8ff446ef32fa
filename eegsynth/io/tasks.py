"""From a file's events to trials of mental tasks."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from unicodedata import normalize

import numpy as np

from hardware._common.errors import InputError, warn
from hardware._common.wording import TRY, setting
from hardware.contracts.dialogue import REST as REST
from hardware.contracts.dialogue import TRIAL_S, USUAL_TRIAL_S
from hardware.contracts.eeg import Event, Recording
from hardware.contracts.lights import flicker_hz, lights_in

IMAGERY = ("left_hand", "right_hand", "feet", "cube", "subtraction", "words", "tongue")
TASKS = (*IMAGERY, "both_hands", REST)
"""The tasks that are known by their labels. Any other is a task once the user names it."""
STIMULI = ("target", "nontarget")

MARKER_S = 1.5  # An event shorter than this marks a cue; it does not span the trial.
LIGHT_TRIAL_S = 6.5  # A light is looked at for this long in the protocol of Kalunga et al. 2016.
SHORTEST_TRIAL_S = 1.0
RESPONSE_S = 0.8  # The response to a stimulus is over by then.
_LABELS_LISTED, _NAMES_LISTED = 30, 4


def label_key(label: str) -> str:
    """Give the form in which labels are compared: `Left Hand` and `left-hand.` are `left_hand`."""
    if label[:1] == "-":
        return label
    plain = normalize("NFKC", label).lower().replace("-", " ")
    return "_".join((plain.removesuffix(".") or plain).split())


def tasks_in(*recordings: Recording) -> tuple[str, ...]:
    """Give the labels that mark trials of mental tasks in these recordings, whether or not they occur."""
    named = [task for recording in recordings for task in recording.named]
    labels = {event.label for recording in recordings for event in recording.events}
    lights = sorted(lights_in(map(label_key, labels)), key=lambda light: (flicker_hz(light), light))
    return tuple(dict.fromkeys([*TASKS, *named, *lights]))


def list_labels(recordings: Sequence[Recording]) -> str:
    """List the commonest event labels with their counts, for a message."""
    counts = Counter(event.label for recording in recordings for event in recording.events)
    shown = [f"{label} ({count})" for label, count in sorted(counts.most_common(_LABELS_LISTED))]
    return ", ".join([*shown, "..."] if len(counts) > _LABELS_LISTED else shown) or "none"


def advice_or(recordings: Sequence[Recording], usual: str, *, naming: str = "") -> str:
    """End a message on missing classes with what the files offer, or else with their labels and `usual`.

    A flag to try is passed on only if it is `naming` the kind of task that is needed.
    """
    advice = next((recording.advice for recording in recordings if recording.advice), "")
    if advice and naming in advice.partition(TRY)[2]:
        return advice
    listed = [line for line in advice.splitlines() if line.startswith(("Labels found", " "))]
    return "\n".join([*(listed or [f"Event labels found: {list_labels(recordings)}."]), usual])


def list_names(recordings: Sequence[Recording]) -> str:
    """List the first few recordings, for a message."""
    names = ", ".join(recording.name for recording in recordings[:_NAMES_LISTED])
    more = len(recordings) - _NAMES_LISTED
    return f"{names} and {more} more" if more > 0 else names


def with_trials(recording: Recording, meanings: Mapping[str, str]) -> Recording:
    """Rename events by `meanings` (label -> task), give trials a length, and derive rest if none is cued."""
    tasks = tasks_in(recording)
    renamed = {task: task for task in (*tasks, *STIMULI)} | {
        label_key(label): task for label, task in meanings.items()
    }
    events = [
        replace(event, label=renamed.get(label_key(event.label), event.label))
        for event in sorted(recording.events, key=lambda event: (event.onset_s, -event.duration_s))
        if 0 <= event.onset_s < recording.duration_s
    ]
    others = [event for event in events if event.label not in (*tasks, *STIMULI)]
    others = sorted([*others, *_stimuli(events)], key=lambda event: event.onset_s)
    trials = _with_lengths(recording, [event for event in events if event.label in tasks], others)
    if all(trial.label != REST for trial in trials):
        rests = pauses([*trials, *others], TRIAL_S, tasks)
        trials += rests if 2 * len(rests) >= len(trials) - 1 else []
    trials = _unspoilt(trials, others)
    return replace(recording, events=tuple(sorted([*trials, *others], key=lambda event: event.onset_s)))


def _stimuli(events: Sequence[Event]) -> list[Event]:
    """Give each stimulus once, as an instant, unless its response meets a bad stretch."""
    distinct: list[Event] = []
    for event in (event for event in events if event.label in STIMULI):
        if not distinct or event.label != distinct[-1].label or event.onset_s - distinct[-1].onset_s > 0.02:
            distinct.append(replace(event, duration_s=RESPONSE_S))
    return [replace(one, duration_s=0.0) for one in _unspoilt(distinct, events)]


def _with_lengths(recording: Recording, cues: list[Event], others: list[Event]) -> list[Event]:
    """End each trial by the next cue. A bare marker lasts until the next event.

    That is at most 4 s, or 6.5 s among lights. Other events early in a trial, such as the start of
    feedback, do not end it.
    """
    if len(cues) > 2 and all(cue.duration_s >= MARKER_S for cue in cues[1:-1]):
        # Among cues that have lengths, a short one at the very start is the end of a trial that was cropped.
        cues = [cue for cue in cues if cue.onset_s > 0.01 or cue.duration_s >= MARKER_S]
    distinct: list[Event] = []
    for cue in cues:
        # Files often hold a cue twice, as an annotation and on the trigger channel.
        if not distinct or cue.label != distinct[-1].label or cue.onset_s - distinct[-1].onset_s > 0.05:
            distinct.append(cue)
    other_onsets = [*(event.onset_s for event in others), np.inf]
    limits = [*(cue.onset_s for cue in distinct), recording.duration_s][1:]
    usual_s = LIGHT_TRIAL_S if lights_in([*recording.named, *(cue.label for cue in cues)]) else USUAL_TRIAL_S
    trials = []
    for cue, limit_s in zip(distinct, limits, strict=True):
        length_s = cue.duration_s
        if length_s < MARKER_S:
            following_s = other_onsets[bisect_right(other_onsets, cue.onset_s + TRIAL_S - 0.05)]
            length_s = min(usual_s, following_s - cue.onset_s)
        trials.append(replace(cue, duration_s=min(length_s, limit_s - cue.onset_s)))
    kept = [trial for trial in trials if trial.duration_s >= SHORTEST_TRIAL_S]
    if short := sum(trial.label != REST and trial.duration_s < SHORTEST_TRIAL_S for trial in trials[:-1]):
        warn(f"{recording.name}: left out {short} cues that another follows within {SHORTEST_TRIAL_S:g} s.")
    return kept


def spoils(event: Event) -> bool:
    """Tell whether an event is a stretch marked bad (MNE) or a seam between recordings (EEGLAB)."""
    return event.label.lower().startswith(("bad", "boundary"))


def is_output(label: str) -> bool:
    """Tell what a decoder decided, or how a trial ended, from what the person was asked to do."""
    return label_key(label).startswith(("decision/", "outcome/"))


def _unspoilt(trials: Sequence[Event], events: Sequence[Event]) -> list[Event]:
    bad = sorted(filter(spoils, events), key=lambda event: event.onset_s)
    onsets_s = [event.onset_s for event in bad]
    latest_ends_s = [-np.inf, *accumulate((event.end_s for event in bad), max)]
    return [
        trial for trial in trials if latest_ends_s[bisect_left(onsets_s, trial.end_s - 1e-9)] <= trial.onset_s
    ]


def pauses(events: Sequence[Event], shortest_s: float, tasks: Collection[str] = TASKS) -> list[Event]:
    """Give the gaps between trials as rest, where they last at least `shortest_s`.

    A long gap may hide a trial of a task that was not named, so none is taken for longer than the
    lower quartile of all gaps.
    """
    trials = sorted((event for event in events if event.label in tasks), key=lambda event: event.onset_s)
    gaps = [(before.end_s, after.onset_s - before.end_s) for before, after in pairwise(trials)]
    if not gaps:
        return []
    usual_s = float(np.quantile([length_s for _, length_s in gaps], 0.25, method="lower"))
    rests = [Event(onset_s, min(length_s, usual_s), REST) for onset_s, length_s in gaps]
    others = [event for event in events if event.label not in tasks]
    return _unspoilt([rest for rest in rests if rest.duration_s > shortest_s - 0.01], others)


def is_oddball(recordings: Sequence[Recording]) -> bool:
    """Tell whether the recordings are of flashes: they mark stimuli, and more of those than of imagery."""
    counts = Counter(event.label for recording in recordings for event in recording.events)
    imagined = sum(counts[task] for task in tasks_in(*recordings) if task != REST)
    return sum(counts[label] for label in STIMULI) > imagined


def require_markers(recordings: Sequence[Recording]) -> None:
    """Refuse recordings that do not mark both targets and non-targets, and name any that marks neither."""
    labels = {event.label for recording in recordings for event in recording.events}
    if missing := [label for label in STIMULI if label not in labels]:
        raise InputError(
            f"there are no {' or '.join(missing)} markers in {list_names(recordings)}; a P300 decoder "
            "needs both kinds. Record with the marker stream running, or name the labels.\n"
            + advice_or(
                recordings, f"Name them as in {setting('events', 'target=2,nontarget=1')}.", naming="target="
            )
        )
    if unmarked := [one for one in recordings if all(event.label not in STIMULI for event in one.events)]:
        warn(f"there are no target or nontarget markers in {list_names(unmarked)}; not used.")
