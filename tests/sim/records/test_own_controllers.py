"""What a run keeps and tells of a user's controller: its log, its crash, and an untruthful prompt."""

import csv
import json
import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

import sim
from agents import Command
from agents.control.catalogue import CONTROLLERS
from eegsynth.io.writing import GrowingFif
from hardware import Answer, InputError, Meaning, Prompt, TwinWarning, Twist
from hardware.contracts.dialogue import Direction
from sim.records.episode import Episode
from sim.records.folder import Journal
from sim.studies.run.driving import Run
from sim.studies.sweep.analysis import cell_summaries

Vote = runpy.run_path(str(Path(__file__).parents[3] / "examples/own_dialogue.py"))["Vote"]
ANSWERS = (Answer(),) * 3


def giving(command_at):
    class Own:
        uses_camera = False

        def __init__(self, setup):
            self.step = lambda senses: command_at(round(senses.time_s, 1))

    return Own


def drive(command_at, **settings):
    return sim.simulate(controller=giving(command_at), **{"eeg": "ideal", "max_time": 4} | settings)


def test_logged_values_are_columns_beside_the_senses_that_they_saw(tmp_path):
    reused, odd = {}, '=x_m, "<b>"'

    def command_at(time_s):
        reused.update({"time_s": np.float64(time_s), "gap": math.nan if time_s < 1 else math.inf})
        return Command(log=reused | ({odd: np.True_} if time_s == 2.5 else {}))

    drive(command_at, out=tmp_path / "run")
    trace = sim.load_run(tmp_path / "run").trajectory()[:-1]
    assert list(trace)[-3:] == ["log_time_s", "log_gap", f"log_{odd}"]
    assert trace["log_time_s"].equals(trace["time_s"])
    assert trace.set_index("time_s")[f"log_{odd}"].dropna().to_dict() == {2.5: 1}
    assert trace["log_gap"].isna().sum() == np.isinf(trace["log_gap"]).sum() / 3 == 10
    page = (tmp_path / "run/report.html").read_text()
    assert "&lt;b&gt;" in page and odd not in page


def test_a_journal_is_a_whole_table_at_each_second_though_names_come_late(tmp_path):
    journal, tables = Journal(tmp_path / "trace.csv", None), []

    def each_second(episode):
        journal.keep(episode)
        text = (tmp_path / "trace.csv").read_bytes().decode()
        assert text == episode.trace.as_csv()
        tables.append(list(csv.DictReader(text.splitlines())))

    own = giving(lambda time_s: Command(log={"late": time_s} if time_s > 1.5 else None))
    with Run({"eeg": "ideal", "max_time": 4, "controller": own}) as run:
        Episode(run.loop, 0).play(each_second)
    assert "log_late" not in tables[0][0] and tables[-1][-1]["log_late"] == "3.9"


def test_a_journal_holds_a_long_drive_in_level_memory_and_loses_nothing(tmp_path):
    def command_at(time_s):
        log = {"early": time_s} | ({"late": 1} if time_s > 25 else {})
        return Command(Twist(0.01, 0), Prompt(ANSWERS), taken=0, log=log)

    def each_second(episode):
        journal.keep(episode)
        assert len(episode.trace.rows) <= 200 and not episode.tape.pieces

    journal = Journal(tmp_path / "trace.csv", GrowingFif(tmp_path / "eeg_raw.fif", ["C3", "C4"], 100))
    cheap = {"channels": "C3,C4", "sfreq": 100, "decoder": "csp", "subject": "expert", "guard": True}
    with Run(cheap | {"max_time": 35, "controller": giving(command_at)}) as run:
        (plain := Episode(run.loop, 0)).play(lambda episode: None)
        (kept := Episode(run.loop, 0)).play(each_second)
    assert kept.trace.as_csv() == plain.trace.as_csv() and kept.trace.taken == plain.trace.taken
    without_late = [row[:-1] for row in csv.reader(plain.trace.as_csv().splitlines())]
    assert list(csv.reader((tmp_path / "trace.csv").read_text().splitlines())) == without_late[:-1]
    assert kept.figures | {"wall_s": 0} == plain.figures | {"wall_s": 0}
    assert np.array_equal(kept.eeg().samples, plain.eeg().samples)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"log": [1]}, "dictionary"),
        ({"log": {3: 1}}, "the name 3"),
        ({"log": {"a\nb": 1}}, "one line"),
        ({"log": {"a" * 61: 1}}, "1 to 60"),
        *(({"log": {"a": bad}}, "as 'a'") for bad in ("1", None, np.zeros(2), np.str_("1"), 1j, 10**400)),
        ({"log": dict.fromkeys(map(str, range(33)), 0)}, "more than 32 names"),
        *(({"taken": bad}, "taken must") for bad in (3, -1, "left", 1.0, True)),
        *(({"progress": bad}, "progress must") for bad in (0.5, None, (1, 0), "abc", (0, 0, math.nan))),
        *(({"prompt": Prompt(ANSWERS, yes=bad)}, "yes must") for bad in (3, "left", np.zeros(2))),
        ({"prompt": Prompt(ANSWERS, idle=2)}, "idle must"),
        ({"prompt": Prompt(ANSWERS, idle=Answer(turn_rad="x"))}, "two plain numbers"),
        *(({"prompt": Prompt((Answer(direction=bad),) * 3)}, "direction must") for bad in (5, "left")),
    ],
)
def test_a_bad_field_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        drive(lambda time_s: Command(**fields))


