from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.random import SeedSequence
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from eegsynth.io.recordings import read_recordings
from eegsynth.replay.oddball import EpochBank, EpochReplayBrain, replay_interval_s
from eegsynth.replay.overlap import OverlapBank
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import Schedule, oddball_runs, record
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError
from hardware.contracts.channels import MUSE_CHANNELS as MUSE
from hardware.contracts.eeg import Event

STEADY = SUBJECTS["trained"].model_copy(update={"p300_jitter_s": 0.0, "p300_variation": 0.0})


def epochs(runs, length_s):
    band, count = butter(2, [1, 15], "band", fs=256, output="sos"), round(length_s * 256)
    found = []
    for run in runs:
        filtered = sosfilt(band, run.samples - run.samples[:, :1]) * 1e6
        onsets = [(round(event.onset_s * 256), event.label == "target") for event in run.events]
        found += [
            (filtered[:, i : i + count : 8].ravel(), y) for i, y in onsets if i + count <= len(filtered.T)
        ]
    return map(np.array, zip(*found, strict=True))


def peer(runs, length_s=0.8):
    """Fit a shrinkage LDA; give a function from runs to their (labels, scores)."""
    x, y = epochs(runs, length_s)
    clean = np.ptp(x, axis=1) < 3 * np.median(np.ptp(x, axis=1))
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(x[clean], y[clean])

    def score(others):
        x, y = epochs(others, length_s)
        return y, lda.decision_function(x)

    return score


def flash(brain, stimuli, interval_s):
    cues = tuple(Event(index * interval_s, 0.0, label) for index, label in enumerate(stimuli))
    return record(brain, Schedule(cues, cues[-1].onset_s + 1), "flashes")


def replayed(bank, count, share, seed=0, interval_s=0.6):
    stimuli = np.where(np.random.default_rng(seed).random(count) < share, "target", "nontarget").tolist()
    return [flash(bank.brain(SeedSequence(seed)), stimuli, interval_s)]


def p300_uv(subject, channels, stimuli=("target",), interval_s=0.5):
    attended, ignored = (
        flash(SyntheticBrain(subject, channels, 256, SeedSequence(0)), shown, interval_s).samples
        for shown in (stimuli, ["nontarget"] * len(stimuli))
    )
    return (attended - ignored) * 1e6


@pytest.fixture(scope="module")
def runs():
    without_hum = SUBJECTS["trained"].model_copy(update={"mains_uv": 0.0})
    return oddball_runs(without_hum, MUSE, 256, interval_s=0.6, runs=6, seed=SeedSequence(5))


def test_the_p300_is_centro_parietal_and_negative_behind_a_muses_ears():
    cap = p300_uv(STEADY, ["Fz", "CPz", "Oz", "T7"])
    assert cap.max(axis=1).argmax() == 1
    assert cap[1].argmax() / 256 == pytest.approx(0.35, abs=0.02)
    assert cap[0, :70].min() < -0.5
    assert -6.5 < p300_uv(STEADY, MUSE)[[0, 3]].mean(axis=0).min() < -3.5


def test_responses_add_and_a_close_target_gives_a_smaller_one():
    alone = p300_uv(STEADY, ["Pz"])[0]
    second = p300_uv(STEADY, ["Pz"], ["target"] * 2, 0.25)[0] - np.pad(alone, (0, 64))
    np.testing.assert_allclose(second[64:], (1 - np.exp(-0.25 / STEADY.p300_recovery_s)) * alone, atol=1e-6)


def test_the_unresponsive_subject_sees_flashes_but_tells_none_apart():
    subject = SUBJECTS["unresponsive"]
    assert not p300_uv(subject, MUSE, ["target"] * 5).any()
    lit, dark = (SyntheticBrain(subject, ["Oz"], 256, SeedSequence(0)) for _ in range(2))
    lit.evoke("nontarget")
    assert np.ptp(lit.generate(100) - dark.generate(100)) > 3e-6


