"""When commands were not followed so often that the prompt must be untruthful."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from sim.statistics.sampling import Followed, Row

TOLERATED, ALPHA = 0.3, 0.03
"""A warning needs clearly more than this share of promises broken, by a binomial test: at least three.

A truthful controller misses some commands too, since it steers round things and lags behind the decoder.
"""

_SIDES = ("left", "right")
_MOTIONS = {
    "left": "turned left",
    "right": "turned right",
    "ahead": "drove straight on",
    "back": "went back",
    "stop": "stood still",
}


def broken_rate(followed: Sequence[Followed]) -> float | None:
    """Give the share of the judged commands after which the robot did something else than was promised."""
    judged = sum(count for *_, count in followed)
    broken = sum(count for _, promised, happened, count in followed if happened != promised)
    return broken / judged if judged else None


def prompt_warnings(rows: Sequence[Row]) -> list[str]:
    """Pool the episodes, and name each class whose promise was often broken.

    Any other motion breaks the promise of a turn, and both sides are also tested together. Of other promises
    only the commonest wrong motion counts, since a robot that steers round things strays to both sides.
    """
    pooled: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for sample in (row["sample"] for row in rows if "sample" in row):
        for task, promised, happened, count in sample.get("followed", ()):
            pooled[sample["classes"][task], promised][happened] += count
    turns = [(counts[side], counts.total()) for (_, side), counts in pooled.items() if side in _SIDES]
    turns_fail = _too_many(sum(total - kept for kept, total in turns), sum(total for _, total in turns))
    warnings = []
    for (name, promised), counts in sorted(pooled.items()):
        wrong = [(motion, count) for motion, count in counts.most_common() if motion != promised]
        wrong = wrong if promised in _SIDES else wrong[:1]
        broken, total = sum(count for _, count in wrong), counts.total()
        if _too_many(broken, total) or (promised in _SIDES and turns_fail and broken > total / 2):
            motions = ", ".join(f"{_MOTIONS[motion]} after {count}" for motion, count in wrong)
            warnings.append(
                f'the robot did not do what its prompt said: class "{name}" showed "{promised}", but the '
                f"robot {motions} of {total} such commands. Check that each answer stands at its own class, "
                "and that a positive turn is to the left."
            )
    return warnings


def _too_many(broken: int, total: int) -> bool:
    from scipy.special import bdtrc

    return broken > 0 and bool(bdtrc(broken - 1, total, TOLERATED) <= ALPHA)
