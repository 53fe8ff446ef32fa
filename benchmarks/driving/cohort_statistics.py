"""Coverage, false differences and power of `compare`: python benchmarks/driving/cohort_statistics.py

Nothing is driven. Each made-up person has a true arrival rate, from which 12 episodes are drawn.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim.statistics.intervals import CHANGE, SHARE, mean_of
from sim.statistics.significance import ALPHA, holm, p_value

EPISODES, STUDIES, SEED = 12, 2000, 2026
Population = Callable[[np.random.Generator, Any], Any]

POPULATIONS: dict[str, tuple[Population, float]] = {
    "even": (lambda rng, size: rng.random(size), 0.5),
    "1 in 5 at 0, the others at 1": (lambda rng, size: 1.0 * (rng.random(size) > 0.2), 0.8),
    "1 in 5 at 0.05, the others at 0.95": (
        lambda rng, size: np.where(rng.random(size) > 0.2, 0.95, 0.05),
        0.77,
    ),
    "half at 0.05, half at 0.95": (lambda rng, size: np.where(rng.random(size) > 0.5, 0.95, 0.05), 0.5),
}


def observed(rng: np.random.Generator, rates: Any) -> Any:
    return rng.binomial(EPISODES, rates) / EPISODES


def coverage(rng: np.random.Generator, name: str, people: int) -> tuple[float, float, float]:
    """Give the coverage of a mean, its width, and the coverage of its difference from a sham at 0."""
    draw, truth = POPULATIONS[name]
    studies = observed(rng, draw(rng, (STUDIES, people)))
    means, gains = (np.array([mean_of(one, bounds) for one in studies]) for bounds in (SHARE, CHANGE))
    covered = [np.mean((found[:, 1] <= truth) & (truth <= found[:, 2])) for found in (means, gains)]
    return covered[0], np.mean(means[:, 2] - means[:, 1]), covered[1]


def called_different(rng: np.random.Generator, rates: Any) -> float:
    """Give the share of studies with an arm unlike the first. `rates` is (studies, arms, people)."""
    studies = observed(rng, rates)
    return np.mean([min(holm([p_value(arm - arms[0]) for arm in arms[1:]])) <= ALPHA for arms in studies])


if __name__ == "__main__":
    rng = np.random.default_rng(SEED)
    print("Lowest coverage over 3 to 30 people: of a mean, of a difference; and the width with 12 people")
    for name in POPULATIONS:
        found = {people: coverage(rng, name, people) for people in range(3, 31)}
        means, _, gains = np.min(list(found.values()), axis=0)
        print(f"| {name} | {means:.3f} | {gains:.3f} | {found[12][1]:.2f} |", flush=True)
    print("Identical arms called different: the most over 6, 12 and 24 people of each population")
    for arms in (2, 5, 10, 20):
        shares = [
            called_different(rng, draw(rng, (STUDIES, 1, people)).repeat(arms, axis=1))
            for draw, _ in POPULATIONS.values()
            for people in (6, 12, 24)
        ]
        print(f"| {arms} | {max(shares):.3f} |", flush=True)
    print("Power with 6, 12 and 24 people, of whom one in five has no control and so gains nothing")
    for gain in (0.1, 0.2, 0.4):
        shares = []
        for people in (6, 12, 24):
            able, first = (
                rng.random((STUDIES, 1, people)) > 0.2,
                rng.uniform(0, 1 - gain, (STUDIES, 1, people)),
            )
            shares.append(called_different(rng, able * np.concatenate([first, first + gain], axis=1)))
        print(f"| {gain} | {' | '.join(f'{share:.2f}' for share in shares)} |", flush=True)