@pytest.mark.parametrize("kind", ["synthetic", "replay", "overlap"])
def test_chunk_size_changes_no_bit(kind, runs):
    def stream(chunk):
        seed, parts = SeedSequence(1), []
        brain = (
            SyntheticBrain(STEADY, MUSE, 256, seed)
            if kind == "synthetic"
            else bank_for(runs[:1], 0.6 if kind == "replay" else 0.2).brain(seed)
        )
        for stimulus, count in [("target", 105), ("nontarget", 0), ("target", 2100), ("nontarget", 105)]:
            brain.evoke(stimulus)
            parts += [brain.generate(min(chunk, count - done)) for done in range(0, count, chunk)]
        with pytest.raises(InputError, match='Did you mean "target"'):
            brain.evoke("targt")
        return np.hstack(parts)

    assert np.array_equal(stream(1), stream(5000))


@pytest.mark.parametrize(
    ("name", "auc"), [("weak", 0.68), ("trained", 0.82), ("expert", 0.9), ("unresponsive", 0.5)]
)
def test_subjects_decode_as_documented(name, auc):
    session = oddball_runs(SUBJECTS[name], MUSE, 256, runs=8, seed=SeedSequence(50))
    assert roc_auc_score(*peer(session[:4])(session[4:])) == pytest.approx(auc, abs=0.05)


def test_each_round_holds_one_target_and_pauses_part_the_cells(runs):
    events = runs[0].events
    assert (np.reshape([event.label == "target" for event in events], (-1, 5)).sum(axis=1) == 1).all()
    assert set(np.diff([event.onset_s for event in events]).round(1)) == {0.6, 2.6}


def test_every_target_is_played_as_recorded_before_any_is_reused(runs):
    bank = EpochBank(runs[:1])
    onsets = [round(event.onset_s * 256) for event in runs[0].events if event.label == "target"]
    recorded = np.array([runs[0].samples[0, onset + 20 : onset + 150] for onset in onsets])
    brain, matches = EpochReplayBrain(bank, SeedSequence(0)), []
    for _ in onsets:
        brain.evoke("target")
        likeness = np.corrcoef(brain.generate(400)[0, 20:150], recorded)[0, 1:]
        assert likeness.max() > 0.999
        matches.append(likeness.argmax())
    assert len(set(matches)) == len(onsets)
    brain.evoke("target")
    assert sorted(brain.usage.plays) == [1] * (len(onsets) - 1) + [2]


def test_joins_have_no_step_despite_offsets_and_drift(runs):
    drift = np.linspace(0.01, 0.012, runs[0].samples.shape[1])
    bank = EpochBank([replace(run, samples=run.samples + n * drift) for n, run in enumerate(runs[:3])])
    (stream,) = replayed(bank, 400, 0.2)
    steps = np.abs(np.diff(stream.samples[0]))
    at_joins = np.array([round(event.onset_s * 256) for event in stream.events[1:]])[:, None] + np.arange(
        -1, 15
    )
    assert steps[at_joins].mean(axis=0).max() < 1.2 * np.abs(np.diff(runs[0].samples[0])).mean()
    assert stream.samples.std() < 1.1 * np.std([run.samples for run in runs[:3]])


def test_no_target_is_played_unasked(runs):
    tagged = runs[0].samples.copy()
    for event in runs[0].events:
        first = round(event.onset_s * 256)
        tagged[0, first + 75 : first + 140] += (event.label == "target") * 1e-3 * (-1) ** np.arange(65)
    brain = EpochReplayBrain(EpochBank([replace(runs[0], samples=tagged)]), SeedSequence(0))
    assert np.abs(flash(brain, ["nontarget"] * 200, 2.0).samples).max() < 5e-4
    assert np.abs(flash(brain, ["target"], 2.0).samples).max() > 5e-4


def test_replay_cannot_tell_classes_apart_that_the_recording_does_not():
    session = oddball_runs(SUBJECTS["unresponsive"], MUSE, 256, runs=8, seed=SeedSequence(2))
    fitted = peer(replayed(EpochBank(session[:4]), 1500, 0.2))
    assert roc_auc_score(*fitted(replayed(EpochBank(session[4:]), 1500, 0.2, 1))) == pytest.approx(
        0.5, abs=0.06
    )


