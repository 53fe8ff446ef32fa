"""What would run on the real robot: decoders, perception and controllers.

Here are what a controller of your own needs, beside the values in `hardware`, and three estimators.
"""

from typing import TYPE_CHECKING

from hardware.exports import lazy_exports

if TYPE_CHECKING:
    from agents.control.contract import Command, Controller, Senses, Setup, Status
    from agents.decoding.csp import CSP, SpecCSP
    from agents.decoding.riemann import Riemann

__all__ = ["CSP", "Command", "Controller", "Riemann", "Senses", "Setup", "SpecCSP", "Status"]

__getattr__ = lazy_exports(__name__, __all__, ["control.contract", "decoding.csp", "decoding.riemann"])
