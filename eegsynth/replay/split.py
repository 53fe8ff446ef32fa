"""Part recordings into those that calibrate a decoder and those that are replayed to it."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from eegsynth.io.copies.trials import marks_of, seen_in, without_copies
from eegsynth.io.tasks import RESPONSE_S, REST, STIMULI, advice_or, list_labels, list_names
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import MIN_TRIALS, Event, Recording, UsedTrials
from hardware.contracts.trial_order import held_out_with, require_mixed

CALIBRATION_SHARE = 2 / 3
MAX_FOLDS, BLOCK_FOLDS = 10, 5
_ROUNDING_S = 1e-6  # A block starts this early, so that it holds a cue given just as a trial ends.


@dataclass(frozen=True)
class Split:
    """Two sets of recordings with no trial in common."""

    calibration: list[Recording]
    replay: list[Recording]


def fingerprints(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Give a digest of each trial, rest included, whatever the file is called and the channels chosen."""
    return tuple(sorted({mark.label for recording in recordings for mark in marks_of(recording)}))


def split(recordings: Sequence[Recording], tasks: Sequence[str], *, used: UsedTrials | None = None) -> Split:
    """Give about the first two thirds to calibration and the others to replay, each task to both.

    Files that hold the same tasks are dealt whole. A file is cut into blocks only if one of its tasks
    would otherwise be missing on a side. With the trials that a saved decoder `used`, nothing
    is for calibration, and replay is whatever that decoder never saw.
    """
    recordings = _usable(recordings, tasks)
    if used and used.digests:
        return Split([], _unseen(recordings, tasks, used))
    require_mixed(recordings, tasks)
    calibration: list[Recording] = []
    replay: list[Recording] = []
    for held, group in _by_tasks(recordings, tasks):
        if len(group) > 1:
            count = _calibration_count(len(group))
            calibration += group[:count]
            replay += group[count:]
        elif not held:
            replay += group
        elif not _missing(replay, held):
            calibration += group
        else:
            blocks = _cut(group[0], held)
            calibration += blocks.calibration
            replay += blocks.replay
    if missing := _missing(calibration, tasks) or _missing(replay, tasks):
        raise _too_few(recordings, missing)
    return Split(calibration, replay)


def cross_fit(recordings: Sequence[Recording], tasks: Sequence[str]) -> list[Split]:
    """Give folds, each replayed to a decoder that is calibrated on all the others.

    A fold holds every task. It is made of whole files, in as many folds as allows that; failing that,
    the files of a task that has too few are cut into blocks. Rest without any task is replayed in every fold.
    """
    recordings = _usable(recordings, tasks)
    require_mixed(recordings, tasks)
    groups = _by_tasks(recordings, tasks)
    idle = [one for held, group in groups if not held for one in group]
    groups = [(held, group) for held, group in groups if held]
    sizes = [len(group) for _, group in groups]
    whole = [(count, False) for count in range(min(sum(sizes), MAX_FOLDS), 1, -1)]
    counts = (*range(min(max(sizes), MAX_FOLDS), 1, -1), *range(BLOCK_FOLDS, 1, -1))
    for count, cutting in (*whole, *((count, True) for count in counts)):
        dealt: list[tuple[int, Recording]] = []
        turn = 0
        for held, group in groups:
            for recording in group:
                if cutting and len(group) < count:
                    dealt += _blocks(recording, held, _block_numbers(recording, held, count))
                else:
                    dealt.append((turn % count, recording))
                    turn += 1
        folds = [
            Split(
                [one for at, one in dealt if at != fold], [*(one for at, one in dealt if at == fold), *idle]
            )
            for fold in range(count)
        ]
        if all(
            not _missing(one.replay, tasks) and _fewest(one.calibration, tasks)[0] >= MIN_TRIALS
            for one in folds
        ):
            return folds
    raise _too_few(recordings, [_fewest(recordings, tasks)[1]])


def _usable(recordings: Sequence[Recording], tasks: Sequence[str]) -> list[Recording]:
    if missing := _missing(recordings, tasks):
        raise InputError(
            f"there is no trial of {', '.join(missing)} in {list_names(recordings)}.\n"
            + advice_or(recordings, f"Name one, as in {setting('events', f'{missing[0]}=LABEL')}.")
        )
    return without_copies([one for one in recordings if _trials(one, (*tasks, REST))])


def _by_tasks(
    recordings: Sequence[Recording], tasks: Sequence[str]
) -> list[tuple[frozenset[str], list[Recording]]]:
    """Group the recordings that hold the same tasks, the largest group first."""
    groups: dict[frozenset[str], list[Recording]] = {}
    for recording in recordings:
        groups.setdefault(frozenset(trial.label for trial in _trials(recording, tasks)), []).append(recording)
    return sorted(groups.items(), key=lambda item: -len(item[1]))


