from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.recipes import load_method
from agents.decoding.steady_state.correlations import Parts, correlations, light_rates
from agents.decoding.storage import load_decoder
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Event, Recording
from hardware.contracts.lights import flicker_hz

CLASSES = ("13hz", "21hz", "17hz", "rest")
STORED = Path(__file__).parents[3] / "stored"


def lit(seed, labels=CLASSES * 3, *, size=0.3, sfreq=128.0):
    """White noise, and in each trial a sine at the light's rate."""
    rng = np.random.default_rng(seed)
    events = tuple(Event(1.0 + 5 * at, 5.0, label) for at, label in enumerate(labels))
    times = np.arange(round((5 * len(labels) + 1) * sfreq)) / sfreq
    samples = rng.normal(size=(3, len(times)))
    for event in (event for event in events if event.label != "rest"):
        during = (event.onset_s <= times) & (times < event.end_s)
        samples += (
            size * during * np.outer([1, 0.7, -0.5], np.sin(2 * np.pi * flicker_hz(event.label) * times))
        )
    return Recording(f"run {seed}", 1e-5 * samples, sfreq, ("Oz", "O1", "O2"), events)


def decoded(decoder, recording):
    trials = cut_trials([recording], decoder.classes, decoder.signal_path, decoder.pacing)
    return decoder.probabilities(trials.epochs), trials.epoch_labels


def test_the_first_sub_band_gives_the_canonical_correlation_of_scikit_learn():
    from sklearn.cross_decomposition import CCA

    times, spectrum = np.arange(256) / 256, np.fft.rfft(np.random.default_rng(0).normal(size=(4, 256)))
    window = np.fft.irfft(spectrum * (np.arange(129) >= 11) * (np.arange(129) < 128))
    window[0] += 0.5 * np.sin(2 * np.pi * 26 * times + 1)
    sines = np.column_stack(
        [wave(2 * np.pi * 13 * n * times) for n in (1, 2, 3) for wave in (np.sin, np.cos)]
    )
    ours, theirs = (
        correlations(window[None], (13.0,), 256.0),
        CCA(1, tol=1e-12).fit_transform(window.T, sines),
    )
    assert Parts.of(ours).canonical[0, 0, 0] == pytest.approx(
        np.corrcoef(*np.hstack(theirs).T)[0, 1], abs=1e-4
    )


@pytest.mark.parametrize(
    "classes",
    [CLASSES, ("13hz", "rest"), ("8.57hz", "12hz"), ("rest", "13hz", "40hz"), ("9hz", "11hz", *CLASSES[1:])],
    ids=",".join,
)
def test_it_is_right_as_often_as_it_says(classes):
    decoder = calibrate(
        load_method("ssvep"), [lit(seed, classes * 5) for seed in (0, 1)], classes, Pacing.SELF_PACED
    )
    probabilities, labels = decoded(decoder, lit(2, classes * 12))
    right = np.mean(probabilities.argmax(axis=1) == labels)
    assert right > 0.7
    assert probabilities.max(axis=1).mean() == pytest.approx(right, abs=0.08)


@pytest.mark.parametrize(("name", "fooled"), [("ssvep", False), ("riemann", True)])
def test_rest_that_comes_first_is_not_known_by_the_level_of_the_eeg(name, fooled):
    def session(seed):
        recording = lit(seed, ("rest",) * 8 + CLASSES[:3] * 8, size=0)
        recording.samples[0, : round(41 * recording.sfreq)] *= 2
        return recording

    with pytest.warns(TwinWarning, match="follow one another|above chance"):
        decoder = calibrate(load_method(name), [session(0)], CLASSES, Pacing.SELF_PACED)
    probabilities, labels = decoded(decoder, session(1))
    assert (probabilities[labels == 3, 3].mean() > 0.35) == fooled


def test_a_stored_decoder_still_decodes_at_any_gain():
    decoder, fresh = load_decoder(STORED / "decoder-1.ssvep.npz"), lit(9, CLASSES * 5, size=0.5)
    probabilities, labels = decoded(decoder, fresh)
    assert np.mean(probabilities.argmax(axis=1) == labels) > 0.85
    louder = decoded(decoder, replace(fresh, samples=30 * fresh.samples))[0]
    np.testing.assert_allclose(louder, probabilities, atol=1e-6)


@pytest.mark.parametrize(
    ("classes", "cause"),
    [
        (("13hz", "feet"), "feet names none"),
        (("13hz", "13.0hz"), "own rate"),
        (("0hz", "90hz"), "cannot be read"),
    ],
)
def test_classes_that_are_no_readable_lights_are_refused(classes, cause):
    with pytest.raises(InputError, match=cause):
        light_rates(classes, 128.0)
