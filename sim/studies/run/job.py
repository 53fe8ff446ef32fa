"""`simulate`: the `run` command as a function."""

from __future__ import annotations

from pathlib import Path

from hardware._common.claims import check_unused
from hardware._common.errors import DeviceError, InputError
from sim.records.drive import Drive
from sim.records.folder import fresh_path
from sim.settings.kinds import (
    Band,
    ControllerLike,
    DecoderLike,
    EegLike,
    Events,
    Mode,
    ModelLike,
    Names,
    Out,
    PathLike,
    PilotLike,
    RobotLike,
    Spot,
    SubjectLike,
)  # fmt: skip
from sim.settings.nulls import Null
from sim.settings.wording import public
from sim.studies.progress import Show, progress_bar
from sim.studies.result import keeping
from sim.studies.run.driving import Run
from sim.studies.run.result import RunResult


@public
def simulate(
    *,
    world: PathLike | None = None,
    robot: RobotLike | None = None,
    controller: ControllerLike | None = None,
    time_constant: float | None = None,
    eeg: EegLike | None = None,
    subject: SubjectLike | None = None,
    accuracy: float | None = None,
    decoder: DecoderLike | None = None,
    model: ModelLike | None = None,
    mode: Mode | None = None,
    tasks: Names | None = None,
    band: Band | None = None,
    window: float | None = None,
    interval: float | None = None,
    keypress: bool = False,
    errp: bool = False,
    adapt: bool = False,
    channels: Names | None = None,
    events: Events | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    sham: bool = False,
    null: Null | None = None,
    pilot: PilotLike | None = None,
    pauses: int | None = None,
    start: Spot | None = None,
    goal: Spot | None = None,
    seed: int = 0,
    calibration_seed: int = 0,
    episodes: int = 1,
    max_time: float | None = None,
    guard: bool = False,
    backend: str = "sim",
    rig: PathLike | None = None,
    yes: bool = False,
    view: bool = False,
    video: bool = False,
    out: Out | None = None,
    progress: bool = True,
) -> RunResult:
    """Calibrate a decoder, and drive episodes with it.

    None leaves a setting to the world, the robot or the recording. Your objects are never changed.

    Args:
        world: `"corridor"` (the default), `"house"`, `"house-corridor"`, `"arena"`, `"offices"`, a world
            file, or the YAML file of a ROS map.
        robot: `"wheelchair"`, `"whill"`, `"khepera"`, `"nao"`, a robot file, or a `hardware.RobotSpec`.
        controller: A name such as `"copilot"`, a policy file, a `"module:callable"`, or a class or
            function that takes an `agents.Setup` and gives an object with `step(senses)`, new each episode.
        time_constant: How slowly `"potential-field"` accumulates evidence, in seconds.
        eeg: `"synthetic"` (the default), `"statistical"`, `"ideal"`, `"lsl"` or `"keyboard"`. Or one
            person's recordings: a file, folder or glob, an MNE `Raw` or `Epochs`, or a list of these.
        subject: The synthetic brain: `"trained"` (the default), `"weak"`, `"expert"`, `"unresponsive"`,
            `"random:N"`, a subject file, an `eegsynth.Subject`, or what `fit` returned. With
            `eeg="statistical"`, `"cohort"` draws a new person for each episode.
        accuracy: The share of right decisions, for `eeg="statistical"`.
        decoder: A name such as `"riemann"`, a `"module:callable"`, a scikit-learn classifier of epochs
            (trials, channels, times) in volts, or a class or function that makes one. A copy is fitted on
            the calibration trials. A `FrozenEstimator` is used as it is.
        model: What `calibrate` returned or saved, in place of calibrating.
        mode: `"II"` counts a self-paced decision only if it repeats the last.
        tasks: Two to five mental tasks, for left, right, ahead, back and stop. `"auto"` chooses the best.
        band: The decoder's band-pass in Hz, such as `(8, 30)`. `"none"` gives unfiltered samples.
        window: The seconds of EEG behind each decision.
        interval: The seconds from one P300 flash to the next.
        keypress: Press a key at each target flash, for `"p300-svm"`.
        errp: Show each command first, and withhold it on an error potential.
        adapt: Adapt the imagery decoder to the EEG as it comes.
        channels: The EEG channels to decode. They also name a file's unnamed ones in order; `"-"` skips one.
        events: Each task's label or labels in the recordings: `{"left_hand": "T1", "right_hand": "T2"}`.
        sfreq: The sampling rate to decode at, and that of a table that gives none, in Hz.
        unit: `"V"`, `"mV"` or `"uV"`, where a recording states no unit or a wrong one.
        sham: Measure luck: the EEG's task is drawn without regard to the pilot's.
        null: Drive a null in place of the person: `"sham"`, `"shuffled"` labels, or the `"visual"` or
            `"eyes"` channels alone.
        pilot: The simulated driver: `"practised"` (the default), `"novice"`, a file, or a `PilotTraits`.
        pauses: How many rests of 60 s the rider wants on the way.
        start: A named place, `(x, y)` or `(x, y, degrees)`. By default it is drawn from the seed.
        goal: A named place or `(x, y)`. By default it is drawn from the seed.
        seed: The seed of the first episode.
        calibration_seed: The seed of the synthetic calibration session.
        episodes: How many episodes to drive, on consecutive seeds.
        max_time: The simulated seconds that an episode may last.
        guard: Put the real robot's guard between the controller and the simulated drive.
        backend: `"sim"`, or `"real"` for the devices of `rig`.
        rig: The rig file, which names the real devices.
        yes: Start a real robot without asking, and without the warning of flashing light.
        view: Show the live window, and run in real time.
        video: Film each episode into the run folder.
        out: A new folder for the traces, the EEG and the report. True makes one in `runs/`. By default
            nothing is written.
        progress: Show a progress bar on a terminal or in a notebook.

    Returns:
        The JSON result of `bci-twin run`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
        hardware.DeviceError: A real device is absent or failed. If this, the former or Ctrl-C cuts the
            episodes short, the exception's `result` holds those that were driven.
    """
    settings = {key: value for key, value in locals().items() if key not in ("out", "video", "progress")}
    folder = None if isinstance(out, bool | None) else Path(out)
    if folder:
        check_unused(folder)
    elif video and not out:
        raise InputError("video=True writes into the run folder, but there is none. Give out= as well.")
    # A bar that redraws itself would wipe out the question before a real robot starts.
    with progress_bar("Preparing", shown=progress and (backend != "real" or yes)) as show:
        with Run(settings, video=video) as run:
            run.score_controls()
            if folder := fresh_path(run.experiment.settings.world) if out is True else folder:
                run.keep_in(folder)
            drives, cut_short = _drive(run, show)
            show("Writing the report" if folder else "Summing up")
        result = RunResult(run.result(), folder=folder, drives=drives)
    if cut_short:
        raise keeping(cut_short, result)
    return result


def _drive(run: Run, show: Show) -> tuple[list[Drive], BaseException | None]:
    """Play the episodes. Give what they left, and what cut them short if anything did."""
    drives, count = list[Drive](), len(run.seeds)
    run.on_episode = lambda episode: drives.append(Drive.of(episode))
    run.on_frame = lambda done, total: show(f"Filming episode {run.n_done} of {count}", done, total)
    try:
        run.play_all(
            lambda time_s: show(f"Episode {run.n_done + 1} of {count}, {time_s:3.0f} s", run.n_done, count)
        )
    except (KeyboardInterrupt, DeviceError, InputError) as error:
        if isinstance(error, InputError) and not run.n_done:
            raise
        return drives, error
    return drives, None
