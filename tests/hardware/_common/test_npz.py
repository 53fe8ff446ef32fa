import zipfile

import numpy as np
import pytest

from agents.control.learned.policy import load_policy
from agents.decoding.storage import load_decoder
from hardware._common.errors import InputError
from hardware._common.npz import read_npz


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_arrays_come_back_as_saved(save, tmp_path):
    arrays = {"text": np.array("µV"), "none": np.empty((0, 3)), "columns": np.arange(6.0).reshape(2, 3).T}
    save(tmp_path / "a.npz", **arrays)
    np.testing.assert_equal(read_npz(tmp_path / "a.npz", remedy=""), arrays)


@pytest.mark.parametrize("load", [load_decoder, load_policy])
@pytest.mark.parametrize(
    ("descr", "length", "n_bytes", "method", "cause"),
    [
        ("<f8", 10**12, 8, zipfile.ZIP_STORED, "declares an array of 8,000,000,000,000 bytes"),
        ("<U0", 10**12, 0, zipfile.ZIP_STORED, "declares an array"),
        ("<f8", 2_500_000, 20_000_000, zipfile.ZIP_DEFLATED, "would unpack to 20,000,128 bytes"),
        ("<f8", 1, 8, zipfile.ZIP_BZIP2, "damaged"),
    ],
)
def test_a_file_is_refused_by_what_it_declares(
    load, descr, length, n_bytes, method, cause, tmp_path, monkeypatch
):
    with (
        zipfile.ZipFile(path := tmp_path / "a.npz", "w", method) as archive,
        archive.open("header.npy", "w") as file,
    ):
        np.lib.format.write_array_header_1_0(
            file, {"descr": descr, "fortran_order": False, "shape": (length,)}
        )
        file.write(bytes(n_bytes))
    monkeypatch.setattr(np.lib.format, "read_array", lambda *_, **__: pytest.fail("the array was read"))
    with pytest.raises(InputError, match=cause):
        load(path)
