"""Device interfaces and the values that cross them. Units are SI; x is ahead and y to the left."""

import lazy_loader

from hardware._common.caches import replace_unwritable_caches

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names in __init__.pyi

replace_unwritable_caches()
