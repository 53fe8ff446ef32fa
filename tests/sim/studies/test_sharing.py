import weakref
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np

from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from hardware._common.errors import noting_warnings, warn
from sim.loop import simulator
from sim.settings import resolved
from sim.settings.defaults import LIMBS
from sim.settings.sharing import shared, sharing
from sim.studies.sweep import workers


def test_sharing_changes_no_episode_and_ends_with_its_sweep(tmp_path, monkeypatch):
    def play(person, null, robot, seed, sweep_id):
        settings = {"eeg": str(tmp_path / person), "null": null, "robot": robot, "world": "offices"}
        figures = workers.play(workers.pack(settings | {"decoder": "csp", "max_time": 3}), seed, sweep_id)
        del figures["wall_s"]
        return figures

    for number, person in enumerate(("ann", "bob")):
        layout, seed = (("C3", "C4", "O1", "O2"), 100), np.random.SeedSequence(number)
        runs = cued_runs(load_subject("expert"), *layout, LIMBS[:2], trials=8, runs=2, seed=seed)
        for at, run in enumerate(runs):
            write_recording(run, Path(tmp_path, person, f"run{at}_raw.fif"))
    monkeypatch.setattr(workers, "_kept", SimpleNamespace())
    monkeypatch.setattr(resolved, "read_recordings", reads := Mock(wraps=resolved.read_recordings))
    monkeypatch.setattr(simulator, "Courses", floors := Mock(wraps=simulator.Courses))
    jobs = [
        *product(["ann"], (None, "shuffled", "visual"), ["wheelchair"], [500]),
        ("bob", None, "wheelchair", 501),
        ("bob", None, "whill", 501),
    ]
    together = [play(*job, "one sweep") for job in jobs]
    assert (reads.call_count, floors.call_count) == (2, 3 + 2)  # each robot also gets the floor of seed 0
    assert together == [play(*job, f"sweep {number}") for number, job in enumerate(jobs)]
    assert reads.call_count == 2 + len(jobs)
    workers._kept.run.close()


def test_few_things_are_kept_and_each_taker_is_warned():
    def make():
        warn("mind this")
        held.append(sum(one() is not None for one in made))
        made.append(weakref.ref(thing := np.zeros(1)))
        return thing

    made, held = [], []
    with sharing({}):
        for number in (1, 2, 1, 3, 4, 3):
            with noting_warnings(shown=False) as noted:
                shared("arrays", number, make, kept=2)
            assert noted == ["mind this"]
    assert held == [0, 1, 1, 1]


def test_a_worker_keeps_to_one_person_and_then_helps_with_the_last():
    cells = enumerate(product(range(3), ("arm", "null")))
    jobs = [workers.Job(cell, 2 * person + step, {}) for cell, (person, _) in cells for step in range(2)]
    schedule = workers.Schedule(jobs)
    taken = [schedule.take(turn % 2) for turn in range(len(jobs))]
    assert [job.cell for job in taken[::2]] == [0, 0, 1, 1, 4, 4]
    assert [job.cell for job in taken[1::2]] == [2, 2, 3, 3, 5, 5]
    assert sorted(taken) == jobs and schedule.take(0) is schedule.take(1) is schedule.take(2) is None
