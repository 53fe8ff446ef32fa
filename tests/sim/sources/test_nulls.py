from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sim
from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from hardware._common.errors import InputError
from hardware.contracts.eeg import Event, Recording

HANDS = ("left_hand", "right_hand")
SHORT = {"world": "offices", "decoder": "riemann", "max_time": 1}
pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")


@pytest.fixture(scope="module")
def gazing(tmp_path_factory):
    """An expert whose task also shows at the back of the head, and not at the eyes."""
    folder, rng = tmp_path_factory.mktemp("gazing"), np.random.default_rng(0)
    channels = ("C3", "Cz", "C4", "O1", "O2", "Fp1", "Fp2")
    runs = cued_runs(
        load_subject("expert"), channels, 128, HANDS, trials=45, runs=3, seed=np.random.SeedSequence(0)
    )
    for number, run in enumerate(runs):
        samples = np.vstack([run.samples[:3], rng.normal(0, 1e-5, run.samples[3:].shape)])
        for event in (event for event in run.events if event.label in HANDS):
            samples[3 + HANDS.index(event.label), round(128 * event.onset_s) : round(128 * event.end_s)] *= 2
        write_recording(replace(run, samples=samples), Path(folder, f"run{number}_raw.fif"))
    return folder


@pytest.mark.parametrize(
    ("null", "channels", "decodes"),
    [
        ("visual", ["O1", "O2"], True),
        ("eyes", ["Fp1", "Fp2"], False),
        ("shuffled", ["C3", "Cz", "C4"], False),
    ],
)
def test_a_null_decodes_only_what_is_left_to_it(gazing, null, channels, decodes):
    result = sim.simulate(eeg=gazing, channels="C3,Cz,C4", null=null, **SHORT)
    assert (result["config"]["null"], result["config"]["channels"]) == (null, channels)
    assert (result["calibration"]["accuracy"] > 0.75) == decodes


def test_a_run_on_a_recording_gives_its_control_scores(cli, gazing):
    flags = ("--world", "offices", "--decoder", "riemann", "--max-time", 1, "--channels", "C3,Cz,C4")
    outcome = cli("run", "--eeg", gazing, *flags, "--out", "out")
    controls = sim.load_run("out")["calibration"]["controls"]
    assert controls["visual"] > 0.9 and controls["eyes"] < 0.7
    assert "visual channels alone score" in outcome.out and "the visual control" in outcome.err


def test_a_synthetic_subject_is_calibrated_anew_for_each_null():
    own, shuffled, eyes = (
        sim.simulate(subject="expert", null=null, **SHORT) for null in (None, "shuffled", "eyes")
    )
    assert own["calibration"]["accuracy"] > 0.7 and shuffled["calibration"]["accuracy"] < 0.5
    assert "Fp1" in eyes["config"]["channels"] and "C3" not in eyes["config"]["channels"]


def test_the_sham_has_two_names():
    one, other = (
        sim.simulate(eeg="ideal", max_time=20, **given) for given in ({"sham": True}, {"null": "sham"})
    )
    assert one["config"] == other["config"] and one["summary"]["accuracy"] == other["summary"]["accuracy"] < 1


@pytest.mark.parametrize(
    "settings",
    [
        {"eeg": "ideal", "null": "shuffled"},
        {"world": "arena", "null": "visual"},
        {"decoder": "ssvep", "null": "eyes"},
        {"sham": True, "null": "eyes"},
    ],
)
def test_a_null_that_does_not_apply_is_refused(settings):
    with pytest.raises(InputError, match=r"does not apply|itself a null"):
        sim.simulate(**settings)


@pytest.mark.parametrize(
    ("order", "named", "has_rest"),
    [
        ("-l-r-r-l" * 4, (), False),
        ("-l-r-r-l" * 4, ("rest",), True),
        ("l-rrl--r" * 4, (), True),
        ("-l-r-rl-r-l" * 4, (), False),
        ("---" + "lr" * 9, (), False),
    ],
)
def test_rest_is_a_class_only_if_it_is_named_or_cued_among_the_tasks(order, named, has_rest):
    labels = {"l": "left_hand", "r": "right_hand", "-": "rest"}
    events = tuple(Event(4 * at, 4, labels[letter]) for at, letter in enumerate(order))
    recording = Recording("run", np.zeros((1, 1)), 100, ("Cz",), events, named=named)
    assert imagery_tasks([recording]) == (*HANDS, *["rest"] * has_rest)


def test_two_hands_drive_with_no_other_flag(gazing):
    config = sim.simulate(eeg=gazing, max_time=1)["config"]
    assert (config["world"], config["tasks"]) == ("offices", list(HANDS))
