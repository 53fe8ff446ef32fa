from itertools import pairwise

import numpy as np
import pytest

from hardware.drivers.eeg.timeline import Timeline

SFREQ, PACKET = 256.0, 12


def lay(*, rate=SFREQ, jitter_s=0.0, lost=(), step_s=0.0, seed=0, seconds=60):
    """Send packets whose samples hold the time at which they were truly taken."""
    rng, timeline, chunks = np.random.default_rng(seed), Timeline(SFREQ), []
    for packet in range(int(seconds * rate / PACKET)):
        true_s = (packet * PACKET + np.arange(PACKET)) / rate
        stamps_s = true_s + rng.uniform(0, jitter_s) + (step_s if true_s[0] > seconds / 2 else 0)
        if packet not in lost:
            chunks += timeline.place(true_s[None], stamps_s)
    jumps_s = np.array([b.start_s - a.start_s - a.samples.size / SFREQ for a, b in pairwise(chunks)])
    errors_s = np.array([chunk.start_s - chunk.samples[0, 0] for chunk in chunks])
    return timeline.gaps, jumps_s[abs(jumps_s) > 1e-9], errors_s, np.hstack([c.samples[0] for c in chunks])


def test_even_stamps_leave_the_samples_untouched():
    gaps, jumps_s, errors_s, samples = lay()
    assert (gaps, len(jumps_s)) == (0, 0)
    assert abs(errors_s).max() < 1e-9
    np.testing.assert_array_equal(samples, np.arange(60 * 256) / SFREQ)


@pytest.mark.parametrize("rate", [254.0, 255.9, 256.0, 256.1, 258.0])
@pytest.mark.parametrize(("jitter_s", "within_s"), [(0.0, 0.02), (0.04, 0.025)])
def test_bursts_and_a_wrong_rate_give_neither_gaps_nor_drift(rate, jitter_s, within_s):
    gaps, jumps_s, errors_s, samples = lay(rate=rate, jitter_s=jitter_s)
    assert (gaps, len(jumps_s)) == (0, 0)
    assert abs(errors_s[100:]).max() < within_s
    assert np.mean(np.round(np.diff(samples) * rate) != 1) < abs(rate / SFREQ - 1) + 0.002


def test_one_lost_packet_is_a_jump_of_its_length():
    gaps, jumps_s, errors_s, _ = lay(lost={300, 700})
    assert gaps == 2
    np.testing.assert_allclose(jumps_s, [PACKET / SFREQ] * 2)
    assert abs(errors_s).max() < 1e-9


@pytest.mark.parametrize("lost", [{300}, set(range(300, 305))])
def test_a_dropout_is_found_among_bursts(lost):
    gaps, jumps_s, errors_s, _ = lay(jitter_s=0.04, lost=lost)
    assert gaps == len(jumps_s) == 1
    assert abs(errors_s[400:]).max() < 0.012


def test_time_never_runs_backwards():
    gaps, jumps_s, _, _ = lay(step_s=-0.5)
    assert gaps == len(jumps_s) == 1
    assert jumps_s[0] > 0.5 / SFREQ


@pytest.mark.parametrize(("lost", "gaps"), [(0, 0), (12, 1)])
def test_a_hiccup_in_stamps_made_on_arrival_is_no_gap_but_a_loss_is(lost, gaps):
    true_s = np.delete(np.arange(2560), np.arange(1500, 1500 + lost)) / SFREQ
    stamps_s = np.where((true_s > 3) & (true_s < 3.04), 3.04, true_s)
    timeline = Timeline(SFREQ, stamps_on_arrival=True)
    timeline.place(true_s[None], stamps_s)
    assert timeline.gaps == gaps


def counted(lost, claimed=None):
    """Send 10 s of packets with jittered stamps and a counter, without the samples numbered in `lost`."""
    rng, timeline, chunks, before = np.random.default_rng(0), Timeline(SFREQ, stamps_on_arrival=True), [], -1
    for numbers in np.array_split(np.setdiff1d(np.arange(2560), lost), 200):
        missing = np.diff(numbers, prepend=before) - 1
        missing = missing if claimed is None else np.where(numbers == 1000, claimed, 0)
        stamps_s = numbers / SFREQ + (rng.uniform(0, 0.01) if before >= 0 else 0)
        chunks += timeline.place(numbers[None] / SFREQ, stamps_s, missing)
        before = numbers[-1]
    return timeline.gaps, chunks


@pytest.mark.parametrize(("count", "kept"), [(1, 2560), (7, 2560), (12, 2548)])
def test_a_counted_loss_is_interpolated_if_short_and_leaves_every_sample_at_its_time(count, kept):
    gaps, chunks = counted(range(1000, 1000 + count))
    assert (gaps, sum(chunk.samples.size for chunk in chunks)) == (1, kept)
    for chunk in chunks:
        times_s = chunk.start_s + np.arange(chunk.samples.size) / SFREQ
        np.testing.assert_allclose(chunk.samples[0], times_s, atol=1e-9)


def test_a_counter_that_starts_again_costs_no_time():
    gaps, chunks = counted([], claimed=500_000)
    assert gaps == 1 and sum(chunk.samples.size for chunk in chunks) > 2555
    assert chunks[-1].start_s == pytest.approx(chunks[-1].samples[0, 0], abs=0.011)
