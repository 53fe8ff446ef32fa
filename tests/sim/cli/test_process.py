"""What a command does with its streams and caches."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pytest

from hardware._common import caches
from hardware._common.compiled import kernel
from sim.cli.output import print_table
from sim.cli.streams import filtering

NOISY = """
import atexit, ctypes, os

ctypes.CDLL(None).printf(b"buffered in C")
os.system("echo from a child")
print("at import")
atexit.register(print, "at exit")
from agents.control.adaptive import TurnByTurn as Mine
"""
NAME = "a\x1b]0;b\x07\x9b\r\u202ec"
SPELT = r"a\x1b]0;b\x07\x9b\r\u202ec"


@pytest.mark.skipif(sys.platform == "win32", reason="loads the C library as POSIX does")
def test_standard_output_is_one_object_whoever_else_prints(tmp_path):
    (tmp_path / "mine.py").write_text(NOISY)
    flags = ["--eeg", "ideal", "--max-time", "1", "--controller", "mine:Mine", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "sim.run", *flags], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert len(json.loads(done.stdout)["episodes"]) == 1
    assert all(text in done.stderr for text in ("buffered in C", "from a child", "at import", "at exit"))


@pytest.mark.skipif(sys.platform == "win32", reason="no file there can have such a name")
@pytest.mark.parametrize(
    "command",
    [
        "info|a_raw.fif",
        "calibrate|--eeg|a_raw.fif",
        "calibrate|--eeg|a_raw.fif|--events|left_hand=1,feet=2",
        "info|{}",
        "calibrate|--eeg|files",
        "compare|--people|people/*",
        "run|--world|world.toml",
    ],
)
def test_no_name_adds_a_line_or_a_tab(cli, command):
    name = "a\tb\nforged"
    info = mne.create_info([f"1{name}", f"2{name}", f"3{name}"], 100, ["eeg", "eeg", "misc"])
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 2e-5, (3, 900)), info, verbose="error")
    raw.set_annotations(mne.Annotations([1, 4], 0, [name, f'{{"{name}": 1}}'])).save(
        "a_raw.fif", verbose="error"
    )
    for path in map(Path, (f"files/{name}.edf", f"people/{name}/a.edf", "people/b/a.edf")):
        path.parent.mkdir(parents=True)
        path.write_text("no EEG")
    Path("world.toml").write_text(f"{json.dumps(name)} = 1")
    done = cli(*command.format(name).split("|"))
    said = done.out + done.err
    assert "forged" in said and "\t" not in said
    assert not any(line.strip().startswith("forged") for line in said.splitlines())


def test_control_characters_are_spelt_out_in_tables_lines_and_messages(cli, capfd):
    with filtering(as_json=False):
        print_table([NAME], [[NAME]], [NAME])
        print(NAME)
        print(NAME, file=sys.stderr)
    out, err = capfd.readouterr()
    assert (out.count(SPELT), err.count(SPELT)) == (4, 1)
    assert SPELT in cli("replay", NAME).err


def test_without_a_writable_home_caches_go_to_a_new_private_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda path, mode: mode == os.F_OK)
    folders = []
    for _ in range(2):
        monkeypatch.setattr(os, "environ", {"MPLCONFIGDIR": "mine"})
        caches.replace_unwritable_caches()
        folders.append(Path(os.environ["NUMBA_CACHE_DIR"]))
        assert caches.cache_path("x").parent == folders[-1] and os.environ["MPLCONFIGDIR"] == "mine"
    monkeypatch.undo()
    assert folders[0] != folders[1] and (sys.platform == "win32" or not folders[0].stat().st_mode & 0o077)


@pytest.mark.parametrize("failing", ["_CacheLocator.ensure_cache_path", "IndexDataCacheFile._save_data"])
def test_a_kernel_runs_though_it_cannot_be_kept(failing, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(f"numba.core.caching.{failing}", full)
    assert kernel(lambda x: x + 1)(1) == 2
