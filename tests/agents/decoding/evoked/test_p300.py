from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate, default_channels
from agents.decoding.evoked.model import Scale, fit_scale
from agents.decoding.evoked.stopping import SILENCE_S, Cusum, FourPresses, FourRounds
from agents.decoding.evoked.svm import averages
from agents.decoding.evoked.xdawn import stationary_covariance
from agents.decoding.recipes import P300_RECIPES, is_p300, load_method
from agents.decoding.storage import load_decoder, save_decoder
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.channels import electrodes
from hardware.contracts.dialogue import P300_CLASSES, Flash, KeyPress, Pacing, shuffled_rounds
from hardware.contracts.eeg import EEGChunk, Event, Recording

MUSE = ("TP9", "AF7", "AF8", "TP10")
STORED = Path(__file__).parents[3] / "stored"
PLUGIN = """
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

def make():
    flat = FunctionTransformer(lambda epochs: epochs[..., ::8].reshape(len(epochs), -1))
    return make_pipeline(flat, LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))
"""


def oddball(seed, attended=(2,) * 40, *, sfreq=128.0, peak_v=5e-6):
    """One round for each attended cell or None. Sums of sines, hence the same signal at any rate."""
    rng = np.random.default_rng(seed)
    cells = islice(shuffled_rounds(5, rng), 5 * len(attended))
    flashes = [Flash(cell, 1 + 0.4 * i) for i, cell in enumerate(cells)]
    events = [Event(f.onset_s, 0, P300_CLASSES[f.cell == attended[i // 5]]) for i, f in enumerate(flashes)]
    times = np.arange(round((flashes[-1].onset_s + 2) * sfreq)) / sfreq
    hz, phases = rng.uniform(1, 25, (2, 4, 60, 1))
    samples = 1e-6 * np.sin(2 * np.pi * (hz * times + phases)).sum(axis=1) + 1e-4
    for event in events:
        if event.label == "target":
            wave = np.exp(-(((times - event.onset_s - 0.33) / 0.07) ** 2))
            samples -= peak_v * np.outer([1, 0.2, 0.2, 1], wave)
    return Recording(f"run {seed}", samples, sfreq, MUSE, tuple(events)), flashes


def fit(name, recordings):
    return calibrate(load_method(name), recordings, P300_CLASSES, Pacing.P300)


def select(decoder, recording, marks, size=16, *, late_s=-np.inf, begin_s=0.0, lose=(), **options):
    """Stream a recording, with each marker `late_s` behind its time, and give the evidence."""
    selector = decoder.selector(recording.channels, recording.sfreq, 5, **options)
    selector.begin(begin_s)
    waiting, decisions = list(marks), []
    for first in range(0, recording.samples.shape[1], size):
        start_s = first / recording.sfreq
        while waiting and getattr(waiting[0], "onset_s", 0) + late_s <= start_s:
            selector.mark(waiting.pop(0))
        if first not in lose:
            decisions += selector.push(EEGChunk(recording.samples[:, first : first + size], start_s))
    return decisions


def choices(decisions):
    return [one.choice for one in decisions]


@pytest.fixture(scope="module")
def training():
    return [oddball(seed, peak_v=8e-6)[0] for seed in range(3)]


@pytest.fixture(scope="module")
def decoders(training):
    return {name: fit(name, training) for name in P300_RECIPES}


@pytest.fixture(scope="module")
def attending():
    return oddball(9, (3,) * 16, peak_v=8e-6)


@pytest.mark.parametrize("name", P300_RECIPES)
def test_decisions_ignore_chunk_size_late_markers_and_saving(name, decoders, attending, tmp_path):
    expected = select(decoders[name], *attending)
    assert len(expected) >= 4
    assert set(choices(expected)) == {3}
    save_decoder(decoders[name], tmp_path / "p300.npz")
    loaded = load_decoder(tmp_path / "p300.npz")
    np.testing.assert_equal(loaded.waveforms(), decoders[name].waveforms())
    for size, late_s in ((1, -np.inf), (10_000, -np.inf), (7, 1.5)):
        found = select(loaded, *attending, size, late_s=late_s)
        np.testing.assert_allclose([e.probabilities for e in found], [e.probabilities for e in expected])


@pytest.mark.parametrize("name", P300_RECIPES)
def test_format_1_still_opens_and_selects_at_another_rate(name):
    decoder = load_decoder(STORED / f"decoder-1.{name}.npz")
    assert set(choices(select(decoder, *oddball(9, (1,) * 12, sfreq=250.0, peak_v=8e-6)))) == {1}


@pytest.mark.parametrize("name", P300_RECIPES)
@pytest.mark.parametrize("fault", [np.nan, 2e-3, None])
def test_broken_epochs_give_no_command(name, fault, decoders, attending):
    recording, flashes = attending
    samples = recording.samples.copy()
    if fault is not None:
        samples[0, ::64] = fault
    lose = range(0, samples.shape[1], 64) if fault is None else ()
    assert set(choices(select(decoders[name], replace(recording, samples=samples), flashes, lose=lose))) <= {
        None
    }


def test_flashes_before_the_beginning_are_ignored(decoders):
    run = oddball(9, (0,) * 8 + (4,) * 8, peak_v=8e-6)
    assert set(choices(select(decoders["p300-xdawn"], *run))) == {0, 4}
    assert set(choices(select(decoders["p300-xdawn"], *run, begin_s=17.0))) == {4}


def test_presses_name_the_cell_and_the_eeg_only_confirms(decoders, attending):
    recording, flashes = attending
    for cell, expected in ((3, 3), (1, None)):
        presses = [KeyPress(flash.onset_s + 0.3) for flash in flashes if flash.cell == cell]
        found = select(decoders["p300-svm"], recording, presses + flashes, keypress=True)
        assert choices(found) == [expected] * 4
        assert all(one.probabilities[cell] == 1 for one in found)


def test_presses_split_between_two_cells_name_neither():
    rule = FourPresses(5)
    for second in range(4):
        rule.add(Flash(second % 2, second), 1.0)
        evidence = rule.add(KeyPress(second + 0.3), None)
    assert evidence.choice is None


@pytest.mark.parametrize("interval_s", [0.2, 0.6])
def test_false_commands_come_no_more_often_than_designed(interval_s):
    rng, scale, n_flashes = np.random.default_rng(0), Scale(1.0, 0.0, 1.2), 60_000
    rule, n_false = Cusum(5, scale), 0
    for i, score in enumerate(rng.normal(-(1.2**2) / 2, 1.2, n_flashes).tolist()):
        if rule.add(Flash(i % 5, i * interval_s), score):
            rule, n_false = Cusum(5, scale), n_false + 1
    assert 0.8 * SILENCE_S < n_flashes * interval_s / n_false < 1.6 * SILENCE_S


def test_looking_away_does_not_slow_the_next_command():
    def flashes_needed(n_away):
        rule = Cusum(5, Scale(1.0, 0.0, 1.2))
        for i in range(n_away + 100):
            if rule.add(Flash(i % 5, i * 0.4), 0.7 if i >= n_away and i % 5 == 2 else -0.7):
                return i - n_away
        return np.inf

    assert flashes_needed(5000) == flashes_needed(0) < 40


def test_the_scale_of_gaussian_scores_is_their_log_likelihood_ratio():
    labels = (np.arange(20_000) % 5 == 0).astype(int)
    scores = 7 + 2 * (np.random.default_rng(0).normal(size=len(labels)) + 1.5 * labels)
    scale = fit_scale(scores, labels)
    assert (scale.slope, scale.log_ratio(8.5), scale.separation) == pytest.approx((0.75, 0, 1.5), abs=0.05)
    assert fit_scale(-scores, labels) == Scale()


def test_a_decoder_at_chance_warns_and_stays_silent(attending):
    blank = [oddball(seed, peak_v=0)[0] for seed in range(3)]
    with pytest.warns(TwinWarning, match="not clearly above chance"):
        decoder = fit("p300-xdawn", blank)
    assert select(decoder, *attending) == []
    with pytest.warns(TwinWarning, match="would not go online"):
        fit("p300-svm", blank)


def test_averages_use_each_epoch_once_and_never_mix_classes():
    values, labels = averages(np.arange(18.0), np.arange(18) % 2)
    assert (values.tolist(), labels.tolist()) == ([3, 11, 4, 12], [0, 0, 1, 1])


def test_stationary_covariance_finds_a_delay_between_channels():
    noise = np.random.default_rng(0).normal(size=(4000, 11))
    found = stationary_covariance(np.stack([noise[:, 1:], noise[:, :-1]], axis=1))
    np.testing.assert_allclose(found[:10, 10:], 0.9 * np.eye(10, k=1), atol=0.03)


def test_waveforms_show_the_response_in_volts(decoders):
    times_s, means = decoders["p300-svm"].waveforms()
    difference = (means["target"] - means["nontarget"])[0]
    assert times_s[difference.argmin()] == pytest.approx(0.33, abs=0.04)
    assert -10e-6 < difference.min() < -4e-6


def test_a_users_estimator_is_accumulated_and_saved(training, attending, tmp_path):
    (tmp_path / "erp.py").write_text(PLUGIN)
    name = f"{tmp_path / 'erp.py'}:make"
    save_decoder(fit(name, training), tmp_path / "mine.npz")
    assert set(
        choices(select(load_decoder(tmp_path / "mine.npz", plugin=load_method(name)), *attending))
    ) == {3}


@pytest.mark.parametrize("name", P300_RECIPES)
def test_unusable_recordings_are_refused_with_the_reason(name, training):
    run = training[0]
    gappy = np.where(np.arange(run.samples.shape[1]) % 50, run.samples, np.nan)
    for changes, cause in (
        ({"events": ()}, "no markers"),
        ({"samples": run.samples * 100}, "every epoch was rejected as an artefact"),
        ({"samples": gappy}, "every epoch was rejected.*missing samples"),
        ({"events": run.events[:30]}, "too few epochs"),
    ):
        with pytest.raises(InputError, match=cause):
            fit(name, [replace(run, **changes)])


def test_a_decoder_of_the_other_kind_is_refused_with_those_that_fit(training, decoders):
    assert [is_p300(name) for name in ("p300-svm", "csp", "mine:make")] == [True, False, False]
    with pytest.raises(InputError, match="Choose from: p300-xdawn, p300-svm"):
        fit("csp", training)
    with pytest.raises(InputError, match="Choose from: spec-csp"):
        calibrate(load_method("p300-svm"), training, P300_CLASSES, Pacing.CUED)
    with pytest.raises(InputError, match="cannot decode imagery"):
        decoders["p300-svm"].stream(MUSE, 128.0)
    with pytest.raises(InputError, match="cannot read P300"):
        load_decoder(STORED / "decoder-1.csp.npz").selector(MUSE, 128.0, 5)


def test_default_channels_are_a_whole_headband_or_the_erp_sites():
    assert default_channels(load_method("p300-svm"), MUSE) == MUSE
    for name in ("p300-xdawn", "builtins:dict"):
        assert {"Cz", "Pz", "Oz"} < set(default_channels(load_method(name), electrodes(), Pacing.P300))


def test_real_single_trials_decode_with_whole_files_held_out(data):
    from eegsynth.io.recordings import read_recordings

    scores = fit("p300-xdawn", read_recordings([data / "p300-muse/visual/subject1/session1"])).scores
    assert scores.folds == 6
    assert scores.auc > 0.75


@pytest.mark.parametrize("rule", [Cusum(5, Scale(1.0, 0.0, 1.2)), FourRounds(5)], ids=["cusum", "rounds"])
def test_only_the_attended_cell_progresses_until_it_is_chosen(rule):
    shares = []
    for step in range(100):
        if evidence := rule.add(Flash(step % 5, 0.2 * step), 1.0 if step % 5 == 2 else -1.0):
            break
        shares.append(rule.progress[2])
        assert not np.delete(rule.progress, 2).any()
    assert evidence.choice == 2 and shares == sorted(shares) and shares[0] == 0 and 0.5 < shares[-1] <= 1
