"""Device interfaces and the values that cross them. Units are SI; x is ahead and y to the left."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names in __init__.pyi
