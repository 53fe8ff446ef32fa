"""A decoder of your own: the log power of each channel, then linear discriminant analysis.

Any scikit-learn classifier of epochs will do. Try it:

    bci-twin calibrate --decoder examples/own_decoder.py:band_power
    bci-twin run --world corridor --decoder examples/own_decoder.py:band_power
"""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer


def log_power(epochs: np.ndarray) -> np.ndarray:
    """Epochs are (trials, channels, times), in volts, and already band-passed at 8-30 Hz."""
    referenced = epochs - epochs.mean(axis=1, keepdims=True)
    return np.log(referenced.var(axis=2))


def band_power() -> Pipeline:
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return make_pipeline(FunctionTransformer(log_power), classifier)
