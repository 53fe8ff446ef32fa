"""An estimator that comes fitted: how to tell, and which of its outputs stands for which task."""

import inspect
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from hardware._common.errors import InputError
from hardware._common.wording import setting

ANSWERS = ("predict_proba", "decision_function", "predict")


def is_estimator(thing: object) -> bool:
    """Tell an estimator from the class or function that makes one."""
    return not isinstance(thing, type) and any(
        hasattr(type(thing), name) or hasattr(thing, name) for name in ANSWERS
    )


def is_frozen(model: object) -> bool:
    if isinstance(model, Pipeline):
        return is_frozen(model[-1])
    return isinstance(model, FrozenEstimator) or not hasattr(model, "fit")


def is_fitted(model: Any) -> bool:
    """Go by scikit-learn's convention: what was learnt has a name that ends in an underscore."""
    if is_frozen(model):
        return True
    if isinstance(model, Pipeline):
        return is_fitted(model[-1])
    if isinstance(model, BaseEstimator) and hasattr(model, "__sklearn_is_fitted__"):
        try:
            check_is_fitted(model)
        except NotFittedError:
            return False
        return True
    return _has_learnt(model)


def _has_learnt(model: object) -> bool:
    learnt = (value for name, value in getattr(model, "__dict__", {}).items() if _is_learnt(name))
    return any(value is not None for value in learnt)


def _is_learnt(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def frozen_steps(model: Any) -> list[str]:
    """Name the parts of an estimator that fitting leaves as they are."""
    return [name for name, part in _parts(model).items() if isinstance(part, FrozenEstimator)]


def fitted_parts(model: Any) -> list[str]:
    """Name the parts that hold a fit and are not frozen, such as the `transform` of a fitted filter."""
    frozen = tuple(f"{name}__" for name in frozen_steps(model))
    parts = {name: part for name, part in _parts(model).items() if not name.startswith(frozen)}
    return [name for name, part in parts.items() if any(map(_holds_fit, _reached(part)))]


def _reached(part: Any) -> list[object]:
    """Give a part, the object whose method it is, and whatever a function of the user's names."""
    if not inspect.isfunction(part):
        return [getattr(part, "__self__", part)]
    named = inspect.getclosurevars(part)
    return [*named.nonlocals.values(), *named.globals.values()]


def _holds_fit(part: object) -> bool:
    is_model = hasattr(part, "fit") and not isinstance(part, type | ModuleType | FrozenEstimator)
    return is_model and (
        any(_holds_fit(step) for _, step in part.steps) if isinstance(part, Pipeline) else _has_learnt(part)
    )


def _parts(model: Any) -> dict[str, Any]:
    return dict(model.get_params() if isinstance(model, BaseEstimator) else getattr(model, "__dict__", {}))


def columns_for(
    owner: str, own: Sequence[object], classes: Sequence[str], tasks_by_label: Mapping[Any, str]
) -> list[int]:
    """Give the estimator's output for each of `classes`, by its own name for it or by `tasks_by_label`.

    The order of codes tells nothing: MNE numbers labels alphabetically, and a lab as it pleases.
    """
    keys = list(map(_key, own))
    tasks = {_key(label): _key(task) for label, task in tasks_by_label.items()}
    for names in (keys, [tasks.get(key, key) for key in keys]):
        if sorted(names) == sorted(classes):
            return [names.index(task) for task in classes]
    blanks = ", ".join(f'{label!r}: "TASK"' for label in own)
    raise InputError(
        f"{owner} was fitted on the classes {', '.join(map(str, own))}, and the tasks here are "
        f"{', '.join(classes)}.\nSay which is which, with estimator.class_names = {{{blanks}}}, and list "
        f"those tasks in {setting('tasks')}; or give an unfitted copy, from sklearn.base.clone."
    )


def _key(label: object) -> str:
    return "_".join(str(label).lower().replace("-", " ").split())
