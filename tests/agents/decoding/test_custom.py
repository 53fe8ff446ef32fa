import re
import sys
from pathlib import Path

import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate
from agents.decoding.custom import Method, evened
from agents.decoding.recipes import load_method
from agents.decoding.storage import load_decoder, save_decoder
from agents.plugins import load_callable
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing

MINE = """\
import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC

def log_power(epochs):
    return np.log(1e10 * epochs.var(axis=-1))

def fails(epochs):
    return epochs[:, 99]

def svm(channels, sfreq):
    assert (channels[0], sfreq) == ("C4", 160)
    return make_pipeline(FunctionTransformer(log_power), LinearSVC())

def forest():
    return make_pipeline(FunctionTransformer(log_power), RandomForestClassifier(5))

def broken():
    return make_pipeline(FunctionTransformer(fails), LinearSVC())

def nothing():
    pass
"""


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("spec", ["mine:svm", "mine.py:forest"])
def test_a_users_estimator_decodes_and_survives_saving(spec, n_classes, runs, classes, play):
    decoder = calibrate(load_method(spec), runs[:2], classes[:n_classes], Pacing.CUED)
    assert decoder.scores.accuracy > 0.7
    save_decoder(decoder, Path("model"))
    loaded = load_decoder(Path("model"), plugin=load_method(spec))
    before, after = ([one.probabilities for one in play(each, runs[2])] for each in (decoder, loaded))
    np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize("plugin", [None, "mine:forest"])
def test_opening_a_file_imports_nothing_by_itself(plugin, runs, classes):
    save_decoder(calibrate(load_method("mine:svm"), runs, classes, Pacing.CUED), Path("model"))
    del sys.modules["mine"]
    with pytest.raises(InputError, match=r"decoder=.mine:svm"):
        load_decoder(Path("model"), plugin=plugin and Method(plugin, dict))
    assert "mine" not in sys.modules


@pytest.mark.parametrize(
    ("spec", "cause"),
    [("mine:broken", r"mine\.py, line 11:\nIndexError"), ("mine:nothing", "returned a NoneType")],
)
def test_a_faulty_estimator_is_refused_with_its_cause(spec, cause, runs, classes):
    with pytest.raises(InputError, match=cause):
        calibrate(load_method(spec), runs, classes, Pacing.CUED)


@pytest.mark.parametrize(
    ("spec", "text", "cause"),
    [
        ("mine", "", "not of the form"),
        ("mien:svm", "", 'Did you mean "mine"'),
        ("mine:forrest", "", 'Did you mean "forest"'),
        ("mine:np", "", "cannot be called"),
        ("absent.py:make", "", "no file"),
        ("other:make", "\nimport absent_library", r"other\.py, line 2:\nModuleNotFoundError"),
        ("other.py:make", "\n1 / 0", r"other\.py, line 2:\nZeroDivisionError"),
        ("other:make", "\ndef make(:", r"other\.py, line 2:\nSyntaxError"),
    ],
)
def test_a_callable_that_cannot_be_loaded_is_refused_with_its_cause(spec, text, cause):
    Path("other.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_callable("decoder", spec)


def test_a_frequent_class_is_thinned_over_the_whole_recording():
    labels = np.tile([0, 2, 1, 2], 10)
    kept = evened(labels)
    assert np.bincount(labels[kept]).tolist() == [10, 10, 10]
    assert kept[-1] == len(labels) - 1


def test_the_example_in_the_docs_decodes(runs, classes):
    page = (Path(__file__).parents[3] / "docs/how-to/compare-decoders.md").read_text(encoding="utf-8")
    Path("my_decoder.py").write_text(re.search(r"```python\n(# my_decoder.*?)```", page, re.S)[1])
    assert calibrate(load_method("my_decoder.py:make"), runs, classes, Pacing.CUED).scores.accuracy > 0.85
