"""What would run on the real robot: decoders, perception and controllers.

The names here are all that a controller of your own needs, beside the values in `hardware`.
"""

from agents.control.contract import Command, Controller, Senses, Setup, Status

__all__ = ["Command", "Controller", "Senses", "Setup", "Status"]
