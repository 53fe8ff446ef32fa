"""A user's object in the place of a name."""

import pickle
import uuid
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self, TypeVar

from hardware._common.errors import InputError

T = TypeVar("T")

PREFIX = "object:"


class Given(str):
    """The name `object:TITLE`, which carries the object. It goes wherever a `module:callable` or a path does.

    It pickles by value, so that a class from a notebook reaches another process.

    Attributes:
        labels: For a decoder, the task that each of the recordings' labels stands for.
        token: Tells it from another object of the same title, in any process.
    """

    labels: Mapping[str, str]
    token: str
    _pickled: bytes

    @classmethod
    def of(cls, title: str, value: object, labels: Mapping[str, str] | None = None) -> Self:
        given = cls(PREFIX + title)
        given.value, given.labels, given.token = value, labels or {}, uuid.uuid4().hex
        return given

    @cached_property
    def value(self) -> Any:
        """The object. It is unpickled when first needed, where a failure can be reported."""
        return pickle.loads(self._pickled)

    def checked(self, kind: type[T], keyword: str, choices: str) -> T:
        """Give the object, or refuse it if it is of another kind."""
        if not isinstance(self.value, kind):
            raise InputError(f"--{keyword} is of type {type(self.value).__name__}. Give {choices}.")
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        pickled = cloudpickle.dumps(self.value) if "value" in vars(self) else self._pickled
        return type(self), (str(self),), {"_pickled": pickled, "labels": self.labels, "token": self.token}

    def __deepcopy__(self, memo: object) -> Self:
        return self


def title_in(name: str) -> str:
    """Give a name as tables show it."""
    return name.removeprefix(PREFIX)
