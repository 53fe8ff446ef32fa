"""Measure the manual's tables again, part by part, and write them into its pages.

A part is skipped if it was measured on this code. One that was interrupted goes on from its last episode.
Each part's tables are kept in benchmarks/measured, with the commit.
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from benchmarks.bench import Bench
from benchmarks.pages import MEASURED, ROOT, fill_pages, markdown
from benchmarks.parts import PARTS
from hardware._common.atomic import write_text
from hardware._common.errors import TwinWarning
from sim.settings.digests import PACKAGES, code_digest, digest

_CODE = (*PACKAGES, "benchmarks/*.py", "benchmarks/*.toml")


def git(*arguments: str) -> str:
    return subprocess.run(
        ["git", *arguments], cwd=ROOT, check=True, capture_output=True, text=True
    ).stdout.strip()


def measure(name: str, bench: Bench) -> None:
    module, path = import_module(f"benchmarks.{PARTS[name]}"), MEASURED / f"{name}.json"
    code = digest(code_digest(), *(one.read_bytes() for one in sorted((ROOT / "benchmarks").rglob("*.py"))))
    if not bench.is_trial and path.exists() and json.loads(path.read_bytes())["code"] == code:
        print(f"{name}: measured already")
        return
    commit, began_s = git("rev-parse", "--short", "HEAD"), time.monotonic()
    tables = module.measure(bench)
    seconds = round(time.monotonic() - began_s)
    print(f"{name}: {seconds} s", *map(markdown, tables.values()), sep="\n\n", end="\n\n", flush=True)
    if not bench.is_trial:
        record = {"commit": commit, "code": code, "seconds": seconds, "tables": tables}
        write_text(path, json.dumps(record, indent=1, ensure_ascii=False) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"By default, all: {', '.join(PARTS)}.")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("BCI_TWIN_DATA", ROOT.parent / "shared" / "data")
    )
    parser.add_argument("--workers", type=int, help="How many processes drive. By default, one a core.")
    parser.add_argument(
        "--trial", action="store_true", help="Try the parts on a few samples, and keep nothing."
    )
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}. Choose from: {', '.join(PARTS)}.")
    if not given.data.is_dir():
        parser.error(f"{given.data} is no folder. Give the public recordings in --data or BCI_TWIN_DATA.")
    if not given.trial and (changed := git("status", "--porcelain", "--", *_CODE)):
        parser.error(f"a figure is recorded with its commit, so commit these first:\n{changed}")

    warnings.simplefilter("ignore", TwinWarning)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        folder = ROOT / "runs" / f"figures-{code_digest()[:8]}"
        if given.trial:
            folder = Path(stack.enter_context(TemporaryDirectory()))
        else:
            stack.callback(fill_pages)
        folder.mkdir(parents=True, exist_ok=True)
        for name in given.parts or PARTS:
            measure(name, Bench(given.data.resolve(), folder, given.workers, given.trial))


if __name__ == "__main__":
    main()
