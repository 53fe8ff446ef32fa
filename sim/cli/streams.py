"""The standard streams of a command: standard output is for its result, and nothing else gets there."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from typing import TextIO, cast

from hardware._common.terminal import Filtered

JSON_STREAM = ContextVar[TextIO | None]("json_stream", default=None)


@contextmanager
def owning_stdout() -> Iterator[None]:
    """Move standard output to a descriptor that only `sys.stdout` knows, and only within the block.

    Descriptor 1 leads to standard error for the rest of the process. C libraries and child processes write
    there, and C empties its buffers only at exit.
    """
    # A stream that was closed at the start is None, and its descriptor would go to the next file.
    out, sys.stderr = (one or open(os.devnull, "w") for one in (sys.stdout, sys.stderr))  # noqa: PTH123, SIM115
    results = os.fdopen(os.dup(out.fileno()), "w", buffering=1, encoding=out.encoding)
    os.dup2(sys.stderr.fileno(), out.fileno())
    sys.stdout = out
    with redirect_stdout(results):
        yield


@contextmanager
def filtering(*, as_json: bool) -> Iterator[None]:
    """Let no control character through. With `as_json`, `print` goes to standard error."""
    # On Windows a redirected output has the system's code page, which lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")
    out, err = (cast(TextIO, one and Filtered(one)) for one in (sys.stdout, sys.stderr))
    token = JSON_STREAM.set(out)
    try:
        with redirect_stdout(err if as_json else out), redirect_stderr(err):
            yield
    finally:
        JSON_STREAM.reset(token)
