import json
import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import sim
from agents.games.race import PAUSE_S, TRACKS, Commander, Race
from eegsynth.io.command_log import CommandLog, LoggedRun, read_log
from eegsynth.statistical.novices import Traits, places_of, score_model_of
from eegsynth.statistical.scores import BEAT, fitted_parameters, sample_episode
from eegsynth.synthetic.subjects.files import load_subject
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Evidence
from sim.calibration.logs.fit import fit_log
from sim.calibration.logs.rates import command_rates
from sim.cli import app
from sim.studies.games.playing import race_experiment, races
from sim.studies.games.race_figures import log_of

HANDS = ("left_hand", "right_hand")
STORED = Path(__file__).parents[2] / "stored" / "subject-1.log.toml"
HEADER = "run,time_s,wanted,command\n"


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def model_of(traits, tasks=HANDS):
    places = places_of(traits, len(tasks))
    return score_model_of(traits, places, places.mean(axis=0), tasks, 0.5)


def log_text(accuracy=0.8, labels=("left", "right"), spells=24, each=4):
    rng, rows = np.random.default_rng(0), []
    for spell in range(spells):
        run, start, wanted = spell // 12, spell % 12 * 13.0, spell % len(labels)
        rows.append(f"{run},{start},{labels[wanted]},")
        for command in range(each):
            given = labels[wanted - (rng.random() > accuracy)]
            rows.append(f"{run},{start + 2.5 + 3 * command},{labels[wanted]},{given}")
    return HEADER + "\n".join(rows) + "\n"


def written(tmp_path, text):
    (path := tmp_path / "log.csv").write_text(text)
    return path


@pytest.mark.parametrize(("choose", "time_s"), [(None, 390.9), (lambda side: side, 103.15)])
def test_silence_and_instant_right_commands_give_the_games_limits(choose, time_s):
    race = Race(TRACKS[0])
    while not race.is_over:
        race.advance(race.left_s)
        race.give(choose and race.wanted)
    assert race.time_s == pytest.approx(time_s, abs=0.02)


def test_a_wrong_command_costs_no_more_than_silence_and_none_outlasts_its_curve():
    wrong, silent = Race((0, 1)), Race((0, 1))
    for race in (wrong, silent):
        race.advance(3)
    wrong.give(1)
    for race in (wrong, silent):
        race.advance(1000)
    assert wrong.time_s == silent.time_s


def test_commands_pause_and_weak_evidence_times_out():
    def times_s(probability):
        commander, evidence = Commander(), Evidence(np.array([probability, 1 - probability]), 0)
        return [beat / 2 for beat in range(1, 41) if commander.step(beat / 2, evidence) == 0]

    assert set(np.diff(times_s(1.0))) == {PAUSE_S + 0.5}
    assert not times_s(0.6501)


@pytest.mark.parametrize("count", [2, 3])
def test_the_table_of_rates_agrees_with_the_commander(count):
    model = model_of(Traits(1.0, 0.0, 0.2, -9, -9), "abc"[:count]).model_copy(update={"variability": 0.0})
    parameters = fitted_parameters(model, model.sessions[0])
    output = sample_episode(parameters, np.zeros(12_000 * BEAT, int), np.random.SeedSequence(0))
    commander = Commander(count)
    given = [commander.step(beat / 2, Evidence(one, None)) for beat, one in enumerate(output, 1)]
    counts = np.bincount([one for one in given if one is not None])
    rates = command_rates(np.eye(count)[0] / np.sqrt(2), 0.2)
    assert counts / (6000 - counts.sum() * PAUSE_S) == pytest.approx(rates, rel=0.1, abs=0.015)


