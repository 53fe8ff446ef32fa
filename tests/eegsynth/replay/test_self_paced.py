import numpy as np
import pytest

from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.self_paced import LightBank, SelfPacedBank
from hardware.contracts.eeg import Event, Recording

SFREQ, TASKS = 100.0, ("13hz", "17hz", "21hz", "rest")


@pytest.fixture(scope="module")
def bank():
    """Each light shows on its own channel, from 1.8 s after its cue until 0.6 s after the next."""
    events = tuple(Event(1 + 6.5 * at, 6.5, task) for at, task in enumerate(("rest",) * 3 + TASKS[:3] * 4))
    times = np.arange(round(100 * SFREQ)) / SFREQ
    samples = np.zeros((3, len(times)))
    for event in events[3:]:
        during = (event.onset_s + 1.8 <= times) & (times < event.end_s + 0.6)
        samples[TASKS.index(event.label)] += during * np.sin(2 * np.pi * 25 * times + np.pi / 4)
    return LightBank([Recording("lights", samples, SFREQ, ("O1", "Oz", "O2"), events)], TASKS)


def played(bank, seed, chunk):
    brain, pieces = bank.brain(np.random.SeedSequence(seed)), []
    for task, length_s in (("13hz", 4), ("21hz", 30)):
        for _ in range(round(length_s * SFREQ) // chunk):
            brain.think(task)
            pieces.append(brain.generate(chunk))
    return np.hstack(pieces)


@pytest.mark.parametrize("seed", range(3))
def test_the_delay_comes_once_and_no_other_light_shows(bank, seed):
    shows = played(bank, seed, 10).reshape(3, -1, 20).std(axis=-1) > 0.3  # every 0.2 s; the change is at 20
    assert shows[0, 9:23].all() and not shows[0, 24:].any()
    assert not shows[1].any()
    assert not shows[2, :29].any() and shows[2, 29:].all()


def test_samples_ignore_the_chunk_size(bank):
    np.testing.assert_array_equal(played(bank, 0, 8), played(bank, 0, 200))


@pytest.mark.parametrize("kind", [TrialBank, SelfPacedBank])
def test_only_cued_replay_plays_what_a_cue_evoked_and_both_keep_the_persons_delay(kind):
    """Channel 0 responds for 0.4 s to each cue, and to its end. Channel 1 shows the task from 1 s on."""
    events = tuple(Event(4 * at, 4, task) for at, task in enumerate(("rest", "feet") * 5))
    times = np.arange(round(41 * SFREQ)) / SFREQ
    wave = np.sin(2 * np.pi * 25 * times + np.pi / 4)
    samples = np.array([wave * (times % 4 < 0.4), wave * (times % 8 >= 5)])
    bank = kind([Recording("cued", samples, SFREQ, ("Oz", "Cz"), events)], ["feet"])
    brain = bank.brain(np.random.SeedSequence(0))
    idling = brain.generate(200)
    brain.think("feet")
    shows = np.hstack([idling, brain.generate(300)]).reshape(2, -1, 20).std(axis=-1) > 0.3
    assert shows[0].any() == (kind is TrialBank)
    assert not shows[1, :15].any() and shows[1, 15:].all()
