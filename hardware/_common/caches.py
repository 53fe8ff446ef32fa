"""Where files are kept that can always be computed again."""

import atexit
import os
import shutil
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path


def cache_path(name: str) -> Path:
    """Give the place of a cached file; `BCI_TWIN_CACHE` moves the folder."""
    return Path(os.environ.get("BCI_TWIN_CACHE") or user_cache_path("bci-twin")) / name


def replace_unwritable_caches() -> None:
    """Give a user without a writable home a temporary folder for caches, which their workers inherit.

    Numba refuses to import a kernel, MNE's too, that it has nowhere to keep. It loads code from its cache, so
    the folder is private and has a random name. Where it can write beside the sources, it still does.
    """
    with suppress(RuntimeError):  # no home at all
        if _is_writable(user_cache_path()):
            return
    variables = ["BCI_TWIN_CACHE", "MPLCONFIGDIR"]
    if not (_is_writable(Path(__file__).parent) and _is_writable(Path(sysconfig.get_path("purelib")))):
        variables.append("NUMBA_CACHE_DIR")
    if unset := [name for name in variables if not os.environ.get(name)]:
        with suppress(OSError):
            folder = tempfile.mkdtemp(prefix="bci-twin-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            os.environ.update(dict.fromkeys(unset, folder))


def _is_writable(folder: Path) -> bool:
    """Tell whether it can be written in, or made. A relative one is a `~` that could not be expanded."""
    existing = (one for one in (folder, *folder.parents) if os.access(one, os.F_OK))
    return folder.is_absolute() and os.access(next(existing, folder), os.W_OK | os.X_OK)
