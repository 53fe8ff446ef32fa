"""What a cohort's figures are called, on made-up arrival rates."""

import numpy as np
import pytest
from scipy import stats

from sim.settings.nulls import NULLS
from sim.statistics.intervals import CHANGE, SHARE, Estimate, mean_of
from sim.statistics.significance import holm, p_value, pairs_needed
from sim.studies.compare import analysis, prose

GOOD, NONE = [1, 0.9, 1, 0.8, 1, 0.9, 0, 1], [0] * 8


def people(rates, **nulls):
    usual = dict.fromkeys(analysis.FIGURES, 0.1)
    return [
        usual
        | {"person": str(n), "success_rate": rate}
        | {"nulls": {null: Estimate(nulls[null][n]) if null in nulls else None for null in NULLS}}
        for n, rate in enumerate(rates)
    ]


def answer(**arms):
    (first, _), *others = arms.items()
    rows = [{"arm": name} | analysis.arm_row(own, len(arms)) for name, own in arms.items()]
    pairs = analysis.comparisons(arms[first], [own for _, own in others])
    pairs = [{"arm": name, "against": first} | pair for (name, _), pair in zip(others, pairs, strict=True)]
    return prose.answer(rows, pairs, dict.fromkeys(arms, NULLS)).splitlines()


@pytest.mark.parametrize(
    ("verdict", "arm"),
    [
        ("supported", people(GOOD, sham=NONE, shuffled=NONE, visual=NONE, eyes=[0.3] * 8)),
        ("confounded", people(GOOD, sham=NONE, shuffled=NONE, visual=GOOD[::-1], eyes=NONE)),
        ("confounded", people([1] * 8, sham=NONE, visual=[11 / 12] * 8)),
        ("luck", people([0.4, 0.2] * 4, sham=[0.2, 0.4] * 4)),
        ("luck", people(NONE, sham=NONE)),
        ("undecided", people(GOOD[:3], sham=NONE)),
        ("undecided", people(NONE[:3], sham=NONE)),
        ("undecided", people([1, 1, 1, 0, 0, 0, 0, 0], sham=NONE)),
        ("undecided", people(GOOD, sham=NONE, visual=[1, 1, 1, 1, 0, 0, 0, 0])),
        ("undecided", people(GOOD, visual=NONE)),
    ],
)
def test_the_answer_opens_with_the_verdict(verdict, arm):
    assert answer(mine=arm)[0].startswith(f"mine: {verdict}.")


def test_the_answer_names_the_null_that_confounds_and_those_not_driven():
    [line] = answer(mine=people(GOOD, sham=NONE, visual=GOOD))
    assert "so do visual channels" in line and "Not tested: shuffled labels and eye channels." in line


def test_a_supported_arm_still_names_a_null_that_beats_the_sham():
    [line] = answer(mine=people(GOOD, sham=NONE, visual=[0.3] * 8))
    assert "supported" in line and "visual channels beat the sham too" in line


def test_more_arms_need_more_evidence():
    five = people([1] * 5, sham=[0] * 5)
    assert [analysis.arm_row(five, count)["verdict"] for count in (1, 2)] == ["supported", "undecided"]


def test_the_answer_covers_every_arm_with_the_sign_of_the_table():
    half = [0.5] * 8
    lines = answer(old=people(half), new=people([0.9] * 8), poor=people([0.2] * 8), same=people(half))
    assert [line.split(":")[0] for line in lines[4:]] == [
        "new is better than old",
        "poor is worse than old",
        "same does not differ clearly from old",
    ]
    assert "by +0.40" in lines[4] and "by -0.30" in lines[5]


def test_an_arm_gains_nothing_by_lacking_the_hardest_people():
    [pair] = analysis.comparisons(people([0.9, 1.0, 0.8, 0, 0, 0]), [people([0.6, 0.7, 0.5])])
    assert pair["success_difference"].value == pytest.approx(-0.3)


def test_a_tie_is_no_special_case():
    tied, nearly = [1, 1], [1, 11 / 12]
    assert p_value(tied) == p_value(nearly)
    assert mean_of(tied, CHANGE) == pytest.approx(mean_of(nearly, CHANGE), abs=0.05)
    assert mean_of([0.5] * 5, SHARE) == pytest.approx(mean_of([0.5] * 4 + [0.5001], SHARE), abs=1e-3)


def test_limits_on_all_or_none_lie_between_jeffreyss_and_clopper_and_pearsons():
    _, low, high = mean_of([1] * 7 + [0] * 3, SHARE)
    assert stats.beta.ppf(0.025, 7, 4) < low < stats.beta.ppf(0.025, 7.5, 3.5)
    assert stats.beta.ppf(0.975, 7.5, 3.5) < high < stats.beta.ppf(0.975, 8, 3)


@pytest.mark.parametrize("lacking", [0.1, 0.2, 0.5])
def test_intervals_cover_a_two_humped_population_of_any_size(lacking):
    for count in range(3, 31):
        limits = [mean_of([1] * able + [0] * (count - able), SHARE) for able in range(count + 1)]
        covers = [low <= 1 - lacking <= high for _, low, high in limits]
        assert stats.binom.pmf(range(count + 1), count, 1 - lacking) @ covers >= 0.93, count


@pytest.mark.parametrize("count", [3, 6, 12, 30])
def test_intervals_cover_an_even_population(count):
    rng = np.random.default_rng(count)
    limits = [mean_of(rates, SHARE) for rates in rng.binomial(12, rng.random((1000, count))) / 12]
    assert np.mean([low <= 0.5 <= high for _, low, high in limits]) >= 0.93


@pytest.mark.parametrize(("count", "slack"), [(9, 1e-9), (18, 0.03)])
def test_the_p_value_is_that_of_scipys_permutation_test(count, slack):
    gains = np.random.default_rng(0).normal(0.1, 0.3, count)
    theirs = stats.permutation_test((gains,), np.sum, permutation_type="samples", n_resamples=20_000, rng=0)
    assert p_value(gains) == pytest.approx(theirs.pvalue, abs=slack)


@pytest.mark.parametrize(
    ("arms", "gain", "least", "most"), [(2, 0, 0, 0.06), (20, 0, 0, 0.06), (2, 0.3, 0.9, 1)]
)
def test_identical_arms_are_seldom_called_different_and_a_real_gain_mostly(arms, gain, least, most):
    rng = np.random.default_rng(0)
    rates = rng.uniform(0, 0.7, (400, 1, 12)) + gain * np.arange(arms)[:, np.newaxis]
    studies = rng.binomial(12, rates) / 12
    called = [min(holm([p_value(arm - study[0]) for arm in study[1:]])) <= 0.05 for study in studies]
    assert least <= np.mean(called) <= most


def test_people_needed_are_those_of_cohens_table():
    """A paired t test needs 34 pairs for d = 0.5, and 15 for d = 0.8."""
    unit = stats.zscore(np.arange(12), ddof=1)
    medium, large = pairs_needed(unit + 0.5), pairs_needed(unit - 0.8)
    assert (medium.value, large.value) == (34, 15)
    assert medium.high is None and large.low < 15 < large.high
