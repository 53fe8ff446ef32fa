"""Objects in the place of names."""

import pickle
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import sim
from eegsynth import load_subject
from hardware import InputError, TwinWarning, load_robot

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

NOTEBOOK = """
from hardware import Twist
SPEED = {speed}
class Ahead:
    uses_camera = False
    def __init__(self, setup): super().__init__()
    def step(self, senses): return Twist({expression}, 0)
"""


def in_a_notebook(speed=0.4, expression="SPEED", cell="<cell 1>"):
    names = {"__name__": "__main__"}
    exec(compile(NOTEBOOK.format(speed=speed, expression=expression), cell, "exec"), names)
    return names["Ahead"]


def fitted_on(epochs, labels):
    signals = epochs.copy().filter(8, 30, verbose="error").get_data(tmin=1)
    return make_pipeline(Covariances("oas"), MDM()).fit(signals, labels)


@pytest.mark.parametrize("labels", ["codes", "names", "positions"])
def test_a_frozen_estimator_is_used_as_it_is_whatever_it_calls_its_classes(epochs, labels):
    """This one was taught to swap the hands, which fitting again would undo."""
    taught = {"codes": [1, 3, 2], "names": ["feet", "Right Hand", "left_hand"], "positions": [2, 1, 0]}[
        labels
    ]
    model = fitted_on(epochs, np.array(taught)[epochs.events[:, 2] - 1])
    if labels == "positions":
        with pytest.raises(InputError, match=r"Say which is which, with estimator\.class_names = \{0: "):
            sim.calibrate(eeg=epochs, decoder=FrozenEstimator(model))
        model.class_names = {0: "left_hand", 1: "right_hand", 2: "feet"}
    before = pickle.dumps(model), epochs.get_data(copy=True)
    with pytest.warns(TwinWarning, match="cannot know what it has seen"):
        result = sim.calibrate(eeg=epochs, decoder=FrozenEstimator(model))
    assert result.to_frame().idxmax(axis=1).tolist() == ["right_hand", "left_hand", "feet"]
    assert result["cross_validated"] is False and "held-out" not in result._repr_html_()
    assert pickle.dumps(model) == before[0] and np.array_equal(epochs.get_data(), before[1])


def test_a_decoder_file_takes_no_estimator_that_was_fitted_since(epochs):
    pipeline = make_pipeline(Covariances("oas"), MDM())
    assert sim.calibrate(eeg=epochs, decoder=pipeline, save="mine.npz")["cross_validated"] is True
    pipeline.fit(epochs.get_data(), np.array(list(epochs.event_id))[epochs.events[:, 2] - 1])
    with pytest.raises(InputError, match="the one given now is fitted"):
        sim.simulate(model="mine.npz", decoder=pipeline, max_time=0.1)


def test_a_calibration_drives_as_its_file_does_which_holds_no_code(raw):
    pipeline = make_pipeline(Covariances("oas"), MDM())
    calibration = sim.calibrate(eeg=raw, decoder=pipeline, save="mine.npz")
    kept = sim.simulate(model=pickle.loads(pickle.dumps(calibration)), max_time=8)
    stored = sim.simulate(model="mine.npz", decoder=pipeline, max_time=8)
    assert len(kept.decisions()) and kept.trajectory().equals(stored.trajectory())
    with pytest.raises(InputError, match="give that object as decoder="):
        sim.simulate(model="mine.npz")


def test_what_fit_returns_drives_as_its_file_does(raw):
    person = sim.fit(raw, statistical=True, decoder=make_pipeline(Covariances("oas"), MDM()), out="me.toml")
    driving = {"eeg": "statistical", "controller": in_a_notebook(), "max_time": 3}
    kept, stored = (
        sim.simulate(subject=one, **driving) for one in (pickle.loads(pickle.dumps(person)), "me.toml")
    )
    assert len(kept.decisions()) and kept.decisions().equals(stored.decisions())
    assert person.to_frame().loc["statistical_accuracy", "person"] > 0.5 and person.plot().axes[0].patches


def test_a_robot_a_pilot_and_a_subject_act_as_objects():
    slow = replace(load_robot("wheelchair"), max_speed_m_s=0.1)
    driving = {"eeg": "ideal", "controller": in_a_notebook(), "max_time": 3}
    assert sim.simulate(robot=slow, pilot=sim.PilotTraits(), **driving)["summary"]["path_m"] < 0.31
    deaf = sim.calibrate(subject=load_subject("unresponsive"), channels="C3,Cz,C4", sfreq=100, decoder="csp")
    assert deaf["p_value"] > 0.05


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"decoder": 3}, "`decoder` is of type int"),
        ({"controller": in_a_notebook()(None)}, "each episode needs a new controller"),
        ({"model": MDM()}, "An estimator, fitted or not, is a `decoder`"),
        ({"subject": sim.PilotTraits()}, "`subject` is of type PilotTraits"),
        ({"pilot": sim.PilotTraits().model_copy(update={"reaction_s": -1})}, "`pilot`, reaction_s"),
        ({"robot": replace(load_robot("whill"), width_m=0.3)}, "write a robot file"),
    ],
)
def test_an_object_of_the_wrong_kind_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        sim.simulate(**settings)


def test_a_notebooks_objects_reach_workers_and_are_played_again_unless_resumed(raw, epochs, capsys):
    noise = np.random.default_rng(0)  # a copy of ann would be left out
    other = epochs.copy().apply_function(lambda samples: noise.normal(0, 1e-5, samples.shape))

    def compare(controller, **more):
        arms = {"csp": "csp", "mine": make_pipeline(Covariances("oas"), MDM())}
        people = {"ann": raw, "bo": [other]}
        shared = {"nulls": "sham", "episodes": 1, "max_time": 3, "out": "out", "workers": 2}
        return sim.compare(people, decoder=arms, controller=controller, **shared, **more)

    result = compare(in_a_notebook())
    assert result.to_frame()[["person", "arm"]].values.tolist() == [
        [person, arm] for arm in ("csp", "mine") for person in ("ann", "bo")
    ]
    assert compare(in_a_notebook(cell="<cell 9>"), resume=True) == result
    assert "Resuming: 8 of 8" in capsys.readouterr().err
    with pytest.raises(InputError, match="Choose another `out`"):
        compare(in_a_notebook(0.2))
    loaded, row = sim.load_run("out"), result.to_frame("episodes").iloc[2]
    assert loaded == result and loaded.to_frame("episodes").equals(result.to_frame("episodes"))
    assert len(pickle.loads(pickle.dumps(result)).decisions(2)) == row["decisions"] > 0
    assert all(line in result._repr_html_() for line in result["answer"].splitlines())
    assert [label.get_text() for label in loaded.plot().axes[0].get_xticklabels()] == ["csp", "mine"]


def test_what_cannot_reach_a_worker_is_refused_at_once():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r'controller="lambda" cannot be sent'):
        sim.sweep(run={"controller": lambda setup: lock}, out="out")
    assert not Path("out").exists()
