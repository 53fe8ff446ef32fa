"""Experiments: the Gymnasium environments, and `simulate`, which is the `run` command as a function.

`FlatController` makes a controller of a policy that was trained in a flat environment.
Importing this package registers the `BciTwin/...` ids.
"""

from typing import TYPE_CHECKING

from hardware.exports import lazy_exports
from sim.registration import register_with_gymnasium

if TYPE_CHECKING:
    from sim.env import TwinEnv
    from sim.flat import FlatController
    from sim.runs import simulate

__all__ = ["FlatController", "TwinEnv", "simulate"]

__getattr__ = lazy_exports(__name__, __all__, ["env", "flat", "runs"])

register_with_gymnasium()
