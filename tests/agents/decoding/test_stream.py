import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.preprocessing.signal_path import CausalFilter
from agents.decoding.recipes import load_method
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import EEGChunk


@pytest.fixture(scope="module")
def cued(runs, classes):
    return calibrate(load_method("riemann"), runs, classes, Pacing.CUED)


@pytest.fixture(scope="module")
def self_paced(runs, classes):
    return calibrate(load_method("riemann"), runs, classes, Pacing.SELF_PACED)


@pytest.fixture(scope="module")
def fresh(toy, classes):
    return toy(9, labels=classes * 5)


def table(evidence):
    return np.array([one.probabilities for one in evidence])


def test_choices_follow_the_order_of_the_classes(runs, classes, fresh, play):
    decoder = calibrate(load_method("spec-csp"), runs, classes[::-1], Pacing.CUED)
    assert [decoder.classes[one.choice] for one in play(decoder, fresh)] == [e.label for e in fresh.events]


def test_a_stream_sees_the_epochs_of_calibration(cued, fresh, play):
    late = replace(fresh, events=tuple(replace(e, onset_s=e.onset_s + 0.0333) for e in fresh.events))
    epochs = cut_trials([late], cued.classes, cued.signal_path, Pacing.CUED).epochs
    np.testing.assert_allclose(table(play(cued, late)), cued.estimator.predict_proba(epochs), atol=1e-12)


@pytest.mark.parametrize("size", [1, 37, 1000, 10**6])
def test_evidence_ignores_chunk_size(cued, self_paced, fresh, play, size):
    for decoder in (cued, self_paced):
        np.testing.assert_array_equal(table(play(decoder, fresh, size)), table(play(decoder, fresh)))


def test_decisions_come_when_they_are_due(cued, self_paced, fresh):
    def decision_steps(stream):
        chunks = (EEGChunk(fresh.samples[:, 16 * k : 16 * k + 16], 100 + k / 10) for k in range(45))
        return [step for step, chunk in enumerate(chunks, 1) if stream.push(chunk)]

    streams = [decoder.stream(fresh.channels, 160.0) for decoder in (cued, cued, cued, self_paced)]
    for stream in streams:
        stream.cue(100.3)
    streams[1].cancel()
    streams[2].cue(101.0)
    assert [decision_steps(stream) for stream in streams] == [[33], [], [40], [15, 20, 25, 30, 35, 40, 45]]


def test_channels_are_picked_by_name(cued, fresh, play):
    samples = np.vstack([np.full_like(fresh.samples[:1], np.nan), fresh.samples[::-1]])
    shuffled = replace(fresh, samples=samples, channels=("EOG", *fresh.channels[::-1]))
    np.testing.assert_array_equal(table(play(cued, shuffled)), table(play(cued, fresh)))
    with pytest.raises(InputError, match=r"(?s)has no C4.*channels=.C3,Cz,P3,Pz,P4"):
        cued.stream(fresh.channels[1:], 160.0)


@pytest.mark.parametrize("sfreq", [125.0, 250.0, 512.0])
def test_another_source_rate_gives_the_same_evidence(cued, toy, classes, play, sfreq):
    ours, theirs = (toy(9, labels=classes * 2, drop=0.2, sfreq=rate) for rate in (160.0, sfreq))
    np.testing.assert_allclose(table(play(cued, theirs)), table(play(cued, ours)), atol=0.03)


def test_an_offset_does_not_ring(cued):
    assert np.abs(CausalFilter(cued.signal_path, 160.0).apply(np.full((2, 100), 0.3))).max() < 1e-12


@pytest.mark.parametrize("fault", ["gap", "nan", "inf", "dead"])
def test_a_broken_window_is_never_decoded_and_the_next_is_sound(cued, self_paced, fresh, play, fault):
    samples, lose = fresh.samples + 0.2, 400 if fault == "gap" else None
    if fault == "dead":
        samples[1, 200:680] = 0.2
    elif fault != "gap":
        samples[1, 400] = float(fault)
    broken = replace(fresh, samples=samples)
    first, *others = play(cued, broken, lose=lose)
    assert first.choice is None
    np.testing.assert_allclose(first.probabilities, 1 / 3)
    np.testing.assert_allclose(table(others), table(play(cued, fresh))[1:], atol=1e-4)
    assert 3 <= len(play(self_paced, fresh)) - len(play(self_paced, broken, lose=lose)) <= 4


def test_a_trial_that_began_before_the_stream_is_unknown(cued, fresh):
    stream = cued.stream(fresh.channels, 160.0)
    stream.cue(0.0)
    assert [one.choice for one in stream.push(EEGChunk(fresh.samples, 1.0))] == [None]


def test_an_idle_stream_does_not_grow(cued, fresh):
    stream = cued.stream(fresh.channels, 160.0)
    tracemalloc.start()
    for second in range(1000):
        stream.push(EEGChunk(fresh.samples[:, :160], float(second)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200 * fresh.samples[:, :160].nbytes
