"""A price and its Greeks share one budget. A smaller allowance around a request stands for a dearer one."""

from dataclasses import dataclass

import pytest

import solvers
from solvers import DrawdownDigital, Market, Unpriceable, price
from solvers.budget import REQUEST_BUDGET, allowance, metered, spend
from solvers.errors import require
from tests.solvers.references import MODELS
from tests.support import codes

MARKET = Market(100, 0.05, 0.02, peak=108)
MONTHLY = DrawdownDigital(drawdown=0.2, maturity=1, observations_per_year=12)


def work_of(model, product):
    with metered() as meter:
        price(MARKET, model, product)
    return meter.spent


def test_a_dear_price_has_its_greeks_from_a_cheaper_plan():
    model, call = MODELS["cev"], solvers.MaxDrawdownOption(kind="call", strike=0.2, maturity=1)
    full, work = price(MARKET, model, call, greeks=True), 11 * work_of(model, call)
    with allowance(work), metered() as meter:
        cheap = price(MARKET, model, call, greeks=True)
    assert meter.spent <= work and "greek_not_computed" not in codes(cheap)
    for name in ("delta", "gamma", "theta", "rho", "vega"):
        true, error = getattr(full.greeks, name), getattr(cheap.greek_errors, name)
        assert abs(getattr(cheap.greeks, name) - true) <= error + getattr(full.greek_errors, name)
        assert error < 0.5 * abs(true)


def test_delta_and_gamma_come_first_when_work_runs_out():
    full = price(MARKET, MODELS["kou"], MONTHLY, greeks=True)
    with allowance(6 * work_of(MODELS["kou"], MONTHLY)):
        result = price(MARKET, MODELS["kou"], MONTHLY, greeks=True)
    assert result.price == full.price and result.greeks.delta == pytest.approx(full.greeks.delta, rel=1e-3)
    assert result.greeks.gamma == pytest.approx(full.greeks.gamma, rel=1e-2)
    assert result.greeks.rho is None and result.greek_errors.rho is None
    assert codes(result) == ["greek_not_computed"] and "limit of work" in result.warnings[0].message


def test_a_greek_whose_prices_are_refused_is_not_said_not_to_exist():
    @dataclass(frozen=True)
    class Rigid(solvers.BlackScholes):
        def process(self, market):
            require(market.spot == 100, "market.spot", "Only 100 will do.")
            return super().process(market)

    result = price(MARKET, Rigid(0.2), DrawdownDigital(drawdown=0.2, maturity=1), greeks=True)
    assert result.greeks.delta is None and result.greeks.gamma is None and result.greeks.vega > 0
    assert codes(result) == ["greek_not_computed"]
    assert "delta, gamma" in result.warnings[0].message and "Only 100" in result.warnings[0].message


def test_work_past_the_budget_is_refused_before_it_is_done():
    with metered() as meter, pytest.raises(Unpriceable, match="one request may take"), allowance():
        spend(0.6 * REQUEST_BUDGET)
        spend(0.6 * REQUEST_BUDGET)
    assert meter.spent == 0.6 * REQUEST_BUDGET


def test_a_law_that_runs_out_of_work_gives_its_best():
    model, call = MODELS["cev"], solvers.MaxDrawdownOption(kind="call", strike=0.2, maturity=1)
    full = price(MARKET, model, call)
    with allowance(0.6 * work_of(model, call)):
        result = price(MARKET, model, call)
    assert not result.converged and abs(result.price - full.price) <= result.error_estimate < 0.1 * full.price
