"""The `calibrate` command."""

from pathlib import Path
from typing import Annotated, Any

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say


@flags.of_run(
    "eeg subject decoder tasks band window interval channels events sfreq unit",
    "world robot controller rig yes view",
)
def calibrate(
    errp: Annotated[
        bool | None, flags.flag("Also fit a detector of error potentials.", None, "--errp")
    ] = None,
    adapt: Annotated[
        bool | None,
        flags.flag("Also score adaptation, on EEG later than that fitted on.", None, "--adapt"),
    ] = None,
    seed: Annotated[int, flags.flag("Seed of the synthetic session (default 0).", "N")] = 0,
    save: Annotated[Path | None, flags.flag("Keep the decoder, for run --model.", "FILE")] = None,
    overwrite: Annotated[
        bool | None, flags.flag("Let --save replace a decoder file.", None, "--overwrite")
    ] = None,
    trials: Annotated[
        int | None, flags.flag("With --eeg lsl: trials a class (default: the paper's).", "N")
    ] = None,
    out: Annotated[Path | None, flags.flag("With --eeg lsl: a new folder for the recording.", "DIR")] = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Fit and cross-validate a decoder, for the pacing of a world's controller."""
    with aside():
        result = sim.calibrate(
            errp=bool(errp),
            adapt=bool(adapt),
            seed=seed,
            save=save,
            overwrite=bool(overwrite),
            trials=trials,
            out=out,
            **settings,
        )
    if save is not None:
        say(f"Saved: {save}")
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
