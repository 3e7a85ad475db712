"""The maximum drawdown counts from 0 under fixings, wherever spot stands."""

import math

import numpy as np
import pytest

from solvers import BlackScholes, MaxDrawdownOption, price, risk
from tests.solvers.engines.time_stepping import dense
from tests.solvers.engines.time_stepping.term_sheet import LOG_DISCOUNTS, TIMES, by_quadrature, stated
from tests.support import estimate

MODEL = BlackScholes(0.25)
PEAKS = {"forward start": -math.inf, "above the peak": -0.05, "in a drawdown": 0.08, "deep down": 0.4}


def exceedance(drawdown, peak):
    contract = dense.Contract(-math.log1p(-drawdown), peak)
    return by_quadrature(contract, 0.0625 * TIMES, discounted=False, panel=0.1, depth=2.0)


def layer(lower, upper, peak):
    points, weights = np.polynomial.legendre.leggauss(32)
    half = (upper - lower) / 2
    return half * weights @ [exceedance(lower + half * (point + 1), peak) for point in points]


@pytest.mark.parametrize("name", PEAKS)
def test_risk(name):
    market, product = stated(dense.Contract(0.1, PEAKS[name]))
    report = risk(market, MODEL, drawdowns=[0.02, 0.1, 0.35], fixings=product.fixings)
    error = estimate(report) + 1e-8
    assert abs(report.expected_max_drawdown - layer(0, 0.8, PEAKS[name])) <= error
    for point in report.exceedance:
        assert abs(point.probability - exceedance(point.drawdown, PEAKS[name])) <= error
    for quantile in report.quantiles:
        assert exceedance(quantile.max_drawdown, PEAKS[name]) == pytest.approx(
            1 - quantile.confidence, abs=1e-5
        )


@pytest.mark.parametrize("name", PEAKS)
def test_a_put_struck_below_some_of_the_peaks(name):
    market, product = stated(dense.Contract(0.1, PEAKS[name]))
    realized = None if name == "forward start" else 0.03
    put = MaxDrawdownOption(kind="put", strike=0.25, realized=realized, fixings=product.fixings)
    result = price(market, MODEL, put)
    lowest = realized or 0.0
    expected = math.exp(LOG_DISCOUNTS[-1]) * (0.25 - lowest - layer(lowest, 0.25, PEAKS[name]))
    assert abs(result.price - expected) <= estimate(result) + 1e-8
