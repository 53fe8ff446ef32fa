"""A package's public names, imported on first use, so that importing the package itself costs nothing."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module


def lazy_exports(
    package: str, names: Sequence[str], modules: Sequence[str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Give a module's `__getattr__`, which finds a name in the first module that has it, and its `__dir__`.

    Hide both from type checkers, which would otherwise accept any misspelt name.
    """

    def find(name: str) -> object:
        for module in modules if name in names else ():
            if hasattr(home := import_module(f"{package}.{module}"), name):
                return getattr(home, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*names, *vars(sys.modules[package])})