def test_real_epochs_score_in_replay_as_in_their_files(data):
    session = read_recordings([data / "p300-muse" / "visual" / "subject1" / "session1"])
    score, bank = peer(session[:3]), EpochBank(session[3:])
    y, recorded = score(session[3:])
    assert roc_auc_score(*score(replayed(bank, 2000, 0.2))) == pytest.approx(
        roc_auc_score(y, recorded), abs=0.035
    )
    quantiles = [0.05, 0.5, 0.95]
    away = np.quantile(score(replayed(bank, 2000, 0.0))[1], quantiles)
    np.testing.assert_allclose(away, np.quantile(recorded[~y], quantiles), atol=0.15 * recorded[~y].std())


@cache
def speller(name, seed, runs):
    return oddball_runs(SUBJECTS[name], MUSE, 256, interval_s=0.18, runs=runs, seed=SeedSequence(seed))


def bank_for(session, interval_s):
    return EpochBank(session) if interval_s > 0.5 else OverlapBank(session, interval_s)


def test_only_flashes_that_would_cut_the_p300_off_are_slowed(runs):
    assert replay_interval_s(runs) == pytest.approx(0.6, abs=0.004)
    assert replay_interval_s(speller("unresponsive", 4, 1)) == 0.8


@pytest.mark.parametrize("interval_s", [0.8, 0.18])
def test_a_fast_speller_decodes_in_replay_as_in_its_files(interval_s):
    session = speller("expert", 3, 6)
    score, bank = peer(session[:3]), bank_for(session[3:], interval_s)
    recorded = roc_auc_score(*score(session[3:]))
    assert recorded > 0.75
    assert roc_auc_score(*score(replayed(bank, 1500, 0.2, 0, interval_s))) == pytest.approx(
        recorded, abs=0.05
    )


@pytest.mark.parametrize("interval_s", [0.8, 0.18])
def test_no_join_marks_the_targets_of_a_speller_without_a_p300(interval_s):
    """The decoder is fitted on replay itself and sees power too, so it would learn any mark."""

    def features(session, seed):
        x, y = epochs(replayed(bank_for(session, interval_s), 1500, 0.2, seed, interval_s), 0.8)
        steps = np.diff(x.reshape(len(x), len(MUSE), -1))
        return np.hstack([x / x.std(), np.log((steps**2).mean(axis=1))]), y

    session = speller("unresponsive", 2, 6)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1).fit(*features(session[:3], 0))
    x, y = features(session[3:], 1)
    assert roc_auc_score(y, lda.decision_function(x)) == pytest.approx(0.5, abs=0.06)


def test_overlapping_replay_adds_the_planted_response_and_changes_nothing_else():
    (run,) = speller("unresponsive", 4, 1)
    wave = 2e-5 * np.hanning(150) * np.sin(np.linspace(0, 2 * np.pi, 150))
    samples = run.samples / 100
    for first in (round(event.onset_s * 256) for event in run.events if event.label == "target"):
        samples[:, first + 30 : first + 180] += wave
    samples[:, 3000:3020] += 1e-3  # an artefact
    bank = OverlapBank([replace(run, samples=samples)], 0.25)
    attended, ignored = (
        flash(bank.brain(SeedSequence(0)), [first, "nontarget", first, *["nontarget"] * 20], 0.25).samples
        for first in ("target", "nontarget")
    )
    expected = np.zeros(attended.shape[1])
    expected[30:180] += wave
    expected[158:308] += wave
    np.testing.assert_allclose((attended - ignored)[0], expected, atol=2e-6)
    assert np.array_equal(attended[:, 340:], ignored[:, 340:])


def test_targets_too_close_to_leave_a_quiet_stretch_are_still_replayed(runs):
    events = tuple(Event(1 + n / 8, 0.0, "nontarget" if n % 6 else "target") for n in range(200))
    assert EpochBank([replace(runs[0], events=events)]).brain(SeedSequence(0)).generate(999).std() > 0