def _fewest(recordings: Sequence[Recording], tasks: Sequence[str]) -> tuple[int, str]:
    counts = Counter(event.label for recording in recordings for event in recording.events)
    return min((counts[task], task) for task in tasks)


def _too_few(recordings: Sequence[Recording], tasks: Sequence[str]) -> InputError:
    return InputError(
        f"there are too few trials of {', '.join(tasks)} in {list_names(recordings)} to calibrate on "
        f"some and replay others.\nEvent labels found: {list_labels(recordings)}. Give more recordings."
    )


def _trials(recording: Recording, tasks: Collection[str]) -> list[Event]:
    return sorted((event for event in recording.events if event.label in tasks), key=lambda e: e.onset_s)


def _missing(recordings: Sequence[Recording], tasks: Collection[str]) -> list[str]:
    labels = {event.label for recording in recordings for event in recording.events}
    return [task for task in tasks if task not in labels]


def _calibration_count(total: int) -> int:
    return max(min(round(total * CALIBRATION_SHARE), total - 1), 1)


def _cut(recording: Recording, tasks: Collection[str]) -> Split:
    """Cut once, near two thirds, if that leaves each side a fair part of each task.

    Otherwise the tasks were recorded one after another, and each is cut at its own two thirds.
    """
    trials = _trials(recording, tasks)
    labels = [trial.label for trial in trials]
    totals = Counter(labels)

    def is_fair(count: int) -> bool:
        before = Counter(labels[:count])
        return all(0.5 <= before[task] / total <= 0.8 for task, total in totals.items())

    if cuts := [count for count in range(1, len(trials)) if is_fair(count)]:
        best = min(cuts, key=lambda count: abs(count - CALIBRATION_SHARE * len(trials)))
        early = [index < best for index in range(len(trials))]
    else:
        early = [labels[:at].count(task) < _calibration_count(totals[task]) for at, task in enumerate(labels)]
    blocks = _blocks(recording, tasks, early)
    return Split([one for side, one in blocks if side], [one for side, one in blocks if not side])


def _block_numbers(recording: Recording, tasks: Collection[str], count: int) -> list[int]:
    """Give each trial's block: `count` equal stretches, or where those lack a task, so many of each task."""
    labels = [trial.label for trial in _trials(recording, tasks)]
    numbers = [index * count // len(labels) for index in range(len(labels))]
    totals, shares = Counter(labels), Counter(zip(numbers, labels, strict=True))
    if len(shares) == count * len(totals) and all(
        n <= 2 * totals[task] / count for (_, task), n in shares.items()
    ):
        return numbers
    return [labels[:at].count(task) * count // totals[task] for at, task in enumerate(labels)]


def _blocks(
    recording: Recording, tasks: Collection[str], numbers: Sequence[int]
) -> list[tuple[int, Recording]]:
    """Cut a recording wherever the number of its trials changes, and give each block with its number."""
    trials = _trials(recording, tasks)
    number_of, firsts = dict(zip(trials, numbers, strict=True)), held_out_with(trials)
    pairs = ((number_of[firsts[trial]], trial) for trial in trials)
    runs = [(number, [trial for _, trial in run]) for number, run in groupby(pairs, key=lambda pair: pair[0])]
    cuts_s = [
        (after[0].onset_s if before[-1].label in STIMULI else before[-1].end_s) - _ROUNDING_S
        for (_, before), (_, after) in pairwise(runs)
    ]
    spans = pairwise([0.0, *cuts_s, recording.duration_s])
    return [(number, recording.crop(*span)) for (number, _), span in zip(runs, spans, strict=True)]


def _unseen(recordings: Sequence[Recording], tasks: Sequence[str], used: UsedTrials) -> list[Recording]:
    """Give the recordings without a used trial, and of the others the stretches between used trials."""
    blocks, partly_seen = [], False
    for recording in recordings:
        seen = sorted(
            {(e.onset_s, e.onset_s + (e.duration_s or RESPONSE_S)) for e in seen_in(recording, used)}
        )
        if not seen:
            blocks.append(recording)
            continue
        starts = [0.0, *(end_s for _, end_s in seen)]
        stops = [*(onset_s for onset_s, _ in seen), recording.duration_s]
        between = [
            recording.crop(max(a - _ROUNDING_S, 0.0), b) for a, b in zip(starts, stops, strict=True) if a < b
        ]
        unseen = [block for block in between if _trials(block, tasks)]
        blocks += unseen
        partly_seen |= bool(unseen)
    if missing := _missing(blocks, tasks):
        raise InputError(
            f"the decoder was calibrated on every trial of {', '.join(missing)} in "
            f"{list_names(recordings)}, and replaying those would flatter it.\nGive other recordings of the "
            f"same person, or leave out {setting('model')} to have these split in two."
        )
    if partly_seen:
        require_mixed(recordings, tasks)
    return blocks
