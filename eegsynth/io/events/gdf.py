"""GDF's event codes, as Graz, CNBI, ROS-Neuro and OpenViBE write them, in any format that has kept them.

| Code | Meaning |
|---|---|
| 769 to 773 | `left_hand`, `right_hand`, `feet`, `tongue`, `both_hands`. `--events` takes code or name |
| 783 | `rest`, among other cues with feedback and without 768. Otherwise a cue of unknown class |
| 781, 800 | Feedback, and the end of a trial. A trial lasts from its cue to the end of its feedback |
| 897 to 899 | Hit, miss and timeout. They end a trial that nothing else ends, and are no task's cue |
| 1023 | A rejected trial, which is left out with a warning |
| 32766 | The start of a run, and so a boundary |
| A code plus 32768 | The end of that event |

Outside GDF files, the codes count if a cue or feedback comes with one that frames trials, such as 768 or 786.
OpenViBE's names, such as `OVTK_GDF_Left`, and BrainVision's `S769` stand for their codes.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from eegsynth.io.loaded_file import LoadedFile, in_order
from eegsynth.io.tasks import MARKER_S, REST, STIMULI
from eegsynth.io.timing import BOUNDARY
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import RESPONSES, TRIAL_S
from hardware.contracts.eeg import Event

TASK_OF = {769: "left_hand", 770: "right_hand", 771: "feet", 772: "tongue", 773: "both_hands"}
TRIAL_START, FEEDBACK, UNKNOWN_CUE, TRIAL_END, REJECTED, NEW_RUN = 768, 781, 783, 800, 1023, 32766
END = 0x8000
_CUES = frozenset((*range(769, 781), UNKNOWN_CUE))
_OUTCOMES = frozenset((897, 898, 899))
# Also discrete feedback, the beep, the cross and the end of a session.
_FRAMES = frozenset((TRIAL_START, FEEDBACK, 782, 785, 786, TRIAL_END, *_OUTCOMES, 1010, REJECTED, NEW_RUN))
_EXPERIMENT_START = 0x8001  # OpenViBE's, followed by its other starts and stops. 0x8202 is its beep.
_OPENVIBE_FRAMES = frozenset((*range(_EXPERIMENT_START, 0x800D), 0x8202))
_OPENVIBE = {
    "Start_Of_Trial": 768,
    "Left": 769,
    "Right": 770,
    "Foot": 771,
    "Tongue": 772,
    "Down": 774,
    "Up": 780,
    "Feedback_Continuous": 781,
    "Feedback_Discrete": 782,
    "Beep": 785,
    "Cross_On_Screen": 786,
    "End_Of_Trial": 800,
    "Correct": 897,
    "Incorrect": 898,
    "End_Of_Session": 1010,
    "Rejection": 1023,
}
_ALIASES = {771: ("both_feet",), 773: ("hands",)}
_NUMBER = re.compile(r"(?:Stimulus/S? *)?(-?[0-9]{1,5})")
_SAME_TIME_S = 0.05

_Marks = Sequence[tuple[Event, int]]


def codes_of(labels: Iterable[str]) -> dict[str, int]:
    """Give the code of each label that is one. A signed 16-bit channel makes end markers negative."""
    codes = {}
    for label in labels:
        if number := _NUMBER.fullmatch(label):
            codes[label] = code + 2 * END if -END <= (code := int(number[1])) < -0xFF else code
        elif label.startswith("OVTK_GDF_") and (name := label.removeprefix("OVTK_GDF_")) in _OPENVIBE:
            codes[label] = _OPENVIBE[name]
    return codes


def _are_gdf(codes: Iterable[int]) -> bool:
    known = {code % END for code in codes} & (_CUES | _FRAMES)
    return len(known) > 1 and bool(known & _FRAMES) and bool(known & {*_CUES, FEEDBACK})


def _ended(counts: Mapping[int, int]) -> set[int]:
    """Give the codes that have end markers. OpenViBE's 32770, sent once, does not end a user's code 2."""
    return {
        code for code, n in counts.items() if 0 < code < END and 2 * counts.get(code + END, 0) > max(n, 2)
    }


def non_cues(labels: Counter[str]) -> set[str]:
    """Give the labels that end an event, frame a trial or tell its outcome."""
    codes = codes_of(labels)
    counts = {code: labels[label] for label, code in codes.items()}
    others = {code + END for code in _ended(counts)}
    if _are_gdf(counts) or counts.get(_EXPERIMENT_START) == 1:
        others |= {*_FRAMES, *_OPENVIBE_FRAMES, *(code + END for code in (*_FRAMES, *_CUES, *codes.values()))}
    return {label for label, code in codes.items() if code in others}


def refuse_outcomes(contents: LoadedFile, asked: Mapping[str, str]) -> None:
    """Of the labels `asked` (label -> task), an outcome may mark a response or a pause, and no task."""
    tasks = {label: task for label, task in asked.items() if task not in (*RESPONSES, *STIMULI, REST)}
    for label, code in codes_of(tasks).items():
        if code % END in _OUTCOMES and _are_gdf(codes_of({e.label for e in contents.markers()}).values()):
            raise InputError(
                f'in {contents.recording.name}, "{label}" tells how a trial ended, and is no cue for '
                f"{tasks[label]}.\nName only cues in {setting('events')}; GDF's are 769 to 780."
            )


def with_conventions(contents: LoadedFile) -> LoadedFile:
    """Give events and trials their lengths, mark rejected trials and the seams of runs, and name the cues."""
    events = in_order(contents.markers())
    codes = codes_of({event.label for event in events})
    marks = [(event, codes[event.label]) for event in events if event.label in codes]
    lengths_s = _lengths_to_end_markers(marks)
    if contents.form == "GDF" or _are_gdf(codes.values()):
        trials_s = _trial_lengths(marks)
        lengths_s |= trials_s
        name = contents.recording.name
        added = [*_early_ends(name, trials_s), *_rejections(name, marks)]
        added += [Event(e.onset_s, 0.0, BOUNDARY) for e, code in marks if code == NEW_RUN and e.onset_s]
        recording = replace(contents.recording, events=in_order([*contents.recording.events, *added]))
        contents = replace(
            contents, recording=recording, spellings=_spellings(codes) | {**contents.spellings}
        )
    if not lengths_s:
        return contents
    return contents.with_each_event(lambda e: replace(e, duration_s=lengths_s.get(e, e.duration_s)))


def _spellings(codes: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
    present = set(codes.values())
    has_rest = FEEDBACK in present and TRIAL_START not in present and not present.isdisjoint(TASK_OF)
    tasks = TASK_OF | {UNKNOWN_CUE: REST} if has_rest else TASK_OF
    return {
        label: (tasks[code], label, str(code), label.rpartition("/")[2], *_ALIASES.get(code, ()))
        for label, code in codes.items()
        if code in tasks
    }


def _lengths_to_end_markers(marks: _Marks) -> dict[Event, float]:
    ended = _ended(Counter(code for _, code in marks))
    begun: dict[int, Event] = {}
    lengths_s = {}
    # An event may end at the very sample at which the next of its kind begins.
    for event, code in sorted(marks, key=lambda mark: (mark[0].onset_s, mark[1] < END)):
        if code in ended:
            begun[code] = event
        elif start := begun.pop(code - END, None):
            lengths_s[start] = event.onset_s - start.onset_s
    return lengths_s


def _trial_lengths(marks: _Marks) -> dict[Event, float]:
    """Give the time from each cue to the end of its feedback. A lab's own cue is the last code before 781."""
    steps = [mark for mark in marks if mark[1] == FEEDBACK or (mark[1] < END and mark[1] not in _FRAMES)]
    own = {code for (_, code), (_, then) in pairwise(steps) if then == FEEDBACK != code}
    cue_codes = _CUES if any(code in _CUES for _, code in marks) else own
    cues_s = [event.onset_s for event, code in marks if code in cue_codes]
    ends_s = [event.onset_s for event, code in marks if code in (FEEDBACK + END, TRIAL_END)]
    ends_s += [event.end_s for event, code in marks if code == FEEDBACK and event.duration_s >= MARKER_S]
    outcomes_s = [event.onset_s for event, code in marks if code in _OUTCOMES]
    # Feedback that lasts a whole run ends no trial.
    kinds = [sorted(ends_s), outcomes_s] if 2 * len(ends_s + outcomes_s) > len(set(cues_s)) else []
    lengths_s = {}
    for cue in (event for event, code in marks if code % END in cue_codes):
        next_s = _first_after(cues_s, cue.onset_s) + _SAME_TIME_S
        if found_s := [end_s for kind in kinds if (end_s := _first_after(kind, cue.onset_s)) < next_s]:
            lengths_s[cue] = found_s[0] - cue.onset_s
    return lengths_s


