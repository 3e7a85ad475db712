"""The NumPy baseline against the paper's CTMC columns (Zeng, Zhang and Zhang, Tables 1 to 5)."""

import pytest

from benchmarks import baseline
from benchmarks.paper import CASES

BY_NAME = {case.name: case for case in CASES}
MISPRINTED = "Table 1, DEJD"


@pytest.mark.parametrize("name", [name for name in BY_NAME if name != MISPRINTED])
def test_gives_the_printed_column(name):
    case = BY_NAME[name]
    for size, printed in zip(case.grids, case.printed, strict=True):
        if size <= 80:
            # Half a unit of the fifth decimal, and the 1e-6 to which the inversion is good.
            assert baseline.price(case, size) == pytest.approx(printed, abs=6e-6), size


def test_table_1_under_dejd_tends_to_the_corrected_benchmark():
    case = BY_NAME[MISPRINTED]
    assert baseline.best_price(case) == pytest.approx(0.596736, abs=5e-6)
    assert case.benchmark - case.reference > 0.03


@pytest.mark.parametrize(("as_printed", "expected"), [(True, 0.80268), (False, 0.80269)])
def test_the_smallest_jumps_move_table_5s_last_digit(as_printed, expected):
    assert round(baseline.price(BY_NAME["Table 5, DEJD"], 20, as_printed), 5) == expected