def test_the_fit_finds_the_person_who_raced_though_bad_curves_last_longer():
    def race_as(model):
        person = Subject.model_validate({"statistical": {"habits": model}})
        return races(race_experiment({"eeg": "statistical", "subject": person}), range(12))

    driven = race_as(model_of(Traits(1.5, 0.4, 0.0, -0.7, -1.4)))
    fitted = fit_log(CommandLog(HANDS, list(map(log_of, driven))))
    assert fitted.traits[:3] == pytest.approx((1.5, 0.4, 0.0), rel=0.25, abs=0.2)
    assert fitted.model_accuracy == pytest.approx(fitted.person_accuracy, abs=0.03)
    before, after = (np.mean([one.time_s for one in own]) for own in (driven, race_as(fitted.score_model)))
    assert after == pytest.approx(before, abs=12)


def test_any_source_races_and_a_better_one_is_faster():
    def times_s(*source):
        done = cli("play", "race", "--episodes", 2, "--json", *source)
        return [one["time_s"] for one in json.loads(done.stdout)["episodes"]]

    ideal, chance = times_s("--eeg", "ideal"), times_s("--eeg", "statistical", "--accuracy", 0.52)
    assert len(ideal) == 2 and 103 < min(ideal) <= max(ideal) < 135 < min(chance)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.upper().replace(",", "\t"),
        lambda text: text.replace("left", "1.0").replace("right", "2").replace(",\n", ",NA\n"),
        lambda text: text.replace("left", "z Left").replace("right", "a Right"),
        lambda text: HEADER + "".join(sorted(text.splitlines(keepends=True)[1:] * 2)),
        lambda text: re.sub(r"(left|right),(left|right)", r",\2", text),
    ],
)
def test_a_log_saved_another_way_is_the_same_log(tmp_path, change):
    clean, other = (read_log(written(tmp_path, text)) for text in (log_text(), change(log_text())))
    for ours, theirs in zip(clean.runs, other.runs, strict=True):
        assert all(np.array_equal(value, vars(theirs)[key]) for key, value in vars(ours).items())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (log_text(spells=2), "too short"),
        (log_text(labels=("left",)), "only left"),
        (HEADER, "0 classes"),
        (log_text().replace("time_s", "t"), "no column time_s"),
        (log_text().replace("2.5", "soon", 1), "line 3, has 'soon'"),
        (log_text() + "1,200,left,lfet\n", "'lfet', which is never wanted"),
        (log_text().replace(".0,", "000,").replace(".5,", "500,"), "in seconds"),
        (log_text() + "0,4,right,\n0,5,right,left\n", "go backwards"),
        (log_text(each=0), "0 commands"),
        (re.sub(r"\d+\.\d", lambda time: str(float(time[0]) / 60), log_text()), "0.05 s apart"),
        (log_text(0.1), "below chance"),
        (re.sub(r"\d+\.\d", lambda time: str(float(time[0]) * 2), log_text()), "fixed beat of 6.0 s"),
    ],
    ids=range(12),
)
def test_a_log_that_cannot_be_fitted_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        sim.fit(log=written(tmp_path, text), out=tmp_path / "person.toml")
    assert not (tmp_path / "person.toml").exists()


def test_a_high_threshold_in_feedback_does_not_slow_the_person():
    rng, wishes, commands = np.random.default_rng(0), [], []
    for trial in range(80):  # always right, but late or timed out
        wishes.append((13.0 * trial, trial % 2))
        if (after_s := 2 + rng.exponential(12)) < 10:
            commands.append((13.0 * trial + after_s, trial % 2))
    fitted = fit_log(CommandLog(HANDS, [LoggedRun.of(wishes, commands)]))
    person = Subject.model_validate({"statistical": {"habits": fitted.score_model}})
    driven = races(race_experiment({"eeg": "statistical", "subject": person}), range(3))
    assert fitted.traits.log_scale < -0.5 and np.mean([one.time_s for one in driven]) < 180


def test_a_log_of_cued_trials_gives_a_person_who_drives(tmp_path):
    log = written(tmp_path, log_text(0.9, ("feet", "right_hand", "left_hand"), spells=36, each=1))
    done = cli("fit", "--log", log, "--out", person := tmp_path / "person.toml", "--json")
    assert json.loads(done.stdout)["separation"]["low"] > 0.8
    result = sim.simulate(eeg="statistical", subject=person, world="offices", max_time=3)
    assert result["config"]["tasks"] == [*HANDS, "feet"]


