"""The loss payout, the fair premium and a real-world drift."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from solvers import BlackScholes, DrawdownDigital, DrawdownInsurance, Kou, Market, price
from tests.solvers.references import (
    MODELS,
    agrees_with_sample,
    brownian_digital,
    kou_drawdowns,
    talbot,
    taylor,
)
from tests.support import estimate

MARKET, LEVEL = Market(100, 0.05, 0.02), -math.log(0.85)


@pytest.mark.parametrize("name", ["black_scholes", "cev"])
def test_with_no_jumps_each_loss_is_the_drawdown(name):
    cash, loss = (
        price(MARKET, MODELS[name], DrawdownInsurance(drawdown=0.15, maturity=1, payout=payout))
        for payout in ("cash", "loss")
    )
    assert abs(loss.price - 0.15 * cash.price) <= estimate(loss) + estimate(cash)


def test_an_exponential_jump_overshoots_by_its_own_law():
    """With no diffusion to speak of, every drawdown comes by a jump, which has no memory."""
    model = Kou(1e-5, 3, 0, 10, 8)
    cash, loss = (
        price(MARKET, model, DrawdownDigital(drawdown=0.15, maturity=1, payout=payout))
        for payout in ("cash", "loss")
    )
    assert loss.price == pytest.approx((1 - 0.85 * 8 / 9) * cash.price, abs=1e-6)


def test_monthly_loss_and_premium_agree_with_a_simulation():
    insurance = DrawdownInsurance(
        drawdown=0.15, maturity=1, max_claims=1, payout="loss", observations_per_year=12
    )
    found, drawdowns = price(MARKET, MODELS["kou"], insurance), kou_drawdowns(MODELS["kou"], 0.03, 1, 12)
    is_claimed, date = (drawdowns >= LEVEL).any(axis=0), (drawdowns >= LEVEL).argmax(axis=0)
    discounts = np.exp(-0.05 * np.where(is_claimed, (date + 1) / 12, 1))
    losses = -is_claimed.astype(float) * np.expm1(-drawdowns[date, np.arange(date.size)])
    assert agrees_with_sample(found.price, discounts * losses)
    assert agrees_with_sample(found.price / found.extras["fair_premium"], (1 - discounts) / 0.05)


@pytest.mark.parametrize("max_claims", [1, 3, None])
@pytest.mark.parametrize(
    ("payment", "rate", "factor"),
    [("at_event", 0.05, 1), ("at_maturity", 0, math.exp(-0.1)), ("undiscounted", 0, 1)],
)
def test_fair_premium_from_taylors_transform(max_claims, payment, rate, factor):
    def nth(q, count):
        return taylor(q, LEVEL, 0.2, 0.03) ** count

    def is_paying(time):
        return 1 - talbot(lambda q: nth(q, max_claims) / q, time) if max_claims else 1

    claims = sum(talbot(lambda q, n=n: nth(q + rate, n) / q, 2) for n in range(1, (max_claims or 14) + 1))
    annuity = quad(lambda time: math.exp(-rate * time) * is_paying(time), 0, 2)[0]
    insurance = DrawdownInsurance(
        drawdown=0.15, maturity=2, max_claims=max_claims, payment=payment, notional=7
    )
    found = price(MARKET, BlackScholes(0.2), insurance)
    assert found.price == pytest.approx(7 * factor * claims, rel=1e-6)
    assert found.extras["fair_premium"] == pytest.approx(7 * claims / annuity, rel=1e-6)
    assert (
        abs(found.extras["fair_premium"] - 7 * claims / annuity) <= found.extras["fair_premium_error"] < 1e-3
    )


def test_there_is_no_premium_once_the_last_claim_is_made():
    found = price(
        Market(80, peak=100), BlackScholes(0.2), DrawdownInsurance(drawdown=0.15, maturity=1, max_claims=1)
    )
    assert (found.price, found.extras["fair_premium"]) == (1, None)


@pytest.mark.parametrize("drift", [-0.2, 0, 0.12])
def test_drift_sets_the_growth_and_the_rate_still_discounts(drift):
    market = Market(100, 0.05, 0.02, peak=103, drift=drift)
    found = price(market, BlackScholes(0.2), DrawdownDigital(drawdown=0.15, maturity=1))
    expected = brownian_digital(LEVEL, 1, 0.2, drift, 0.05, market.log_peak)
    assert abs(found.price - expected) <= estimate(found)


@pytest.mark.parametrize("name", MODELS)
def test_drift_acts_as_a_dividend_yield_would_under_every_model(name):
    digital = DrawdownDigital(drawdown=0.15, maturity=1)
    real, carried = Market(100, 0.05, 0.02, drift=0.125), Market(100, 0.05, -0.075)
    assert price(real, MODELS[name], digital).price == pytest.approx(
        price(carried, MODELS[name], digital).price
    )
