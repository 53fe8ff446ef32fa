"""A comparison in words: its answer, and a paragraph of methods for a paper."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sim.report.style import counted, stem
from sim.settings.digests import package_versions
from sim.settings.nulls import NULLS, TITLES, Null
from sim.settings.objects import title_in
from sim.settings.run import Driving, Reading
from sim.statistics.intervals import Estimate
from sim.statistics.sampling import Row
from sim.statistics.significance import FEWEST_PAIRS
from sim.studies.compare.analysis import unbeaten_nulls
from sim.studies.compare.arms import Arm
from sim.studies.compare.people import Person

_TOLD_APART = (*Reading.declarations, "band", "window", "seed", "calibration_seed", "max_time", "guard")
_FURTHER = ("robot", *(name for name in Driving.declarations if name not in _TOLD_APART))
_FROZEN = "Its estimator is frozen: if that has seen these people's trials, none of this holds."


def answer(arms: Sequence[Row], comparisons: Sequence[Row], applying: Mapping[str, Sequence[Null]]) -> str:
    """Give a line for each arm, which opens with its verdict, and one for each comparison.

    `applying` gives the nulls that apply to each arm, whether or not they ran.
    """
    if not any(arm["people"] for arm in arms):
        return "No episode could be played."
    return "\n".join([*(_judged(arm, applying[arm["arm"]]) for arm in arms), *map(_compared, comparisons)])


def _judged(arm: Row, applying: Sequence[Null]) -> str:
    if not arm["people"]:
        return f"{arm['arm']}: undecided. Nobody could drive it."
    rates = [f"{rate.value:.2f} with {TITLES[null]}" for null, rate in arm["nulls"].items() if rate]
    absent = [TITLES[null] for null in applying if not arm["nulls"][null]]
    return (
        f"{arm['arm']}: {arm['verdict']}. {_reason(arm)} "
        f"The arrival rate of {counted(arm['people'], 'person', 'people')} is {_written(arm['success_rate'])}"
        + (f", against {_listed(rates)}." if rates else ".")
        + (f" {_FROZEN}" if arm.get("description", {}).get("frozen") else "")
        + (f" Not tested: {_listed(absent)}." if absent else "")
    )


def _reason(arm: Row) -> str:
    above = arm["above_nulls"]
    unbeaten = unbeaten_nulls(above)
    if arm["verdict"] == "supported":
        others = [TITLES[null] for null, test in above.items() if test and test["beats_sham"]]
        part = f" But {_listed(others)} beat the sham too, and may explain part of it." if others else ""
        return f"It is clearly above every null that was driven.{part}"
    if arm["verdict"] == "luck":
        return "It is no better than the sham."
    if arm["verdict"] == "confounded":
        rivals = _listed(TITLES[null] for null in unbeaten if above[null]["beats_sham"])
        return f"It beats the sham, but so do {rivals}, and it is not clearly above those."
    if not above["sham"]:
        return "Without a sham, luck cannot be ruled out."
    rivals = "the sham" if "sham" in unbeaten else _listed(TITLES[null] for null in unbeaten)
    return f"There are too few people to tell it from {rivals}."


def _compared(pair: Row) -> str:
    ours, theirs, gain = pair["arm"], pair["against"], pair["success_difference"]
    if not pair["people"]:
        return f"{ours} and {theirs} cannot be compared, since nobody drove both."
    standing = "does not differ clearly from"
    if pair["clear"]:
        standing = "is better than" if gain.value > 0 else "is worse than"
    p, needed = pair["corrected_p_value"], pair["people_needed"].value
    text = (
        f"{ours} {standing} {theirs}: its arrival rate differs by {_written(gain, '+')}, "
        f"p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}. Of {counted(pair['people'], 'person', 'people')}, "
        f"{pair['better']} did better with it and {pair['worse']} worse."
    )
    if pair["clear"] and gain.low <= 0 <= gain.high:
        return f"{text} The interval still reaches 0, since it allows for people unlike any of these."
    if pair["people"] < FEWEST_PAIRS:
        return f"{text} No difference can be clear with fewer than {FEWEST_PAIRS} people."
    if not pair["clear"] and needed and needed > pair["people"]:
        return f"{text} An effect of this size would need about {needed} people."
    return text


def methods(arms: Sequence[Arm], rows: Sequence[Row], people: Sequence[Person]) -> str:
    """Write the paragraph from the settings. `rows` are the arms' own, with their descriptions."""
    experiment = arms[0].experiment
    settings, ran = experiment.settings, [null for null in NULLS if any(row["nulls"][null] for row in rows)]
    n_recorded = sum("eeg" in person.settings for person in people)
    n_statistical = sum(person.is_statistical for person in people)
    n_synthetic = len(people) - n_recorded - n_statistical
    cohort = {
        f"the recordings of {counted(n_recorded, 'person', 'people')}": n_recorded,
        counted(n_synthetic, "synthetic subject"): n_synthetic,
        counted(n_statistical, "statistical person", "statistical people"): n_statistical,
    }
    further = [f"{key} {_named(value)}" for key in _FURTHER if (value := settings.written[key])]
    sentences = [
        f"We simulated driving in bci-twin {package_versions()['bci-twin']}, with "
        f"{_listed(text for text, count in cohort.items() if count)}.",
        f"A model pilot ({_named(settings.written['pilot'] or 'practised')}) chose the mental task and "
        f"steered a {experiment.robot.kind} through the world {_named(settings.written['world'])}, for at "
        f"most {experiment.max_time_s:g} s an episode.",
        f"Further settings were {_listed(further)}." if further else "",
        "Recorded trials were replayed to decoders calibrated on that person's other trials"
        + (", apart from what was frozen." if any(row["description"]["frozen"] for row in rows) else ".")
        if n_recorded
        else "",
        "A synthetic subject drove a day after their calibration, with new EEG." if n_synthetic else "",
        "A statistical person is a model of a decoder's output, without EEG." if n_statistical else "",
        f"Novices were modelled on the people of Kumar et al. 2024, on day {settings.day or 1} of practice."
        if any(person.is_novice for person in people)
        else "",
        *(_described(row["arm"], row["description"]) for row in rows if row["people"]),
        f"Each person drove {counted(settings.episodes, 'episode')} an arm, on seeds of their own that were "
        f"the same in every arm, counted from {settings.seed}. A crash counted as a failure.",
        f"The same seeds were driven under {counted(len(ran), 'null')}, in which "
        f"{_listed((NULLS[null] for null in ran), '; ', '; or ')}. An arm was called supported if its "
        "arrival rate exceeded that of every null by 0.1 or more, and in one-sided sign-flip tests at 5 %, "
        "with Bonferroni's correction for the number of arms."
        if ran
        else "",
        "Arms were compared with the first by two-sided sign-flip tests, with Holm's correction. The effect "
        "size is Cohen's dz."
        if len(rows) > 1
        else "",
        "The person was the unit of analysis. Intervals are 95 %, from a beta approximation to the Bayesian "
        "bootstrap that allows for one further person at the bounds.",
    ]
    return " ".join(filter(None, sentences))


