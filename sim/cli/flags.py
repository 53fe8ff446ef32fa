"""The flags that commands share, so that one thing has one name everywhere."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_origin

import typer

_Command: TypeAlias = Callable[..., None]


def flag(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


World = Annotated[
    str | None,
    flag(
        "corridor (default), house, house-corridor, arena, offices, a world file or a ROS map.yaml.",
        "WORLD",
    ),
]
Robot = Annotated[str | None, flag("wheelchair, whill, khepera, nao, or a robot file.", "ROBOT")]
Controller = Annotated[
    str | None,
    flag(
        "adaptive, turn-by-turn, automaton, steps, copilot, potential-field, learned, a policy file, "
        "or module:callable.",
        "NAME",
    ),
]
TimeConstant = Annotated[float | None, flag("How slowly potential-field accumulates evidence.", "SECONDS")]
Eeg = Annotated[
    list[str] | None,
    flag(
        "synthetic (default), statistical, ideal, lsl, keyboard, or a file, folder or glob (repeatable).",
        "SOURCE",
    ),
]
Subject = Annotated[
    str | None,
    flag("trained (default), weak, expert, unresponsive, random:N, a file, or a statistical cohort.", "NAME"),
]
Accuracy = Annotated[float | None, flag("Share of right decisions, for --eeg statistical.", "SHARE")]
Decoder = Annotated[
    str | None,
    flag(
        "spec-csp, csp, riemann, filter-bank, gaussian, cva-gaussian, fusion-concat, fusion-prob, "
        "fusion-meta, sources, ssvep, p300-xdawn, p300-svm, or module:callable.",
        "NAME",
    ),
]
Model = Annotated[str | None, flag("A decoder saved by calibrate --save, in place of calibrating.", "FILE")]
Mode = Annotated[str | None, flag("II counts a self-paced decision only if it repeats the last.", "I|II")]
Tasks = Annotated[
    str | None,
    flag("Two to five tasks, for left, right, ahead, back and stop: left_hand,cube,rest. Or auto.", "LIST"),
]
Band = Annotated[
    str | None, flag("The decoder's band-pass in Hz, in place of its own; none leaves it out.", "LOW,HIGH")
]
Window = Annotated[
    float | None, flag("The EEG behind each decision, in place of the decoder's own.", "SECONDS")
]
Interval = Annotated[
    float | None, flag("From one P300 flash to the next (default 0.4, or what suits a recording).", "SECONDS")
]
Keypress = Annotated[bool | None, flag("Press a key at each target flash, for p300-svm.", None, "--keypress")]
Errp = Annotated[
    bool | None, flag("Show each command first, and withhold it on an error potential.", None, "--errp")
]
Adapt = Annotated[bool | None, flag("Adapt the imagery decoder to the EEG as it comes.", None, "--adapt")]
Channels = Annotated[
    str | None,
    flag("EEG channels, as in C3,Cz,C4. Names a file's unnamed ones in order; - skips one.", "LIST"),
]
Events = Annotated[
    str | None,
    flag("Each task's label in a recording: left_hand=T1,right_hand=T2. A task may repeat.", "PAIRS"),
]
Sfreq = Annotated[
    float | None, flag("Sampling rate to decode at, and that of a table that gives none.", "HZ")
]
Unit = Annotated[
    str | None, flag("Unit of a recording's numbers, where the file is wrong or silent: uV.", "V|mV|uV")
]
Sham = Annotated[
    bool | None, flag("Measure luck: the EEG's task is drawn without regard to the pilot's.", None, "--sham")
]
Null = Annotated[
    str | None,
    flag("Drive a null in place of the person: sham, shuffled (labels), visual or eyes (channels).", "NAME"),
]
Pilot = Annotated[str | None, flag("The simulated driver: practised (default), novice, or a file.", "NAME")]
Pauses = Annotated[int | None, flag("The rider wants N rests of 60 s on the way.", "N")]
Start = Annotated[
    str | None, flag("A named place, X,Y or X,Y,DEGREES. Drawn from the seed if left out.", "PLACE")
]
Goal = Annotated[str | None, flag("A named place or X,Y. Drawn from the seed if left out.", "PLACE")]
Seed = Annotated[int | None, flag("The first seed (default 0).", "N")]
CalibrationSeed = Annotated[int | None, flag("Seed of the synthetic calibration session (default 0).", "N")]
Episodes = Annotated[int | None, flag("How many episodes, on consecutive seeds (default 1).", "N")]
MaxTime = Annotated[float | None, flag("Simulated time allowed an episode.", "SECONDS")]
Guard = Annotated[
    bool | None, flag("Put the real robot's guard between controller and simulated drive.", None, "--guard")
]
Backend = Annotated[str | None, flag("sim (default), or real: the devices of --rig.", "sim|real")]
Rig = Annotated[str | None, flag("The rig file, which names the real devices.", "FILE")]
Yes = Annotated[bool, flag("Start without asking, and without the warning of flashing light.", None, "--yes")]
View = Annotated[bool, flag("Show the live window, and run in real time.", None, "--view")]

_OF_RUN = {
    re.sub(r"\B([A-Z])", r"_\1", name).lower(): kind
    for name, kind in list(globals().items())
    if get_origin(kind) is Annotated
}
"""Each flag above is a setting of a run: `MaxTime` is `max_time`."""

Out = Annotated[Path | None, flag("A new folder for the results (default: one in runs/).", "DIR")]
Resume = Annotated[
    bool,
    flag("Go on in the folder of --out, and reuse its episodes. Nothing may have changed.", None, "--resume"),
]
Workers = Annotated[int | None, flag("Processes on this computer (default: one a core).", "N")]
Scheduler = Annotated[str | None, flag("Use the Dask cluster at this address.", "ADDRESS")]
Json = Annotated[bool, flag("Print the result as one JSON object.", None, "--json")]


def of_run(*only: str, without: str = "") -> Callable[[_Command], _Command]:
    """Give a command the flags of a run, all or those named, ahead of its own. Names are parted by spaces.

    Its `**settings` get those that the user set.
    """

    def with_flags(command: _Command) -> _Command:
        own = [
            one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD
        ]
        left_out = {*without.split(), *(one.name for one in own)}
        names = [name for name in " ".join(only).split() or _OF_RUN if name not in left_out]

        @wraps(command)
        def call(**given: Any) -> None:
            command(**{key: one for key, one in given.items() if key not in names or one not in (None, [])})

        keyword = inspect.Parameter.KEYWORD_ONLY
        shared = [inspect.Parameter(name, keyword, default=None, annotation=_OF_RUN[name]) for name in names]
        vars(call)["__signature__"] = inspect.Signature(
            [*shared, *(one.replace(kind=keyword) for one in own)]
        )
        return call

    return with_flags


def settings_of(context: typer.Context, *, without: tuple[str, ...]) -> dict[str, Any]:
    """Give the flags that the user set, less those that are the command's own."""
    given = {name: value for name, value in context.params.items() if value not in (None, (), [])}
    return {name: value for name, value in given.items() if name not in (*without, "as_json")}
