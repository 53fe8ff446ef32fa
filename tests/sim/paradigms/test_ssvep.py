import io
from pathlib import Path
from types import SimpleNamespace

import pytest

import sim
from hardware._common.errors import InputError, TwinWarning
from hardware.rig import Rig
from hardware.robots.catalogue import load_robot
from sim.live import station
from sim.loop.experiment import Experiment
from sim.paradigms.ssvep import Ssvep
from sim.settings.checking import check_settings

STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize(
    "settings",
    [
        {"decoder": "ssvep"},
        {"tasks": "13Hz,8.57hz,rest", "eeg": "ideal"},
        {"eeg": "some/folder", "events": "13 Hz=2,17hz=3"},
        {"eeg": "lsl", "model": STORED / "decoder-1.ssvep.npz"},
    ],
)
def test_lights_are_known_by_decoder_tasks_events_or_model(settings):
    experiment = Experiment(check_settings(settings))
    assert isinstance(experiment.paradigm, Ssvep)
    assert (experiment.controller_kind.name, experiment.paradigm.method.name) == ("copilot", "ssvep")


def test_what_lights_cannot_do_is_refused_before_any_eeg():
    with pytest.raises(InputError, match="feet names none"):
        Experiment(check_settings({"eeg": "lsl", "tasks": "13hz,17hz,feet"}))
    with pytest.raises(InputError, match="not among lights"):
        sim.simulate(decoder="ssvep", tasks="auto")
    with pytest.raises(InputError, match='controller="copilot"'):
        sim.simulate(decoder="ssvep", controller="adaptive")


def test_a_synthetic_subject_drives_by_lights():
    result = sim.simulate(world="offices", decoder="ssvep", subject="expert", seed=100, max_time=30)
    assert result["config"]["tasks"][:3] == ["13hz", "17hz", "21hz"]
    assert result["summary"]["balanced_accuracy"] > 0.55


@pytest.mark.filterwarnings("ignore:to drive with this decoder")
def test_a_recorded_person_is_decoded_with_rest_and_without_controls(data):
    settings = {"eeg": data / "ssvep" / "subject03", "unit": "mV", "events": "13hz=2,21hz=3,17hz=4,rest=1"}
    result = sim.calibrate(tasks="13hz,21hz,17hz,rest", **settings)
    assert (result["decoder"], result["trials"], result["folds"]) == ("ssvep", 64, 2)
    assert result["accuracy"] > 0.8
    assert result["controls"] == {"eyes": None, "visual": None}


@pytest.fixture
def lit_station(monkeypatch):
    """A station at an amplifier, with neither a window nor a network."""
    device = SimpleNamespace(channels=("Oz",), sfreq=256.0, close=lambda: None, wait_for_listener=bool)
    monkeypatch.setattr(station, "open_eeg", lambda *_, **__: device)
    monkeypatch.setattr(station, "LslDisplay", lambda *_, **__: device)
    monkeypatch.setattr(station, "prepare_lsl", lambda _: None)
    monkeypatch.setattr(station.Station, "_open_window", lambda *_, **__: None)
    parts = Rig(), load_robot("wheelchair"), ("13hz", "rest"), Ssvep.pacing, "amplifier"
    return lambda **settings: station.Station(check_settings(settings), *parts)


def test_nobody_is_cued_or_rides_a_real_chair_who_cannot_see_the_prompts(lit_station, monkeypatch):
    monkeypatch.setattr(station.LslDisplay(), "wait_for_listener", lambda timeout_s: False)
    with pytest.warns(TwinWarning, match="no screen"):
        unseen = lit_station()
    with pytest.raises(InputError, match="nobody would see the prompts"):
        unseen.require_viewer()
    with pytest.raises(InputError, match="nobody would see the prompts"):
        lit_station(backend="real")


def test_no_live_session_starts_without_the_warning_of_epilepsy(lit_station, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("no\nyes\n"))
    with pytest.raises(InputError, match="not accepted"):
        lit_station().confirm_start()
    lit_station().confirm_start()
    assert capsys.readouterr().err.count("photosensitive epilepsy") == 2
    with pytest.warns(TwinWarning, match="photosensitive epilepsy"):
        lit_station(yes=True).confirm_start()
