"""Fixings, curves and dividends, against plain dense solves."""

import datetime
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from solvers import (
    CEV,
    NIG,
    BlackScholes,
    Curve,
    DrawdownInsurance,
    Fixings,
    Heston,
    Kou,
    Market,
    Merton,
    Numerics,
    RegimeSwitching,
    VarianceGamma,
    price,
)
from solvers.engines.time_stepping.engine import FourierDatesEngine, LindleyEngine
from solvers.job import Job
from solvers.trades import trade_of
from tests.solvers.engines.time_stepping import dense
from tests.solvers.engines.time_stepping.term_sheet import (
    CELL,
    DRAWDOWN,
    DROPS,
    LOG_DISCOUNTS,
    PILLAR,
    RATES,
    TIMES,
    TODAY,
    by_quadrature,
    stated,
)
from tests.support import estimate

CONTRACTS = {
    "spot above the peak": dense.Contract(DRAWDOWN, -2 * CELL),
    "spot past the trigger": dense.Contract(DRAWDOWN, 6 * CELL, last=2, pays_loss=True),
    "forward start": dense.Contract(DRAWDOWN, -math.inf, first=2, last=2),
    "recovery": dense.Contract(DRAWDOWN, CELL, last=5, recovery=True, pays_loss=True),
    "awaiting": dense.Contract(DRAWDOWN, 2 * CELL, last=2, recovery=True, awaiting=True),
}


def solved_by(engine, model, contract):
    market, product = stated(contract)
    trade = trade_of(market, product)
    job = Job(trade.market, model.process_until(trade.market, TIMES[-1]), Numerics())
    return engine.solve(job, [trade.product.terms(trade.market).claim])[0]


def assert_prices(model, contract, expected, known_to):
    market, product = stated(contract)
    result = price(market, model, product)
    assert result.method.name.startswith("dates_")
    assert abs(result.price - expected) <= estimate(result) + known_to


MODELS = {
    "volatility curve": (
        BlackScholes(Curve([0.2, 1], [0.3, 0.2])),
        (np.interp(TIMES, [0, 0.2, 1], [0, 0.09 * 0.2, 0.04]),),
    ),
    "merton": (Merton(0.2, 1.5, -0.08, 0.06), (0.04 * TIMES, 1.5, -0.08, 0.06)),
}


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("name", MODELS)
def test_both_schemes_for_independent_increments(name, contract):
    model, law = MODELS[name]
    expected = by_quadrature(CONTRACTS[contract], *law)
    for engine in (FourierDatesEngine(), LindleyEngine()):
        solution = solved_by(engine, model, CONTRACTS[contract])
        assert abs(solution.values[0] - expected) <= solution.errors[0] + 1e-9
        assert solution.errors[0] <= 1e-5 * max(1, expected)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_a_variance_with_no_volatility_is_a_volatility_curve(contract):
    variances = 0.03 * TIMES - 0.06 * np.expm1(-4 * TIMES) / 4
    assert_prices(
        Heston(0.09, 4, 0.03, 0, -0.5),
        CONTRACTS[contract],
        by_quadrature(CONTRACTS[contract], variances),
        1e-9,
    )


@pytest.mark.parametrize("contract", ["spot past the trigger", "forward start", "recovery"])
@pytest.mark.parametrize(
    "model",
    [NIG(15, -5, 0.5), RegimeSwitching([BlackScholes(0.12), Kou(0.3, 5, 0.3, 20, 10)], [[-2, 2], [5, -5]])],
    ids=["nig", "regimes"],
)
def test_the_two_schemes_agree_where_there_is_no_dense_solve(model, contract):
    one, other = (
        solved_by(engine, model, CONTRACTS[contract]) for engine in (FourierDatesEngine(), LindleyEngine())
    )
    assert abs(one.values[0] - other.values[0]) <= one.errors[0] + other.errors[0] <= 2e-5


def test_a_sharp_law_on_even_fixings_is_priced_as_on_equally_spaced_dates():
    model, market = VarianceGamma(0.2, 0.2, -0.14), Market(100, 0.05, peak=103, date=TODAY)
    weeks = [TODAY + datetime.timedelta(weeks=week) for week in range(1, 9)]
    listed = price(market, model, DrawdownInsurance(drawdown=0.08, fixings=Fixings(dates=weeks)))
    even = price(
        market, model, DrawdownInsurance(drawdown=0.08, maturity=56 / 365, observations_per_year=365 / 7)
    )
    assert abs(listed.price - even.price) <= estimate(listed) + estimate(even)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_cev(contract):
    legs = []
    for start, end in pairwise([0.0, *TIMES]):
        cuts = [start, *sorted(time for time in (*DROPS, PILLAR) if start < time < end), end]
        legs.append([(b - a, RATES[int(a >= PILLAR)], DROPS.get(b, 0.0)) for a, b in pairwise(cuts)])
    expected = dense.on_lattice(
        CONTRACTS[contract], lambda x: 0.25 * np.exp(-0.7 * x), legs, np.exp(LOG_DISCOUNTS), CELL
    )
    assert_prices(CEV(0.25, -0.7), CONTRACTS[contract], expected, 2e-5)


@pytest.mark.parametrize("model", [BlackScholes(0.25), CEV(0.25, -1e-7)], ids=["levy", "local"])
@pytest.mark.parametrize("peak", [-2 * CELL, 0.0, DRAWDOWN, 6 * CELL])
def test_delta_and_gamma_are_smooth_across_the_peak_and_the_trigger(model, peak):
    contract, step = dense.Contract(DRAWDOWN, peak), 5e-4
    down, level, up = (
        by_quadrature(replace(contract, peak=peak - x), 0.0625 * TIMES, depth=0.8) for x in (-step, 0, step)
    )
    slope, curvature = (up - down) / (2 * step), (up - 2 * level + down) / step**2
    market, product = stated(contract)
    greeks = price(market, model, product, greeks=True).greeks
    assert greeks.delta == pytest.approx(slope / 100, rel=2e-4)
    assert greeks.gamma == pytest.approx((curvature - slope) / 100**2, rel=1e-3)
