"""Whether the classes of recordings are mixed in time, as any score of a decoder needs.

EEG drifts, and each file has its own electrode contact. A decoder that is fitted on part of a file or of a
stretch knows the rest of it, whatever the person did there.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import REST, USUAL_TRIAL_S
from hardware.contracts.eeg import MIN_TRIALS, Event, Recording

_FEWEST_STRETCHES = 5  # With as many as there are folds, a held-out block is a stretch of its own.
_LONG_STRETCH = 5  # trials; two classes in random order average two
_NEARLY_ALL = 0.8


def unmixed_classes(recordings: Sequence[Recording], classes: Sequence[str]) -> dict[str, str]:
    """Give the classes that their file or their stretch of time gives away, each with the cause."""
    orders = [
        [event.label for event in sorted(one.events, key=lambda e: e.onset_s) if event.label in classes]
        for one in recordings
    ]
    counts = [Counter(order) for order in orders]
    totals, found = sum(counts, Counter[str]()), {}
    if len(totals) < len(classes):  # A class without trials is the greater fault, and has its own message.
        return {}
    for name in (name for name in classes if totals[name] >= MIN_TRIALS):
        at = int(max(range(len(counts)), key=lambda at: counts[at][name]))
        count, file = counts[at][name], recordings[at].name
        if totals[name] - count >= MIN_TRIALS:
            continue  # Other files can calibrate while this one is held out.
        shares = {other: counts[at][other] / total for other, total in totals.items()}
        own, least = shares[name], min(shares.values())
        # Rest between the trials of a task mixes it with no other task.
        skips_rest = name != REST and len(totals.keys() - {REST}) > 1
        order = [label for label in orders[at] if not (skips_rest and label == REST)]
        stretches = sum(label == name for label, _ in groupby(order))
        if (own >= 0.5 and not least) or (own >= _NEARLY_ALL and least <= own * 2 / 3):
            found[name] = f"{count} of the {totals[name]} trials of {name} are in one file, {file}"
        elif stretches < _FEWEST_STRETCHES and count >= _LONG_STRETCH * stretches:
            place = "one stretch" if stretches == 1 else f"{stretches} stretches"
            found[name] = f"the trials of {name} follow one another, in {place} of {file}"
    return found


def first_pieces(trials: Sequence[Event]) -> dict[Event, Event]:
    """Give each trial of a recording the one that it counts as: itself, or the first piece of its whole."""
    firsts: dict[tuple[str, float], Event] = {}
    return {
        trial: trial if trial.piece_of is None else firsts.setdefault((trial.label, trial.piece_of), trial)
        for trial in sorted(trials, key=lambda one: one.onset_s)
    }


def held_out_with(trials: Sequence[Event]) -> dict[Event, Event]:
    """Give each trial the first of those that share its fold: its pieces, or a few trials that may be such.

    A long stretch of separate trials may be divided, as `unmixed_classes` judges those.
    """
    firsts = first_pieces(trials)
    return {
        trial: firsts[run[0] if len(run) < _LONG_STRETCH and trial.piece_of is None else trial]
        for run in unbroken_runs(trials)
        for trial in run
    }


def unbroken_runs(trials: Sequence[Event]) -> list[list[Event]]:
    """Group the trials of one task that have the usual length, and follow each other without a gap."""
    runs: list[list[Event]] = []
    for trial in sorted(trials, key=lambda one: one.onset_s):
        last = runs[-1][-1] if runs else trial
        is_cut = last.duration_s == USUAL_TRIAL_S and abs(last.end_s - trial.onset_s) < 1e-6
        if is_cut and last.label == trial.label:
            runs[-1].append(trial)
        else:
            runs.append([trial])
    return runs


def describe_unmixed(unmixed: dict[str, str]) -> str:
    return (
        f"{'; '.join(unmixed.values())}. A decoder would score by recognising that part of the recording, "
        "whatever the person did"
    )


def require_mixed(recordings: Sequence[Recording], classes: Sequence[str]) -> None:
    """Refuse recordings on which no decoder can be tested."""
    if unmixed := unmixed_classes(recordings, classes):
        others = [name for name in classes if name not in unmixed]
        fewer = (
            f" Or keep the other classes, with {setting('tasks', ','.join(others))}."
            if len(others) > 1
            else ""
        )
        raise InputError(
            f"{describe_unmixed(unmixed)}, so these trials cannot be scored or replayed.\n"
            f"Record the classes in random order, or give two or more files of each.{fewer}\n"
            "`bci-twin calibrate --save FILE` still fits one, with no score, for live use in the simulator."
        )
