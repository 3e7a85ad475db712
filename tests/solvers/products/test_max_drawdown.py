"""Options on the maximum drawdown."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from solvers import BlackScholes, Market, MaxDrawdownOption, Numerics, Unpriceable, price, risk
from tests.solvers.references import MODELS, agrees_with_sample, brownian_exceedance, kou_drawdowns
from tests.support import estimate


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("peak", "realized", "strike", "rate"),
    [
        (100, None, 0.15, 0.05),
        (100, None, 0, 0.05),
        (110, None, 0.05, 0.05),
        (110, 0.12, 0.2, -0.03),
        (100, 0.25, 0.2, 0),
        (100, None, 0.9, 0.05),
        (100, None, 0.01, 0.05),
    ],
)
def test_black_scholes_is_an_integral_of_taylors_law(kind, peak, realized, strike, rate):
    market, worst = Market(100, rate, 0.02, peak), realized or 1 - 100 / peak
    option = MaxDrawdownOption(kind=kind, strike=strike, maturity=1.5, realized=realized, notional=1000)
    found = price(market, BlackScholes(0.2), option)

    def chance(fraction):
        return brownian_exceedance(fraction, 1.5, 0.2, rate - 0.02, market.log_peak)

    if kind == "call":
        mean = max(worst - strike, 0) + quad(chance, max(worst, strike), 1, epsabs=1e-11)[0]
    else:
        mean = quad(lambda d: 1 - chance(d), worst, max(worst, strike), epsabs=1e-11)[0]
    assert found.converged and found.price >= 0
    assert abs(found.price - 1000 * math.exp(-1.5 * rate) * mean) <= found.error_estimate + 1e-8
    assert found.error_estimate <= 1e-5 * option.notional


@pytest.mark.parametrize("name", MODELS)
def test_call_less_put_is_the_mean_less_the_strike(name):
    market, model = Market(100, 0.05, 0.02), MODELS[name]
    call, put = (
        price(market, model, MaxDrawdownOption(kind=kind, strike=0.15, maturity=0.5))
        for kind in ("call", "put")
    )
    report = risk(market, model, 0.5, (), ())
    forward = math.exp(-0.025) * (report.expected_max_drawdown - 0.15)
    assert call.converged and put.converged
    assert abs(call.price - put.price - forward) <= sum(map(estimate, (call, put, report)))


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_monthly_dates_agree_with_a_simulation(kind, sign):
    market = Market(100, 0.05, 0.02, peak=103)
    option = MaxDrawdownOption(kind=kind, strike=0.14, maturity=1, realized=0.08, observations_per_year=12)
    worst = -np.expm1(-kou_drawdowns(MODELS["kou"], 0.03, 1, 12, market.log_peak).max(axis=0))
    payoffs = np.maximum(sign * (worst.clip(0.08) - 0.14), 0)
    assert agrees_with_sample(price(market, MODELS["kou"], option).price, math.exp(-0.05) * payoffs)


def test_jumps_in_windows_agree_with_phases():
    market, option = Market(100, 0.05, peak=105), MaxDrawdownOption(kind="call", strike=0.15, maturity=0.5)
    windows = price(market, MODELS["kou"].with_parameters(beta=1e-9), option)
    phases = price(market, MODELS["kou"], option)
    assert (windows.method.name, phases.method.name) == ("spectral_windows", "phases")
    assert abs(windows.price - phases.price) <= estimate(windows)


def test_a_fixed_grid_halves_its_error_as_it_doubles():
    market, option = Market(100, 0.05, 0.02), MaxDrawdownOption(kind="call", strike=0.15, maturity=1)
    coarse, fine = (price(market, BlackScholes(0.2), option, Numerics(grid_points=n)) for n in (20, 40))
    assert not fine.converged
    assert fine.error_estimate == pytest.approx(abs(fine.price - 0.066167623), abs=1e-5)
    assert coarse.error_estimate / fine.error_estimate == pytest.approx(2, rel=0.1)


def test_todays_drawdown_may_be_given_however_it_rounds():
    market = Market(90, peak=100)
    default, given = (
        price(market, BlackScholes(0.2), MaxDrawdownOption(kind="call", strike=0, maturity=1, realized=worst))
        for worst in (None, 0.1)
    )
    assert given == default


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"strike": 15}, "product.strike"),
        ({"strike": -0.1}, "product.strike"),
        ({"realized": 0.05}, "product.realized"),
        ({"realized": 1}, "product.realized"),
        ({"kind": "straddle"}, "product.kind"),
    ],
)
def test_refusals_name_their_field(terms, field):
    with pytest.raises(Unpriceable) as refusal:
        option = MaxDrawdownOption(**{"kind": "call", "strike": 0.2, "maturity": 1, **terms})
        price(Market(90, peak=100), BlackScholes(0.2), option)
    assert refusal.value.field == field
