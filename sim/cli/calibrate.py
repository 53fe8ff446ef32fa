"""The `calibrate` command."""

from typing import Any

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import CalibrateArguments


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
