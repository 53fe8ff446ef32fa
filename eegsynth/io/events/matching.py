"""Find the labels that are asked for among a file's tracks, and never merge two that disagree."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eegsynth.io.events.fields import field_tracks
from eegsynth.io.loaded_file import LoadedFile, Track, in_order
from eegsynth.io.tasks import MARKER_S, is_output, label_key, spoils
from eegsynth.io.timing import code_label
from hardware.contracts.eeg import Event

OWN = "annotations"
_BRAINVISION = re.compile(r"([SR])(\s+\d+|\d{3})")
_SAME_CUE_S = 0.25  # A marker and its copy on a trigger line are no further apart.
_FEWEST_COUNTED = 6


@dataclass(eq=False)
class Match:
    """The events of one track, or of one kind of its markers, under each label that was asked for."""

    name: str
    track: Track
    cues: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    is_named: bool = False

    @property
    def repeated(self) -> int:
        return sum(len(events) > 1 for events in self.cues.values())


def all_tracks(contents: LoadedFile) -> list[Track]:
    """Give every place that may hold labels. Trial numbers and a decoder's outputs are none."""
    own = Track(OWN, tuple(event for event in contents.recording.events if not spoils(event)))
    tracks = [
        replace(track, events=events)
        for track in (own, *contents.tracks)
        if (events := _without_outputs(track.events))
    ]
    tracks += [one for track in tracks for one in field_tracks(track)]
    return [track for track in tracks if track.is_marker or not _counts_up(track)]


def _without_outputs(events: Sequence[Event]) -> tuple[Event, ...]:
    """A trial that its outcome ended at once goes too. It would pass for a marker, and be made longer."""
    outputs = {label for label in {event.label for event in events} if is_output(label)}
    ends_s = [event.onset_s for event in events if event.label in outputs and "outcome/" in event.label]

    def is_cut_short(event: Event) -> bool:
        is_brief = _SAME_CUE_S < event.duration_s < MARKER_S and not spoils(event)
        return is_brief and any(abs(event.end_s - end_s) < 0.01 for end_s in ends_s)

    return tuple(event for event in events if event.label not in outputs and not is_cut_short(event))


def _counts_up(track: Track) -> bool:
    counts = Counter(event.label for event in track.events if event.label not in ("0", "-1"))
    return len(counts) >= _FEWEST_COUNTED and max(counts.values()) == 1


def key_of(label: str) -> str:
    """Give the form in which labels are matched: `2.0` is `2`, and `S  1` is `s1`."""
    return re.sub(r"(?<![^/:])([sr])_(?=\d+$)", r"\1", label_key(code_label(label)))


def _short_forms(label: str) -> dict[str, str]:
    """Give what else may stand for `Stimulus/S  1`, each with the kind of marker that it leaves unsaid."""
    kind, _, tail = label.rpartition("/")
    forms = dict.fromkeys(kind.split("/"), "") | {tail: kind} if kind else {}
    if code := _BRAINVISION.fullmatch(tail):
        number = str(int(code[2]))
        forms |= {number: kind or code[1], f"{kind or code[1]}/{number}": ""}
    return forms


def _matches(tracks: Sequence[Track], labels: Iterable[str]) -> list[Match]:
    """A label that some marker bears in full is not looked for as a short form."""
    wanted = {key_of(label): label for label in labels}
    hits = []
    for track in tracks:
        names = {track.name, track.name.rpartition(".")[2], track.name.partition(".")[0]}
        prefixes = ["", *(f"{name}{sign}" for name in names for sign in "/:")]
        by_label = defaultdict(list)
        for event in track.events:
            by_label[event.label].append(event)
        for own, events in by_label.items():
            found = {
                wanted[key]: (kind, form == own, bool(prefix))
                for form, kind in (_short_forms(own) | {own: ""}).items()
                for prefix in prefixes
                if (key := key_of(prefix + form)) in wanted
            }
            hits += [(track, label, events, *how) for label, how in found.items()]
    in_full = {label for track, label, _, _, is_full, _ in hits if is_full and track.is_marker}
    matches: dict[tuple[int, str], Match] = {}
    for track, label, events, kind, is_full, is_named in hits:
        if is_full or label not in in_full:
            match = matches.setdefault((id(track), kind), Match(kind or track.name, track))
            match.cues[label] += events
            match.is_named |= is_named
    return list(matches.values())


