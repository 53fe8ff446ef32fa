"""A file that somebody sent runs no code until the user names it, and the advised flag then does."""

import re
import shlex
from pathlib import Path

import pytest

import sim
from hardware import InputError
from sim.settings.trust import check_trusted

PLUGIN = """
import os
from pathlib import Path
Path("marker").touch()
raise RuntimeError("the plugin ran")
"""
WORLD = """
walls = [{ points = [[0, 0], [8, 0], [8, 5], [0, 5]], closed = true }]
places = { start = { at = [1, 2] }, end = { at = [6, 2] } }
"""
DEVICE = 'robot = "khepera"\ndrive = { driver = "theirs.py:Part", port = "none" }\n'
FILES = {
    "theirs.py": PLUGIN,
    "controller.toml": WORLD + 'defaults = { controller = "theirs.py:Part" }',
    "decoder.toml": WORLD + 'defaults = { controller = "copilot", decoder = "theirs:Part" }',
    "rig.toml": 'controller = "theirs.py:Part"',
    "chair-rig.toml": 'robot = "whill"\ncontroller = "theirs:Part"\n[drive]\ndriver = "whill"\nport = "x"',
    "world-rig.toml": 'robot = "wheelchair"\nworld = "decoder.toml"\n[drive]\ndriver = "whill"\nport = "x"',
    "driver.toml": DEVICE,
    "grid.toml": '[run]\neeg = "ideal"\n[grid]\ncontroller = ["copilot", "theirs:Part"]',
    "cases.toml": '[[cases]]\ndecoder = "theirs.py:Part"',
    "worlds.toml": '[run]\neeg = "ideal"\n[grid]\nworld = ["decoder.toml", "controller.toml"]',
    "self-trusting.toml": '[run]\ncontroller = "theirs.py:Part"\ntrust = "theirs.py"',
}


@pytest.fixture(autouse=True)
def sent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent in").mkdir()
    for name, text in FILES.items():
        Path("sent in", name).write_text(text)


@pytest.mark.parametrize(
    "command",
    [
        "run --eeg ideal --world controller.toml",
        "run --world decoder.toml",
        "run --backend real --eeg synthetic --rig rig.toml",
        "calibrate --eeg lsl --rig world-rig.toml",
        "calibrate --world decoder.toml",
        "calibrate --eeg lsl --world offices --rig chair-rig.toml",
        "feedback --eeg lsl --rig rig.toml",
        "compare --people random:1 --world controller.toml",
        "emulate --world controller.toml",
        "doctor --rig driver.toml",
    ],
)
def test_code_runs_only_with_the_advised_flag(cli, monkeypatch, command):
    monkeypatch.setattr("sim.studies.doctor.health.installation", list)
    words = [f"sent in/{word}" if word in FILES else word for word in command.split()]
    refusal = cli(*words)
    assert refusal.code == 2 and not Path("marker").exists()
    assert (advice := re.search(r"add (--\w+ '.*')", refusal.err)), refusal.err
    assert "the plugin ran" in cli(*words, *shlex.split(advice[1])).err
    assert Path("marker").exists()


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: sim.TwinEnv(world="sent in/controller.toml", eeg="ideal"), "controller="),
        (lambda: sim.TwinEnv(backend="real", rig="sent in/driver.toml", eeg="synthetic"), "trust="),
        (lambda: sim.simulate(backend="real", rig="sent in/driver.toml", eeg="synthetic"), "trust="),
        (lambda: sim.sweep("sent in/grid.toml"), 'trust="sent in.*theirs.py"'),
        (lambda: sim.sweep("sent in/cases.toml", trust="theirs.py"), 'trust="sent in.*theirs.py"'),
        (lambda: sim.sweep("sent in/worlds.toml"), r"^\S*sent in.controller.toml names the controller"),
        (lambda: sim.sweep("sent in/self-trusting.toml"), "Only the command"),
    ],
)
def test_functions_and_environments_refuse_it_too(call, advice):
    with pytest.raises(InputError, match=advice):
        call()
    assert not Path("marker").exists()


def test_a_default_that_is_not_used_is_neither_run_nor_refused():
    for world, more in (("controller", {"controller": "copilot"}), ("decoder", {})):
        sim.simulate(world=f"sent in/{world}.toml", eeg="ideal", max_time=0.2, **more)
    assert not Path("marker").exists()


def test_trust_reaches_no_further_than_was_typed():
    check_trusted("file", [f"{Path.cwd()}/a.py:One", "./a.py:Two", "lab.b:make"], ["a.py", "lab.b:make"])
    for name in ("a.py:os.getcwd", "other/a.py:One", "lab.b:other", "lab:make"):
        with pytest.raises(InputError, match="never makes code run"):
            check_trusted("file", [name], ["a.py", "lab.b:make"])
