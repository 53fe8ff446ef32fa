"""The rules of CONTRIBUTING.md that no linter checks."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import sim
from agents.interface import SelfPacedInterface
from eegsynth.statistical.plain import PlainPerson, PlainSampler
from hardware._common.errors import PACKAGES
from sim.paradigms.catalogue import PARADIGMS
from sim.paradigms.imagery import SelfPaced
from sim.sources.catalogue import SOURCES
from sim.sources.contract import Feed, Source

ROOT = Path(__file__).parent.parent
FILES = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
LOAD_PYGAME = ("sim.window.window", "sim.window.games", "sim.report.video.film")
LOAD_PYDANTIC = ("hardware._common.tables",)
LOAD_TORCH = ("sim.studies.train.ppo", "sim.envs.batch.sb3")


def test_our_modules_are_imported_late_only_to_keep_help_quick_or_to_defer_a_heavy_library():
    late = [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for file in FILES
        if file.parent.name != "cli"
        for function in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES)
        if node.module not in (*LOAD_PYDANTIC, *LOAD_PYGAME, *LOAD_TORCH)
    ]
    assert late == []


def test_no_code_in_sim_asks_for_a_pacing_or_a_source_by_name():
    asking = re.compile(r"(is|is not|==|!=|in) \(?Pacing\.|source\.name (==|!=|in)")
    files = [file for file in FILES if file.is_relative_to(ROOT / "sim")]
    assert [file.name for file in files if asking.search(file.read_text(encoding="utf-8"))] == []


@pytest.fixture
def tables():
    kept = PARADIGMS.copy(), SOURCES.copy()
    yield
    PARADIGMS[:], SOURCES[:] = kept


def test_a_source_is_a_class_and_a_line(tables):
    class Contrary(Source):
        name, flags = "contrary", ()

        def feed(self, seed, rider, station):
            def other():
                return None if rider.task is None else (rider.task + 1) % 3

            return Feed(
                PlainSampler(other, PlainPerson(1.0, 3), self.paradigm.pacing, np.random.default_rng(seed))
            )

    SOURCES.append(Contrary)
    result = sim.simulate(eeg="contrary", max_time=20)
    assert (result["config"]["eeg"], result["summary"]["error_rate"]) == ("contrary", 1.0)
    with pytest.raises(ValueError, match="but `eeg` is contrary"):
        sim.simulate(eeg="contrary", subject="weak")


def test_a_paradigm_is_a_class_and_a_line(tables):
    class EverySecond(SelfPacedInterface):
        def listen(self, time_s):
            evidence = super().listen(time_s)
            return evidence if round(time_s, 1).is_integer() else None

    class Slow(SelfPaced):
        def paced(self, evidence, classes):
            return EverySecond(evidence, self.robot, classes)

    settings = {"world": "house", "eeg": "ideal", "max_time": 10}
    assert sim.simulate(**settings)["summary"]["decisions"] == 20
    PARADIGMS.insert(0, Slow)
    assert sim.simulate(**settings)["summary"]["decisions"] == 10
