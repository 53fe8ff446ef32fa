"""Tasks that go on for long: markers that repeat meanwhile, and blocks too few to cross-validate."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from eegsynth.io.events.names import cut_up
from eegsynth.io.loaded_file import in_order
from eegsynth.io.tasks import MARKER_S, REST, SHORTEST_TRIAL_S, label_key, tasks_in
from hardware._common.errors import warn
from hardware.contracts.dialogue import TRIAL_S, USUAL_TRIAL_S
from hardware.contracts.eeg import MIN_TRIALS, Event, Recording
from hardware.contracts.trial_order import unbroken_runs

_SAME_TIME_S = 0.05
_JITTER = 1.25
_REPEATED_SHARE = 0.9  # Of short trials in a random order, half or more differ from the one before.


def with_stretches(recordings: Sequence[Recording], tasks: Mapping[str, str]) -> list[Recording]:
    """Make one trial of a marker's repeats, and cut up the long trials of a task that has too few.

    `tasks` gives the task of each label that was looked for.
    """
    joined = [_without_repeats(recording, tasks) for recording in recordings]
    counts = Counter(event.label for events in joined for event in events)
    scarce = {label for label, task in tasks.items() if task != REST and counts[label] < MIN_TRIALS}
    marked = {event for recording in recordings for event in recording.events if event.label in scarce}
    blocks = {
        event
        for events in joined
        for event in events
        if event.label in scarce
        and event.duration_s >= USUAL_TRIAL_S * (MIN_TRIALS if event in marked else 2)
    }
    if blocks:
        warn(
            f"the few long stretches of {', '.join(sorted({block.label for block in blocks}))} are cut into "
            f"pieces of {USUAL_TRIAL_S:g} s. Each stretch still counts as one trial, so scores are uncertain."
        )
    return [
        replace(
            recording, events=in_order([one for e in events for one in (_pieces(e) if e in blocks else [e])])
        )
        for recording, events in zip(recordings, joined, strict=True)
    ]


def with_pieces_marked(recordings: Sequence[Recording]) -> list[Recording]:
    """If nearly every trial adjoins another of its task, the files hold long trials that are already cut."""
    tasks = set(tasks_in(*recordings)) - {REST}
    files = [
        unbroken_runs([e for e in one.events if e.label in tasks and e.piece_of is None])
        for one in recordings
    ]
    if sum(len(run) > 1 for runs in files for run in runs) < _REPEATED_SHARE * sum(map(len, files)):
        return list(recordings)
    pieces = [{e: replace(e, piece_of=run[0].onset_s) for run in runs for e in run} for runs in files]
    return [
        replace(one, events=tuple(own.get(event, event) for event in one.events))
        for one, own in zip(recordings, pieces, strict=True)
    ]


def _pieces(block: Event) -> list[Event]:
    """The last piece takes what is left over, which would otherwise pass for rest."""
    *pieces, last = cut_up(block)
    return [*pieces, replace(last, duration_s=block.end_s - last.onset_s)]


def _without_repeats(recording: Recording, tasks: Mapping[str, str]) -> list[Event]:
    """A marker that is sent again and again while its task lasts makes one trial.

    Repeats within a second end it at the last. Slower ones each mark a window, which the trial includes;
    they count only if nearly all trials have them, and no other event lies between.
    """
    known = tasks_in(recording)
    own = {
        label for label in {e.label for e in recording.events} if label in tasks or label_key(label) in known
    }
    cues = [
        replace(event, duration_s=min(event.duration_s, recording.duration_s))
        for event in recording.events
        if event.label in own and 0 <= event.onset_s < recording.duration_s
    ]
    events = [event for event in recording.events if event.label not in own]
    others_s = [*(event.onset_s for event in events), float("inf")]

    def free_s(cue: Event) -> float:
        return others_s[bisect_right(others_s, cue.onset_s + _SAME_TIME_S)] - cue.onset_s

    def runs_of(window_s: float) -> list[list[Event]]:
        runs = [[cue] for cue in cues[:1]]
        for before, cue in pairwise(cues):
            gap_s = cue.onset_s - before.onset_s
            reach_s = before.duration_s if before.duration_s >= MARKER_S else _JITTER * window_s
            is_next_window = gap_s < min(
                _JITTER * window_s, reach_s + _SAME_TIME_S, free_s(before) + _SAME_TIME_S
            )
            if cue.label == before.label and (gap_s < SHORTEST_TRIAL_S or is_next_window):
                runs[-1].append(cue)
            else:
                runs.append([cue])
        return runs

    gaps_s = [b.onset_s - a.onset_s for a, b in pairwise(cues) if a.label == b.label]
    window_s = median([gap_s for gap_s in gaps_s if gap_s > _SAME_TIME_S] or [0.0])
    runs = runs_of(window_s)
    spans_s = [
        run[-1].onset_s - run[0].onset_s
        for run in runs
        if tasks.get(run[0].label, label_key(run[0].label)) != REST
    ]
    is_repeated = sum(span_s > _SAME_TIME_S for span_s in spans_s) >= _REPEATED_SHARE * len(spans_s)
    if not (is_repeated and SHORTEST_TRIAL_S / _JITTER < window_s < TRIAL_S - _SAME_TIME_S):
        runs, window_s = runs_of(0.0), 0.0
    for run in runs:
        first, last = run[0], run[-1]
        span_s = last.onset_s - first.onset_s
        if span_s >= (_SAME_TIME_S if window_s else MARKER_S):
            events.append(
                replace(first, duration_s=span_s + max(last.duration_s, min(window_s, free_s(last))))
            )
        else:
            events += run
    return events