def _first_after(times_s: Sequence[float], time_s: float) -> float:
    at = bisect_right(times_s, time_s + _SAME_TIME_S)
    return times_s[at] if at < len(times_s) else float("inf")


def _early_ends(name: str, trials_s: Mapping[Event, float]) -> list[Event]:
    """A boundary keeps a trial that a quick hit ended from being made as long as a cued one."""
    codes = codes_of({cue.label for cue in trials_s})
    ends_s = {
        cue.onset_s + length_s
        for cue, length_s in trials_s.items()
        if length_s < TRIAL_S - _SAME_TIME_S and codes[cue.label] < END
    }
    if ends_s:
        warn(
            f"{name}: {len(ends_s)} trials end within {TRIAL_S:g} s of their cue, with their feedback. "
            "Those too short for the decoder's window are left out."
        )
    return [Event(end_s, 0.0, f"{BOUNDARY} of a short trial") for end_s in ends_s]


def _rejections(name: str, marks: _Marks) -> list[Event]:
    def onsets_s(codes: Collection[int]) -> list[float]:
        return [event.onset_s for event, code in marks if code in codes]

    cues_s, starts_s = onsets_s(_CUES), onsets_s([TRIAL_START])
    starts_s = starts_s if len(starts_s) >= len(cues_s) else []
    rejected = set()
    for mark_s in onsets_s([REJECTED]):
        # The mark lies at the start of its trial, or else somewhere in it.
        begun = bisect_right(starts_s, mark_s + 0.01)
        at = bisect_right(cues_s, (starts_s[begun - 1] if begun else mark_s) - 0.01)
        rejected.update(cues_s[at : at + 1])
    if rejected:
        warn(f"{name}: left out {len(rejected)} trials that are marked as rejected ({REJECTED}).")
    return [Event(cue_s, 1.0, "BAD rejected") for cue_s in rejected]
