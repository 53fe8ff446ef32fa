from pathlib import Path

import numpy as np
import pytest

from agents.decoding.adaptation.error_potentials import fit_detector, marked_windows
from agents.decoding.preprocessing.inverse import MOTOR_PATCHES, cingulate_sources, motor_sources
from agents.decoding.storage import load_decoder
from eegsynth import SyntheticBrain, load_subject
from eegsynth.synthetic.head import lead_field
from eegsynth.synthetic.sessions import command_session
from hardware._common.errors import InputError
from hardware.contracts.channels import positions

CAP = (*(f"{row}{place}" for row in ("F", "FC", "C", "CP", "P") for place in "531z246"), "T7", "T8", "Oz")


@pytest.mark.parametrize("patch", ["C3", "Cz", "CP4"])
def test_a_dipole_is_found_in_its_patch_under_any_reference(patch):
    above = positions([patch])
    scalp = lead_field(positions(CAP), 0.78 * above, above)[:, 0]
    currents = motor_sources(CAP) @ scalp
    assert MOTOR_PATCHES[np.sum(currents**2, axis=1).argmax()] == patch
    np.testing.assert_allclose(motor_sources(CAP) @ (scalp - scalp[0]), currents, atol=1e-5 * currents.max())


def test_a_detector_fitted_on_currents_reads_the_channels():
    channels = ("Fz", "FCz", "Cz", "C3", "C4", "Pz", "T7", "T8")
    brain = SyntheticBrain(load_subject("trained"), channels, 100, np.random.SeedSequence(0))
    first, second = (command_session(brain, ["rest"], np.random.default_rng(seed)) for seed in (0, 1))
    detector = fit_detector([first], cingulate_sources(channels))
    assert (
        np.mean([(detector.probability(one) > 0.5) == kind for kind, one in marked_windows([second])]) > 0.65
    )
    np.testing.assert_allclose(detector.weights.sum(axis=0), 0, atol=1e-5)


@pytest.mark.parametrize(("channels", "cause"), [(("C3", "C4"), "4 channels"), ((*CAP, "E7"), "E7 has none")])
def test_too_few_or_unplaced_channels_are_refused(channels, cause):
    with pytest.raises(InputError, match=cause):
        motor_sources(channels)


def test_a_stored_decoder_still_decodes(toy, play):
    decoder = load_decoder(Path(__file__).parents[3] / "stored" / "decoder-1.sources.npz")
    fresh = toy(9, sines=200)
    likeliest = [decoder.classes[one.probabilities.argmax()] for one in play(decoder, fresh)]
    assert np.mean(np.array(likeliest) == [event.label for event in fresh.events]) > 0.8