def _described(title: str, arm: Row) -> str:
    band = (
        f"at {arm['band'][0]:g} to {arm['band'][1]:g} Hz" if isinstance(arm["band"], list) else "unfiltered"
    )
    channels = (
        arm["channels"][0].replace(",", ", ") if len(arm["channels"]) == 1 else "each person's channels"
    )
    classes = " or, for others, among ".join(_listed(one.split(",")) for one in arm["classes"])
    frozen = ", which was fitted elsewhere and frozen," if arm["frozen"] else ""
    reading = f"decoder {_named(arm['decoder'])}{frozen} read {arm['window']:g} s of {channels} {band},"
    return (
        f'In the arm "{title}", {reading if arm["decoder"] else "decisions were drawn"} '
        f"for {arm['pacing']} control among {classes}; the controller was "
        f"{_named(arm['controller'])}{', behind the guard' if arm['guard'] else ''}."
    )


def _named(value: Any) -> str:
    return stem(title_in(value) if isinstance(value, str) else value)


def _listed(items: Iterable[str], between: str = ", ", last: str = " and ") -> str:
    *first, final = items
    return f"{between.join(first)}{last}{final}" if first else final


def _written(estimate: Estimate, sign: str = "") -> str:
    value, low, high = estimate
    return f"{value:{sign}z.2f}" + ("" if low is None else f" ({low:{sign}z.2f} to {high:{sign}z.2f})")
