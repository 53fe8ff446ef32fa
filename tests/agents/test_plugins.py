import os

import pytest

from agents.plugins import load_callable
from hardware._common.errors import InputError


def test_a_file_is_run_again_after_any_edit_and_only_then(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    file = tmp_path / "mine.py"

    def load(text):
        file.write_text(text)
        os.utime(file, (1e9, 1e9))  # with the size, this is all that a .pyc is checked by
        return load_callable("controller", f"{file}:make")

    first = load("def make(): return 1")
    assert load("def make(): return 1") is first
    assert load("def make(): return 2")() == 2
    with pytest.raises(InputError, match="SyntaxError"):
        load("def make(): return (")
    assert load("def make(): return 3")() == 3
