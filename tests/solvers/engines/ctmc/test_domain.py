"""Where a chain's range of prices ends: at the floor, and where paths may never come back."""

import math

import pytest

import solvers
from tests.support import estimate

MARKET = solvers.Market(100, 0.05, 0.02)


def codes(model, product):
    return [notice.code for notice in solvers.price(MARKET, model, product).warnings]


def test_a_price_that_hangs_on_the_floor_says_so():
    wild, insurance = (
        solvers.LocalVol([90, 100], [1.51, 1.5]),
        solvers.DrawdownInsurance(drawdown=0.2, maturity=10),
    )
    assert codes(wild, insurance) == ["floor_reached"]
    assert codes(solvers.CEV(0.3, -1), solvers.DrawdownDigital(drawdown=0.9999999, maturity=10)) == [
        "floor_reached"
    ]


def test_a_floor_that_is_reached_but_does_not_matter_is_silent():
    assert codes(solvers.CEV(0.3, -1), solvers.DrawdownDigital(drawdown=0.5, maturity=10, count=2)) == []


def test_a_fall_that_may_never_come():
    """With variance 9·S and drift 0.03·S, the scale function is exp(−S / 150)."""
    passage = solvers.FirstPassage(lower=80, killing=solvers.Killing([], [0]))
    result = solvers.evaluate(MARKET, solvers.CEV(0.3, -0.5), passage)
    assert result.converged
    assert result.value == pytest.approx(math.exp(-20 / 150), abs=estimate(result))
