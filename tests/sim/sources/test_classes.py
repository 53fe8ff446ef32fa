"""Two to five classes, the band and the window, and `--tasks auto`, from the settings to the result."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

import sim
from agents.decoding.storage import load_decoder, save_decoder
from eegsynth.io.writing import write_recording
from hardware import InputError, TwinWarning
from hardware.contracts.dialogue import steering_by
from hardware.contracts.eeg import Event, Recording
from sim.calibration.choosing import choose
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.statistics.sampling import estimates
from sim.studies.games.playing import game_experiment, spell

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

ANY = "sim:FlatController"
SFREQ, CHANNELS = 100, ("C3", "Cz", "C4", "Pz")
PLUGINS = """
import numpy as np
from agents import CSP
from hardware import Twist

class Pairs:
    class_counts = (2,)
    def __init__(self, setup):
        assert len(setup.classes) == 2
    def step(self, senses):
        return Twist()

class Unstated:
    def __init__(self, setup):
        pass
    def step(self, senses):
        return Twist()

class Fours(Unstated):
    class_counts = (3, 4)

class Unfiltered(CSP):
    input_band_hz, input_window_s = None, 2
    def fit(self, epochs, labels):
        assert epochs.shape[-1] == 200 and np.abs(epochs.mean(axis=-1) - 1e-3).max() < 1e-4
        return super().fit(epochs, labels)
"""


def run_of(seed, gains, *, repeats=4, hz=12):
    """Noise on an offset. Task i adds a rhythm on channel i, as strong as its gain; trials leave no gap."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.repeat(np.arange(len(gains)), repeats))
    samples = 1e-3 + rng.normal(0, 1e-5, (len(CHANNELS), (4 * len(order) + 2) * SFREQ))
    wave, names = 1e-5 * np.sin(2 * np.pi * hz * np.arange(4 * SFREQ) / SFREQ), list(gains)
    for at, task in enumerate(order):
        samples[task, (4 * at + 1) * SFREQ :][: len(wave)] += gains[names[task]] * wave
    events = tuple(Event(4 * at + 1, 4, names[task]) for at, task in enumerate(order))
    return Recording(str(seed), samples, SFREQ, CHANNELS, events)


def person(folder, *runs):
    for number, run in enumerate(runs):
        write_recording(run, folder / f"{number}_raw.fif")
    return {"eeg": folder, "decoder": "csp"}


def calibrated(**settings):
    result = sim.calibrate(**settings)
    return result.model, result


@pytest.fixture
def plugins(tmp_path):
    (path := Path(tmp_path, "plugins.py")).write_text(PLUGINS)
    return path


@pytest.mark.parametrize(
    ("classes", "moves"),
    [
        ("a b", [(1, 2), (-1, 2)]),
        ("a rest", [(1, 2), (0, 2)]),
        ("a b rest", [(1, 2), (-1, 2), (0, 2)]),
        ("a b c d", [(1, 2), (-1, 2), (0, 2), (0, -2)]),
        ("a b c rest", [(1, 2), (-1, 2), (0, 2), (0, 0)]),
        ("a b c d rest", [(1, 2), (-1, 2), (0, 2), (0, -2), (0, 0)]),
    ],
)
def test_the_usual_prompt_has_an_answer_for_each_class(classes, moves):
    assert [(one.turn_rad, one.advance_m) for one in steering_by(classes.split(), 1, 2).answers] == moves


def test_a_controller_is_given_only_the_classes_that_it_takes(plugins):
    settings = {"eeg": "ideal", "max_time": 1}
    assert sim.simulate(**settings, controller=f"{plugins}:Pairs", tasks="rest,Hum")["config"]["tasks"] == [
        "hum",
        "rest",
    ]
    with pytest.raises(InputError, match=r'(?s)takes 2 classes, and there are 3.*controller="adaptive"'):
        sim.simulate(**settings, controller=f"{plugins}:Pairs")
    with pytest.raises(InputError, match='"adaptive" takes 3 classes, and there are 4'):
        sim.simulate(**settings, tasks="a,b,c,d")
    with pytest.raises(InputError, match='synthetic subject cannot do "hum"'):
        sim.simulate(tasks="hum,feet,rest")


@pytest.mark.parametrize("tasks", ["a,b", "a,b,c,d,e"])
def test_the_environments_spaces_follow_the_classes(tasks):
    with gymnasium.make("BciTwin/Corridor-v0", eeg="statistical", accuracy=0.8, tasks=tasks) as env:
        assert env.reset(seed=0)[0]["probabilities"].shape == (len(tasks.split(",")),)


def test_marked_rest_is_a_fourth_class_only_for_a_controller_that_says_it_takes_four(tmp_path, plugins):
    events = {"left_hand": "a", "right_hand": "b", "feet": "c", "rest": "d"}
    (folder := tmp_path / "person").mkdir()
    runs = (run_of(seed, dict.fromkeys("abcd", 1), repeats=6) for seed in range(2))
    settings = person(folder, *runs) | {"events": events}

    def classes(name):
        return Experiment(check_settings(settings | {"controller": f"{plugins}:{name}"})).source.answers

    assert classes("Fours") == tuple(events)
    with pytest.warns(TwinWarning, match="rest is no class"):
        assert classes("Unstated") == tuple(events)[:3]


def test_a_game_ignores_a_fourth_class():
    assert spell(game_experiment({"eeg": "ideal", "tasks": "a,b,c,d"}), 0, "hi")["text"] == "hi"