@pytest.mark.parametrize(("period_s", "after_s"), [(3, 3), (6, 3), (3, 0)])
def test_a_command_belongs_to_the_trial_that_it_ends(tmp_path, period_s, after_s):
    rows = []
    for trial, side in enumerate("llrlrr" * 4):
        cue_s = trial * period_s
        rows += [f"1,{cue_s},{side},", f"1,{cue_s + after_s},{side},{side}"]
        rows += [f"1,{cue_s + after_s},,"] * (period_s > 3)
    log = read_log(written(tmp_path, HEADER + "\n".join(rows)))
    (run,) = log.runs
    assert log.is_cued and np.array_equal(run.wanted[run.spells_at(run.commands_s)], run.commands)


def test_a_command_on_a_straight_may_name_its_curve_in_any_order_of_rows(tmp_path):
    rows = [*log_text().splitlines()[1:], "0,11.2,,"]
    in_order = sorted(rows, key=lambda row: (row[0], float(row.split(",")[1])))
    ours, theirs = (read_log(written(tmp_path, HEADER + "\n".join(own))).runs[0] for own in (in_order, rows))
    assert np.array_equal(ours.wanted_s, theirs.wanted_s)


def test_a_refusal_names_what_would_work(tmp_path):
    with pytest.raises(InputError, match="the race needs self-paced"):
        race_experiment({"decoder": "p300-xdawn"})
    with pytest.raises(InputError, match="offices"):
        sim.simulate(eeg="statistical", subject=sim.fit(log=written(tmp_path, log_text())), max_time=1)


def test_the_interval_of_a_race_time_stays_within_the_games_limits():
    done = cli("play", "race", "--subject", "cohort", "--episodes", 2, "--json")
    time_s = json.loads(done.stdout)["summary"]["time_s"]
    assert 103 < time_s["low"] < time_s["value"] < time_s["high"] < 397


def test_random_commands_show_no_control(tmp_path):
    result = sim.fit(log=written(tmp_path, log_text(0.5)))
    assert "no clear sign of control" in result["trust"]


def test_a_stored_person_from_a_log_still_opens():
    model = load_subject(str(STORED)).statistical.score_model
    assert (model.drift_s, model.variability, model.sessions[0].told_means) == (8.0, 0.15, None)


def test_the_paper_is_reproduced_with_inputs_marked():
    rows = {
        one["figure"]: one
        for one in json.loads(cli("reproduce", "kumar2024", "--episodes", 3, "--json").stdout)["rows"]
    }
    first, last = (rows[f"Day {day}: race time (s)"] for day in (1, 5))
    assert first["role"] == "input" and rows["The first curve (s)"]["role"] == "prediction"
    assert 103 < last["ours"] < first["ours"] < 390
    assert rows["Any later curve (s)"]["role"] == "input"
    assert all(0 <= one["low"] <= one["high"] <= 100 for name, one in rows.items() if name.endswith("(%)"))


def test_a_command_at_the_start_of_the_next_curve_does_not_undo_its_wish(tmp_path):
    tied = log_text().replace("0,13.0,right,\n", "0,13.0,right,\n0,13.0,left,left\n")
    assert list(read_log(written(tmp_path, tied)).runs[0].wanted) == [0, 1] * 6


def test_commands_that_are_wrong_by_chance_give_nobody_control(tmp_path):
    result = sim.fit(log=written(tmp_path, log_text(0.42)))
    left, right = result.subject.statistical.score_model.sessions[0].means
    assert result["separation"]["value"] < 0 and left == pytest.approx(right, abs=1e-3)


def test_a_day_is_for_the_novices_of_a_cohort_alone():
    study = sim.compare(["novice:0", str(STORED)], day=5, episodes=1, max_time=1, nulls="none", workers=1)
    assert len(study["people"]) == 2 and "on day 5 of practice" in study["methods"]
    with pytest.raises(InputError, match="novice's day"):
        sim.compare(str(STORED), day=5)
