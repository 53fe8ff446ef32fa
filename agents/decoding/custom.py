"""A user's own scikit-learn estimator, held to the contract of the built-in ones.

A frozen estimator receives all the recording's channels, so give the `band=` and `window=` that it was
trained on. Its classes are matched by name, by `event_id` or `events=`, or by `estimator.class_names = {1:
"feet", ...}`. An object without `fit` counts as frozen.
"""

import inspect
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from agents.decoding.estimator import Ints
from agents.decoding.fitted import (
    ANSWERS,
    columns_for,
    fitted_parts,
    frozen_steps,
    is_estimator,
    is_fitted,
    is_frozen,
)
from agents.decoding.outputs import choose_output
from agents.plugins import OBJECT, blaming
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats

_MNE_LEVEL = "MNE_LOGGING_LEVEL"
_UNKNOWN_PAST = "We cannot know what it has seen: if that includes these trials, every figure is too good."


@dataclass(frozen=True, eq=False)
class Method:
    """A way to decode: a built-in recipe, or a user's own `code`, which is an estimator or makes one.

    `labels` give the task for each of the recordings' labels, by which a fitted estimator may know them.
    """

    name: str
    code: Any = None
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_own(self) -> bool:
        return self.code is not None

    @property
    def is_object(self) -> bool:
        return self.name.startswith(OBJECT)

    @property
    def comes_fitted(self) -> bool:
        return self.is_object and is_estimator(self.code) and is_fitted(self.code)