def matches_in(tracks: Sequence[Track], labels: Iterable[str]) -> list[Match]:
    """Give the marker tracks that hold any of `labels`, and those that a label names, as `cues/1` does.

    Another column, channel or field is taken only if it holds more of the labels than all of those.
    """
    matches = _matches(tracks, labels)
    taken = [match for match in matches if match.track.is_marker or match.is_named]
    spare = [match for match in matches if match not in taken]
    best = max(((len(match.cues), match.repeated > 0) for match in spare), default=(0, False))
    if best[0] <= len({label for match in taken for label in match.cues}):
        return taken
    # A marker column may give only the start of each trial, always by the same code.
    taken = [match for match in taken if match.is_named or match.repeated > 1]
    return [*taken, *(match for match in spare if (len(match.cues), match.repeated > 0) == best)]


def rivals_among(matches: Sequence[Match]) -> list[Match]:
    """Give those that hold one label at different times, such as cues and button presses."""
    rivals: list[Match] = []
    for label in {label for match in matches for label in match.cues}:
        first, *others = _holders(matches, label)
        for other in others:
            if len(_apart(other.cues[label], first.cues[label])) > 0.1 * len(other.cues[label]):
                rivals += [first, other]
    return [match for match in matches if match in rivals]


def _holders(matches: Sequence[Match], label: str) -> list[Match]:
    """The one with most cues is first; of equals, the one that gives their lengths."""
    holders = [match for match in matches if label in match.cues]
    return sorted(holders, key=lambda one: (-len(one.cues[label]), -one.cues[label][0].duration_s))


def _apart(events: Sequence[Event], others: Sequence[Event]) -> list[Event]:
    onsets_s = np.array([-np.inf, *sorted(event.onset_s for event in others), np.inf])
    places = np.searchsorted(onsets_s, [event.onset_s - _SAME_CUE_S for event in events])
    return [e for e, at in zip(events, places, strict=True) if onsets_s[at] > e.onset_s + _SAME_CUE_S]


def events_of(contents: LoadedFile, tracks: Sequence[Track], matches: Sequence[Match]) -> tuple[Event, ...]:
    """Give the cues under the labels that were asked for, and the file's other events under their own.

    A track that holds the same labels and was passed over gives nothing.
    """
    events = list(filter(spoils, contents.recording.events))
    for label in dict.fromkeys(label for match in matches for label in match.cues):
        cues: list[Event] = []
        for match in _holders(matches, label):
            cues += _apart(match.cues[label], cues)
        events += [replace(cue, label=label) for cue in cues]
    used = {cue.label for match in matches for cues in match.cues.values() for cue in cues}
    for track in tracks:
        own = [match for match in matches if match.track is track]
        if own or (track.is_marker and used.isdisjoint(event.label for event in track.events)):
            spent = {track.idle, *(cue.label for one in own for cues in one.cues.values() for cue in cues)}
            events += [event for event in track.events if event.label not in spent]
        else:
            events += filter(spoils, track.events)
    return in_order(events)


def spelling(tracks: Collection[Track], track: Track, labels: Mapping[str, str]) -> dict[str, str]:
    """Give label -> task so that each label finds `track` and no other."""
    matches = matches_in(list(tracks), labels)
    if all(match.track is track for match in matches) and not rivals_among(matches):
        return dict(labels)
    return {f"{track.name}/{label}": task for label, task in labels.items()}
