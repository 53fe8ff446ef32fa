"""Writing a file whole or not at all."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hardware._common.errors import InputError

_PATIENCE_S = (0.02, 0.1, 0.3, 0.6)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path` when the block ends without an error.

    The scratch name ends like the final one, because some writers choose their format by it.
    """
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _move(scratch, path)
    except OSError as error:
        held = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113
        remedy = " If another program has it open, close that." if held else ""
        raise InputError(f"cannot write {path}: {error.strerror or error}.{remedy}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _move(scratch: Path, path: Path) -> None:
    """Windows refuses while either file is open elsewhere, as it is for a moment in a virus scanner."""
    for wait_s in _PATIENCE_S:
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(wait_s)
    scratch.replace(path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
