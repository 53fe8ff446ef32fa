"""What would run on the real robot: decoders, perception and controllers.

Here are what a controller of your own needs, beside the values in `hardware`, and three estimators.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names in __init__.pyi
