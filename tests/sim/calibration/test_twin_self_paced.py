from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.random import SeedSequence

from eegsynth.replay.split import cross_fit
from eegsynth.synthetic.sessions import self_paced_runs, twin_runs
from eegsynth.synthetic.subjects.parameters import Calibration, Changes, Imagery, Subject
from sim.calibration.twins.result import (
    STATISTICAL_VALIDATION,
    VALIDATION,
    misfits,
    self_paced_figures,
    validity,
)
from sim.calibration.twins.search import Twin
from sim.calibration.twins.self_paced import Confusions, replayed_unsteadiness, score_person, score_twin
from sim.settings.defaults import LIMBS

PLAN = Calibration(
    tasks=("left_hand", "right_hand", "rest"),
    trials=(15, 15, 15),
    runs=3,
    channels=("C3", "Cz", "C4"),
    sfreq=100,
)
CLEAR = Subject(erd=0.75, mu_uv=15, beta_uv=8, mrp_uv=0)


@pytest.fixture(autouse=True)
def _short_script(monkeypatch):
    monkeypatch.setattr("sim.calibration.twins.self_paced._SPELLS_A_TASK", 8)


def scored(decoders=3, **changes):
    return score_twin(CLEAR.model_copy(update=changes), PLAN, decoders, SeedSequence(0))


def test_a_subject_scores_as_the_replay_of_its_recordings_does():
    folds = cross_fit(twin_runs(CLEAR, PLAN, SeedSequence(1)), PLAN.tasks)
    person = score_person(folds, PLAN.tasks, SeedSequence(2))
    assert person.accuracy > 0.6 and person.accuracy == pytest.approx(scored().accuracy, abs=0.08)


def test_a_person_without_task_signal_or_pauses_scores_at_chance():
    subject = CLEAR.model_copy(update={"erd": 0.0})
    runs = self_paced_runs(subject, PLAN.channels, 100.0, LIMBS, runs=3, duration_s=150, seed=SeedSequence(3))
    assert score_person(cross_fit(runs, LIMBS), LIMBS, SeedSequence(4)).accuracy == pytest.approx(
        1 / 3, abs=0.08
    )


def test_each_figure_answers_to_its_own_cause():
    usual = scored()
    alike = scored(imagery=Imagery(left_hand={"mu_left": -1}, right_hand={"mu_left": -1}))
    assert usual.sides > 0.5 and abs(alike.sides) < 0.25 and alike.ahead > 0.3
    assert scored(latency_s=0.9).early_accuracy < usual.early_accuracy - 0.05
    assert scored(changes=Changes(run_rhythm_drift=0.5)).unsteadiness > 1.5 * usual.unsteadiness


def test_the_folds_of_a_short_session_differ_more_than_fresh_drives_though_nothing_drifts(monkeypatch):
    monkeypatch.setattr("sim.calibration.twins.self_paced._SPELLS_A_TASK", 40)
    sessions = (twin_runs(CLEAR, PLAN, SeedSequence(number)) for number in range(2))
    replayed = np.mean([replayed_unsteadiness(runs, PLAN.tasks, SeedSequence(2)) for runs in sessions])
    assert replayed > 1.2 * scored().unsteadiness


def test_a_twin_is_warned_of_only_in_the_figure_that_it_misses():
    def at(accuracy):
        shares = np.array([[[accuracy, 1 - accuracy], [1 - accuracy, accuracy]]] * 2)
        return Confusions(shares, shares)

    twin = Twin(CLEAR, LIMBS[:2], PLAN.channels, ("csp",), "accuracy", 0.8, 0.8, (at(0.7), at(0.72)))
    assert not misfits(twin)
    [cued], [self_paced] = (
        misfits(replace(twin, twin=0.6)),
        misfits(replace(twin, self_paced=(at(0.7), at(0.8)))),
    )
    assert "cued accuracy is 0.60" in cued and "self-paced accuracy is 0.80" in self_paced
    assert not misfits(replace(twin, twin=0.65, sampling_error=0.08))
    p300 = replace(twin, figure="auc", self_paced=None)
    assert set(self_paced_figures(p300).values()) == {None} and "not been checked" in validity(p300)[0]


@pytest.mark.parametrize(
    ("model", "known"), [("Twin", VALIDATION), ("Statistical person", STATISTICAL_VALIDATION)]
)
def test_fit_quotes_the_errors_that_the_benchmark_wrote(model, known):
    page = (Path(__file__).parents[3] / "docs" / "results" / "twins.md").read_text(encoding="utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| {model} |")]
    assert f"| {known.mean_error:.2f} ({known.episode_noise:.2f}) | {known.bias:+.2f} ±" in row
    assert row.endswith(f"| {known.largest_error:.2f} |")
