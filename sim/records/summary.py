"""The JSON result of a run."""

from collections.abc import Sequence
from typing import Any

from sim.loop.experiment import Experiment
from sim.statistics.sampling import Row, decoded, estimates

FORMAT = 1


def run_result(
    experiment: Experiment,
    rows: Sequence[Row],
    warnings: Sequence[str],
    controls: dict[str, float | None] | None,
    *,
    final: bool = True,
) -> dict[str, Any]:
    """Until it is `final`, the result has no intervals, which take time."""
    decoder, found = experiment.source.decoder, estimates(rows, resample=final)
    intervals = {
        key: [low, high] if final and low is not None else None for key, (_, low, high) in found.items()
    }
    return {
        "format": FORMAT,
        "config": experiment.config(),
        "warnings": list(warnings),
        "calibration": decoder
        and decoder.scores.as_json() | {"files": list(decoder.sources), "controls": controls},
        "replay": experiment.source.replay([(row["fold"], row["sample"]["plays"]) for row in rows]),
        "chance": pooled.chance if (pooled := decoded(rows)) else None,
        "summary": {key: estimate.value for key, estimate in found.items()},
        "intervals": intervals,
        "episodes": [{key: value for key, value in row.items() if key != "sample"} for row in rows],
    }
