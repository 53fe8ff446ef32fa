"""The commands that fit a model: `calibrate`, `fit` and `train`."""

from pathlib import Path
from typing import Annotated, Any

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import CalibrateArguments, FitArguments, TrainArguments


@flags.of(CalibrateArguments)
def calibrate(as_json: flags.Json = False, **settings: Any) -> None:
    """Fit and cross-validate a decoder, for the pacing of a world's controller."""
    with aside():
        result = sim.calibrate(**settings)
    if "save" in settings:
        say(f"Saved: {settings['save']}")
    if as_json:
        print_json(result)
    else:
        _print_scores(dict(result))


def _print_scores(result: dict[str, Any]) -> None:
    if result["accuracy"] is None:
        print_table(
            ["", ""], [(key, result[key]) for key in ("decoder", "pacing", "classes", "channels", "trials")]
        )
        print("No score: the classes were not mixed in time.")
        return
    cross_validated = result.pop("cross_validated")
    adaptation, selection = result.pop("adaptation"), result.pop("selection", None)
    result |= {f"control, {name} channels": accuracy for name, accuracy in result.pop("controls").items()}
    if detector := result["errp"]:
        shares = detector["outcomes"]
        result["right commands passed"], result["errors detected"] = shares[0][0], shares[1][1]
    result |= {f"later EEG, {name}": accuracy for name, accuracy in (adaptation or {}).items()}
    print_table(
        ["", ""],
        [row for row in result.items() if row[0] not in ("confusion", "outcomes", "errp", "warnings")],
    )
    rows = zip(result["classes"], result["confusion"], strict=True)
    print_table(["meant \\ decoded", *result["classes"]], [[name, *counts] for name, counts in rows])
    if not cross_validated:
        print("Not cross-validated: the estimator was fitted elsewhere, perhaps on these trials.")
    if selection:
        print_table(["sets tried", "accuracy", "bits"], [list(one.values()) for one in selection["sets"]])
        print(f"Choosing flatters these and the confusion. Nested accuracy: {result['accuracy']:.2f}.")


_SUMMARY = (
    "file", "classes", "channels", "decoders", "person_accuracy", "twin_accuracy", "person_auc", "twin_auc",
)  # fmt: skip


@flags.of(FitArguments)
def fit(
    out: Annotated[Path, flags.flag(FitArguments.declarations["out"].help, "FILE")],
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Fit a synthetic subject and a statistical person to a person's recordings, or to a log."""
    with aside():
        result = sim.fit(out=out, **settings)
    if as_json:
        print_json(result)
    else:
        print_table(["", ""], [row for row in result.items() if row[0] in _SUMMARY])
        print(result["trust"].replace(". ", ".\n"))
    fitted = result.subject.statistical
    needed = " --world arena" if "twin_auc" in result else " --world offices"
    if fitted and fitted.score_model:
        needed = f" --eeg statistical{needed}"
    say(f"Wrote {out}. Try it with: bci-twin run --subject {out}{needed}")


@flags.of(TrainArguments)
def train(as_json: flags.Json = False, **settings: Any) -> None:
    """Train a policy in the batched environment, for run --controller FILE."""
    with aside():
        result = sim.train(**settings)
    if as_json:
        print_json(result)
    else:
        print_table(["", ""], result.items())
    out = settings["out"]
    say(f"Wrote {out}. Try it with: bci-twin run --world offices --controller {out}")
