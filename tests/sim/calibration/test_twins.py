import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.random import SeedSequence
from typer.testing import CliRunner

from eegsynth.fitting.response import modulations, p300_latency_s, rhythm_powers, trial_variation
from eegsynth.fitting.spectrum import expected_spectra, fit_ongoing, resting_spectra
from eegsynth.io.writing import write_recording
from eegsynth.statistical.plain import (
    PERSISTENCE,
    error_correlations,
    fit_persistence,
)
from eegsynth.statistical.schema import DECODER
from eegsynth.synthetic.responses.rhythms import SOURCES
from eegsynth.synthetic.sessions import cued_runs, oddball_runs
from eegsynth.synthetic.subjects.files import load_subject, save_subject
from eegsynth.synthetic.subjects.parameters import Subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Event
from sim.calibration.twins.fit import fit_person, fit_twin
from sim.calibration.twins.imagery import seed_of
from sim.cli import app
from sim.loop.experiment import Experiment
from sim.loop.resolution import resolve
from sim.pilot.body import Rider
from sim.settings.checking import check_settings
from sim.settings.defaults import LIMBS, MILLAN_CHANNELS, MUSE_CHANNELS, THESIS_CHANNELS

STORED = str(Path(__file__).parents[2] / "stored" / "subject-1.fitted.toml")


def resting(subject, channels):
    return resting_spectra(cued_runs(subject, channels, 128.0, ["rest"], trials=60, seed=SeedSequence(1)))


@pytest.mark.parametrize("channels", [("Fp1", "C3", "T7", "Oz"), MUSE_CHANNELS])
def test_the_expected_spectrum_is_the_one_that_the_brain_makes(channels):
    made = resting(Subject(blink_uv=80), channels).between(2, 40)
    misfit = np.log(made.powers / expected_spectra(Subject(blink_uv=80), channels, made.hz).powers)
    assert np.abs(misfit).mean() < 0.1


def test_ongoing_eeg_is_recovered():
    truth = {"background_uv": 12, "background_exponent": 1.1, "background_spread_deg": 35, "mains_hz": 60}
    truth |= {"background_local": 0.25, "alpha_hz": 9, "mu_hz": 12.5, "beta_hz": 25, "mains_uv": 8}
    fitted = fit_ongoing(resting(Subject(**truth), THESIS_CHANNELS))
    assert {key: getattr(fitted, key) for key in truth} == pytest.approx(truth, rel=0.08)


def test_each_task_is_found_on_its_own_side_and_variation_is_told_apart():
    found = {}
    for spread in (0.1, 0.6):
        subject = Subject(erd=0.75, mu_uv=15, beta_uv=8, trial_variation=spread)
        powers = rhythm_powers(
            subject, cued_runs(subject, MILLAN_CHANNELS, 100.0, LIMBS, seed=SeedSequence(2))
        )
        deepest = {task: list(SOURCES)[row.argmin()].split()[1] for task, row in modulations(powers).items()}
        assert deepest == {"left_hand": "right", "right_hand": "left", "feet": "middle"}
        found[spread] = trial_variation(powers)
    assert found[0.1] < 0.28 and found[0.6] > 0.38


def test_p300_latency_is_recovered():
    runs = oddball_runs(Subject(p300_latency_s=0.45), MUSE_CHANNELS, 128.0, seed=SeedSequence(3))
    assert p300_latency_s(Subject(), runs) == pytest.approx(0.45, abs=0.02)


def test_fit_makes_a_twin_of_the_cued_classes_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.calibration.twins.self_paced._SPELLS_A_TASK", 10)
    monkeypatch.setattr("sim.calibration.twins.decoder_output._SPELLS_A_TASK", 12)
    for name, fewer in {
        "_STEPS": 7,
        "_DECODERS_A_STEP": 2,
        "_DECODERS_TO_CHECK": 8,
        "_CUED_CHECKS": 5,  # one session's accuracy is off by 0.04
    }.items():
        monkeypatch.setattr(f"sim.calibration.twins.imagery.{name}", fewer)
    channels = ("C3", "Cz", "C4", "Pz", "HEOG")
    [run] = cued_runs(SUBJECTS["expert"], channels, 100.0, LIMBS[:2], runs=1, seed=SeedSequence(4))
    pauses = tuple(Event(cue.end_s, 2.0, "rest") for cue in run.events)
    write_recording(replace(run, events=run.events + pauses), tmp_path / "person_raw.fif")
    command = [
        "fit",
        "--eeg",
        str(tmp_path / "person_raw.fif"),
        "--out",
        str(tmp_path / "twin.toml"),
        "--json",
    ]
    done = CliRunner().invoke(app, command, catch_exceptions=False)
    result = json.loads(done.stdout)
    assert result["person_accuracy"] > 0.75
    assert result["twin_accuracy"] == pytest.approx(result["person_accuracy"], abs=0.1)
    assert result["twin_self_paced_accuracy"] == pytest.approx(result["person_self_paced_accuracy"], abs=0.07)
    twin = load_subject(str(tmp_path / "twin.toml"))
    assert twin.calibration.tasks == LIMBS[:2] and twin.calibration.trials == (40, 40)
    assert twin.calibration.channels == channels[:4]
    replay, *models = (
        Experiment(check_settings({"world": "offices", **source})).source
        for source in (
            {"eeg": tmp_path / "person_raw.fif"},
            {"subject": tmp_path / "twin.toml"},
            {"subject": tmp_path / "twin.toml", "eeg": "statistical"},
        )
    )
    assert {one.classes for one in (replay, *models)} == {LIMBS[:2]} and replay.decoder.name == DECODER
    heading = [line[2:] for line in (tmp_path / "twin.toml").read_text().splitlines() if line.startswith("#")]
    assert f"{result['validation']['mean_error']:.2f} on average" in result["trust"] in " ".join(heading)
    assert twin.imagery.left_hand.mu_right < twin.imagery.right_hand.mu_right
    assert "--eeg statistical --world offices" in done.stderr
    again = CliRunner().invoke(app, command)
    assert again.exit_code and "never overwritten" in again.output + str(again.exception)


