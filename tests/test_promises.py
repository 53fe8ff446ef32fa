"""What the manual shows of the public names, and the files that users have stored."""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import gymnasium
import pytest
import typer

import sim
from agents.control.catalogue import CONTROLLERS
from agents.decoding.recipes import LIGHT_RECIPES, P300_RECIPES, RECIPES
from agents.decoding.storage import load_decoder
from eegsynth import load_subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware.rig import read_rig
from sim.cli import app
from sim.settings.pilots import PILOTS, load_pilot
from sim.studies.papers import PAPERS
from sim.studies.sweep.baseline import read_baseline
from sim.studies.sweep.grid import read_sweep
from worlds.plans.catalogue import WORLDS, load_world

STORED = Path(__file__).parent / "stored"


def members_of(thing):
    if isinstance(thing, type) and hasattr(thing, "__members__"):
        return [f"{member.name}={member.value}" for member in thing]
    if dataclasses.is_dataclass(thing):
        return [f"{place}:{field.name}" for place, field in enumerate(dataclasses.fields(thing))]
    if isinstance(thing, type) and (
        issubclass(thing, BaseException | dict) or getattr(thing, "_is_protocol", False)
    ):
        return []
    return list(inspect.signature(thing).parameters)


def surface():
    found = {"ids": [name for name in gymnasium.registry if name.startswith("BciTwin/")]}
    for package in ("agents", "eegsynth", "hardware", "sim", "worlds"):
        module = import_module(package)
        found |= {
            f"{package}.{name}": members_of(getattr(module, name)) for name in getattr(module, "__all__", ())
        }
    found["bci-twin"] = [flag for parameter in typer.main.get_command(app).params for flag in parameter.opts]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"bci-twin {name}"] = [
            flag for parameter in command.params if not parameter.hidden for flag in parameter.opts
        ]
    tables = {
        "controllers": CONTROLLERS,
        "decoders": RECIPES | LIGHT_RECIPES | P300_RECIPES,
        "worlds": WORLDS,
        "subjects": SUBJECTS,
        "pilots": PILOTS,
        "papers": PAPERS,
    }
    return found | {kind: list(table) for kind, table in tables.items()}


def test_the_public_surface_is_the_pinned_one():
    """Add to `surface.json` what the manual shows. A name leaves it only with an upgrade step."""
    pinned = json.loads((STORED / "surface.json").read_text())
    assert {key: sorted(names) for key, names in surface().items()} == {
        key: sorted(names) for key, names in pinned.items()
    }


@pytest.mark.parametrize("path", sorted(STORED.glob("decoder-*.npz")), ids=lambda path: path.name)
def test_stored_decoders_open(path):
    decoder = load_decoder(path)
    assert decoder.scores.confusion.shape == (len(decoder.classes),) * 2


def test_stored_subjects_worlds_and_rigs_open():
    assert load_subject(str(STORED / "subject-1.fitted.toml")).statistical is not None
    assert load_subject(str(STORED / "subject-1.twin.toml")).calibration is not None
    assert load_world(str(STORED / "world-1.toml")).places
    rig = read_rig(STORED / "rig-1.toml")
    assert (rig.drive.driver, rig.eeg.preset, rig.safety.max_speed_m_s) == ("whill", "openbci", 0.25)
    assert rig.model == str(STORED / "decoder-1.csp.npz")


def test_a_stored_pilot_opens():
    assert load_pilot(str(STORED / "pilot-1.toml")).model_dump(exclude_unset=True) == {
        "format": 1,
        "reaction_s": 0.5,
        "anticipation": 0.25,
        "heading_error_deg": 4.0,
        "position_error_lengths": 0.1,
        "error_memory_s": 1.5,
        "lapses_per_min": 2.0,
        "lapse_s": 3.0,
    }


def test_a_stored_sweep_opens_with_its_results_as_a_baseline():
    sweep = read_sweep(STORED / "sweep-1.toml")
    baseline = read_baseline(STORED / "sweep-1.results.csv", sweep)
    assert len(baseline) == sum(len(cell.seeds) for cell in sweep.cells) == 8
    assert all(figures["time_s"] == 5 for figures in baseline.values())


def test_a_stored_run_can_be_run_again_and_keeps_every_key():
    stored = json.loads((STORED / "run-1.json").read_text())
    again = sim.simulate(**{key: value for key, value in stored["config"].items() if key != "pacing"})
    assert again["format"] == stored["format"]
    for part in ("config", "summary", "calibration"):
        assert set(stored[part]) <= set(again[part])
    assert set(stored["episodes"][0]) <= set(again["episodes"][0])
