"""The reader of tables of events, channels and results."""

import pytest

from eegsynth.io.formats.text.rows import read_rows
from hardware._common.errors import InputError


def test_a_quoted_cell_may_span_lines_and_rows_keep_their_line_numbers(tmp_path):
    (path := tmp_path / "a.csv").write_text('A title\n\nSeed;Error\n0;"it raised;\ntwice"\n\n1;\n')
    rows = read_rows(path, "seed")
    assert [(line, row["seed"]) for line, row in rows] == [(4, "0"), (7, "1")]
    assert rows[0][1]["error"].endswith("twice")


def test_an_open_quote_does_not_swallow_the_rows_below(tmp_path):
    (path := tmp_path / "a.tsv").write_text('onset\ttrial_type\n1\t"left\n2\tright\n')
    with pytest.raises(InputError, match="line 2, opens a quote"):
        read_rows(path, "onset")
