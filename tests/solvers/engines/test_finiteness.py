"""A mean that is infinite is refused, though the equations give a number for it."""

import pytest

from solvers import (
    BlackScholes,
    DrawdownTime,
    Kou,
    LocalVol,
    Market,
    NthDrawdown,
    OccupationDigital,
    Power,
    Unpriceable,
    evaluate,
    price,
)

MARKET = Market(100.0, rate=0.05, dividend_yield=0.02)
SMILE = LocalVol([70.0, 95.0, 130.0], [0.35, 0.25, 0.2])


def every_drawdown(q, exponent, recovery=False):
    return NthDrawdown(drawdown=0.2, q=q, n="all", recovery=recovery, payoff=Power(exponent))


@pytest.mark.parametrize("model", [BlackScholes(0.3), Kou(0.2, 3.0, 0.3, 20.0, 10.0), SMILE])
def test_a_sum_of_prices_discounted_at_exactly_their_growth(model):
    with pytest.raises(Unpriceable, match="infinite"):
        evaluate(MARKET, model, every_drawdown(0.03, 1.0))


def test_a_sum_just_short_of_infinite_grows_as_a_simple_pole():
    near, nearer = (
        evaluate(MARKET, BlackScholes(0.3), every_drawdown(0.03 + gap, 1.0)).value for gap in (1e-6, 1e-7)
    )
    assert nearer / near == pytest.approx(10.0, rel=1e-5)


@pytest.mark.parametrize(
    "quantity",
    [
        every_drawdown(0.02, 1.0),
        every_drawdown(0.02, 1.0, recovery=True),
        every_drawdown(0.05, -1.0),
        DrawdownTime(drawdown=0.2, q=0.05, payoff=Power(12.0)),
    ],
)
def test_a_mean_that_is_infinite_beyond_the_end_of_a_volatility_table(quantity):
    with pytest.raises(Unpriceable, match="infinite"):
        evaluate(MARKET, SMILE, quantity)


def test_a_mean_that_is_finite_beyond_the_table_is_given_however_calm_the_price_is_today():
    calm_today = LocalVol([80.0, 100.0, 125.0], [0.3, 0.1, 0.3])
    stopped_martingale = DrawdownTime(drawdown=0.2, q=0.03, payoff=Power(1.0))
    assert evaluate(MARKET, calm_today, stopped_martingale).value == pytest.approx(100.0, rel=2e-5)


@pytest.mark.parametrize("far_vol", [0.03, 0.05])
def test_a_perpetual_contract_that_is_infinite_beyond_the_end_of_a_volatility_table(far_vol):
    market = Market(100.0, rate=-0.03, dividend_yield=-0.06)
    product = OccupationDigital(drawdown=0.2, region="price_below", barrier=90.0, time_limit=0.2)
    with pytest.raises(Unpriceable, match="worth infinity"):
        price(market, LocalVol([100.0, 150.0], [0.3, far_vol]), product)


def test_an_infinite_perpetual_contract_whose_drawdown_is_too_rare_for_any_grid_to_reach():
    product = OccupationDigital(drawdown=0.8, region="drawdown_above", level=0.7, time_limit=1.0)
    with pytest.raises(Unpriceable, match="worth infinity"):
        price(Market(100.0, rate=-0.02, drift=0.1), LocalVol([90.0, 110.0], [0.12, 0.1]), product)