CRASHING = """
from agents import Command

class Own:
    uses_camera = False

    def __init__(self, setup):
        pass

    def step(self, senses):
        return Command(log={"share": 1 / (25 - round(10 * senses.time_s))})
"""


def test_a_crash_leaves_its_trace_and_report_and_says_where(cli):
    Path("own.py").write_text(CRASHING)
    outcome = cli("run", "--eeg", "ideal", "--controller", "own.py:Own", "--out", "run")
    assert outcome.code == 2 and "line 11" in outcome.err and "episode-0_trace.csv" in outcome.err
    result = sim.load_run("run")
    assert [(one["end"], one["time_s"]) for one in result["episodes"]] == [("fault", 2.5)]
    assert result["summary"]["success_rate"] == result["summary"]["efficiency"] == 0
    assert result.trajectory()["log_share"].dropna().tolist() == pytest.approx(1 / np.arange(25, 0, -1))
    assert "ZeroDivisionError" in Path("run/report.html").read_text()


def test_a_controller_that_cannot_be_built_for_an_episode_has_failed_it(tmp_path):
    built = []

    def own(setup):
        built.append(1 / (2 - len(built)))  # once before calibration, and once for the first episode
        return giving(lambda time_s: Twist())(setup)

    with pytest.raises(InputError, match="Seed 1 counts as a failure") as stop:
        sim.simulate(eeg="ideal", controller=own, episodes=3, max_time=1, out=tmp_path / "run")
    assert [one["end"] for one in stop.value.result["episodes"]] == ["timeout", "fault"]
    json.dumps(stop.value.result, allow_nan=False)


class Tiring(DummyClassifier):
    def predict_proba(self, epochs):
        self.calls_ = getattr(self, "calls_", 0) + (len(epochs) == 1)
        assert self.calls_ < 6, "tired"
        return super().predict_proba(epochs)


@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
def test_a_decoder_that_crashes_leaves_the_trace_in_the_exception():
    with pytest.raises(InputError, match=r"(?s)tired.*trajectory") as stop:
        drive(lambda time_s: Command(log={"one": 1}), eeg="synthetic", decoder=Tiring(), max_time=9)
    assert stop.value.result["episodes"][0]["end"] == "fault"
    assert len(stop.value.result.decisions()) >= 3 and stop.value.result.trajectory()["log_one"].all()


def drawing(build, order):
    """The controller as it is, but with the answers of its first three classes drawn in another order."""

    class Drawing:
        uses_camera = False

        def __init__(self, setup):
            self.inner = build(setup)
            self.pacing = getattr(self.inner, "pacing", "self-paced")

        def step(self, senses):
            command = self.inner.step(senses)
            if (prompt := command.prompt) is None:
                return command
            further = tuple((order[task], answer) for task, answer in prompt.further)
            return replace(command, prompt=Prompt(tuple(prompt.answers[task] for task in order), further))

    return Drawing


DRIVES = {
    "cued moves": (CONTROLLERS["turn-by-turn"].build, {"world": "corridor"}),
    "self-paced moves": (CONTROLLERS["automaton"].build, {"robot": "khepera"}),
    "self-paced spots": (Vote, {"world": "offices"}),
}
SOURCES = {"ideal": {"eeg": "ideal"}, "noisy": {"eeg": "statistical", "accuracy": 0.7}}
SEEDS = {"seed": 500, "episodes": 3, "max_time": 150}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("order", [(1, 0, 2), (2, 1, 0)], ids=["mirrored", "swapped"])
@pytest.mark.parametrize("kind", DRIVES)
def test_an_untruthful_prompt_is_told(kind, order, source):
    build, place = DRIVES[kind]
    with pytest.warns(TwinWarning, match="did not do what its prompt said"):
        sim.simulate(controller=drawing(build, order), **place | SOURCES[source] | SEEDS)


@pytest.mark.parametrize("kind", DRIVES)
def test_a_sham_breaks_no_promise(kind):
    build, place = DRIVES[kind]
    result = sim.simulate(controller=drawing(build, (0, 1, 2)), sham=True, **place | SOURCES["noisy"] | SEEDS)
    assert result["warnings"] == [] and result["summary"]["broken_prompt_rate"] < 0.3


def test_a_sweeps_cell_names_the_class_the_promise_and_what_happened():
    mirrored = drawing(CONTROLLERS["automaton"].build, (1, 0, 2))
    with Run({"controller": mirrored, "robot": "khepera", "eeg": "ideal", "max_time": 60}) as run:
        row = json.loads(json.dumps(run.figures_of(500))) | {"cell": {}, "warnings": []}
    [cell] = cell_summaries([row])
    assert f'"{row["sample"]["classes"][0]}" showed "right", but the robot turned left' in cell["note"]
    assert cell["broken_prompt_rate"].value > 0.8


@pytest.mark.parametrize(("turn_rad", "happened"), [(0.06, "right"), (-0.6, "ahead")])
def test_driving_straight_on_keeps_the_promise_of_a_side_only_if_its_spot_lay_ahead(turn_rad, happened):
    """A side that undoes a turn points along the old course, and the robot may pass wide of its spot."""
    nothing = Answer(Meaning.NOTHING)
    prompt = Prompt((nothing, Answer(Meaning.GO_TO, turn_rad, 12.0, Direction.RIGHT), nothing))
    own = giving(lambda time_s: Command(Twist(0.5, 0), prompt, taken=1 if time_s == 1 else None))
    with Run({"controller": own, "eeg": "ideal", "start": (2, 0, 0), "max_time": 30}) as run:
        assert [one[1:] for one in run.figures_of(0)["sample"]["followed"]] == [("right", happened, 1)]
