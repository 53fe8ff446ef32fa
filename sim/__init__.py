"""Experiments: the commands as functions, their results, and the Gymnasium environments.

`simulate` drives episodes, `calibrate` fits a decoder and `fit` a synthetic subject. `compare` sets decoders
and controllers against each other over people, and `sweep` runs a grid. `load_run` opens what they wrote.
`train` learns a controller's policy, and `FlatController` makes a controller of one that you trained.
`export` writes sessions as BIDS.
Importing this package registers the `BciTwin/...` ids.
"""

import lazy_loader

from sim.envs.registration import register_with_gymnasium

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names in __init__.pyi

register_with_gymnasium()
