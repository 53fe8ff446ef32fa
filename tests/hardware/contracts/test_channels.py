import os
import subprocess
import sys

import numpy as np
import pytest

from hardware._common.errors import InputError
from hardware.contracts.channels import electrodes, is_electrode, normalise, positions


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("C3..", "C3"),
        ("EEG C3-Ref", "C3"),
        ("EEG FP1-LE", "Fp1"),
        ("EEG.AF3", "AF3"),
        ("C4-A1", "C4"),
        ("FCZ", "FCz"),
        ("fcc3H", "FCC3h"),
        ("T3", "T7"),
        ("T6", "P8"),
        ("EEG A1-REF", "A1"),
        ("m2", "M2"),
    ],
)
def test_spellings_of_one_site_agree(written, meant):
    assert normalise(written) == meant
    assert is_electrode(written)


@pytest.mark.parametrize("label", ["Right AUX", "Status", "Fp1-F7", "EEG 001", "C33", "ECG.", ""])
def test_other_labels_are_only_stripped(label):
    assert normalise(f" {label} ") == label
    assert not is_electrode(label)


def test_every_site_keeps_its_name_and_lies_on_the_unit_sphere():
    assert [normalise(name.upper()) for name in electrodes()] == list(electrodes())
    assert np.allclose(np.linalg.norm(positions(electrodes()), axis=1), 1)


def test_axes_point_right_forward_and_up():
    assert np.allclose(positions(["T10", "Iz", "Cz"]), np.diag([1, -1, 1]), atol=1e-3)
    assert np.allclose(
        positions(["TP9", "P9", "A1", "M1"]) * [-1, 1, 1], positions(["TP10", "P10", "A2", "M2"])
    )


def test_each_unknown_channel_is_named_with_a_hint():
    with pytest.raises(InputError, match=r'(?s)"Czz". Did you mean "Cz".*"Status"'):
        positions(["C3", "Czz", "Status"])


def test_a_warm_cache_spares_importing_mne(tmp_path):
    code = "import sys, hardware.contracts.channels as c; c.positions(['C3']); print('mne' in sys.modules)"
    env = os.environ | {"BCI_TWIN_CACHE": str(tmp_path)}
    said = [
        subprocess.check_output([sys.executable, "-c", code], env=env, text=True).strip() for _ in range(2)
    ]
    assert said == ["True", "False"]
