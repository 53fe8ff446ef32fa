"""What a cohort's episodes say. The person is the unit of every interval and test over the cohort."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from sim.mission.pauses import REST_FIGURES
from sim.settings.nulls import NULLS, Null
from sim.statistics.intervals import AMOUNT, ANY, CHANGE, SHARE, Estimate, mean_of, share_of
from sim.statistics.sampling import CHANGE_FIGURES, Row, decoded, differences, effective_size
from sim.statistics.significance import ALPHA, effect_size, holm, p_above, p_value, pairs_needed

FIGURES = (
    "success_rate", "sham_success_rate", "offline_accuracy", "efficiency", "balanced_accuracy",
    "sham_balanced_accuracy", "unknown_rate",
)  # fmt: skip
NEGLIGIBLE_GAIN = 0.1
"""About one episode in a dozen. An arm that gains less over a null is not clearly above it."""


def person_row(episodes: Sequence[Row], nulls: Mapping[Null, Sequence[Row]]) -> dict[str, Any]:
    """Sum up one person in one arm, beside those of their nulls that ran. A crash counts as a failure."""
    played = _played(episodes)
    shams = nulls.get("sham", ())
    arrival = _arrival(episodes)
    pooled = decoded(played)
    sham_pooled = decoded(_played(shams))
    decoders = [one for row in played if (one := row["sample"]["decoder"])]
    return {
        "episodes": len(episodes),
        "first_seed": episodes[0]["seed"],
        "success_rate": arrival.value,
        "success_interval": [arrival.low, arrival.high],
        "nulls": {null: _arrival(nulls[null]) if null in nulls else None for null in NULLS},
        "sham_success_rate": _arrival(shams).value,
        "offline_accuracy": mean_of([one["accuracy"] for one in decoders]).value,
        "efficiency": fmean(row.get("efficiency") or 0 for row in episodes),
        "balanced_accuracy": pooled and pooled.balanced_accuracy,
        "sham_balanced_accuracy": sham_pooled and sham_pooled.balanced_accuracy,
        "unknown_rate": mean_of([row["unknown_rate"] for row in played]).value,
        **{
            key: mean_of([row.get(key) for row in played]).value
            for key in (*CHANGE_FIGURES, "broken_prompt_rate")
        },
        "dialogues": sorted({row["dialogue"] for row in played if row.get("dialogue")}),
        "chance": pooled and pooled.chance,
        "classes": sorted({",".join(row["sample"]["classes"]) for row in played}),
        "channels": decoders[0]["channels"] if decoders else None,
        "sfreq": decoders[0]["sfreq"] if decoders else None,
        "cross_validated": all(one["cross_validated"] for one in decoders),
        **{
            key: mean_of([row[key] for row in played]).value
            for key in REST_FIGURES
            if played and key in played[0]
        },
    }


def _played(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if "error" not in row]


def _arrival(rows: Sequence[Row]) -> Estimate:
    played = _played(rows)
    return share_of(
        sum(row["success"] for row in played), len(rows), n_effective=effective_size(played) or len(rows)
    )


def arm_row(people: Sequence[Row], n_arms: int) -> dict[str, Any]:
    """Sum up one of `n_arms` arms. Each null is paired with it over the people who have that null."""
    rates = {null: [one["nulls"][null] and one["nulls"][null].value for one in people] for null in NULLS}
    gains = {null: _gains([one["success_rate"] for one in people], rates[null]) for null in NULLS}
    above = {
        null: {
            "people": len(own),
            "difference": mean_of(own, CHANGE),
            "p_value": min(n_arms * p_above(own), 1.0),
            "beats_sham": n_arms * p_above(_gains(rates[null], rates["sham"])) <= ALPHA,
        }
        for null, own in gains.items()
        if own
    }
    return {
        "verdict": verdict(above, n_arms),
        "people": len(people),
        **{key: mean_of([one[key] for one in people], SHARE) for key in FIGURES},
        **{key: mean_of([one.get(key) for one in people], AMOUNT) for key in CHANGE_FIGURES},
        "nulls": {null: mean_of(rates[null], SHARE) if null in above else None for null in NULLS},
        "above_nulls": {null: above.get(null) for null in NULLS},
        "above_sham": mean_of(gains["sham"], CHANGE),
        **{
            key: mean_of([one.get(key) for one in people])
            for key in REST_FIGURES
            if any(key in one for one in people)
        },
    }


def _gains(ours: Sequence[float | None], theirs: Sequence[float | None]) -> list[float]:
    return [a - b for a, b in zip(ours, theirs, strict=True) if a is not None and b is not None]


def verdict(above: Mapping[Null, Row], n_arms: int) -> str:
    """Judge an arm by how it stands to the nulls that ran.

    Each test is one-sided, and corrected for the arms by Bonferroni's rule. The nulls need no correction,
    since an arm must beat them all (Berger's intersection-union test).
    """
    if "sham" not in above:
        return "undecided"
    if not (unbeaten := unbeaten_nulls(above)):
        return "supported"
    if "sham" not in unbeaten:
        return "confounded" if any(above[null]["beats_sham"] for null in unbeaten) else "undecided"
    could_tell = n_arms * p_above([1.0] * above["sham"]["people"]) <= ALPHA
    return "luck" if could_tell and above["sham"]["difference"].value < NEGLIGIBLE_GAIN else "undecided"


def unbeaten_nulls(above: Mapping[Null, Row | None]) -> list[Null]:
    return [
        null
        for null, test in above.items()
        if test and (test["p_value"] > ALPHA or test["difference"].value < NEGLIGIBLE_GAIN)
    ]


def comparisons(first: Sequence[Row], others: Sequence[Sequence[Row]]) -> list[dict[str, Any]]:
    """Set each of the other arms against the first. `corrected_p_value` allows for their number."""
    found = [_comparison(ours, first) for ours in others]
    corrected = holm([one["p_value"] for one in found])
    return [
        one
        | {"corrected_p_value": p, "clear": ["success_difference"] if p is not None and p <= ALPHA else []}
        for one, p in zip(found, corrected, strict=True)
    ]


def _comparison(ours: Sequence[Row], theirs: Sequence[Row]) -> dict[str, Any]:
    """Pair the people who are in both arms, since one may lack those who are hardest to decode."""
    by_name = {one["person"]: one for one in theirs}
    pairs = [(one, by_name[one["person"]]) for one in ours if one["person"] in by_name]
    gains = [a["success_rate"] - b["success_rate"] for a, b in pairs]
    return {
        "people": len(pairs),
        "success_difference": mean_of(gains, CHANGE),
        "efficiency_difference": mean_of([a["efficiency"] - b["efficiency"] for a, b in pairs], CHANGE),
        **{f"{key}_difference": mean_of(differences(pairs, key), ANY) for key in CHANGE_FIGURES},
        "better": sum(gain > 0 for gain in gains),
        "worse": sum(gain < 0 for gain in gains),
        "effect_size": effect_size(gains),
        "people_needed": pairs_needed(gains),
        "p_value": p_value(gains),
    }
