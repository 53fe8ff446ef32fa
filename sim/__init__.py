"""Experiments: the commands as functions, their results, and the Gymnasium environments.

`simulate` drives episodes, `calibrate` fits a decoder and `fit` a synthetic subject. `compare` sets decoders
and controllers against each other over people, and `sweep` runs a grid. `load_run` opens what they wrote.
`train` learns a controller's policy, and `FlatController` makes a controller of one that you trained.
Importing this package registers the `BciTwin/...` ids.
"""

from typing import TYPE_CHECKING

from hardware._common.exports import lazy_exports
from sim.envs.registration import register_with_gymnasium

if TYPE_CHECKING:
    from agents.control.flat import FlatController
    from sim.envs.adapters import for_sb3
    from sim.envs.dictionary import TwinEnv
    from sim.settings.pilots import PilotTraits
    from sim.studies.calibrate.job import calibrate
    from sim.studies.calibrate.result import CalibrationResult, FitResult
    from sim.studies.compare.job import compare
    from sim.studies.fit.job import fit
    from sim.studies.load_run import load_run
    from sim.studies.run.job import simulate
    from sim.studies.run.result import RunResult
    from sim.studies.sweep.job import sweep
    from sim.studies.sweep.result import ComparisonResult, SweepResult
    from sim.studies.train.job import train

__all__ = [
    "CalibrationResult", "ComparisonResult", "FitResult", "FlatController", "PilotTraits", "RunResult",
    "SweepResult", "TwinEnv", "calibrate", "compare", "fit", "for_sb3", "load_run", "simulate", "sweep",
    "train",
]  # fmt: skip

_HOMES = [
    "settings.pilots", "envs.adapters", "envs.dictionary", "envs.flat", "studies.run.job",
    "studies.calibrate.job", "studies.fit.job", "studies.compare.job", "studies.sweep.job",
    "studies.load_run", "studies.train.job",
]  # fmt: skip
if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, __all__, _HOMES)

register_with_gymnasium()
