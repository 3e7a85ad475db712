"""What lies far below the rows that settle the layout is treated as it would be among them."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.errors import Unpriceable
from solvers.market.history import analyse
from solvers.market.reader import FileTooLarge
from solvers.market.reader.options import MAX_COLUMNS, MAX_LINES
from tests.solvers.market.files import read, refusal, text
from tests.support import codes

MINUTES = np.datetime64("2024-01-01T00:00") + np.arange(40_000)
ROWS = [f"{minute},ACME,{100 + row % 7},5" for row, minute in enumerate(MINUTES.astype(str))]


def with_line(line, at=35_000):
    return "\n".join(["Date,Symbol,Close,Volume", *ROWS[: at - 2], line, *ROWS[at - 2 :]])


@pytest.mark.parametrize(
    "line, cause",
    [
        ("2025-01-01,ACME,0,5", "Line 35000, 2025-01-01"),
        ("2025-01-01,ACME,1,000,5", "Line 35000 has 5 cells"),
        ("2025-02-30,ACME,100,5", "Line 35000: '2025-02-30'"),
        ('2025-01-01,ACME,"100,5', "Line 35000 opens"),
        ("Date,Symbol,Volume,Close", "Line 35000 is a second header"),
        ("2025-01-01,OTHER,100,5", "'ACME', 'OTHER'"),
    ],
)
def test_a_slip_is_refused_with_its_line(line, cause):
    assert cause in refusal(with_line(line)).message


def test_lines_are_counted_past_a_cell_of_several():
    file = read(with_line('2023-12-31T23:59,ACME,100,"one\ntwo"') + "\n2025-01-01,ACME,null,5")
    assert (file.observations, codes(file)) == (40_001, ["missing_prices", "rows_sorted"])
    assert "line 40004" in file.warnings[0].message


def test_too_many_lines_or_columns():
    assert isinstance(refusal(text() + "\n" * MAX_LINES), FileTooLarge)
    assert isinstance(refusal(text(line="{date},{price}" + ",1" * MAX_COLUMNS)), FileTooLarge)


def test_thousands_of_different_words_for_dates():
    words = map("".join, itertools.product("abcdefghij", repeat=4))
    assert "5,000 ways" in refusal(text() + "".join(f"{word},{word}\n" for word in words)).message


PIECES = [
    *'",;\n\t \0-.:(%T٣²',
    "9" * 25,
    "e999",
    "Date",
    "Close",
    "Year",
    "Symbol",
    "Jan",
    " 24:00",
    "+99:99",
]


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 160), st.integers(0, 3), st.sampled_from(PIECES)), max_size=4))
def test_a_damaged_file_is_refused_or_gives_a_sound_series(edits):
    data = text()
    for at, length, piece in edits:
        data = data[:at] + piece + data[at + length :]
    try:
        series = read(data).series
    except Unpriceable as error:
        assert error.field in ("file", "column", "ticker", "dayfirst", "yearfirst", "decimal", "duplicates")
    else:
        assert (series.gaps > 0).all() and (series.prices > 0).all()
        assert 0 <= analyse(series).drawdowns.depths.max() <= 1
