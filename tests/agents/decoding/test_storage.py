import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate
from agents.decoding.recipes import RECIPES, load_method
from agents.decoding.storage import load_decoder, save_decoder
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import UsedTrials

STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.parametrize("pacing", [Pacing.CUED, Pacing.SELF_PACED])
def test_a_saved_decoder_decides_as_before(name, pacing, broadband_runs, classes, play, tmp_path):
    decoder = calibrate(load_method(name), broadband_runs[:2], classes, pacing)
    decoder = replace(decoder, fingerprints=UsedTrials(("abc",)), warnings=("weak",))
    save_decoder(decoder, tmp_path / "mine.model")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.model"]
    loaded = load_decoder(tmp_path / "mine.model")
    assert (loaded.sources, loaded.pacing) == (("run 0", "run 1"), pacing)
    assert (loaded.fingerprints.digests, loaded.warnings) == (("abc",), ("weak",))
    assert loaded.scores.as_json() == decoder.scores.as_json()
    np.testing.assert_equal(loaded.patterns(), decoder.patterns())
    before, after = (
        [one.probabilities for one in play(each, broadband_runs[2])] for each in (decoder, loaded)
    )
    np.testing.assert_allclose(after, before, atol=1e-12)


@pytest.mark.parametrize("name", ["spec-csp", "csp", "riemann"])
def test_format_1_still_opens_and_decodes(name, toy, play):
    decoder, fresh = load_decoder(STORED / f"decoder-1.{name}.npz"), toy(9)
    assert [decoder.classes[one.choice] for one in play(decoder, fresh)] == [e.label for e in fresh.events]


def test_a_missing_foreign_or_truncated_file_is_refused(tmp_path):
    path, whole = tmp_path / "model.npz", (STORED / "decoder-1.csp.npz").read_bytes()
    with pytest.raises(InputError, match="cannot read"):
        load_decoder(path)
    np.savez(path, weights=np.ones(3))
    for content in (
        path.read_bytes(),
        b"",
        b"some text",
        whole[: len(whole) // 2],
        whole[:200] + whole[300:],
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"model\.npz"):
            load_decoder(path)


@pytest.mark.parametrize(
    ("in_header", "in_arrays", "cause"),
    [
        ({"format": 2}, {}, "format 2"),
        ({"name": "later"}, {}, 'no decoder "later"'),
        ({"sfreq": 1e9}, {}, "declares a window"),
        ({"classes": ["a"]}, {}, "damaged"),
        ({}, {"filters_": np.ones((2, 2))}, "damaged"),
        ({}, {"coef_": np.array([{}])}, "damaged"),
    ],
)
def test_a_file_that_does_not_fit_together_is_refused(in_header, in_arrays, cause, tmp_path):
    with np.load(STORED / "decoder-1.csp.npz") as archive:
        header = json.dumps(json.loads(str(archive["header"])) | in_header)
        np.savez(tmp_path / "model.npz", **dict(archive) | in_arrays | {"header": header})
    with pytest.raises(InputError, match=cause):
        load_decoder(tmp_path / "model.npz")


@pytest.mark.parametrize("name", ["gaussian", "cva-gaussian"])
def test_format_1_of_a_spectral_decoder_still_opens_and_decodes(name, broadband_runs, play):
    decoder, fitted_on = load_decoder(STORED / f"decoder-1.{name}.npz"), broadband_runs[0]
    likeliest = [decoder.classes[one.probabilities.argmax()] for one in play(decoder, fitted_on)]
    assert np.mean(np.array(likeliest) == [event.label for event in fitted_on.events]) > 0.8
