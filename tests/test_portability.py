"""What differs on other systems, acted out here."""

import io
import sys
import tomllib
from importlib.metadata import PackageNotFoundError
from itertools import product
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from agents.plugins import load_callable
from hardware import InputError
from hardware._common import atomic
from sim.cli import app, main
from sim.settings import digests

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_version_is_that_of_the_project(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"bci-twin {PROJECT['version']}\n")


def test_every_system_gets_exactly_one_pybullet():
    builds = [Requirement(line) for line in PROJECT["dependencies"] if line.startswith("pybullet")]
    keys = ("sys_platform", "platform_machine", "python_version")
    for system in product(("linux", "darwin", "win32"), ("x86_64", "arm64"), ("3.11", "3.12", "3.14")):
        assert sum(build.marker.evaluate(dict(zip(keys, system, strict=True))) for build in builds) == 1


def test_a_run_records_the_fork_of_pybullet(monkeypatch):
    def version(name):
        if name != "pybullet-arm64":
            raise PackageNotFoundError(name)
        return "3.2.8"

    monkeypatch.setattr(digests, "version", version)
    assert digests.package_versions()["pybullet"] == "3.2.8+pybullet-arm64"


def test_on_windows_a_glob_arrives_as_typed_and_any_letter_can_be_printed(monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(type(app), "__call__", lambda self, arguments, **_: print(*arguments))
    monkeypatch.setattr(sys, "argv", ["bci-twin", "*", "脳", "~"])
    with monkeypatch.context() as windows:
        windows.setattr(sys, "stdout", output)
        windows.setattr(sys, "platform", "win32")
        main()
    assert output.buffer.getvalue().decode().strip() == f"* \\u8133 {Path.home()}"


def test_a_file_held_for_a_moment_is_replaced_and_one_held_for_good_is_kept(tmp_path, monkeypatch):
    replace, refusals, path = Path.replace, iter([True, True, False]), tmp_path / "results.csv"

    def held(scratch, target):
        if next(refusals, True):
            raise PermissionError(13, "Access is denied")
        replace(scratch, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    atomic.write_text(path, "first")
    with pytest.raises(InputError, match="another program has it open"):
        atomic.write_text(path, "second")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["first"]


def test_the_colon_of_a_drive_is_not_the_one_before_a_name(tmp_path):
    (file := tmp_path / ("mine.py" if sys.platform == "win32" else "C:\\mine.py")).write_text("Mine = dict")
    assert load_callable("controller", f"{file}:Mine") is dict
    with pytest.raises(InputError, match="not of the form"):
        load_callable("controller", "C:\\lab\\mine.py")
