from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfilt

from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.replay.imagery import ReplayBrain, Splicer, TrialBank
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.eeg import Event, Recording

TASKS = ("left_hand", "right_hand", "feet")
SFREQ = 160


def run(seed, *, offset_v=0.0, repeats=4):
    """Red noise on an offset and a drift, as a DC amplifier gives."""
    cues = [name for task in TASKS * repeats for name in ("rest", task)]
    noise = np.random.default_rng(seed).normal(0, 5e-6, (2, (4 * len(cues) + 1) * SFREQ))
    samples = lfilter([1], [1, -0.98], noise) + offset_v * (1 + 1e-3 * np.arange(noise.shape[1]) / SFREQ)
    events = tuple(Event(4 * index, 4, label) for index, label in enumerate(cues))
    return Recording(str(seed), samples, SFREQ, ("C3", "C4"), events)


def brain_of(recordings, seed=0):
    return ReplayBrain(TrialBank(recordings, TASKS), np.random.SeedSequence(seed))


def source_of(recording, played):
    """Find the event and the time in it at which the recording runs as `played` does, but for an offset."""
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(recording.samples[0]), played.shape[1] - 1)
    (first,) = np.flatnonzero(np.abs(windows - np.diff(played[0])).max(axis=1) < 1e-15)
    return recording.events[first // (4 * SFREQ)], first % (4 * SFREQ) / SFREQ


def power_at_joins(recordings):
    """Give 8-30 Hz power in the 0.25 s after a join, over that in the 0.5 s before it."""
    brain, rng, spells = brain_of(recordings), np.random.default_rng(1), []
    for index in range(3000):
        brain.think((*TASKS, None)[index % 4])
        spells.append(brain.generate(int(rng.integers(SFREQ, 3 * SFREQ))))
    power = sosfilt(butter(4, (8, 30), "bandpass", fs=SFREQ, output="sos"), np.hstack(spells)) ** 2
    joins = np.cumsum([spell.shape[1] for spell in spells])[5:-1, np.newaxis]
    return power[:, joins + np.arange(40)].mean() / power[:, joins - np.arange(1, 81)].mean()


def test_a_task_plays_its_trials_from_the_cue_each_once_before_any_twice():
    recording = run(0)
    brain, played = brain_of([recording]), []
    for _ in range(8):
        for task in (None, "feet"):
            brain.think(task)
            event, at_s = source_of(recording, brain.generate(2 * SFREQ)[:, SFREQ : SFREQ + 20])
            assert event.label == (task or "rest")
        assert at_s == 1
        played.append(event)
    assert len(set(played[:4])) == len(set(played[4:])) == 4
    assert brain.usage.plays == [0] * 8 + [2] * 4


def test_a_held_task_goes_on_after_the_reaction_time_of_another_trial():
    recording = run(0)
    brain = brain_of([recording])
    brain.think("left_hand")
    played = brain.generate(6 * SFREQ)
    (first, _), (second, at_s) = (source_of(recording, played[:, s * SFREQ :][:, :20]) for s in (3, 5))
    assert (first.label, second.label, at_s) == ("left_hand", "left_hand", 1.5)
    assert first != second


def test_samples_depend_on_the_seed_and_not_on_the_chunk_size():
    def play(chunk, seed=0):
        brain, chunks = brain_of([run(0)], seed), []
        for task, length in [(None, 100), ("feet", 5), ("left_hand", 640), ("feet", 3000), (None, 900)]:
            for done in range(0, length, chunk):
                brain.think(task)
                chunks += [brain.generate(0), brain.generate(min(chunk, length - done))]
        return np.hstack(chunks)

    for chunk in (1, 7, 16):
        np.testing.assert_array_equal(play(chunk), play(5000))
    assert not np.array_equal(play(16), play(16, seed=1))


def test_joins_keep_band_power_where_plain_cuts_ring(monkeypatch):
    recordings = [run(seed, offset_v=0.03 * (seed - 1), repeats=20) for seed in range(3)]
    assert power_at_joins(recordings) == pytest.approx(1, abs=0.08)
    monkeypatch.setattr(Splicer, "join", lambda self, old, new: new)
    assert power_at_joins(recordings) > 1.3


@pytest.mark.parametrize("subject", ["S001", "S042"])
def test_joins_of_real_trials_keep_band_power(data, subject):
    recordings = read_recordings([data / "motor-imagery/eegmmidb" / subject])
    pieces = TrialBank(harmonise(recordings, channels=["C3", "Cz", "C4"]), TASKS).pieces
    sos = butter(4, (8, 30), "bandpass", fs=SFREQ, output="sos")
    splicer, rng = Splicer(SFREQ), np.random.default_rng(1)
    joined = apart = 0.0
    for old, new in rng.integers(len(pieces), size=(1000, 2)):
        # The reference is what the two trials hold at these same moments when each runs on unbroken.
        x, y = pieces[old], pieces[new]
        z = np.vstack([x[:320], splicer.join(x[320:], y[160:])])
        joined += (sosfilt(sos, z, axis=0)[320:360] ** 2).sum()
        before, after = sosfilt(sos, x, axis=0)[320:360], sosfilt(sos, y, axis=0)[160:200]
        apart += (before**2 + after**2).sum() / 2
    assert joined / apart == pytest.approx(1, abs=0.07)


def test_the_level_does_not_wander():
    brain = brain_of([run(0, offset_v=0.02), run(1, offset_v=-0.02)])
    for index in range(3000):
        brain.think(TASKS[index % 3])
        assert np.abs(brain.generate(1 + index % 97)).max() < 3e-4


def test_idling_plays_the_gaps_where_no_rest_is_cued_and_warns_without_gaps():
    recording = run(0)
    cued = tuple(event for event in recording.events if event.label != "rest")
    assert source_of(recording, brain_of([replace(recording, events=cued)]).generate(20))[0].label == "rest"
    with pytest.warns(TwinWarning, match="hold no rest"):
        brain_of([replace(recording, events=tuple(replace(event, duration_s=8) for event in cued))])


def test_a_task_that_was_not_recorded_is_refused():
    with pytest.raises(InputError, match='no recorded task "cube"'):
        brain_of([run(0)]).think("cube")
