"""Read a set of recordings and label their trials."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

from eegsynth.io.copies.trials import marks_of, without_copies
from eegsynth.io.events import gdf
from eegsynth.io.events.choosing import spelt_as_asked, with_events
from eegsynth.io.events.drives import is_simulated, missing_cues, refuse_outputs
from eegsynth.io.events.matching import key_of
from eegsynth.io.events.stretches import with_pieces_marked
from eegsynth.io.formats import bids_layout, physionet
from eegsynth.io.formats.binary import graz
from eegsynth.io.formats.binary.epochs import OBJECT_FORM
from eegsynth.io.formats.binary.raw import Raw
from eegsynth.io.formats.catalogue import contents_of, find_files, is_mne_object, read_contents
from eegsynth.io.formats.text.dialects import MUSELSL, muselsl_meanings
from eegsynth.io.loaded_file import Hints, LoadedFile, checked
from eegsynth.io.persons import check_sources, require_one_person
from eegsynth.io.repair.gaps import levelled
from eegsynth.io.repair.joins import bridged
from eegsynth.io.repair.repeats import without_cut_copies
from eegsynth.io.tasks import REST, STIMULI, TASKS, label_key, tasks_in, with_trials
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS, RESPONSES
from hardware.contracts.eeg import Recording

Labels: TypeAlias = Mapping[str, str | Sequence[str]]
"""Each task's label in the files, or its labels."""

_PADDING_S = 0.05  # No live amplifier gives one value on every channel for this long.
_NEAR_SPELLING = 0.85


def read_recordings(
    sources: Sequence[str | Path | Raw],
    *,
    events: Labels | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
) -> list[Recording]:
    """Read files, folders, globs and MNE `Raw` or `Epochs` into EEG in volts, with trials named by task.

    `events` maps a task, of any name, to its label or labels. `tasks` are further labels that mark
    trials. `unit` is that of the stored numbers, where a file states none or a wrong one.
    `sfreq` is the rate of files that give none or two, and `channels` name unnamed
    ones; neither resamples nor selects. A recording that repeats trials of another is left out.
    """
    _refuse_misspellings(_meanings(events or {}).values())
    is_one = isinstance(sources, str | Path) or is_mne_object(sources)
    hints = Hints(unit, sfreq, tuple(channels) if channels else None)
    given = [sources] if is_one else sources
    found = _read(given, hints)
    recordings = labelled(found, events, tasks or (() if events else _conditions(found)))
    codes = {label: task for label, task in _meanings(events or {}).items() if label[-1:].isdigit()}
    for path in (Path(one).expanduser() for one in given if codes and isinstance(one, str | Path)):
        if path.is_dir():
            bids_layout.require_one_meaning(path, find_files(path), recordings, codes)
    return recordings


def _conditions(found: Sequence[LoadedFile]) -> tuple[str, ...]:
    """Give the names in the `event_id` of `Epochs` objects, if they are a few words and no known task."""
    if any(contents.form != OBJECT_FORM for contents in found):
        return ()
    names = sorted({event.label for contents in found for event in contents.recording.events})
    known = {*TASKS, *STIMULI, *RESPONSES} - {REST}
    are_words = all(name.replace("_", "").isalpha() and label_key(name) not in known for name in names)
    if not are_words or len(names) not in CLASS_COUNTS:
        return ()
    return tuple(sorted(names, key=lambda name: (name.lower() != "left", name.lower() != "right")))


def labelled(
    found: Sequence[LoadedFile], events: Labels | None, tasks: Sequence[str] = ()
) -> list[Recording]:
    """Turn the events of sound contents into trials named by task."""
    asked = _meanings(events or {})
    refuse_outputs([*asked, *tasks])
    found = [_prepared(contents, asked, tasks) for contents in _with_labels(found)]
    names = dict.fromkeys([*asked.values(), *map(label_key, tasks)])
    named = tuple(name for name in names if name not in (*STIMULI, *RESPONSES))
    runs = {run for contents in found if (run := physionet.run_of(contents.recording.name))}
    recordings = []
    for contents, marked in zip(found, with_events(found, asked, tasks), strict=True):
        recording = replace(marked, named=named)
        run = physionet.run_of(recording.name)
        meanings = physionet.meanings(run, asked, runs) if run else asked
        if contents.form == MUSELSL:
            meanings = muselsl_meanings(asked, recording.events)
        if run and run not in physionet.BASELINE_RUNS and asked.keys() - meanings.keys():
            warn(
                f"{recording.name}: {setting('events')} is not applied where T1 or T2 stands for another "
                "task."
            )
            if set(meanings.values()) <= {REST}:
                continue
        recording = with_trials(_without_padding(recording), meanings)
        _check_rate(contents, recording)
        recordings.append(replace(recording, marks=marks_of(recording)))
    return without_copies(without_cut_copies(_with_short_names(with_pieces_marked(recordings))))


