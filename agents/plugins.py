"""Finding a user's own decoder or controller by its `module:callable` name."""

import hashlib
import importlib
import importlib.util
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from hardware._common.errors import InputError, did_you_mean

OBJECT = "object:"
"""Begins the name of a part that was given as an object, which no file or flag can name."""


def load_callable(kind: str, spec: str) -> Callable[..., object]:
    """Import `module:callable` or `path/to/file.py:callable`. The working directory is searched too.

    A file is run again whenever its text has changed; a module is imported once, as always in Python.
    """
    if spec.startswith(OBJECT):
        raise InputError(f'{kind} "{spec}" only names an object. From Python, give the object itself.')
    source, _, name = spec.rpartition(":")
    is_file = source.endswith(".py")
    # The colon of C:\lab\mine.py is followed by no name.
    if not name.replace(".", "_").isidentifier() or not (
        is_file or all(part.isidentifier() for part in source.split("."))
    ):
        raise InputError(f'{kind} "{spec}" is not of the form module:callable or path/to/file.py:callable.')
    owner = f'{kind} "{spec}"'
    found: object = _import_file(owner, Path(source)) if is_file else _import_module(owner, source)
    for part in name.split("."):
        if not hasattr(found, part):
            public = [option for option in dir(found) if not option.startswith("_")]
            raise InputError(f'{owner}: {source} has no "{name}".{did_you_mean(part, public)}')
        found = getattr(found, part)
    if not callable(found):
        raise InputError(
            f'{owner}: "{name}" is a {type(found).__name__}, which cannot be called.\n'
            f"Name a function or class that makes the {kind}."
        )
    return found


@contextmanager
def blaming(owner: str, doing: str) -> Iterator[None]:
    """Turn an exception in a user's code into an InputError that gives its file and line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise _failure(owner, doing, error) from error


def _failure(owner: str, doing: str, error: BaseException) -> InputError:
    return InputError(f"{owner} failed {doing}, at {_place(error)}:\n{type(error).__name__}: {error}")


def _place(error: BaseException) -> str:
    """Give the deepest line of the user's own code, or else the line that raised."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    not_theirs = ("<frozen", "<string", str(Path(__file__).parent), *libraries)
    frame = ([frame for frame in frames if not frame.filename.startswith(not_theirs)] or frames)[-1]
    return f"{frame.filename}, line {frame.lineno}"


def _search(folder: Path) -> None:
    """Search `folder` last, so that a stray file in it cannot hide an installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _import_module(owner: str, name: str) -> ModuleType:
    _search(Path.cwd())
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            nearby = did_you_mean(name, (path.stem for path in Path.cwd().glob("*.py")))
            raise InputError(
                f'{owner}: there is no module "{name}", installed or in {Path.cwd()}.{nearby}\n'
                "Run from its folder, or give path/to/file.py:callable."
            ) from error
        raise _failure(owner, "on import", error) from error


class _TextLoader(SourceFileLoader):
    """Runs the text that it was given. A .pyc would hide an edit that kept the file's size and second."""

    def __init__(self, name: str, path: Path, text: bytes) -> None:
        super().__init__(name, str(path))
        self.text = text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


def follows_its_file(module: ModuleType) -> bool:
    """Tell whether `load_callable` runs this module again after an edit."""
    return isinstance(vars(module).get("__loader__"), _TextLoader)


def _import_file(owner: str, path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    if not path.is_file():
        raise InputError(f"{owner}: there is no file {path}.")
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{owner}: cannot read {path}: {error.strerror}.") from error
    # Files in two folders may share a name, with each other or with an installed module.
    name = f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    if name in sys.modules and getattr(sys.modules[name].__loader__, "text", None) == text:
        return sys.modules[name]
    loader = _TextLoader(name, path, text)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    _search(path.parent)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise _failure(owner, "on import", error) from error
    return module
