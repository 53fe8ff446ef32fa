"""Text comes back as it was typed, or with a word about what was guessed."""

import pytest

from hardware._common.errors import InputError, TwinWarning
from hardware._common.text import read_text

MEGABYTE = 1 << 20


def read(tmp_path, data):
    (path := tmp_path / "a.txt").write_bytes(data)
    return read_text(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("text", ["a = 1\n°\n", "onset\ttrial_type\n1\tμV\n", "左手" * 20 + "\n1,2\n"])
def test_unicode_is_never_taken_for_a_code_page(tmp_path, text, encoding):
    assert read(tmp_path, text.encode(encoding)) == text


@pytest.mark.parametrize("before", [MEGABYTE - 1, 2 * MEGABYTE - 1, 2 * MEGABYTE + 9])
def test_a_letter_is_read_wherever_in_a_large_file_it_stands(tmp_path, before):
    text = ("1,2\n" * MEGABYTE)[:before] + "ü,3\n"
    assert read(tmp_path, text.encode()) == text
    with pytest.warns(TwinWarning, match="Windows-1252: line .*ü"):
        assert read(tmp_path, text.encode("cp1252")) == text


def test_another_code_page_is_refused_and_not_read_as_utf_16(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read(tmp_path, "time,C3、Cz\n".encode("shift_jis"))
