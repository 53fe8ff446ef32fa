"""What each function and its command takes: groups of a run's settings, and some of its own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sim.settings import kinds
from sim.settings.declaration import Arguments, Declared, Plain, argument
from sim.settings.kinds import Names, PathLike, listed, reference
from sim.settings.run import LAST_SEED, Decoding, Driving, Parts, Piloted, Reading, RunSettings, Session

T = TypeVar("T")
Several: TypeAlias = T | Sequence[T] | Mapping[str, T]

GAMES = ("keyboard", "pacman", "race")
OF_GAMES = (
    "eeg subject day accuracy decoder model tasks channels events sfreq unit errp adapt pilot seed max_time "
    "rig view"
)
"""The settings of a run that `play` takes."""


class Job(Arguments):
    progress: Plain[bool] = Declared(
        "Show a progress bar on a terminal or in a notebook.", default=True, has_flag=False
    )


class Reported(Job):
    out: Declared[PathLike | bool, Path | bool | None] = Declared(
        "A new folder for the results and the report. A command makes one in runs/ by default.",
        "DIR",
        parse=lambda out: reference(out) or None,
        python="In Python, True does that, and by default nothing is kept.",
    )


class Parallel(Reported):
    resume: Plain[bool] = Declared(
        "Go on in the folder, or in the latest of this study in runs/, and reuse its episodes. Other "
        "settings or another bci-twin are refused. A change within your files or objects is not seen.",
        default=False,
    )
    workers: Plain[int | None] = Declared("How many processes to use. By default, one a core.", "N", ge=1)
    episode_timeout: Plain[float | None] = Declared(
        "End an episode after so many seconds of wall time, with its worker's start and any calibration, and "
        "count it as crashed. By default a slow episode is reported, and never ended.",
        "S",
        gt=0,
    )
    scheduler: Plain[str | None] = Declared(
        "The address of a Dask cluster, in place of this computer.", "ADDRESS"
    )


class SimulateArguments(RunSettings, Reported):
    video: Plain[bool] = Declared("Film each episode into the run folder, as MP4.", default=False)


class CalibrateArguments(Decoding, Session, Parts, Job):
    seed: Plain[int] = Declared("The seed of the synthetic session.", "N", default=0, ge=0, le=LAST_SEED)
    save: Declared[PathLike, Path | None] = Declared(
        "A new file to keep the decoder in, as a run's model.", "FILE", parse=reference
    )
    overwrite: Plain[bool] = Declared(
        "Let the new decoder replace a saved one. No other file is ever replaced.", default=False
    )
    trials: Plain[int | None] = Declared(
        "With live EEG, the trials for each class. By default, those of the paradigm's paper.",
        "N",
        ge=1,
        le=1000,
    )
    out: Declared[PathLike, Path | None] = Declared(
        "With live EEG, a new folder for the recording. By default, one in runs/.", "DIR", parse=reference
    )


class FeedbackArguments(Reading, Session, Parts, Reported):
    model: Declared[kinds.ModelLike, Any] = Declared(
        "The saved decoder to practise with. By default, the rig's, or one calibrated now.",
        "FILE",
        parse=kinds.part,
        python="Or what `calibrate` returned.",
    )
    trials: Plain[int] = Declared("The trials for each class.", "N", default=10, ge=1, le=1000)
    threshold: Plain[float | None] = Declared(
        "The smoothed probability that gives a command. By default it suits the calibration.",
        "P",
        gt=0,
        le=0.99,
    )
    time_constant: Plain[float | None] = Declared(
        "That of the smoothing, in seconds: 2.", "SECONDS", ge=0.1, le=60
    )
    timeout: Plain[float | None] = Declared(
        "The seconds from a cue to its time-out: 10, or 15 rounds of flashes.", "SECONDS", gt=0, le=300
    )
    interval: Plain[float | None] = Declared("As for a run.", "SECONDS", ge=0.125, le=5)
    accuracy: Plain[float | None] = Declared("As for a run.", "SHARE", gt=0, le=1)
    day: Plain[int | None] = Declared("As for a run.", "D", ge=1, le=5)
    adapt: Plain[bool | None] = Declared("As for a run.")
    seed: Plain[int | None] = Declared(
        "Fixes the cues and simulated EEG. By default, a real person gets new cues.",
        "N",
        ge=0,
        le=LAST_SEED,
    )


class ReplayArguments(Reported):
    folder: Declared[PathLike, Path] = argument(
        Declared("The folder of a run, or one episode's record in it.", "FOLDER", parse=reference),
        kw_only=False,
    )
    model: Declared[kinds.ModelLike, Any] = Declared(
        "A saved decoder, in place of the drive's own.",
        "FILE",
        parse=kinds.part,
        python="Or what `calibrate` returned.",
    )
    controller: Declared[kinds.ControllerLike, Any] = Declared(
        "As for a run, in place of the drive's own. Your own must be given again.", "NAME", parse=kinds.part
    )
    decoder: Declared[kinds.DecoderLike, Any] = Declared(
        "Your own decoder again, if the drive or the model was made with one.", "NAME", parse=kinds.part
    )


class FitArguments(Reading, Job):
    eeg: Declared[kinds.EegLike, Any] = argument(
        Declared(
            "The person's files, folders or globs.",
            "PATH",
            python="Or MNE `Raw` or `Epochs`, or a list of these.",
            repeats=True,
        ),
        kw_only=False,
        default=None,
    )
    log: Declared[PathLike, Path | None] = Declared(
        "In place of EEG, a table of wanted and given commands, such as `feedback` writes. It gives a "
        "statistical person.",
        "FILE",
        parse=reference,
    )
    out: Declared[PathLike, Path | None] = Declared(
        "The new subject file, NAME.toml.", "FILE", parse=reference, python="By default nothing is written."
    )
    statistical: Plain[bool] = Declared(
        "Fit only the statistical person, which takes seconds.", default=False
    )
    decoder: Declared[kinds.DecoderLike, Any] = Declared(
        "The decoder whose output that person imitates. By default, filter-bank.", "NAME"
    )


class CompareArguments(Driving, Piloted, Parallel):
    people: Declared[kinds.People, Any] = argument(
        Declared(
            "Quoted globs of people's folders, a BIDS root, subjects, random:A-B, novice:A-B, moabb:NAME or "
            "moabb:NAME:A-B.",
            "PEOPLE",
            python="Or a MOABB data set, or a dictionary from each person's name to their recordings (paths, "
            "`Raw` or `Epochs`) or their subject.",
            repeats=True,
        ),
        kw_only=False,
    )
    decoder: Declared[Several[kinds.DecoderLike], Any] = Declared(
        "As for a run. Give several to compare them.",
        "NAME",
        python="A dictionary names the arms.",
        repeats=True,
    )
    controller: Declared[Several[kinds.ControllerLike], Any] = Declared(
        "Likewise, one or several controllers.", "NAME", repeats=True
    )
    tasks: Declared[Several[Names], Any] = Declared(
        "Likewise, one or several sets of tasks.", "LIST", repeats=True
    )
    nulls: Declared[Names, tuple[str, ...] | None] = Declared(
        "Which of sham,shuffled,visual,eyes to drive, or none. By default, all that apply.",
        "LIST",
        parse=listed,
    )
    # 12 are shared evenly by 2, 3, 4 or 6 folds.
    episodes: Plain[int] = Declared("The episodes for each person, arm and null.", "N", default=12, ge=1)


class SweepArguments(Parallel):
    grid: Declared[PathLike | Mapping[str, Iterable[Any]], Any] = argument(
        Declared(
            "The values of each setting that varies, as a list or as a dictionary from labels to values. Or "
            "the path of a sweep file, in place of all four tables.",
            has_flag=False,
        ),
        kw_only=False,
        default=None,
    )
    run: Declared[Mapping[str, Any], Any] = Declared("The settings that all cells share.", has_flag=False)
    cases: Declared[Sequence[Mapping[str, Any]], Any] = Declared(
        "Groups of settings that vary together. Each is combined with the whole grid.", has_flag=False
    )
    tolerance: Declared[Mapping[str, float], Any] = Declared(
        "How much worse than `check` a cell's `success`, `contacts`, `accuracy`, `time_s` or `path_m` may "
        "get.",
        has_flag=False,
    )
    check: Declared[PathLike, Path | None] = Declared(
        "An earlier results.csv. The result lists what got `worse`, and the command then exits with 1.",
        "BASELINE",
        parse=reference,
    )
    trust: Declared[PathLike | Sequence[PathLike], tuple[str, ...]] = Declared(
        "Controllers and decoders that the sweep file may run: mine.py, or module:callable.",
        "CODE",
        default=(),
        parse=kinds.flattened,
        repeats=True,
    )


class ExportArguments(Job):
    folders: Declared[PathLike | Sequence[PathLike], tuple[str, ...]] = argument(
        Declared("Calibration, feedback or run folders.", parse=kinds.flattened, has_flag=False),
        kw_only=False,
    )
    bids: Declared[PathLike, Path] = argument(
        Declared("The BIDS root: a new folder, or a data set to add to.", "ROOT", parse=reference),
        kw_only=True,
    )
    participant: Declared[str, str | None] = Declared(
        "The code, such as P07, for folders that hold none.", "CODE", parse=kinds.participant
    )
    true_dates: Plain[bool] = Declared("Write the true dates, and not shifted ones.", default=False)


class TrainArguments(Job):
    out: Declared[PathLike, Path] = argument(
        Declared("The new policy file, NAME.npz.", "FILE", parse=reference), kw_only=True
    )
    seed: Plain[int] = Declared(
        "Fixes the first weights, the exploration and the episodes.", "N", default=0, ge=0, le=LAST_SEED
    )
    steps: Plain[int] = Declared("How many steps of 0.5 s to learn from.", "N", default=6_000_000, ge=1)
    world: Declared[PathLike | Sequence[PathLike], tuple[str, ...]] = Declared(
        "Worlds to learn in: offices (the default), world files or ROS maps.",
        "WORLD",
        default=("offices",),
        parse=kinds.flattened,
        repeats=True,
    )
    floors: Plain[int] = Declared(
        "How many floors, or courses of a map, to learn on.", "N", default=200, ge=1
    )
    subject: Declared[kinds.SubjectLike, Any] = Declared(
        "Who rides: cohort (the default), half of them made more skilled, or one subject that `fit` made.",
        "NAME",
        default="cohort",
        parse=kinds.part,
    )
    tasks: Declared[Names, tuple[str, ...] | None] = Declared(
        "Two or three tasks, for left, right and ahead. The policy takes any tasks of that number.",
        "LIST",
        parse=listed,
    )
    robot: Declared[kinds.RobotLike, Any] = Declared("A wheelchair, as for a run.", "ROBOT")
    pilot: Declared[kinds.PilotLike, Any] = Declared("The simulated driver, as for a run.", "NAME")
    on_progress: Plain[Callable[[int, dict[str, float]], None] | None] = Declared(
        "Is told the steps so far, and the figures of the latest episodes.", has_flag=False
    )
