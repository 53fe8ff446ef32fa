"""EEG without a person: a synthetic brain, file readers and closed-loop replay."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names in __init__.pyi
