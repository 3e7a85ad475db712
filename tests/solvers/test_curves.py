import math

import numpy as np
import pytest

import solvers
from solvers import BlackScholes, Curve, Dividend, DrawdownDigital, Market, Unpriceable

TODAY = "2025-01-02"
RATES = Curve(["3M", "2026-01-02", 2], [0.043, 0.041, 0.039])
DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1)


@pytest.mark.parametrize(
    ("years", "exponent"),
    [(0.1, 0.0043), (0.25, 0.01075), (0.625, (0.01075 + 0.041) / 2), (2, 0.078), (5, 0.078 + 3 * 0.037)],
)
def test_rate_times_time_is_linear_and_keeps_its_last_slope(years, exponent):
    assert Market(100, RATES, date=TODAY).discount(years) == pytest.approx(math.exp(-exponent), rel=1e-14)


def test_ageing_holds_the_forward_rates_and_brings_dividends_nearer():
    market = Market(
        100, RATES, date=TODAY, dividends=[Dividend(0.2, fraction=0.1), Dividend(1, fraction=0.02)]
    )
    later = market.aged(0.5)
    assert later.discount(1) == pytest.approx(market.discount(1.5) / market.discount(0.5), rel=1e-14)
    assert later.dividend_drops() == ((0.5, -math.log1p(-0.02)),)


def test_an_amount_is_paid_from_the_forward():
    dividends = [Dividend(0.5, amount=2), Dividend(0.25, fraction=0.01), Dividend(0.5, amount=1)]
    forward = (100 * math.exp(0.025) * 0.99 - 3) * math.exp(0.025)
    assert 100 * math.exp(Market(100, 0.05, dividends=dividends).log_forward(1)) == pytest.approx(forward)


@pytest.mark.parametrize(
    "market",
    [
        Market(100, Curve([0.5, 3], [0.05, 0.05]), Curve([1], [0.02])),
        Market(100, Curve([1, 2], [0.05, 0.09]), 0.02, dividends=[Dividend(1.01, amount=5)]),
        Market(
            100, 0.05, 0.02, date=TODAY, dividends=[Dividend(TODAY, amount=5), Dividend(-1, fraction=0.5)]
        ),
    ],
)
def test_what_is_flat_until_maturity_keeps_the_flat_engines(market):
    found = solvers.price(market, BlackScholes(Curve([1, 2], [0.2, 0.3])), DIGITAL)
    assert found.method.name == "phases"
    assert found.price == pytest.approx(0.497129, abs=1e-6)


@pytest.mark.parametrize("maturity", ["1Y", "12m", "365D", "2026-01-02", np.datetime64("2026-01-02")])
def test_a_maturity_may_be_a_tenor_or_a_date(maturity):
    digital = DrawdownDigital(drawdown=0.2, maturity=maturity)
    found = solvers.price(Market(100, 0.05, 0.02, date=TODAY), BlackScholes(0.2), digital)
    assert found.price == pytest.approx(0.497129, abs=1e-6)


@pytest.mark.parametrize(
    ("market", "sigma", "field"),
    [
        ({"rate": RATES}, 0.2, "market.date"),
        ({"date": "2025-02-30"}, 0.2, "market.date"),
        ({"rate": Curve([1, 1], [0.04, 0.05])}, 0.2, "market.rate.times.1"),
        ({"rate": Curve([0, 1], [0.04, 0.05])}, 0.2, "market.rate.times.0"),
        ({"rate": Curve([1, 2], [0.04])}, 0.2, "market.rate.values"),
        ({"dividend_yield": Curve([1], [7])}, 0.2, "market.dividend_yield.values.0"),
        ({"dividends": [Dividend(0.5)]}, 0.2, "market.dividends.0"),
        ({"dividends": [Dividend(0.5, amount=101)]}, 0.2, "market.dividends.0.amount"),
        ({"dividends": [Dividend(0.5, fraction=1.5)]}, 0.2, "market.dividends.0.fraction"),
        ({}, Curve([0.5, 1], [0.3, 0.2]), "model.sigma.values"),
        ({"date": TODAY, "peak": 90}, 0.2, "market.peak"),
    ],
)
def test_bad_terms_are_refused_at_their_field(market, sigma, field):
    with pytest.raises(Unpriceable) as refusal:
        solvers.price(Market(100, **market), BlackScholes(sigma), DIGITAL)
    assert refusal.value.field == field
