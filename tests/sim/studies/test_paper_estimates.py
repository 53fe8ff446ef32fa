import numpy as np
import pytest

from sim.records.trace import Decision, Step, Trace
from sim.studies.papers.estimates import failure_rows, fresh_effective_size, pooled_share, ratio_on_arrival
from sim.studies.papers.millan2003 import driven, verdicts
from sim.studies.papers.study import Study


def test_a_pooled_share_covers_the_truth_when_sessions_differ():
    rng = np.random.default_rng(0)
    found = [pooled_share(rng.binomial(50, rng.beta(4, 1, 20)).tolist(), [50] * 20, 20) for _ in range(400)]
    assert 0.92 < np.mean([one.low <= 0.8 <= one.high for one in found]) < 0.99


def test_a_pooled_share_stays_in_bounds_and_widens_when_sessions_are_alike_in_their_source():
    perfect = pooled_share([30] * 10, [30] * 10, 10)
    assert 0.9 < perfect.low < perfect.high == 1
    assert pooled_share([30] * 10, [30] * 10, fresh_effective_size(10)).low < perfect.low
    assert pooled_share([3], [4], 1) == (0.75, None, None)


def test_a_failed_pair_leaves_the_ratio_and_is_counted_everywhere_else():
    episodes = Study(range(3)).drive("", world="house", eeg="ideal", max_time=0.5)
    theirs = [one | {"success": True, "efficiency": 0.5, "time_s": 10.0} for one in episodes]
    ours = [theirs[0] | {"time_s": 15.0}, theirs[1] | {"time_s": 25.0}, episodes[2]]
    assert ratio_on_arrival(ours, theirs, "time_s").value == 2
    values = [row.estimate.value for row in failure_rows("", ours, theirs)]
    assert values == pytest.approx([1, -100 / 3, -0.5 / 3])
    assert ratio_on_arrival(episodes, theirs, "time_s").value is None


def test_a_study_drives_with_its_pilot():
    def path_m(pilot):
        return Study(range(4, 5), pilot=pilot).drive("", world="house", eeg="ideal", max_time=30)[0]["path_m"]

    assert path_m("novice") != path_m("practised")


def test_a_decoders_lag_shows_in_all_decisions_and_not_in_the_settled_ones():
    rows = [Step(step / 10, 0, 0, 0, 0, 0, 0, 0, int(step > 50)) for step in range(101)]
    lagging = [Decision(row, None, np.eye(3)[int(row.time_s > 6)]) for row in rows[5::5]]
    decisions = driven(Trace(("a", "b", "c"), rows=rows, decisions=lagging))
    assert verdicts(decisions, 0.85, "I", settled=False) == {"right": 18, "wrong": 2}
    assert verdicts(decisions, 0.85, "II", settled=False) == {"right": 16, "wrong": 2, "unknown": 2}
    assert verdicts(decisions, 0.85, "II", settled=True) == {"right": 14}
