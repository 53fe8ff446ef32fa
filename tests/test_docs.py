"""The manual's commands and code are run, cut short in time, and its links must lead somewhere.

`make docs` checks the rest: it runs the tutorial in full, and writes the reference from the code.
"""

import ast
import inspect
import re
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
import typer

import sim
from benchmarks.pages import filled
from eegsynth import load_subject
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from hardware.rig import Rig
from sim.cli import app, main

ROOT = Path(__file__).parent.parent
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *MANUAL]
MOST_WORDS = 23_200
COMMANDS = typer.main.get_command(app).commands
SHORT = {
    "run": ["--max-time", "2", "--episodes", "1"],
    "play": ["--max-time", "2"],
    "sweep": ["--workers", "1"],
}
# These wait on another process, a person or a long study; tests of their own run them. Here they are parsed.
PARSED_ONLY = re.compile(
    r"^(compare|train)|lab/|emulate|--rig|--eeg lsl|"
    r"reproduce|ppo\.py|policy\.npz|twin\.toml|--check|map\.yaml"
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = (
        line.replace("python -m sim.run", "bci-twin run")
        for block in blocks(page, "sh")
        for line in block.splitlines()
    )
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bci-twin ")]


@pytest.fixture(scope="module")
def session():
    channels, tasks = ("C3", "Cz", "C4", "Pz"), ("left_hand", "right_hand", "feet")
    return cued_runs(
        load_subject("expert"), channels, 128, tasks, trials=15, runs=1, seed=np.random.SeedSequence(0)
    )[0]


@pytest.fixture
def workspace(tmp_path, monkeypatch, session):
    """A folder with the files that the manual supposes its reader to have."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    write_recording(session, Path("recordings/one_raw.fif"))
    labels = {"left_hand": "T1", "right_hand": "T2", "feet": "T0"}
    events = tuple(replace(event, label=labels[event.label]) for event in session.events)
    write_recording(replace(session, events=events), Path("session.edf"))


def hurry(monkeypatch):
    """Cut drives short. Studies have tests of their own, so here only their keywords are checked."""
    simulate = sim.simulate
    monkeypatch.setattr(sim, "simulate", lambda **given: simulate(**given | {"max_time": 2, "episodes": 1}))
    for name in ("compare", "sweep"):
        bind = inspect.signature(getattr(sim, name)).bind
        monkeypatch.setattr(sim, name, lambda *one, bind=bind, **more: bind(*one, **more) and MagicMock())


@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=name_of
)
def test_a_pages_code_and_commands_run(page, workspace, capfd):
    names = {}
    for code in blocks(page, "toml") + blocks(page, "python"):
        if named := re.match(r"# ([\w-]+\.(py|toml))\n", code):
            Path(named[1]).write_text(code.replace("max_time = 200", "max_time = 2"), encoding="utf-8")
    for code in blocks(page, "python"):
        if page.name in ("train-a-policy.md", "tutorial.md"):
            compile(code, page.name, "exec")  # test_batch.py trains, and `make docs` runs the tutorial
        else:
            with pytest.MonkeyPatch.context() as patch:
                hurry(patch)
                exec(code, names)
    for name, *flags in commands(page):
        if PARSED_ONLY.search(" ".join([name, *flags])):
            COMMANDS[name].make_context(name, flags)
            continue
        with pytest.raises(SystemExit) as stop:
            main([name, *flags, *SHORT.get(name, [])])
        assert stop.value.code == 0, (name, flags, capfd.readouterr().err)


def test_the_manuals_rigs_are_valid():
    tables = [tomllib.loads(text) for page in MANUAL for text in blocks(page, "toml")]
    rigs = [Rig.model_validate(table) for table in tables if {"drive", "eeg"} & set(table)]
    assert rigs


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r'\]\((?!https?:)([^)# ]*)#?([^) ]*)(?: "(.*?)")?\)', page.read_text(encoding="utf-8"))
    for path, anchor, title in links:
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"
        if title == "docstring":  # The site shows it, so it must say more than the module's name does.
            assert "\n\n" in ast.get_docstring(ast.parse(target.read_text(encoding="utf-8"))), path


def test_pages_that_the_code_names_exist():
    folders = ("agents", "benchmarks", "eegsynth", "examples", "hardware", "sim", "worlds")
    files = [
        file for folder in folders for kind in ("py", "toml") for file in ROOT.glob(f"{folder}/**/*.{kind}")
    ]
    named = {
        page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8"))
    }
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_manual_stays_short():
    """To add something, cut something, or move it into the docstring of the code that it explains."""
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in MANUAL) <= MOST_WORDS


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_measured_table_is_the_one_that_was_measured(page):
    text = page.read_text(encoding="utf-8")
    assert filled(text) == text and "-->\n<!-- end -->" not in text
