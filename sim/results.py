"""The JSON result of a run, built up episode by episode."""

import platform
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from statistics import fmean
from typing import Any

from eegsynth.replay import Usage, total_usage
from sim.experiment import Experiment

FORMAT = 1

_NOT_FIGURES = ("seed", "success", "end", "goals")
_PACKAGES = (
    "bci-twin", "gymnasium", "mne", "numba", "numpy", "opencv-python-headless", "pybullet", "pyriemann",
    "scikit-learn", "scipy",
)  # fmt: skip


def summarise(episodes: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """Give the success rate, and the mean of each figure over the episodes in which it is known."""
    summary = {"success_rate": _mean([episode["success"] for episode in episodes])}
    figures = [key for key in (episodes[0] if episodes else ()) if key not in _NOT_FIGURES]
    return summary | {key: _mean([episode[key] for episode in episodes]) for key in figures}


def run_result(
    experiment: Experiment, episodes: Sequence[dict[str, Any]], usages: Sequence[Usage]
) -> dict[str, Any]:
    calibration = replay = None
    if participant := experiment.participant:
        decoder = participant.decoder
        calibration = decoder.scores.as_json() | {"files": list(decoder.sources)}
        if participant.replayed:
            counts = {f"trials_{key}": count for key, count in total_usage(usages).items() if key != "plays"}
            replay = {"files": list(participant.replayed)} | counts
    return {
        "format": FORMAT,
        "config": experiment.config(),
        "calibration": calibration,
        "replay": replay,
        "summary": summarise(episodes),
        "episodes": list(episodes),
    }


def package_versions() -> dict[str, str | None]:
    return {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