def _check_rate(contents: LoadedFile, recording: Recording) -> None:
    """A doubtful rate bars trials from being decoded. A file without any is only described."""
    if contents.rate_conflict:
        labels = {*tasks_in(recording), *STIMULI}
        if any(event.label in labels for event in recording.events):
            raise InputError(contents.rate_conflict)
        warn(contents.rate_conflict.partition("\n")[0])


def _meanings(events: Labels) -> dict[str, str]:
    """Turn task -> labels into label -> task."""
    meanings: dict[str, str] = {}
    lists = {name: own if isinstance(own, list | tuple) else [own] for name, own in events.items()}
    for name, label in ((name, str(label)) for name, labels in lists.items() for label in labels):
        task = label_key(name)
        twin = next((other for other in meanings if key_of(other) == key_of(label)), None)
        if twin is not None:
            if meanings[twin] == task:
                continue
            raise InputError(
                f'{setting("events")} gives "{label}" to {meanings[twin]} and {task}. Give each its own.'
            )
        is_physionet = label.upper() in ("T0", "T1", "T2")
        meanings[label.upper() if is_physionet else label] = task
    return meanings


def _refuse_misspellings(names: Iterable[str]) -> None:
    """These names decide which way a class steers, or that it does not, so a near miss changes the result."""
    known = ("left_hand", "right_hand", "feet", REST, *STIMULI)
    for name in names:
        if name not in known and (near := get_close_matches(name, known, 1, _NEAR_SPELLING)):
            raise InputError(
                f'{setting("events")} names the task "{name}". Did you mean "{near[0]}"?\n'
                "Write that, or give a task of your own a name that is less like it."
            )


def _read(sources: Sequence[str | Path | Raw], hints: Hints) -> list[LoadedFile]:
    if len(sources) == 0:
        raise InputError("no recording was given. Give a file, a folder or a quoted glob.")
    paths = [source for source in sources if isinstance(source, str | Path)]
    files: dict[Path, Path] = {}
    for path in paths:
        require_one_person(path, own := find_files(path))
        for file in bids_layout.without_executed(own) if Path(path).expanduser().is_dir() else own:
            files.setdefault(file.resolve(), file)
    check_sources(list(files.values()))
    named = {files.get(Path(path).expanduser().resolve(), Path(path)) for path in paths}
    found = [read_contents(file, hints) for file in physionet.choose_runs(list(files.values()), named)]
    for number, source in enumerate(sources, start=1):
        if not isinstance(source, str | Path):
            found.append(contents_of(source, f"recording {number}", hints))
    return [checked(contents) for contents in _with_labels(found)]


def _without_padding(recording: Recording) -> Recording:
    """Trim the constant tail with which EDF writers fill their last record; PhysioNet's is zeros."""
    samples = recording.samples
    length = samples.shape[1] - min(int((row[::-1] != row[-1]).argmax()) or len(row) for row in samples)
    is_padded = samples.shape[1] - length > max(_PADDING_S * recording.sfreq, 2)
    return replace(recording, samples=samples[:, :length]) if is_padded else recording


def _with_short_names(recordings: Sequence[Recording]) -> list[Recording]:
    """Drop the folders from each name, unless two files would then be named alike."""
    counts = Counter(Path(recording.name).name for recording in recordings)
    return [
        replace(recording, name=short) if counts[short := Path(recording.name).name] == 1 else recording
        for recording in recordings
    ]


def _with_labels(found: Sequence[LoadedFile]) -> list[LoadedFile]:
    """Leave out the files that lack cues or keep their classes secret, and refuse if no other is left."""
    lacks = [missing_cues(contents) or graz.missing_labels(contents.recording) for contents in found]
    if any(not lack and not is_simulated(one) for one, lack in zip(found, lacks, strict=True)):
        lacks = [
            f"{one.recording.name} is simulated, unlike the other recordings." if is_simulated(one) else lack
            for one, lack in zip(found, lacks, strict=True)
        ]
    if lacks and all(lacks):
        raise InputError(str(lacks[0]))
    for lack in filter(None, lacks):
        warn(f"left out a file: {' '.join(lack.split())}")
    return [contents for contents, lack in zip(found, lacks, strict=True) if not lack]


def _prepared(contents: LoadedFile, asked: Mapping[str, str], tasks: Sequence[str]) -> LoadedFile:
    """Give a recording without steps at its joins, whose labels are spelt as the user `asked` for them."""
    gdf.refuse_outcomes(contents, {task: task for task in tasks} | {**asked})
    contents = spelt_as_asked(bridged(gdf.with_conventions(contents)), asked, tasks)
    return replace(contents, recording=levelled(contents.recording))
