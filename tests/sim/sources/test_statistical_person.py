import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.random import SeedSequence
from typer.testing import CliRunner

from eegsynth.io.writing import write_recording
from eegsynth.statistical.plain import PlainPerson, PlainSampler, error_correlations
from eegsynth.statistical.scores import IDLE, ScoreSampler, score_parameters
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject, save_subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing
from sim.calibration.twins.decoder_output import DecoderOutput
from sim.calibration.twins.statistical import fit_drift, fit_to_output
from sim.cli import app
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.defaults import LIMBS
from sim.sources.profiles import fitted_profile

STORED = Path(__file__).parents[2] / "stored" / "subject-1.habits.toml"
EYE = np.eye(3)


def source_of(**settings):
    return Experiment(
        check_settings(dict(**{"eeg": "statistical", "controller": "potential-field"} | settings))
    ).source


def output_of(parameters, tasks, seed=0):
    return DecoderOutput(np.array(tasks), np.empty(0), EYE).simulated(parameters, SeedSequence(seed))


def spells(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.integers(IDLE, 3, count).repeat(rng.integers(20, 80, count))


@pytest.mark.parametrize(("accuracy", "count"), [(0.7, 3), (0.1, 5), (1.0, 2)])
def test_both_samplers_give_a_plain_person_the_same_distribution(accuracy, count):
    mind = SimpleNamespace(task=1)
    person = PlainPerson(accuracy, count, 0.7)
    models = (
        ScoreSampler(lambda: mind.task, person.parameters(), SeedSequence(0)),
        PlainSampler(lambda: mind.task, person, Pacing.SELF_PACED, np.random.default_rng(0)),
    )
    figures = []
    for model in models:
        made = [model.poll(beat / 2) for beat in range(1, 8001)]
        wrong, meant = np.array([(one.choice != 1, one.probabilities[1]) for one in made]).T
        figures.append([wrong.mean(), meant.mean(), meant.std(), *np.nan_to_num(error_correlations([wrong]))])
    assert figures[0] == pytest.approx(figures[1], abs=0.05)
    mind.task = None
    idle = models[0].poll(4000.5)
    assert idle.choice is None and idle.probabilities == pytest.approx(1 / count)


def test_a_change_of_task_shows_after_the_delay_and_in_full_after_the_window():
    parameters = score_parameters(EYE, np.zeros(3), 0 * EYE, delay_s=0.5, window_s=2.0)
    scores = output_of(parameters, [0] * 200 + [1] * 30).scores[-7:]
    assert scores[:, 1] - scores[:, 2] == pytest.approx([0, 0, 0.25, 0.5, 0.75, 1, 1], abs=1e-4)


def test_the_fit_finds_the_model_that_made_the_output():
    truth = load_subject(str(STORED)).statistical.score_model.model_copy(update={"drift": 0.0})
    profile = fitted_profile(truth, 0)
    decoder = SimpleNamespace(
        name="filter-bank",
        classes=truth.tasks,
        threshold=0.45,
        signal_path=SimpleNamespace(window_s=1.5, lead_s=0.0),
        likelihoods=profile.likelihoods,
        scores=profile,
    )
    statistical_fit = fit_to_output([decoder], [output_of(profile.parameters, spells(2000))], [])
    found = statistical_fit.score_model
    assert found.delay_s == truth.delay_s and found.persistence == pytest.approx(truth.persistence, abs=0.05)
    for key in ("means", "idle", "covariance"):
        assert np.allclose(getattr(found.sessions[0], key), getattr(truth.sessions[0], key), atol=0.08)
    assert statistical_fit.model == pytest.approx(statistical_fit.person, abs=0.03)


@pytest.mark.parametrize("drift", [0.0, 0.7])
def test_drift_is_found_where_there_is_some(drift):
    parameters = score_parameters(EYE, np.zeros(3), EYE, window_s=1.5, drift=drift)
    runs = [output_of(parameters, spells(120, seed), seed) for seed in range(12)]
    assert fit_drift(runs, 0, 15) == pytest.approx(drift, abs=0.2)


def separation(source, seed=0):
    parameters = source.parameters(seed)
    gap = parameters["means"][0] - parameters["means"][1]
    return np.linalg.norm(np.linalg.pinv(parameters["mixing"], 0.05) @ gap)


def test_novices_learn_though_some_never_do_and_their_calibrations_err():
    first, last = (source_of(subject="cohort", day=day, tasks=LIMBS[:2]) for day in (1, 5))
    before, after = (np.array([separation(source, seed) for seed in range(60)]) for source in (first, last))
    assert after.mean() > before.mean() + 0.3 and np.corrcoef(before, after)[0, 1] > 0.3
    assert 0.03 < np.mean(after < 0.4) < 0.3
    assert (
        0.6 < np.corrcoef(after, [last.likelihoods(seed).distances[0, 1] for seed in range(60)])[0, 1] < 0.99
    )


def test_a_novice_is_one_person_on_every_seed_and_with_any_tasks():
    own, of_three = source_of(subject="novice:7", day=3), source_of(subject="novice:7", day=3, tasks=LIMBS)
    assert own.answers == LIMBS[:2] and own.parameters(0).tobytes() == own.parameters(1).tobytes()
    for other, seed in ((of_three, 0), (source_of(subject="cohort", day=3), 7)):
        assert separation(other, seed) == pytest.approx(separation(own), abs=0.01)


@pytest.mark.parametrize("tasks", [LIMBS[:2], (*LIMBS, "tongue", "rest")])
def test_a_drawn_person_favours_the_class_meant_among_any_number(tasks):
    source = source_of(subject="cohort", tasks=tasks)
    outcomes = np.mean([source.outcomes(seed) for seed in range(10)], axis=0)
    assert outcomes.sum(axis=1) == pytest.approx(1)
    assert list(outcomes[:, :-1].argmax(axis=1)) == list(range(len(tasks)))


def test_a_model_holds_only_for_its_own_tasks_and_gives_way_to_an_accuracy():
    own = source_of(subject=STORED)
    assert own.answers[-1] == "rest" and own.parameters(0)["delay"] == 6 and own.likelihoods(0).memory == 3.5
    assert (
        source_of(subject=STORED, accuracy=0.9).parameters(0).tobytes()
        == source_of(accuracy=0.9).parameters(0).tobytes()
    )
    with pytest.raises(InputError, match="says nothing of other tasks"):
        source_of(subject=STORED, tasks=LIMBS[:2]).parameters(0)
    assert source_of(subject=STORED, tasks=LIMBS[:2], accuracy=0.9).parameters(0)["delay"] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subject": "cohort", "accuracy": 0.8}, "Leave out `accuracy`"),
        ({"subject": "cohort", "controller": "adaptive"}, "self-paced imagery"),
        ({"subject": "cohort", "eeg": "synthetic"}, 'Give eeg="statistical"'),
        ({"subject": "novice:x"}, "a whole number"),
        ({"subject": "trained", "day": 2}, "a novice's day"),
        ({"subject": "novice:1", "day": 6}, "5"),
        ({"subject": STORED, "eeg": "synthetic"}, 'Give eeg="statistical"'),
    ],
)
def test_a_statistical_person_is_refused_where_they_mean_nothing(settings, message):
    with pytest.raises(InputError, match=message):
        source_of(**settings).outcomes(0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[1.0, -0.6, -0.4], ", "[", "3 rows of 3"),
        ("[[0.6, -0.2", "[[-0.6, -0.2", "no negative variance"),
        ("0.6, 0.2]]", "0.6, 0.9]]", "sum to 1"),
        (', "rest"]', "]", "there are 2 tasks"),
    ],
)
def test_a_damaged_session_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "s.toml").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_subject(str(path))


def test_the_stored_person_saves_unchanged_and_without_eeg(tmp_path):
    save_subject(subject := load_subject(str(STORED)), path := tmp_path / "s.toml")
    assert load_subject(str(path)) == subject and "erd" not in path.read_text()


def test_fit_writes_a_statistical_person_who_lags_and_is_as_accurate(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.calibration.twins.decoder_output._SPELLS_A_TASK", 12)
    runs = cued_runs(
        SUBJECTS["expert"], ("C3", "Cz", "C4"), 100.0, LIMBS, runs=2, trials=24, seed=SeedSequence(4)
    )
    for number, run in enumerate(runs):
        write_recording(run, tmp_path / f"{number}_raw.fif")
    command = ["fit", "--statistical", "--eeg", str(tmp_path), "--out", str(tmp_path / "s.toml"), "--json"]
    figures = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)["statistical"]
    assert figures["person_accuracy"] > 0.6 and 1.0 < figures["lag_s"] < 1.8
    assert figures["model_accuracy"] == pytest.approx(figures["person_accuracy"], abs=0.07)
    source = source_of(subject=tmp_path / "s.toml")
    assert source.parameters(0).tobytes() == source.parameters(2).tobytes() != source.parameters(1).tobytes()
