"""What would run on the real robot: decoders, perception and controllers.

Here are what a controller of your own needs, beside the values in `hardware`, and three estimators.
"""

from typing import TYPE_CHECKING

from hardware._common.exports import lazy_exports

if TYPE_CHECKING:
    from agents.control.contract import Command, Controller, Senses, Setup, Status
    from agents.decoding.rhythms.csp import CSP, SpecCSP
    from agents.decoding.rhythms.riemann import Riemann

__all__ = ["CSP", "Command", "Controller", "Riemann", "Senses", "Setup", "SpecCSP", "Status"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__, __all__, ["control.contract", "decoding.rhythms.csp", "decoding.rhythms.riemann"]
    )
