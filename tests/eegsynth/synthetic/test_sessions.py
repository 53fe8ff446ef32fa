from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from eegsynth.synthetic.sessions import cue_schedules, record, self_paced_runs, switching_schedules
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError

TASKS = ("left_hand", "right_hand", "feet")


def plan(tasks=TASKS, **options):
    return cue_schedules(tasks, rng=np.random.default_rng(0), **options)


@pytest.mark.parametrize(("trials", "shares"), [(40, [10] * 4), (7, [2, 2, 2, 1]), (2, [1, 1])])
def test_every_run_is_balanced(trials, shares):
    counts = [Counter(cue.label for cue in run.cues) for run in plan(trials=trials)]
    assert counts == [dict.fromkeys(TASKS, share) for share in shares]


def test_a_session_has_the_timing_of_mano_2013():
    runs = plan()
    pairs = [pair for run in runs for pair in pairwise(run.cues)]
    assert all(3 <= a.duration_s <= 5 and 3 <= b.onset_s - a.onset_s - a.duration_s <= 4 for a, b in pairs)
    assert sum(run.duration_s for run in runs) / 60 == pytest.approx(15, abs=0.5)
    assert len({(a.label, b.label) for a, b in pairs}) == 9


def test_events_mark_exactly_the_samples_of_each_task():
    class Telltale:
        channels, sfreq, task = ("Cz",), 160.0, None

        def think(self, task):
            self.task = task

        def generate(self, n_samples):
            return np.full((1, n_samples), (None, *TASKS).index(self.task))

    schedule = plan(trials=8)[0]
    run = record(Telltale(), schedule, "run")
    expected = np.zeros(round(schedule.duration_s * 160))
    for event in run.events:
        expected[round(event.onset_s * 160) :][: round(event.duration_s * 160)] = TASKS.index(event.label) + 1
    assert len(run.events) == 6
    assert np.array_equal(run.samples[0], expected)


@pytest.mark.parametrize("options", [{"trials": 0}, {"runs": 0}, {"tasks": []}, {"tasks": ["feet", "feet"]}])
def test_an_empty_or_doubled_plan_is_refused(options):
    with pytest.raises(InputError, match="at least"):
        plan(**options)


@pytest.mark.parametrize(("asked_s", "lasts_s"), [(300, 300), (100.4, 100), (50, 45), (1, 30)])
def test_tasks_switch_every_10_to_15_s_without_a_pause(asked_s, lasts_s):
    for run in switching_schedules(TASKS, duration_s=asked_s, rng=np.random.default_rng(0)):
        assert all(10 - 1e-9 <= cue.duration_s <= 15 + 1e-9 for cue in run.cues)
        assert all(a.end_s == b.onset_s and a.label != b.label for a, b in pairwise(run.cues))
        assert Counter(cue.label for cue in run.cues) == dict.fromkeys(TASKS, len(run.cues) / 3)
        assert run.duration_s == lasts_s == pytest.approx(run.cues[-1].end_s)


@pytest.mark.parametrize("sfreq", [128.0, 333.3])
def test_every_sample_of_a_switching_run_has_one_task(sfreq):
    tasks = ("rest", "cube", "words")
    for run in self_paced_runs(
        Subject(), ["Cz"], sfreq, tasks, duration_s=75, seed=np.random.SeedSequence(0)
    ):
        assert sum(round(e.duration_s * sfreq) for e in run.events) == pytest.approx(
            run.samples.shape[1], abs=1
        )
        assert all(a.end_s == pytest.approx(b.onset_s) for a, b in pairwise(run.events))


@pytest.mark.parametrize("options", [{"runs": 0}, {"duration_s": np.nan}, {"tasks": ["feet"]}])
def test_a_plan_with_nothing_to_switch_is_refused(options):
    with pytest.raises(InputError, match="at least"):
        switching_schedules(**{"tasks": TASKS} | options, rng=np.random.default_rng(0))
