"""Code that a file names runs only if the user names it too, since anybody may have written the file.

| File | Names | The user adds |
|---|---|---|
| World, rig | A default `controller` or `decoder` | `--controller`, `--decoder` |
| Saved decoder, record of a drive | The decoder or controller that made it | The same |
| Rig | A `driver` | `--trust` |
| Sweep | Controllers and decoders | `--trust` |

`--trust mine.py:Steer` allows one callable, and `--trust mine.py` all at the top level of that file or
module. The path starts from the working folder, and a file of the same name elsewhere is not trusted.

No other file can name code: robots, URDFs, maps, subjects, pilots, policies and recordings hold only data.
Nothing is unpickled from them, YAML tags build no objects, and xacro (which runs Python) is not expanded.
`load_run` and `export` never look a name up, and `--resume` takes its settings from the command alone.
"""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from agents.control.catalogue import is_policy_file
from hardware._common.errors import InputError
from hardware._common.wording import pasted
from hardware.rig import Rig
from worlds.plans.catalogue import load_world


def names_code(key: str, value: object) -> bool:
    """Tell whether loading this value of a setting would import something."""
    if key not in ("controller", "decoder") or not isinstance(value, str):
        return False
    return ":" in value and not (key == "controller" and is_policy_file(value))


def checked_default(key: str, name: str, file: str) -> str:
    """Give a world's or a rig's default controller or decoder, unless it is code."""
    if not names_code(key, name):
        return name
    source, _, member = name.rpartition(":")
    beside = Path(file).parent / (source if source.endswith(".py") else f"{source}.py")
    meant = f"{beside}:{member}" if beside.parts[:-1] and os.path.isfile(beside) else name  # noqa: PTH113
    raise InputError(
        f'{file} names the {key} "{name}", and a file alone never makes code run.\n'
        f"If you trust that code, add {pasted(key, meant)}. Or give a built-in {key}. A sweep file takes "
        "either as a key.",
        setting=key,
    )


def check_world(world: str, keys: Iterable[str]) -> None:
    """Refuse a world file whose default for one of `keys` is code. Other faults show when it is played."""
    if Path(world).suffix.lower() != ".toml":
        return
    try:
        defaults = load_world(world).defaults
    except InputError:
        return
    for key in keys:
        checked_default(key, getattr(defaults, key) or "", world)


def check_trusted(file: str | Path, names: Iterable[str], trust: Sequence[str]) -> None:
    """Refuse a file unless `trust` covers each `module:callable` that it names."""
    allowed = set(map(_absolute, trust))
    refused = [name for name in dict.fromkeys(map(_absolute, names)) if not allowed & {name, _source(name)}]
    if refused:
        # A module may be any installed one, so the advice is never to trust all of it.
        needed = [_source(name) if _source(name).endswith(".py") else name for name in refused]
        flags = pasted("trust", *dict.fromkeys(map(_short, needed)))
        raise InputError(
            f"{file} names {', '.join(map(_short, refused))}, and a file alone never makes code run.\n"
            f"If you trust that code, add {flags}.",
            setting="trust",
        )


def check_drivers(file: str, rig: Rig, trust: Sequence[str]) -> None:
    devices = filter(None, (rig.drive, rig.ranger, rig.rear_ranger))
    check_trusted(file, [one.driver for one in devices if ":" in one.driver], trust)


def _source(name: str) -> str:
    """Give what trusts a callable as a whole. A dotted one may be anything that its file imports."""
    source, _, member = name.rpartition(":")
    return source if member.isidentifier() else name


def _absolute(name: str) -> str:
    """Give `mine.py` or `mine.py:Steer` the file's real path."""
    found = re.fullmatch(r"([^\0]*\.py)(:[\w.]*)?", name)
    return os.path.realpath(os.path.expanduser(found[1])) + (found[2] or "") if found else name  # noqa: PTH111


def _short(name: str) -> str:
    return name.removeprefix(f"{Path.cwd()}{os.sep}")
