"""Experiments: the Gymnasium environments, and `simulate`, which is the `run` command as a function.

Importing this package registers the `BciTwin/...` ids.
"""

from typing import TYPE_CHECKING

from hardware.exports import lazy_exports
from sim.registration import register_with_gymnasium

if TYPE_CHECKING:
    from sim.env import TwinEnv
    from sim.runs import simulate

__all__ = ["TwinEnv", "simulate"]

__getattr__ = lazy_exports(__name__, __all__, ["env", "runs"])

register_with_gymnasium()
