"""Finding a subject by its name, and reading and writing subject files."""

import json
from pathlib import Path

from eegsynth.statistical.names import novices_named
from eegsynth.synthetic.subjects.parameters import Electrode, Subject
from eegsynth.synthetic.subjects.population import SUBJECTS, random_subject
from hardware._common.atomic import write_text
from hardware._common.errors import InputError, look_up
from hardware._common.tables import Table, read_table
from hardware._common.wording import setting


def load_subject(name_or_path: str) -> Subject:
    """Give a built-in subject, `random:N`, or the subject of a TOML file."""
    name = name_or_path.strip().lower()
    if name in SUBJECTS:
        return SUBJECTS[name]
    kind, _, number = name.partition(":")
    if kind == "random":
        if not (number.isdecimal() and len(number) <= 18):
            raise InputError(
                f'subject "{name_or_path}" needs a whole number of 1 to 18 digits, such as random:7.'
            )
        return random_subject(int(number))
    path = Path(name_or_path)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return read_table(path, Subject)
    if novices_named(name):
        raise InputError(
            f'subject "{name}" has no EEG. Give {setting("eeg", "statistical")}, or random:7 for one who has.'
        )
    return look_up("subject", name_or_path, SUBJECTS, also="random:N, novice:N, a subject file")


def save_subject(subject: Subject, path: Path, *, heading: str = "") -> None:
    """Write every parameter as TOML, so that the file does not depend on a release's defaults.

    A subject without EEG is written as its `[statistical]` table alone.
    """
    comments = [f"# {line}" for line in heading.splitlines()]
    write_text(path, "\n".join([*comments, *_lines(subject, only=subject.own_keys)]) + "\n")


def _lines(table: Table, prefix: str = "", only: set[str] | None = None) -> list[str]:
    """Give a table's keys, each with its meaning, and then the tables within it."""
    lines, nested = [], []
    for name, field in type(table).model_fields.items():
        key = field.alias or name
        value = getattr(table, name) if only is None or key in only else None
        if isinstance(value, Table):
            inner = _lines(value, f"{prefix}{key}.")
            nested += ["", f"[{prefix}{key}]", *inner] if inner and inner[0] else inner
        elif isinstance(value, tuple) and value and isinstance(value[0], Electrode):
            lines += [f"{key} = [", *(f'  {{ name = "{e.name}", gain = {e.gain} }},' for e in value), "]"]
        elif isinstance(value, tuple) and value and isinstance(value[0], Table):
            nested += [line for one in value for line in ("", f"[[{prefix}{key}]]", *_lines(one))]
        elif isinstance(value, int | float) or value:
            line = f"{key} = {json.dumps(value)}"
            lines.append(f"{line:<30}  # {field.description}" if field.description else line)
    return lines + nested
