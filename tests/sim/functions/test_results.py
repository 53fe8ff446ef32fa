"""Results as dictionaries, tables and pictures, fresh and from folders."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import sim
from hardware import InputError, TwinWarning
from sim.studies.sweep import playing, workers

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture
def _here(monkeypatch):
    """Play a sweep's episodes in this process."""
    monkeypatch.setattr(
        playing,
        "on_cores",
        lambda jobs, *_: ((job, workers.play(workers.pack(job.settings), job.seed)) for job in jobs),
    )
    yield
    if getattr(workers._kept, "run", None):
        workers._kept.run.close()
    workers._kept.cell = workers._kept.run = None


def test_a_result_is_a_plain_dictionary_whose_tables_agree_with_it_also_from_its_folder():
    result = sim.simulate(
        eeg="statistical", accuracy=0.6, controller="copilot", episodes=2, max_time=8, out="out"
    )
    plain = json.loads(json.dumps(result))
    assert plain == result == yaml.safe_load(yaml.safe_dump(dict(result))) and repr(result) == repr(plain)
    for one in (result, pickle.loads(pickle.dumps(result)), sim.load_run("out")):
        episode, path, decisions = one.to_frame().iloc[1], one.trajectory(1), one.decisions(1)
        assert np.hypot(path["x_m"].diff(), path["y_m"].diff()).sum() == pytest.approx(
            episode["path_m"], abs=0.01
        )
        assert (len(decisions), decisions["right"].mean()) == (episode["decisions"], episode["accuracy"])
        assert one.to_frame("summary").loc["success_rate"].tolist() == [
            0,
            *result["intervals"]["success_rate"],
        ]
        [axes] = one.plot(1).axes
        assert len(axes.patches) > 2 and any(
            np.array_equal(line.get_xdata(), path["x_m"]) for line in axes.lines
        )
        assert "Arrived in 0 of 2" in one._repr_html_()
    with pytest.raises(InputError, match="from 0 to 1, and not its seed"):
        result.trajectory(100)


def test_stored_folders_open():
    run, sweep = sim.load_run(STORED / "run-1"), sim.load_run(STORED / "sweep-1")
    assert len(run.decisions()) == run["episodes"][0]["decisions"] > 0
    assert len(run.plot().axes[0].patches) > 2 and "Arrived in 0 of 1" in run._repr_html_()
    assert sim.load_run(STORED / "run-1.json").to_frame()["end"].tolist() == ["timeout"]
    assert sweep.to_frame()[["asked_accuracy", "episodes"]].values.tolist() == [[0.6, 2], [0.9, 2]]
    assert sweep.plot("time_s").axes[0].lines[0].get_xydata().tolist() == [[0.6, 3], [0.9, 3]]
    with pytest.raises(InputError, match="no traces"):
        sweep.trajectory()


def test_a_folder_that_is_wrong_or_has_lost_its_world_says_so():
    head = Path(shutil.copytree(STORED / "run-1", "runs/one"), "run.json")
    text = head.read_text()
    with pytest.raises(InputError, match=r"such as .*one"):
        sim.load_run("runs")
    for damaged, cause in ((text[:99], "damaged"), ("{}", "damaged"), ('{"format": 2}', "Upgrade")):
        head.write_text(damaged)
        with pytest.raises(InputError, match=cause):
            sim.load_run("runs/one")
    head.write_text(text.replace('"corridor"', '"gone.toml"'))
    with pytest.warns(TwinWarning, match="without its floor plan"):
        assert sim.load_run("runs/one").plot().axes[0].lines


@pytest.mark.usefixtures("_here")
def test_a_sweep_keeps_objects_of_one_name_apart_and_writes_nothing():
    pilots = [sim.PilotTraits(), sim.PilotTraits(reaction_s=2)]
    result = sim.sweep(
        {"accuracy": np.arange(2, 4) * 0.1 + 0.5, "pilot": pilots}, run={"eeg": "statistical", "max_time": 1}
    )
    assert result.to_frame()[["asked_accuracy", "pilot"]].values.tolist() == [
        [share, name] for share in (0.7, 0.8) for name in ("PilotTraits", "PilotTraits (2)")
    ]
    assert len(result.plot().axes[0].lines) == 2 and result.folder is None and not list(Path().iterdir())


@pytest.mark.usefixtures("_here")
@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
def test_a_failure_in_a_worker_keeps_its_traceback():
    with pytest.raises(InputError, match="no episode could be played") as caught:
        sim.sweep(run={"eeg": "ideal", "controller": lambda setup: 1 / 0})
    assert "in <lambda>" in str(caught.value.__cause__)


@pytest.mark.usefixtures("_here", "offline_moabb")
@pytest.mark.filterwarnings("ignore")
def test_a_moabb_data_set_is_a_cohort():
    fake = pytest.importorskip("moabb.datasets.fake")
    dataset = fake.FakeDataset(n_subjects=1, n_sessions=1, n_runs=2, n_events=24, seed=1)
    short = {"decoder": "csp", "episodes": 1, "max_time": 1}
    people = sim.compare([dataset, "moabb:FakeDataset:7"], **short).to_frame()
    assert people["person"].tolist() == ["FakeDataset/1", "FakeDataset/7"]
    assert people["classes"].tolist() == [["fake1,fake2,fake3"]] * 2
    with pytest.raises(InputError, match='Did you mean "BNCI2014_001"'):
        sim.compare("moabb:BNCI2014_01")
    with pytest.raises(InputError, match="its people are 1 to 10"):
        sim.compare("moabb:FakeDataset:11-12")
