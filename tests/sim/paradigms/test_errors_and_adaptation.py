from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.decoding.adaptation.error_potentials import fit_detector
from agents.decoding.calibration.prequential import prequential
from agents.decoding.storage import load_decoder, save_decoder
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import command_session, cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from hardware._common.errors import TwinWarning
from hardware.contracts.eeg import Event
from sim import simulate
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.defaults import LIMBS, MILLAN_CHANNELS

STORED = Path(__file__).parents[2] / "stored"
CHANNELS = ("Fz", *MILLAN_CHANNELS)
SEED = np.random.SeedSequence(7)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    settings = {"subject": "weak", "errp": True, "decoder": "csp", "channels": CHANNELS, "sfreq": 100}
    path = tmp_path_factory.mktemp("errp") / "weak.npz"
    save_decoder(Experiment(check_settings(settings)).source.decoder, path)
    return path


@pytest.fixture(scope="module")
def commands():
    brain = SyntheticBrain(load_subject("expert"), CHANNELS, 100, SEED)
    return command_session(brain, LIMBS, np.random.default_rng(0))


def test_vetoes_fall_on_wrong_commands_and_count_as_unknown(model):
    settings = {"subject": "weak", "model": model, "errp": True, "adapt": True, "max_time": 100}
    result = simulate(**settings, controller="turn-by-turn", episodes=3)
    assert result["summary"]["wrong_vetoed_rate"] > result["summary"]["right_vetoed_rate"] + 0.25
    for one in result["episodes"]:
        assert one["accuracy"] + one["error_rate"] + one["unknown_rate"] == pytest.approx(1)
        assert one["vetoes"] <= round(one["unknown_rate"] * one["decisions"])
        assert one["executed_errors"] == round(one["error_rate"] * one["decisions"])
    alone = simulate(**settings, controller="turn-by-turn", seed=2)["episodes"][0]
    assert alone | {"wall_s": 0} == result["episodes"][2] | {"wall_s": 0}


def test_detector_is_at_chance_on_shuffled_labels(commands):
    assert fit_detector([commands]).scores.accuracy > 0.7
    labels = np.random.default_rng(1).permutation([event.label for event in commands.events])
    events = [replace(event, label=label) for event, label in zip(commands.events, labels, strict=True)]
    with pytest.warns(TwinWarning, match="not clearly above chance"):
        fit_detector([replace(commands, events=tuple(events))])


def test_adaptation_wins_back_most_of_what_changed_gains_cost(model):
    decoder = load_decoder(model)
    (run,) = cued_runs(load_subject("expert"), CHANNELS, 100, LIMBS, trials=20, runs=1, seed=SEED)
    gains = np.exp(0.4 * (-1.0) ** np.arange(len(CHANNELS)))[:, None]
    before, after = (prequential(decoder, [one]) for one in (run, replace(run, samples=gains * run.samples)))
    assert before["fixed"] - after["fixed"] > 0.15
    assert min(after["unlabelled"], after["cued"]) > (before["fixed"] + after["fixed"]) / 2


def test_recordings_serve_errp_only_if_they_mark_commands(cli, commands):
    runs = cued_runs(load_subject("expert"), CHANNELS, 100, LIMBS, trials=12, runs=3, seed=SEED)
    for number, run in enumerate(runs):
        write_recording(run, Path(f"plain{number}_raw.fif"))
        block = commands.crop(180 * number, 180 * (number + 1))
        late = [Event(run.duration_s + event.onset_s, 0.0, event.label) for event in block.events]
        both = replace(run, samples=np.hstack([run.samples, block.samples]), events=(*run.events, *late))
        write_recording(both, Path(f"marked{number}_raw.fif"))
    flags = ("run", "--errp", "--decoder", "csp", "--max-time", 60, "--json", "--eeg")
    refused = cli(*flags, "plain*.fif")
    assert refused.code == 2 and 'marked "correct" and "error"' in refused.err
    assert cli(*flags, "marked*.fif").json["summary"]["right_vetoed_rate"] < 0.5


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("run", "--errp", "--model", STORED / "decoder-1.csp.npz"), "calibrate --errp"),
        (("run", "--adapt", "--model", STORED / "decoder-1.csp.npz"), "Calibrate it again"),
        (("run", "--errp", "--eeg", "ideal"), "--errp goes with"),
        (("run", "--adapt", "--world", "arena"), "cued or self-paced"),
        (("calibrate", "--errp", "--eeg", "lsl"), "shows no commands"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(cli, flags, reason):
    outcome = cli(*flags)
    assert outcome.code == 2 and reason in outcome.err


def test_a_stored_decoder_keeps_its_detector_and_adapts():
    decoder = load_decoder(STORED / "decoder-1.errp.npz")
    assert decoder.detector.scores.trials == 150
    window = np.random.default_rng(0).normal(scale=1e-5, size=(len(decoder.channels), 250))
    assert np.isfinite(decoder.adapter().correct(window, 3.0)).all()
