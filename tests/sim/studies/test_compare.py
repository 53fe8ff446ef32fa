import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sim
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from hardware._common.errors import InputError, TwinWarning
from sim.settings.defaults import LIMBS
from sim.settings.objects import described
from sim.studies.compare.people import find_people
from sim.studies.sweep import playing, workers
from sim.studies.sweep.grid import sweep_from

SHORT = ("--controller", "copilot", "--max-time", 3, "--episodes", 1, "--workers", 1)


def record(folder, subject, seed, tasks=LIMBS):
    seeds = np.random.SeedSequence(seed)
    runs = cued_runs(load_subject(subject), ("C3", "Cz", "C4"), 128, tasks, trials=12, runs=3, seed=seeds)
    for number, run in enumerate(runs):
        write_recording(run, Path(folder, f"run{number}_raw.fif"))


def test_a_cohort_is_compared_without_those_who_cannot_be_used(cli):
    record("lab/<b>ann", "expert", 1)
    record("lab/bob", "expert", 2)
    record("lab/one-hand", "expert", 3, LIMBS[:1])
    shutil.copytree("lab/bob", "lab/bob-again")
    Path("lab/broken").mkdir()
    Path("lab/broken/run.edf").write_text("no EEG")
    Path("lab/README.txt").write_text("Our people.")
    arms = ("--decoder", "csp", "--decoder", "riemann")
    command = (
        "compare",
        "--people",
        "lab/*",
        *arms,
        *SHORT,
        "--nulls",
        "sham,eyes",
        "--out",
        "out",
        "--json",
    )
    result = cli(*command).json
    assert [(one["person"], one["decoder"], one["first_seed"]) for one in result["people"]] == [
        (name, decoder, seed) for decoder in ("csp", "riemann") for seed, name in enumerate(("<b>ann", "bob"))
    ]
    assert {one["person"] for one in result["excluded"]} == {"bob-again", "broken", "one-hand"}
    assert result["config"]["world"] == "offices"
    first = result["arms"][0]
    assert first["nulls"]["sham"] == first["sham_success_rate"] and first["nulls"]["eyes"] is None
    assert any("no figure for eye channels" in text for text in result["warnings"])
    assert first["verdict"] == "undecided" and first["offline_accuracy"]["value"] > 0.5
    assert [(one["arm"], one["against"], one["people"]) for one in result["comparisons"]] == [
        ("riemann", "csp", 2)
    ]
    assert all(part in result["methods"] for part in ("2 people", "offices", "riemann", "C3, Cz, C4"))
    page = Path("out/report.html").read_text()
    assert page.index("csp: undecided") < page.index("<img") and "<b>ann" not in page
    refused = cli(*command)
    assert refused.code == 2 and "--resume" in refused.err
    again = cli(*command, "--resume")
    assert "Resuming" in again.err
    assert again.json == result == json.loads(Path("out/compare.json").read_text())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--people", "nobody/*"), "matches nobody"),
        (("--people", "random:5-2"), "no range"),
        (("--people", "random:0-1", "--decoder", "rieman"), 'Did you mean "riemann"'),
        (("--people", "random:0-1", "--decoder", "p300-svm", "--controller", "potential-field"), "P300"),
        (("--people", "random:0-1", "--events", "feet=1"), "goes with recorded"),
        (("--people", "random:0-1", "--nulls", "sham,eye"), 'Did you mean "eyes"'),
        (("--people", "random:0-1", "--decoder", "ssvep", "--nulls", "visual"), "does not apply"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(cli, flags, cause):
    outcome = cli("compare", *flags)
    assert outcome.code == 2 and cause in outcome.err and not Path("runs").exists()


def test_people_come_from_a_bids_root_a_range_or_a_glob(tmp_path):
    for folder in ("bids/sub-10/eeg", "bids/sub-2/eeg", "bids/derivatives", "a/s1", "a/s2", "b/s1"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "bids/dataset_description.json").write_text("{}")

    def names(*patterns):
        return [person.name for person in find_people([str(tmp_path / one) for one in patterns])]

    assert names("bids") == names("bids/*") == ["sub-2", "sub-10"]
    for run in ("2/eeg/run-1.edf", "2/eeg/run-2.edf", "10/eeg/run-1.edf", "10/eeg/run-2.edf"):
        (tmp_path / f"bids/sub-{run}").touch()
    assert names("bids/sub-*/eeg/run-*") == ["sub-2/eeg/run-*", "sub-10/eeg/run-*"]
    assert names("[ab]/*") == ["a/s1", "a/s2", "b/s1"]
    assert [person.settings for person in find_people(["random:3-4"])] == [
        {"subject": f"random:{n}"} for n in (3, 4)
    ]
    with pytest.raises(InputError, match=r"a/\*"):
        names("a")


def test_an_arm_is_described_with_its_parameters_and_the_users_own_code():
    def log_power(epochs):
        return np.log(epochs.var(axis=2))

    found = described(make_pipeline(FunctionTransformer(log_power), LogisticRegression(C=np.float64(0.125))))
    (_, power), (_, classifier) = json.loads(json.dumps(found, allow_nan=False))["parameters"]["steps"]
    assert "epochs.var(axis=2)" in power["parameters"]["func"]["source"]
    assert classifier["parameters"]["C"] == 0.125 and "version" in classifier


def test_a_plain_object_is_described_and_other_parameters_make_another_study():
    class Plain:
        def __init__(self, gain):
            self.gain = gain

    assert described(Plain(2))["parameters"] == {"gain": 2}
    one, same, other = (sweep_from({"run": {"decoder": LogisticRegression(C=c)}}).digest for c in (1, 1, 2))
    assert one == same != other


def test_a_stored_comparison_opens_whole_with_its_sham_as_its_only_null():
    folder = Path(__file__).parents[2] / "stored/compare-1"
    stored, result = json.loads((folder / "compare.json").read_text()), sim.load_run(folder)
    assert all(old.items() <= new.items() for old, new in zip(stored["arms"], result["arms"], strict=True))
    assert result["arms"][0]["verdict"] is None and result["arms"][0]["nulls"]["visual"] is None
    assert len(result.to_frame("episodes")) == 8 and "sham" in result._repr_html_()
    assert result.plot(ax=Figure().subplots()).axes


def test_crashes_count_against_an_arm_and_an_interrupted_answer_says_so(tmp_path, monkeypatch):
    def on_cores(jobs, *_):
        """The first person drives, the second always crashes, and Ctrl-C comes before the third."""
        for job in jobs[:4]:
            yield (
                job,
                workers.play(workers.pack(job.settings), job.seed) if job.cell == 0 else {"error": "boom"},
            )
        raise KeyboardInterrupt

    monkeypatch.setattr(playing, "on_cores", on_cores)
    settings = {"decoder": ["csp"], "episodes": 1, "max_time": 1}
    with pytest.warns(TwinWarning), pytest.raises(KeyboardInterrupt) as stop:
        sim.compare(["random:1-3"], nulls="sham", out=tmp_path / "out", **settings)
    result = stop.value.result
    workers._kept.run.close()
    workers._kept.cell = workers._kept.run = None
    assert [(one["success_rate"], one["sham_success_rate"]) for one in result["people"]] == [(0, None)] * 2
    assert not result["complete"] and result["answer"].startswith("Stopped after 4 of 6")
    assert result["answer"].splitlines()[0] in (tmp_path / "out/report.html").read_text()
