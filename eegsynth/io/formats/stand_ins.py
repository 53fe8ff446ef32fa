"""Links, pointers and error pages that lie where a file's content should be."""

import re
from pathlib import Path

from eegsynth.io.loaded_file import MAX_BYTES
from hardware._common.errors import InputError
from hardware._common.text import check_file

_STAND_INS = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data.\nFetch them with `git lfs pull`.",
    rb"[./]*(\.git)?/annex/objects/": "a git-annex pointer, not the data.\nFetch them with `git annex get`.",
    rb"(?i)\s*<(!doctype html|html)": "a web page, as a failed download leaves it.\nDownload it again.",
}


def require_content(path: Path) -> Path:
    """Refuse what stands in for a file that was not fetched, as in a fresh clone of a data set."""
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path} is a link to data that are not here.\nFetch them with `datalad get` or `git annex get`, "
            "or repair the link."
        )
    if path.is_file() and path.stat().st_size:
        check_file(path, max_bytes=MAX_BYTES)
        with path.open("rb") as file:
            head = file.read(256)
        for start, description in _STAND_INS.items():
            if re.match(start, head):
                raise InputError(f"{path} is {description}")
    return path