def test_trials_under_any_names_are_replayed_but_never_to_a_decoder_that_saw_them(tmp_path):
    gains = dict.fromkeys(("hum", "13hz", "swim", "up"), 2)
    settings = person(tmp_path / "me", *(run_of(seed, gains) for seed in range(3))) | {"controller": ANY}
    result = sim.simulate(**settings, tasks=list(gains), max_time=15, sham=True)
    assert result["calibration"]["accuracy"] > 0.9 and result["replay"]["folds"] == 3
    save_decoder(calibrated(**settings, tasks=list(gains))[0], tmp_path / "all.npz")
    with pytest.raises(InputError, match="calibrated on every trial of hum"):
        sim.simulate(**settings, model=tmp_path / "all.npz")
    warned = calibrated(**settings, tasks="hum,up", events="dive=swim")[1]["warnings"]
    assert any("names dive, which `tasks` leaves out" in text for text in warned)


@pytest.mark.parametrize("decoder", ["csp", "spec-csp"])
def test_a_rhythm_is_decoded_only_through_a_band_that_holds_it(tmp_path, decoder):
    runs = (run_of(seed, {"a": 0.8, "b": 0.8}, repeats=8, hz=45) for seed in range(3))
    settings = person(tmp_path / "me", *runs) | {"tasks": "a,b", "decoder": decoder}
    assert calibrated(**settings)[1]["accuracy"] < 0.75
    fitted, result = calibrated(**settings, band="40,48", window=2)
    assert result["accuracy"] > 0.95 and (result["band"], result["window"]) == ([40, 48], 2)
    save_decoder(fitted, tmp_path / "high.npz")
    assert load_decoder(tmp_path / "high.npz").signal_path == fitted.signal_path
    with pytest.raises(InputError, match="its own band and window: 40 to 48 Hz, 2 s"):
        sim.simulate(model=tmp_path / "high.npz", band="8,30")


def test_a_users_decoder_gets_the_samples_and_the_window_that_it_declares(tmp_path, plugins):
    settings = person(tmp_path / "me", *(run_of(seed, {"a": 2, "b": 2}) for seed in range(3)))
    settings |= {"tasks": "a,b", "controller": ANY, "max_time": 4}
    result = sim.simulate(**settings | {"decoder": f"{plugins}:Unfiltered"})
    assert (result["config"]["band"], result["config"]["window"]) == ("none", 2) and result["summary"][
        "decisions"
    ]
    assert sim.simulate(**settings, band="none")["calibration"]["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band": "30,8"}, "is no band"),
        ({"band": "8"}, "is no band"),
        ({"band": "10,11", "window": 0.5}, "at least 2 Hz wide"),
        ({"window": 4}, "cued decision comes 3 s"),
        ({"window": 0.5, "decoder": "gaussian"}, "from 1 to"),
        ({"tasks": "a,A"}, "two to five different"),
        ({"tasks": "a,b,c,d,e,f"}, "two to five different"),
        ({"tasks": "auto", "eeg": "ideal"}, "has none"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        sim.simulate(**settings)


def test_auto_keeps_each_task_that_adds_information_and_no_other(tmp_path):
    gains = {"left_hand": 2, "cube": 0, "words": 0, "feet": 2}
    _, result = calibrated(**person(tmp_path, *(run_of(seed, gains) for seed in range(3))), tasks="auto")
    assert len(result["classes"]) == 3 and {"left_hand", "feet"} < set(result["classes"])
    assert result["accuracy"] > 0.95


def test_on_noise_the_best_set_is_flattered_and_its_nested_score_is_not():
    paradigm, tasks = Experiment(check_settings({"decoder": "csp"})).paradigm, ("a", "b", "c", "d")
    setting, plain, nested = (tasks, (2,), paradigm.pacing, paradigm.signal_path()), [], []
    for first in range(0, 60, 3):
        _, found = choose(
            paradigm.method, [run_of(first + n, dict.fromkeys(tasks, 0)) for n in range(3)], *setting
        )
        plain.append(found["sets"][0]["accuracy"])
        nested.append(found["accuracy"])
    assert np.mean(plain) > 0.58 and np.mean(nested) == pytest.approx(0.5, abs=0.05)


def test_a_folds_choice_ignores_the_trials_that_it_replays(tmp_path):
    """In the last file two labels are swapped, which only the other folds can know."""
    clear = {"left_hand": 2, "right_hand": 2, "feet": 2}
    runs = [run_of(seed, clear, repeats=6) for seed in range(3)]
    swapped = {"left_hand": "feet", "feet": "left_hand"}
    events = tuple(Event(one.onset_s, 4, swapped.get(one.label, one.label)) for one in runs[2].events)
    runs[2] = Recording("", runs[2].samples, SFREQ, CHANNELS, events)
    settings = person(tmp_path / "me", *runs) | {"tasks": "auto", "max_time": 12}
    result = sim.simulate(**settings, controller=ANY, episodes=3, sham=True, out=tmp_path / "run")
    assert list(map(len, result["replay"]["fold_tasks"])) == [2, 2, 3]
    assert "Choice of tasks" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    with gymnasium.make("BciTwin/OfficesFlat-v0", **settings) as env:
        assert all(env.reset(seed=seed)[0] in env.observation_space for seed in (0, 2))


def test_episodes_with_different_numbers_of_classes_are_scored_apart():
    def row(size):
        tally = [(label, label, label, 10) for label in range(size)]
        sample = {"plays": [], "tally": tally, "by_trial": False, "fitted": False, "n_answers": size}
        figures = dict.fromkeys(
            ("accuracy", "error_rate", "unknown_rate", "balanced_accuracy", "itr_bits_min")
        )
        return figures | {
            "success": True,
            "time_s": 60,
            "decisions": 10 * size,
            "sample": sample | {"max_time_s": 60},
        }

    found = estimates([row(2), row(4)])
    assert found["itr_bits_min"].value == pytest.approx((20 * 1 + 40 * 2) / 2)
    assert 0 < found["balanced_accuracy"].low < found["balanced_accuracy"].value == 1
