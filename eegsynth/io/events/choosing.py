"""Give each recording the events that the user means, wherever its file keeps them.

These are always read:

- MNE's formats: annotations and trigger channels. For `NAME_raw.fif`, also `NAME-eve.fif` or
  `NAME_raw-eve.fif`.
- Tables: columns named like `marker`, `trigger`, `stim`, `event`, `label` or `class`, and the marker columns
  of Mind Monitor, OpenViBE and BrainFlow. Without a header, any column of labels.
- XDF: text streams, streams named or typed as markers, and trigger channels. EEG in Unix time with markers in
  LSL time is refused, since the file holds no offset between the two.
- BIDS: `trial_type`, or else `value`, of the recording's own or inherited `events.tsv` (up to 100 MB), in
  place of the file's events. A `channels.tsv` rules out channels that are bad or not EEG.

Events named `decision/...` or `outcome/...` are a decoder's output, and never cues. A drive that has no
others is left out.

Any other column, channel or field is read if it holds more of the labels asked for than those do. It holds
labels if it is not named as an electrode and changes on fewer than a tenth of the samples, or takes at most
16 values. A run of one label is one event, and a column `trial` or `epoch` parts two such trials. `0` is a
label unless it fills the time between short pulses. Status bits above the 16th are dropped, and trigger lines
that are always high may be left out of a code.

Two places that give a label within 0.25 s of each other count once. If each trial sends a field several
times, choose one as in `cue@start/left`.

A label that no event bears is looked for in each file's name, and then its folder's. The file's one recurring
marker then gives the cues; without any, it is cut into trials of 4 s. So are events of 20 s or more, where a
task has fewer than five.

A marker that repeats within 3 s while its task lasts makes one trial. Where a task then has fewer than five,
they too are cut. The pieces of one trial are held out together, and count as one in p-values and intervals.
So do trials of 4 s, if nearly all adjoin another of their task.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eegsynth.io.events import names
from eegsynth.io.events.advice import advice_on, guessed_task, rivalry
from eegsynth.io.events.matching import all_tracks, events_of, key_of, matches_in, rivals_among
from eegsynth.io.events.stretches import with_stretches
from eegsynth.io.loaded_file import LoadedFile, Track
from eegsynth.io.tasks import REST, STIMULI, TASKS, label_key, list_names
from hardware._common.errors import InputError, did_you_mean, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import RESPONSES
from hardware.contracts.eeg import Recording
from hardware.contracts.lights import lights_in


def spelt_as_asked(contents: LoadedFile, asked: Mapping[str, str], tasks: Sequence[str]) -> LoadedFile:
    """Spell each label that has several spellings as it is `asked` for (label -> task), or as one of `tasks`.

    A task that was given a label has no other. Unless two classes are named, the rest take their usual names.
    """
    unlabelled = set(map(label_key, tasks)) - set(asked.values())

    def spelt(labels: Iterable[str]) -> dict[str, str]:
        keys = set(map(key_of, labels))
        return {
            label: spelling
            for label, spellings in contents.spellings.items()
            if (spelling := next((one for one in spellings if key_of(one) in keys), None))
        }

    chosen = spelt(unlabelled) | (spelt(asked) or spelt(re.split("[/:]", label)[-1] for label in asked))
    if len({*unlabelled, *asked.values()}) < 2:
        usual = {label: spellings[0] for label, spellings in contents.spellings.items()}
        chosen = {label: one for label, one in usual.items() if label_key(one) not in asked.values()} | chosen
    if not chosen:
        return contents
    return contents.with_each_event(lambda event: replace(event, label=chosen.get(event.label, event.label)))


def with_events(
    found: Sequence[LoadedFile], asked: Mapping[str, str], tasks: Sequence[str]
) -> list[Recording]:
    """Find the labels `asked` (label -> task), all of which must occur, and those of `tasks`, which may.

    The cues come back under exactly those labels.
    """
    files = [all_tracks(contents) for contents in found]
    wanted = [*asked, *(task for task in map(label_key, tasks) if task not in asked.values())]
    if not asked:
        labels = {key_of(event.label) for tracks in files for track in tracks for event in track.events}
        wanted += [*TASKS, *STIMULI, *sorted(lights_in(labels))]
    wanted = list({key_of(label): label for label in reversed(wanted)}.values())[::-1]
    recordings = []
    for contents, tracks in zip(found, files, strict=True):
        matches = matches_in(tracks, wanted)
        if rivals := rivals_among(matches):
            raise rivalry(contents.recording.name, tracks, rivals, asked)
        recordings.append(replace(contents.recording, events=events_of(contents, tracks, matches)))
    recordings = _by_name(recordings, asked, wanted)
    counts = Counter(event.label for recording in recordings for event in recording.events)
    if missing := [label for label in asked if label not in counts]:
        near = did_you_mean(missing[0], {e.label for tracks in files for one in tracks for e in one.events})
        raise InputError(
            f'there is no event "{missing[0]}", for {asked[missing[0]]}, in {list_names(recordings)}.{near}\n'
            + _advice(recordings, files)
        )
    present = [label for label in wanted if label in counts and asked.get(label, label) != REST]
    if len(present) < 2 or any(task not in (*counts, *asked.values()) for task in map(label_key, tasks)):
        advice = _advice(recordings, files)
        recordings = [replace(recording, advice=advice) for recording in recordings]
    elif not asked:
        _warn_of_unknown(counts, wanted)
    meanings = {label: asked.get(label, label) for label in wanted}
    return with_stretches(
        recordings, {label: task for label, task in meanings.items() if task not in (*STIMULI, *RESPONSES)}
    )


def _advice(recordings: Sequence[Recording], files: Sequence[Sequence[Track]]) -> str:
    paths = [recording.name for recording in recordings]
    guesses = [guessed_task(Path(path).stem) or guessed_task(Path(path).parent.name) for path in paths]
    is_usable = all(names.with_label(recording, REST) for recording in recordings)
    return advice_on(files, names.suggestion_from(paths, guesses) if is_usable else None)


def _warn_of_unknown(counts: Counter[str], wanted: Sequence[str]) -> None:
    """Of Left, Right, Feet and Tongue only the last two are known by their labels."""
    guesses = {label: guessed_task(label) for label in counts if label not in wanted and label.isalpha()}
    if unused := [label for label, task in guesses.items() if task not in (None, REST, *counts)]:
        warn(
            f"the events {', '.join(unused)} are not used. If they are cues, name all tasks in "
            f"{setting('events')}, as in {guesses[unused[0]]}={unused[0]}."
        )


def _by_name(recordings: list[Recording], asked: Mapping[str, str], wanted: Sequence[str]) -> list[Recording]:
    """Look in the files' names for labels that no event bears; unasked, only if no file marks any trial."""
    present = {event.label for recording in recordings for event in recording.events}
    labels = [label for label in asked if label not in present]
    if not asked and present.isdisjoint(wanted):
        lights = names.lights_named([recording.name for recording in recordings])
        labels = list(dict.fromkeys(label for label in (*wanted, *lights) if label not in STIMULI))
    labelled = {}
    for at, recording in enumerate(recordings):
        is_bare = all(event.label not in wanted for event in recording.events)
        label = names.label_in(recording.name, labels) if is_bare and labels else None
        if label and (one := names.with_label(recording, label)):
            labelled[at] = label, one
    if not labelled or (not asked and {label for label, _ in labelled.values()} == {REST}):
        return recordings
    warn(
        f"the task is taken from the name of {list_names([one for _, one in labelled.values()])}. A decoder "
        "may then tell the files apart and not the tasks; record each task in several files, in mixed order."
    )
    return [labelled[at][1] if at in labelled else recording for at, recording in enumerate(recordings)]
