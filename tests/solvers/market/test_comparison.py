"""`smile_vega` against really shifting the quotes and calibrating afresh."""

import math
from dataclasses import replace

import pytest
from scipy import stats

from solvers import (
    CEV,
    Curve,
    Dividend,
    DrawdownDigital,
    European,
    Market,
    Numerics,
    Quote,
    Unpriceable,
    calibrate,
    compare,
    price,
)
from solvers.market import comparison
from solvers.market.calibration import smile_shift
from tests.solvers.market.calibration.surfaces import MARKET, black_call, forward, smile
from tests.support import codes

DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1, notional=10)
SKEW = smile([0.29, 0.245, 0.2, 0.175, 0.175], 0.25) + smile([0.25, 0.23, 0.212, 0.198, 0.188])
#: CEV cannot slope this way, so its beta ends on 0.
RISING = smile([0.18, 0.19, 0.2, 0.215, 0.235], 0.5)


def refitted(model_type, quotes, objective, step=1e-3):
    up, down = (
        calibrate(MARKET, model_type, [replace(q, implied_vol=q.implied_vol + h) for q in quotes], objective)
        for h in (step, -step)
    )
    return (price(MARKET, up.model, DIGITAL).price - price(MARKET, down.model, DIGITAL).price) / (2 * step)


@pytest.mark.parametrize(
    ("model_type", "quotes", "objective"),
    [
        ("nig", SKEW, "implied_vol"),
        ("nig", SKEW, "price"),
        ("heston", SKEW, "implied_vol"),
        ("heston", SKEW, "price"),
        ("cev", RISING, "implied_vol"),
    ],
)
def test_smile_vega_is_that_of_a_new_calibration(model_type, quotes, objective):
    [found] = compare(MARKET, quotes, DIGITAL, objective, [model_type]).results
    fit = calibrate(MARKET, model_type, quotes, objective)
    assert (found.model, found.rmse, found.converged) == (fit.model, fit.rmse, True)
    assert found.price == price(MARKET, fit.model, DIGITAL).price
    assert abs(found.smile_vega - refitted(model_type, quotes, objective)) <= found.smile_vega_error
    assert found.smile_vega_error < 0.01 * found.smile_vega
    assert quotes is SKEW or "parameter_on_bound" in codes(found)


def test_a_quoted_option_that_is_fitted_exactly_has_blacks_vega():
    quotes = [Quote(maturity=1, strike=k, price=black_call(1, k, vol)) for k, vol in ((90, 0.23), (110, 0.2))]
    [found] = compare(
        MARKET, quotes, European(kind="call", strike=90, maturity=1), model_types=["cev"]
    ).results
    vega = math.exp(-MARKET.rate) * forward(1) * stats.norm.pdf(math.log(forward(1) / 90) / 0.23 + 0.115)
    assert found.smile_vega == pytest.approx(vega, rel=1e-5)


def test_a_simulated_price_has_a_smile_vega_within_its_error():
    exact, simulated = (
        compare(MARKET, SKEW, DIGITAL, model_types=["black_scholes"], numerics=numerics).results[0]
        for numerics in (Numerics(), Numerics(0.01, method="simulation"))
    )
    assert abs(simulated.smile_vega - exact.smile_vega) <= simulated.smile_vega_error < 0.3 * exact.smile_vega


def test_the_best_fit_is_first_and_a_failure_last():
    *fitted, failed = compare(
        MARKET, SKEW[:5], DIGITAL, model_types=["bates", "black_scholes", "nig"]
    ).results
    assert [each.model_type for each in fitted] == ["nig", "black_scholes"]
    assert (failed.model_type, failed.error.field) == ("bates", "quotes")


def test_a_price_that_the_quotes_leave_open_is_warned_of():
    """Six quotes that say no more than three."""
    strikes = (90, 90 + 1e-9, 100, 100 + 1e-9, 110, 110 + 1e-9)
    quotes = smile([0.245, 0.245, 0.2, 0.2, 0.18, 0.18], 0.1, strikes)
    [found] = compare(MARKET, quotes, DIGITAL, model_types=["heston"]).results
    assert "price_not_determined" in codes(found)


def test_shifts_that_disagree_are_warned_of(monkeypatch):
    def kinked(problem, position, shift):
        centre, up, _ = smile_shift.refits(problem, position, shift)
        return [centre, up, centre]

    monkeypatch.setattr(comparison, "refits", kinked)
    [found] = compare(MARKET, SKEW, DIGITAL, model_types=["black_scholes"]).results
    assert codes(found) == ["smile_vega_unreliable"] and found.smile_vega_error > found.smile_vega


def test_past_its_budget_smile_vega_is_null_and_the_price_stands(monkeypatch):
    monkeypatch.setattr(smile_shift, "REFIT_BUDGET", 1.0)
    [found] = compare(MARKET, SKEW, DIGITAL, model_types=["nig"]).results
    assert (found.smile_vega, found.converged, codes(found)) == (None, True, ["smile_vega_not_computed"])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"model_types": []}, "model_types"),
        ({"model_types": ["kou", "sabr"]}, "model_types.1"),
        ({"model_types": ["kou", "kou"]}, "model_types.1"),
        ({"market": Market(100, drift=0.1)}, "market.drift"),
        ({"numerics": Numerics(grid_points=20)}, "numerics.grid_points"),
        ({"quotes": [*SKEW, Quote(maturity=1, strike=100)]}, "quotes.10.price"),
        ({"quotes": [Quote(maturity="2026-06-19", strike=100, implied_vol=0.2)]}, "market.date"),
    ],
)
def test_a_fault_that_is_no_models_refuses_the_whole(change, field):
    with pytest.raises(Unpriceable) as refusal:
        compare(**{"market": MARKET, "quotes": SKEW, "product": DIGITAL} | change)
    assert refusal.value.field == field


def test_dates_curves_and_dividends_give_the_forwards_and_discounts():
    rates, dividends = Curve(["3M", "2027-01-02"], [0.01, 0.05]), [Dividend("2026-03-01", amount=4)]
    market = Market(100, rates, 0.01, date="2026-01-02", dividends=dividends)
    quotes = []
    for maturity, years, interest in (
        ("2026-02-01", 30 / 365, 0.01),
        ("6M", 0.5, 0.11 / 3),
        ("2027-01-02", 1, 0.05),
    ):
        spot = 100 - 4 * (
            years > 0.2
        )  # today's forward is 100 until the dividend, as rate and yield are equal
        value = spot / 100 * black_call(years, 105 * 100 / spot, 0.3, interest)
        quotes.append(Quote(maturity=maturity, strike=105, price=value))
    found = calibrate(market, "black_scholes", quotes)
    assert found.model.sigma == pytest.approx(0.3) and found.rmse < 1e-9 and found.warnings == ()


def test_cev_runs_on_the_clock_of_the_whole_forward_curve():
    """With beta of −1 the price is normal. After a dividend of half, its moves count double."""
    market, quotes = Market(100, dividends=[Dividend(0.1, fraction=0.5)]), []
    deviation = 5 * math.sqrt(0.1 / 4 + 0.9)
    for strike in (45, 50, 56):
        score = (50 - strike) / deviation
        value = deviation * (score * stats.norm.cdf(score) + stats.norm.pdf(score))
        quotes.append(Quote(maturity=1, strike=strike, price=value))
    found = calibrate(market, "cev", quotes, "price")
    assert found.model.parameters() == pytest.approx(CEV(0.05, -1, 100).parameters(), rel=1e-6)
