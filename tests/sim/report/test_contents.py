"""What the reports hold, as far as that shows without a browser."""

import json
import re
from copy import copy, deepcopy

import numpy as np
import pytest

from hardware.contracts.eeg import Event, Recording
from sim.mission.pauses import Aim
from sim.records.trace import Decision
from sim.report.eeg_display import RATE_HZ, for_display
from sim.report.replay import replay
from sim.report.run import RunReport, telling_columns
from sim.report.style import cell
from sim.studies.run.driving import Run


@pytest.fixture(scope="module")
def played():
    with Run({"eeg": "ideal", "max_time": 0.2}) as run:
        return run.play(0), run.result()


def page_of(episodes, result):
    report = RunReport()
    for episode in episodes:
        report.add(episode)
    return report.page(result | {"episodes": [episode.figures for episode in episodes]}, None)


def lasting(episode, periods):
    episode = copy(episode)
    trace = episode.trace = deepcopy(episode.trace)
    trace.rows = [trace.rows[0]._replace(time_s=step / 10, x_m=step / 1000) for step in range(periods + 1)]
    return episode


def test_a_long_episode_stays_small_and_keeps_its_end(played):
    episode, rng = lasting(played[0], 12000), np.random.default_rng(0)
    episode.trace.decisions = [Decision(row, 0, rng.dirichlet([1, 1, 1])) for row in episode.trace.rows[1:]]
    episode.figures = episode.figures | {"decisions": 12000}
    page = page_of([episode], played[1])
    motion = json.loads(re.search('<script type="application/json">(.*?)</script>', page)[1])
    assert motion["poses"][-1][0] == motion["decisions"][-1][0] == 1200
    assert len(page) < 300_000 and "2400 of the 12000 decisions" in page


def test_a_long_run_replays_its_first_episodes_and_a_late_first_arrival(played):
    episodes = [copy(played[0]) for _ in range(200)]
    for seed, episode in enumerate(episodes):
        episode.seed, episode.figures = seed, episode.figures | {"seed": seed, "success": seed == 150}
    page = page_of(episodes, played[1])
    assert re.findall(r'id="seed-(\d+)"', page) == [*map(str, range(12)), "150"]
    assert "13 of the 200 episodes" in page and "<th>199</th>" in page


def test_the_time_line_shows_when_the_rider_rested(played):
    episode = lasting(played[0], 50)
    episode.trace.aims = [Aim.DRIVE] * 11 + [Aim.REST] * 20 + [Aim.DRIVE] * 20
    drive = replay(episode)
    assert drive["lanes"] == ["pause"] and drive["motion"]["lanes"][0][0][:2] == (1, 3)


def test_an_episode_without_decisions_or_rows_says_so(played):
    assert "no decision was made" in page_of([played[0]], played[1])
    assert "nothing to replay" in page_of([lasting(played[0], -1)], played[1])


def test_columns_that_are_null_or_zero_throughout_are_left_out():
    quiet = {"seed": 0, "success": False, "vetoes": 0, "rounds": None, "contacts": 0}
    assert telling_columns([quiet]) == ["seed", "success"]
    assert telling_columns([quiet, quiet | {"contacts": 1}]) == ["seed", "success", "contacts"]


def test_counts_are_whole_in_a_commands_table_but_a_rare_contact_is_not_rounded_away(cli):
    rows = cli("run", "--eeg", "ideal", "--max-time", 5, "--episodes", 2).out.splitlines()
    mean = next(row for row in rows if "0 of 2" in row)
    assert mean.split()[-2:] == ["0", "1"]
    assert (cell(41.4, "decisions"), cell(0.25, "contacts"), cell(3.0, "time_s")) == ("41", "0.25", "3.00")


@pytest.mark.parametrize(("sfreq", "hum_hz"), [(125, 50), (256, 50), (1000, 60)])
def test_the_shown_eeg_keeps_a_rhythm_in_place_and_leaves_gaps_open(sfreq, hum_hz):
    def alpha_uv(times_s):
        return 20 * np.sin(2 * np.pi * 10 * times_s)

    times_s = np.arange(20 * sfreq) / sfreq
    signal_uv = alpha_uv(times_s) + 5000 + 30 * times_s + 500 * np.sin(2 * np.pi * hum_hz * times_s)
    samples = np.array([signal_uv, signal_uv, np.full_like(signal_uv, np.nan)]) * 1e-6
    samples[1, 12 * sfreq] = np.inf
    shown = for_display(Recording("", samples, sfreq, ("C3", "C4", "Cz"), (Event(15, 1, "BAD_gap"),)), 8)
    steady = np.arange(3 * RATE_HZ, 9 * RATE_HZ)
    assert np.abs(shown.samples_uv[:2, steady] - alpha_uv(steady / RATE_HZ)).max() < 1
    assert np.flatnonzero(np.isnan(shown.samples_uv[0])) / RATE_HZ == pytest.approx(15.5, abs=0.51)
    assert np.isnan(shown.samples_uv[0, int(15.5 * RATE_HZ)]) and np.isnan(shown.samples_uv[2]).all()


def test_a_large_cap_shows_the_motor_channels_and_a_moment_of_flat_eeg_is_no_trouble():
    names = ("FC1", "FCz", "FC2", "C3", "C1", "Cz", "C2", "C4", "CP1", "CPz", "CP2", "Oz")
    shown = for_display(Recording("", np.zeros((12, 1)), 250, names), 5)
    assert {"C3", "Cz", "C4", "Oz"} < set(shown.channels) and shown.spacing_uv > 0