class Custom(BaseEstimator):  # type: ignore[misc]
    """The estimator that a user's `method` is or makes. It works on a copy.

    It keeps the epochs that it was fitted on: they are what a decoder file holds in place of a pickle.
    If `even`, frequent classes are thinned before the fit. `tasks` name the labels.
    After a fit, `is_frozen` tells whether the estimator, or a part of it, was fitted elsewhere.
    """

    def __init__(
        self,
        method: Method,
        sfreq: float,
        channels: Sequence[str],
        even: bool = True,
        tasks: Sequence[str] = (),
    ) -> None:
        self.method = method
        self.sfreq = sfreq
        self.channels = channels
        self.even = even
        self.tasks = tasks

    @property
    def _owner(self) -> str:
        return f'decoder "{self.method.name}"'

    def fit(self, epochs: Floats, labels: Ints) -> Self:
        self.epochs_, self.labels_, self.classes_ = epochs, labels, np.unique(labels)
        with _mne_starting_quiet(), _mne_quiet():
            made = self.make()
            if is_frozen(made) or (self.method.is_object and is_fitted(made)):
                self._adopt(made)
            else:
                self._train(made, epochs, labels)
            with self._predicting(epochs):
                self._read_output = choose_output(self._model, epochs, self._outputs)
        return self

    def _train(self, made: Any, epochs: Floats, labels: Ints) -> None:
        self._model, self.is_frozen = self._fresh(made), bool(frozen_steps(made))
        self._outputs, self._columns = self.classes_, list(range(len(self.classes_)))
        kept = evened(labels) if self.even else np.arange(len(labels))
        with blaming(self._owner, f"to fit epochs of shape {epochs[kept].shape} (trials, channels, times)"):
            self._model.fit(epochs[kept], labels[kept])

    def _predicting(self, epochs: Floats) -> AbstractContextManager[None]:
        return blaming(self._owner, f"to predict epochs of shape {epochs.shape} (trials, channels, times)")

    def predict_proba(self, epochs: Floats) -> Floats:
        with self._predicting(epochs), _mne_quiet():
            answer = self._read_output(self._model, epochs.copy(), self._outputs)
        needed = (len(epochs), len(self.classes_))
        if answer.shape != needed:
            raise InputError(
                f"{self._owner} gave shape {answer.shape}; {needed} (trials, classes) is needed."
            )
        sound = (answer >= 0).all(axis=1) & (np.abs(answer.sum(axis=1) - 1) < 1e-3)
        if not sound.all():
            raise InputError(
                f"{self._owner} gave {answer[~sound][0]}; probabilities that sum to 1 are needed."
            )
        return np.asarray(answer / answer.sum(axis=1, keepdims=True))[:, self._columns]

    def require_unfitted(self) -> None:
        """Refuse an estimator that may have seen the trials that will test it, unless it is frozen."""
        made = self.make()
        if is_frozen(made):
            return
        if is_fitted(made):
            found, remedy = "is fitted already", "sklearn.base.clone(estimator)"
        elif parts := fitted_parts(self._cloned(made)):
            found, remedy = (
                f"holds a fitted {', '.join(parts)}",
                "that part as a step, from sklearn.base.clone",
            )
        else:
            return
        raise InputError(
            f"{self._owner} {found}. If it has seen these trials, it would score on any labels.\n"
            f"To have it fitted and cross-validated here, give {remedy}.\n"
            "To keep a fit that was made on other EEG, wrap it in sklearn.frozen.FrozenEstimator, and say "
            "which of its codes is which task, in class_names."
        )

    def make(self) -> Any:
        """Give the user's estimator as it comes."""
        made = self.method.code
        is_factory = callable(made) and not (self.method.is_object and _is_model(made))
        if is_factory:
            offered = {"sfreq": self.sfreq, "channels": tuple(self.channels)}
            with blaming(self._owner, "when called"):
                named = inspect.signature(made).parameters
                made = made(**{name: value for name, value in offered.items() if name in named})
        if not is_estimator(made):
            found = f"{self._owner} returned a" if is_factory else f"{setting('decoder')} is of type"
            raise InputError(
                f"{found} {type(made).__name__}.\n{'Return' if is_factory else 'Give a name or'} "
                f"a scikit-learn classifier: an object with fit and one of {', '.join(ANSWERS)}."
            )
        return made

    def _fresh(self, made: Any) -> Any:
        """A callable that hands out one shared object must not carry a fit from fold to fold."""
        if is_fitted(made):
            warn(
                f"{self._owner} returned a fitted estimator, which is fitted again on the calibration "
                "trials. To use it as it is, return sklearn.frozen.FrozenEstimator(estimator).",
                standing=True,
            )
        if steps := frozen_steps(made):
            warn(
                f"{self._owner} keeps its frozen {', '.join(steps)} as it is. {_UNKNOWN_PAST}",
                standing=True,
            )
        return self._cloned(made)

    def _cloned(self, made: Any) -> Any:
        with blaming(self._owner, "to be cloned"):
            model = clone(made, safe=False)
            if isinstance(model, BaseEstimator):
                params = model.get_params()
                unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
                model.set_params(**dict.fromkeys(unseeded, 0))
        return model

    def _adopt(self, made: Any) -> None:
        with blaming(self._owner, "to be copied"):
            self._model, self.is_frozen = deepcopy(made), True
        self._outputs = np.asarray(getattr(made, "classes_", self.classes_))
        # Without classes of its own, its outputs are positions and no codes of the recordings.
        codes = self.method.labels if hasattr(made, "classes_") else {}
        labels = getattr(made, "class_names", codes)
        if not isinstance(labels, Mapping):
            raise InputError(f"{self._owner} has class_names = {labels!r}. Give a dict from codes to tasks.")
        self._columns = columns_for(self._owner, self._outputs.tolist(), self.tasks, labels)
        pairs = zip(self._outputs[self._columns], self.tasks, strict=True)
        meanings = ", ".join(task if own == task else f"{own} for {task}" for own, task in pairs)
        warn(
            f"{self._owner} is used as it is, so its score is not cross-validated. {_UNKNOWN_PAST} "
            f"Its classes are {meanings}. "
            f"It gets volts at {self.sfreq:g} Hz from {', '.join(self.channels)}; "
            f"{setting('band')} and {setting('window')} should be what it was fitted on.",
            standing=True,
        )


@contextmanager
def _mne_quiet() -> Iterator[None]:
    """Keep MNE to its warnings. Its CSP logs a dozen lines a fit, and its filters as many a decision."""
    logger = logging.getLogger("mne")
    if not logging.NOTSET < (level := logger.level) < logging.WARNING:
        yield
        return
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _mne_starting_quiet() -> Iterator[None]:
    """MNE reads its level when it is imported, which may be during a fit, or in a search's own workers."""
    with ExitStack() as undo:
        if _MNE_LEVEL not in os.environ:
            os.environ[_MNE_LEVEL] = "WARNING"
            undo.callback(os.environ.pop, _MNE_LEVEL, None)
        yield


def _is_model(thing: object) -> bool:
    """A network can be called too, but is no factory."""
    return is_estimator(thing) or (not isinstance(thing, type) and hasattr(thing, "forward"))


def evened(labels: Ints) -> Ints:
    """Pick trials, spread over time, so that no class outnumbers the median one.

    This gives equal priors to an estimator whose options are unknown.
    """
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    most = sorted(map(len, members))[(len(members) - 1) // 2]
    kept = [one[np.linspace(0, len(one) - 1, min(most, len(one))).round().astype(int)] for one in members]
    return np.sort(np.concatenate(kept))