def test_a_twins_luck_follows_the_person_and_not_the_rounding_of_their_samples():
    one, other = (
        cued_runs(Subject(), ("C3", "C4"), 100.0, LIMBS, trials=4, runs=1, seed=SeedSequence(n))[0]
        for n in (0, 1)
    )
    rounded, same_cues = replace(one, samples=one.samples.round(7)), replace(other, events=one.events)
    assert seed_of([rounded]) == seed_of([one]) != seed_of([same_cues])


def test_a_twin_whose_score_model_cannot_be_fitted_gets_no_flattering_stand_in(monkeypatch):
    twin = SimpleNamespace(subject=load_subject(STORED), classes=LIMBS, self_paced=True)
    monkeypatch.setattr("sim.calibration.twins.fit.fit_twin", lambda *_: twin)
    flashes = oddball_runs(Subject(), MUSE_CHANNELS, 128.0, runs=1, seed=SeedSequence(0))
    with pytest.warns(TwinWarning, match="no statistical person"):
        decisions = fit_person(flashes, resolve(check_settings({}))).subject.statistical
    assert (decisions.self_paced_accuracy, decisions.cued_accuracy) == (None, 0.75)


def test_channels_without_a_place_are_refused():
    [run] = cued_runs(Subject(), ("C3", "C4"), 100.0, LIMBS, trials=1, seed=SeedSequence(0))
    with pytest.raises(InputError, match="10-05"):
        fit_twin([replace(run, channels=("ch1", "ch2"))])


def test_a_stored_fitted_subject_opens_and_saves_unchanged(tmp_path):
    subject = load_subject(STORED)
    assert subject.electrodes[0].gain == 1.2 and subject.imagery.feet.mu_middle == -1
    save_subject(subject, tmp_path / "s.toml", heading="two\nlines")
    assert load_subject(str(tmp_path / "s.toml")) == subject


def source_of(pacing, **settings):
    world = {Pacing.CUED: "corridor", Pacing.SELF_PACED: "house", Pacing.P300: "arena"}[pacing]
    return Experiment(check_settings(dict(world=world, **settings))).source


def errors(pacing, count, **settings):
    source = source_of(pacing, **settings).feed(0, Rider(SimpleNamespace(intent=1), None), None).evidence
    wrong = []
    for step in range(count):
        if pacing is Pacing.CUED:
            source.cue(4.0 * step)
        wrong.append(source.poll(4.0 * step + 4).choice != 1)
    return np.array(wrong, dtype=float)


@pytest.mark.parametrize(
    ("settings", "accuracy", "persistence"),
    [({"accuracy": 0.8}, 0.8, PERSISTENCE), ({"subject": STORED}, 0.6, 0.9)],
)
def test_self_paced_errors_run_in_streaks_at_the_asked_accuracy(settings, accuracy, persistence):
    wrong = errors(Pacing.SELF_PACED, 20_000, eeg="statistical", **settings)
    assert 1 - wrong.mean() == pytest.approx(accuracy, abs=0.025)
    assert error_correlations([wrong])[0] > 0.35
    assert fit_persistence([wrong], 3) == pytest.approx(persistence, abs=0.04)


def test_cued_errors_are_independent_and_ideal_has_none():
    wrong = errors(Pacing.CUED, 12000, eeg="statistical", subject=STORED)
    assert wrong.mean() == pytest.approx(0.25, abs=0.025) and abs(error_correlations([wrong])[0]) < 0.05
    assert not errors(Pacing.SELF_PACED, 500, eeg="ideal").any()


@pytest.mark.parametrize(("subject", "pacing"), [("trained", Pacing.CUED), (STORED, Pacing.P300)])
def test_a_subject_without_the_figure_needs_an_accuracy(subject, pacing):
    with pytest.raises(InputError, match="Give `accuracy`"):
        source_of(pacing, eeg="statistical", subject=subject).accuracy()
    assert source_of(pacing, eeg="statistical", subject=subject, accuracy=0.7).accuracy() == 0.7
