"""Coverage, false differences and power of `compare`.

Nothing is driven. Each made-up person has a true arrival rate, from which their episodes are drawn.
"""

from functools import partial

import numpy as np

from benchmarks.bench import Bench, Tables
from hardware.contracts.eeg import Floats
from sim.statistics.intervals import CHANGE, SHARE, mean_of
from sim.statistics.significance import ALPHA, holm, p_value

EPISODES, SEED = 12, 2026
SIZES = (6, 12, 24)
POPULATIONS = {
    "Even from 0 to 1": np.linspace(0, 1, 1001),
    "A fifth at 0, others at 1": np.array([0, 1, 1, 1, 1]),
    "Half at 0.05, half at 0.95": np.array([0.05, 0.95]),
}
"""The true rates, of which each is as likely."""


def observed(rng: np.random.Generator, rates: Floats) -> Floats:
    return rng.binomial(EPISODES, rates) / EPISODES


def coverage(studies: Floats, truth: float) -> tuple[float, float, float]:
    """Give the coverage of a mean, that of its gain over a sham at 0, and the width of the first."""
    _, lows, highs = np.array([[mean_of(one, bounds) for bounds in (SHARE, CHANGE)] for one in studies]).T
    return *np.mean((lows <= truth) & (truth <= highs), axis=1), np.mean(highs[0] - lows[0])


def called_different(studies: Floats) -> float:
    """Give the share with an arm unlike the first, of studies shaped (n_studies, n_arms, n_people)."""
    return np.mean([min(holm([p_value(arm - first) for arm in arms])) <= ALPHA for first, *arms in studies])


def errors(count: int, population: str) -> dict[str, str]:
    rng, rates = np.random.default_rng(SEED), POPULATIONS[population]
    found = {n: coverage(observed(rng, rng.choice(rates, (count, n))), rates.mean()) for n in range(3, 31)}
    of_means, of_gains, _ = np.min(list(found.values()), axis=0)
    alike = (rng.choice(rates, (count, 1, n)).repeat(arms, axis=1) for n in SIZES for arms in (2, 20))
    return {
        "True arrival rates": population,
        "Mean's coverage": f"{of_means:.2f}",
        "Of its gain over sham": f"{of_gains:.2f}",
        "Width, 12 people": f"{found[12][2]:.2f}",
        "False differences": f"{max(called_different(observed(rng, one)) for one in alike):.3f}",
    }


def power(count: int, gain: float) -> dict[str, object]:
    rng, row = np.random.default_rng(SEED), dict[str, object]({"Gain of the others": gain})
    for n in SIZES:
        has_control, first = rng.random((count, 1, n)) > 0.2, rng.uniform(0, 1 - gain, (count, 1, n))
        rates = has_control * np.hstack([first, first + gain])
        row[f"{n} people"] = f"{called_different(observed(rng, rates)):.2f}"
    return row


def measure(bench: Bench) -> Tables:
    count = bench.count(2000, 50)
    return {
        "errors": bench.map(partial(errors, count), POPULATIONS),
        "power": bench.map(partial(power, count), (0.1, 0.2, 0.4)),
    }
