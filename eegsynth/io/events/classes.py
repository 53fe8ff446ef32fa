"""Which tasks of a set of recordings become a decoder's classes, and in which order.

- Three to five tasks that are named in `--events` are the classes. So is rest, if it is named and the
  controller takes one more class; a controller of your own must say so in `class_counts`.
- Otherwise the classes are those named, and the first three present of `left_hand`, `right_hand`, `feet`,
  `cube`, `subtraction`, `words`, `tongue` and `both_hands`.
- With only two tasks, rest is the third class if it is named, or cued at random among them. With one task it
  is the second, if it is named.
- Otherwise rest is no class, and is only replayed while the pilot is idle. A decoder would tell the pause
  between trials from the tasks by the response to their cues, which no rider will have.

Each hand steers to its own side, and the feet mean ahead. Other tasks fill the remaining places, in the order
above and then in that of `--events`. A warning names any task that is left out.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from eegsynth.io.tasks import IMAGERY, REST, advice_or, list_names, tasks_in
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS
from hardware.contracts.eeg import Recording
from hardware.contracts.lights import lights_in

USUAL_COUNT = 3
_OWN_PLACES = ("left_hand", "right_hand", "feet")


def recorded_tasks(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Give every task of which the recordings hold a trial, rest included."""
    labels = {event.label for recording in recordings for event in recording.events}
    return tuple(task for task in tasks_in(*recordings) if task in labels)


def usable_tasks(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Give the tasks that may become classes: all, but for rest that is neither named nor cued."""
    takes_rest = any(REST in one.named for one in recordings) or rest_is_cued(recordings)
    return tuple(task for task in recorded_tasks(recordings) if task != REST or takes_rest)


def rest_is_cued(recordings: Sequence[Recording]) -> bool:
    """Cued rest is one more task in a random order.

    A pause follows nearly every task, and so outnumbers each. A baseline follows hardly any.
    """
    tasks = recorded_tasks(recordings)
    orders = (
        [e.label for e in sorted(one.events, key=lambda e: e.onset_s) if e.label in tasks]
        for one in recordings
    )
    rests = [then == REST for order in orders for first, then in pairwise(order) if first != REST]
    counts = Counter(event.label for one in recordings for event in one.events if event.label in tasks)
    is_even = counts.pop(REST, 0) < 1.5 * max(counts.values(), default=0)
    return is_even and 0.1 * len(rests) < sum(rests) < 0.7 * len(rests)


def in_steering_order(tasks: Sequence[str]) -> tuple[str, ...]:
    """Let each hand steer to its own side and the feet mean ahead. Other tasks fill in, and rest is last."""
    active = [task for task in dict.fromkeys([*IMAGERY, *tasks]) if task in tasks and task != REST]
    places = [*_OWN_PLACES, *[None] * len(active)][: len(active)]
    spare = (task for task in active if task not in places)
    ordered = [place if place and place in active else next(spare) for place in places]
    return (*ordered, REST) if REST in tasks else tuple(ordered)


def imagery_tasks(recordings: Sequence[Recording], counts: Collection[int] = CLASS_COUNTS) -> tuple[str, ...]:
    """Choose the classes: every task that the user named, and unless those are three, the first three known.

    Usable rest is a class beside one or two tasks. Beside more, it is one if the user named it and the
    number of classes is then among `counts`. A task that is left out is warned of.
    """
    present = usable_tasks(recordings)
    named = list(dict.fromkeys(task for recording in recordings for task in recording.named))
    active = [task for task in present if task != REST]
    chosen = [task for task in named if task != REST]
    if len(chosen) < USUAL_COUNT:
        chosen = list(dict.fromkeys([*chosen, *active[:USUAL_COUNT]]))
    _require_enough(recordings, chosen, is_switch=REST in named and REST in present)
    if len(chosen) > max(CLASS_COUNTS):
        raise InputError(
            f"{len(chosen)} tasks are named ({', '.join(chosen)}), and a decoder takes {max(CLASS_COUNTS)} "
            f"at most.\nChoose among them with {setting('tasks')}."
        )
    if REST in present and (len(chosen) < USUAL_COUNT or (REST in named and len(chosen) + 1 in counts)):
        chosen.append(REST)
    classes = in_steering_order(chosen)
    if REST in named and REST not in classes:
        warn(
            f"rest is no class here, since this controller is not known to take {len(classes) + 1}; it is "
            f"replayed while the pilot is idle. The classes are {', '.join(classes)}. "
            f"Choose others with {setting('tasks')}."
        )
    if unused := [task for task in active if task not in classes]:
        warn(
            f"the trials of {', '.join(unused)} are not used: the classes are {', '.join(classes)}. "
            f"Choose others with {setting('tasks')}."
        )
    return classes


def light_tasks(recordings: Sequence[Recording], counts: Collection[int] = CLASS_COUNTS) -> tuple[str, ...]:
    """Choose the classes: the lights, in the order named or else by rate, and rest if `counts` allow."""
    present = recorded_tasks(recordings)
    lights = lights_in([*recordings[0].named, *present])
    with_rest = REST in present and (len(lights) + 1 in counts or len(lights) not in counts)
    classes = (*lights, REST) if with_rest else lights
    if len(classes) < min(CLASS_COUNTS):
        raise InputError(
            f"found {f'only the light {lights[0]}' if lights else 'no light'} in {list_names(recordings)}; "
            "two lights are needed, or one and rest. Name each light by its rate, as 13hz.\n"
            + advice_or(
                recordings,
                f"Give them as in {setting('events', '13hz=2,21hz=3,17hz=4,rest=1')}.",
                naming="hz=",
            )
        )
    if len(classes) > max(CLASS_COUNTS):
        raise InputError(
            f"there are {len(classes)} classes ({', '.join(classes)}), and a decoder takes "
            f"{max(CLASS_COUNTS)} at most.\nChoose among them with {setting('tasks')}."
        )
    if unused := [task for task in present if task not in (*classes, REST)]:
        warn(f"the trials of {', '.join(unused)} are not used: the classes are {', '.join(classes)}.")
    if REST not in classes:
        why = f"{len(classes) + 1} classes cannot be taken here" if REST in present else "none is recorded"
        warn(f"rest is no class, since {why}. Whoever looks at no light is then taken to look at one.")
    return classes


def _require_enough(recordings: Sequence[Recording], chosen: Sequence[str], *, is_switch: bool) -> None:
    """One task beside rest is taken only if the user named rest: the others may just be mislabelled."""
    if len(chosen) > 1 or (chosen and is_switch):
        return
    found = f"trials of {chosen[0]} only" if chosen else "no trials of a known task"
    switch = f" For one task against rest, give {setting('tasks', f'{chosen[0]},rest')}." if chosen else ""
    raise InputError(
        f"found {found} in {list_names(recordings)}; two classes are needed. Any names will do.{switch}\n"
        + advice_or(
            recordings, f"Say which is which, as in {setting('events', 'left_hand=T1,right_hand=T2')}."
        )
    )
