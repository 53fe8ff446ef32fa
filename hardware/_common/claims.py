"""Keeping an `--out` for one job, so that no result takes the place of another.

The locks are the operating system's, so a job that is killed leaves none behind.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from hardware._common.errors import InputError
from hardware._common.wording import setting

_LOCK = ".bci-twin.lock"


def check_unused(folder: Path) -> None:
    """Refuse a place that holds anything: results are never overwritten."""
    with _using(folder):
        if folder.exists() and (not folder.is_dir() or any(one.name != _LOCK for one in folder.iterdir())):
            raise _exists(folder)


def holding(folder: Path, name: str = "out") -> AbstractContextManager[None]:
    """Make a folder if need be, and refuse every other job that asks for it until the block ends.

    `name` is the setting that gave the folder.
    """
    if folder.is_file():
        raise _exists(folder)
    return _locked(folder / _LOCK, folder, name)


@contextmanager
def reserving(path: Path) -> Iterator[None]:
    """Keep the name of a new file for a block that works and then writes it."""
    check_absent(path)
    with _locked(path.with_name(f".{path.name}.lock"), path):
        check_absent(path)  # the last holder may have finished just now
        yield


def check_absent(path: Path) -> None:
    """Call this again after long work: other programs know nothing of a reservation."""
    with _using(path):
        if path.exists():
            raise _exists(path)


@contextmanager
def _locked(file: Path, out: Path, name: str = "out") -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(file, blocking=False)
    with _using(out, name):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another job is writing {out}. Let it end, or choose another {setting(name)}."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes it on release
            file.unlink()
        lock.release()


@contextmanager
def _using(out: Path, name: str = "out") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {out}: {error.strerror or error}. Choose another {setting(name)}."
        ) from error


def _exists(out: Path) -> InputError:
    return InputError(f"{out} exists already, and is never overwritten. Choose another {setting('out')}.")
