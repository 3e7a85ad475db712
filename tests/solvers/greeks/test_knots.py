"""Delta and gamma at and near a knot of a local volatility, against the independent spectral elements."""

import math

import numpy as np
import pytest

from solvers import DrawdownDigital, LocalVol, Market, price
from tests.reference import continuous
from tests.reference.dynamics import dynamics_of
from tests.reference.mesh import LEVELS
from tests.reference.peaks import Claims
from tests.reference.window import Setting

TABLE = {"prices": [80, 100, 120], "vols": [0.35, 0.18, 0.3]}


def reference(spot, peak):
    market = {"spot": spot, "rate": 0.04, "dividend_yield": 0.015}
    setting = Setting(dynamics_of(market, {"type": "local_vol", **TABLE}), 1.0, LEVELS[1], 0.04)
    return continuous.solve(Claims(-math.log(0.8), math.log(peak / spot)), setting)[0]


@pytest.mark.parametrize(
    ("spot", "peak", "step"),
    [(100.6, 100.6, -0.15), (100.05, 100.05, -0.0125), (100, 106, 0.15)],
    ids=["near", "very near", "on"],
)
def test_errors_cover_delta_and_gamma(spot, peak, step):
    moves = step * np.arange(5)  # none of them passes the knot
    fit = np.polynomial.Polynomial.fit(moves, [reference(spot + move, peak) for move in moves], 4)
    digital = DrawdownDigital(drawdown=0.2, maturity=1)
    result = price(Market(spot, 0.04, 0.015, peak), LocalVol(**TABLE), digital, greeks=True)
    assert abs(result.greeks.delta - fit.deriv()(0)) <= result.greek_errors.delta < 4e-5
    assert abs(result.greeks.gamma - fit.deriv(2)(0)) <= result.greek_errors.gamma < 3e-6
