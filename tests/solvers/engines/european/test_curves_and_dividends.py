"""A European sees curves and dividends only through its forward, discount and total variance."""

import math

import pytest

import solvers
from solvers import BlackScholes, Curve, Dividend, European, Market, Numerics, Unpriceable

RATES, YIELDS = Curve((0.25, 1.0), (0.08, 0.03)), Curve((0.5, 2.0), (0.0, 0.015))
DIVIDENDS = [Dividend(0.0, amount=9.0), Dividend(0.25, amount=2.0), Dividend(1.5, fraction=0.04)]
MARKET = Market(100, RATES, YIELDS, dividends=[*DIVIDENDS, Dividend(1.6, amount=9.0)])
#: At 1.5 years, which is past the last rate's pillar, and the day of a dividend.
ACCRUED = 0.03 + 0.5 * 0.01 / 0.75
FORWARD = (100 - 2 * math.exp(-0.02)) * 0.96 * math.exp(ACCRUED - 0.02)
VARIANCE = {"v0": 0.05, "kappa": 2.0, "theta": 0.04, "vol_of_vol": 0.6, "rho": -0.7}
MODELS = [
    BlackScholes(0.2),
    solvers.Merton(0.12, 0.4, -0.12, 0.18),
    solvers.VarianceGamma(0.15, 0.2, -0.14),
    solvers.RegimeSwitching([BlackScholes(0.1), BlackScholes(0.4)], [[-1.0, 1.0], [3.0, -3.0]]),
    solvers.Heston(**VARIANCE),
    solvers.Bates(**VARIANCE, intensity=0.3, jump_mean=-0.1, jump_std=0.2),
]


def assert_agree(model, flat_model, kind, strike):
    option, fine = European(kind=kind, strike=strike, maturity=1.5), Numerics(1e-9)
    found = solvers.price(MARKET, model, option, fine)
    flat = solvers.price(Market(FORWARD, ACCRUED / 1.5, ACCRUED / 1.5), flat_model, option, fine)
    assert found.converged
    assert found.price == pytest.approx(flat.price, rel=2e-9, abs=2e-9)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(("kind", "strike"), [("call", 110), ("put", 90), ("call", 60)])
def test_the_price_is_that_of_a_flat_market_with_the_same_forward(model, kind, strike):
    assert_agree(model, model, kind, strike)


def test_a_volatility_curve_gives_its_total_variance():
    total = 0.25 * 0.3**2 + 1.25 * (0.2**2 - 0.25 * 0.3**2) / 0.75
    curve = BlackScholes(Curve((0.25, 1.0), (0.3, 0.2)))
    assert_agree(curve, BlackScholes(math.sqrt(total / 1.5)), "put", 95)


def test_dividends_that_leave_nothing_are_refused():
    market = Market(100, dividends=[Dividend(day / 365, fraction=0.999) for day in range(1, 200)])
    with pytest.raises(Unpriceable) as refusal:
        solvers.price(market, BlackScholes(0.2), European(kind="put", strike=100, maturity=1.0))
    assert refusal.value.field == "market.dividends"
