"""`grid_points` against the paper's tables and the NumPy baseline, and its order of convergence."""

import math
from functools import cache
from itertools import pairwise

import pytest

from benchmarks import baseline
from benchmarks.convergence import Column, chain_price
from benchmarks.direct import answer
from benchmarks.paper import CASES
from tests.support import estimate

BY_NAME = {case.name: case for case in CASES}
WITH_DIFFUSION = [case.name for case in CASES if case.model != "VG"]


@cache
def column(name):
    case = BY_NAME[name]
    return Column(case, case.model, [chain_price(case, size) for size in case.grids])


@pytest.mark.parametrize("name", WITH_DIFFUSION)
def test_the_error_is_of_first_order(name):
    errors = column(name).errors(column(name).prices)
    for coarse, fine in pairwise(errors):
        assert math.log2(coarse / fine) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("name", [name for name in WITH_DIFFUSION if BY_NAME[name].table >= 4])
def test_the_extrapolated_error_is_of_second_order(name):
    # In the other tables it is soon as small as the reference's own.
    errors = column(name).errors(column(name).extrapolations)
    for coarse, fine in pairwise(errors[1:]):
        assert math.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("name", [name for name in WITH_DIFFUSION if name != "Table 1, DEJD"])
def test_grid_points_gives_the_printed_column(name):
    case = BY_NAME[name]
    # The paper made this one row without the smallest jumps: see test_baseline.py.
    rows = slice(1 if name == "Table 5, DEJD" else 0, None)
    assert column(name).prices[rows] == pytest.approx(case.printed[rows], abs=6.5e-6)


@pytest.mark.parametrize("name", BY_NAME)
def test_grid_points_is_the_chain_of_appendix_a(name):
    case = BY_NAME[name]
    expected = baseline.price(case, 20, as_printed=False)
    assert chain_price(case, 20) == pytest.approx(expected, abs=3e-6)


def test_a_chain_with_negative_rates_leaves_gaps_in_its_column():
    case = BY_NAME["Table 3, VG"]
    found = column(case.name)
    assert [price is None for price in found.prices] == [False, False, True, True]
    assert found.extrapolations == [None, 2 * found.prices[1] - found.prices[0], None, None]


@pytest.mark.parametrize("name", BY_NAME)
def test_the_default_tolerance_reaches_the_limit(name):
    case = BY_NAME[name]
    found = answer(case.request())
    assert found["converged"]
    assert abs(found["price"] - case.reference) <= estimate(found) + case.known_to
