"""A live calibration in its order: the dry run, the warnings, the electrodes, and then the cues."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from agents.decoding.decoder import Decoder
from hardware._common.claims import check_unused, holding
from hardware._common.errors import DeviceError, InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import Recording
from sim.live.station import Station
from sim.live.supervisor import Supervisor
from sim.loop.experiment import Experiment
from sim.records.folder import fresh_path
from sim.records.session import begin_session, source_of
from sim.studies.calibrate.cueing import Cueing
from sim.studies.calibrate.dry_run import USUAL_UV, dry_run, plan
from sim.studies.progress import say

_ONLY_LIVE = ("rig", "trials", "out", "participant", "view", "interval", "unit")


@contextmanager
def live_session(
    experiment: Experiment, trials: int | None, out: Path | None, fit: Callable[[list[Recording]], Decoder]
) -> Iterator[Path]:
    """Record a person, and give the folder. Whatever fails from the first cue on says where their EEG is."""
    paradigm = experiment.paradigm
    trials = trials or paradigm.paper_trials
    classes = paradigm.answers(paradigm.classes())
    if out:
        check_unused(out)
    with ExitStack() as kept:
        with closing(experiment.station(classes)) as station:
            supervisor = _ready(experiment, station, trials, fit)
            folder = out or fresh_path("calibration")
            kept.enter_context(holding(folder))
            check_unused(folder)
            begin_session(folder, "calibration", experiment.settings.participant, source_of(experiment))
            say(f"Recording to {folder}")
            kept.enter_context(_naming(folder, experiment))
            Cueing(station, supervisor, plan(paradigm, trials), classes).record(folder)
        yield folder


def _ready(
    experiment: Experiment, station: Station, trials: int, fit: Callable[[list[Recording]], Decoder]
) -> Supervisor:
    paradigm, eeg = experiment.paradigm, station.eeg
    assert eeg is not None
    levels_uv = dict.fromkeys(eeg.channels, USUAL_UV)
    needed = dry_run(paradigm, trials, levels_uv, eeg.sfreq, fit).channels
    station.require_viewer()
    station.confirm_start()
    supervisor = Supervisor(station, needed, yes=experiment.settings.yes)
    supervisor.check_electrodes()
    poor = {name: one for name, one in supervisor.electrodes.items() if one.verdict not in ("good", "hum")}
    if poor.keys() & needed:  # Too few may be left, or the stream's unit may be wrong.
        levels_uv |= {name: 0.0 if one.is_dead else one.rms_uv or 0.0 for name, one in poor.items()}
        dry_run(paradigm, trials, levels_uv, eeg.sfreq, fit)
    return supervisor


@contextmanager
def _naming(folder: Path, experiment: Experiment) -> Iterator[None]:
    world, controller = experiment.settings.written["world"], experiment.controller_kind.name
    remedy = (
        f"The EEG is kept in {folder}. To fit it, calibrate with {setting('eeg', folder)} "
        f"{setting('world', world)} {setting('controller', controller)}.\nKeep your other settings, but "
        f"leave out {', '.join(map(setting, _ONLY_LIVE))}."
    )
    try:
        yield
    except (InputError, DeviceError) as error:
        error.args = (f"{error}\n{remedy}",)
        raise
    except BaseException:
        say(remedy)
        raise
