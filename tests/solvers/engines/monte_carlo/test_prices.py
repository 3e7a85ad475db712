"""Simulated values against those of the other engines and closed forms. Every estimate is bounded too."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.stats import norm

from solvers import (
    CEV,
    CGMY,
    NIG,
    Bates,
    BlackScholes,
    DrawdownBeforeDrawup,
    DrawdownDigital,
    DrawdownInsurance,
    DrawupBeforeDrawdown,
    European,
    Heston,
    Kou,
    LocalVol,
    Market,
    MarkovModel,
    MaxDrawdownOption,
    Merton,
    Numerics,
    OccupationDigital,
    RegimeSwitching,
    VarianceGamma,
    price,
    risk,
)
from solvers.models.base import Model
from solvers.models.process import FLOOR, Dynamics, Process
from tests.support import codes, estimate

MARKET = Market(100, 0.05, 0.02)
RUNNING = replace(MARKET, peak=106, trough=97)
DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1)


@dataclass(frozen=True)
class Displaced(Model):
    def process(self, market):
        dynamics = Dynamics.of_price(market.growth, lambda x: (0.2 * (1 + 0.3 * np.exp(-x))) ** 2, None)
        return Process((dynamics,), floor=FLOOR, reaches_zero=True)


MODELS = [
    BlackScholes(0.3),
    Kou(0.15, 3, 0.3, 20, 10),
    Merton(0.15, 2, -0.1, 0.1, beta=-0.3, intensity_beta=-1),
    VarianceGamma(0.25, 0.3, -0.2),
    NIG(15, -5, 0.8),
    CGMY(0.05, 4, 12, 1.5),
    CEV(0.3, -0.8),
    LocalVol([70, 100, 120], [0.4, 0.25, 0.2]),
    RegimeSwitching([BlackScholes(0.15), Kou(0.3, 4, 0.2, 25, 12)], [[-2, 2], [3, -3]]),
    Displaced(),
    Heston(0.06, 2, 0.05, 0.6, -0.7),
    Bates(0.0, 4, 0.08, 0.4, 0.4, 1, -0.1, 0.1),
]
PRODUCTS = [
    DrawdownDigital(drawdown=0.12, maturity=1, count=2, payment="at_maturity"),
    DrawdownInsurance(drawdown=0.15, maturity=1, recovery=True, awaiting_recovery=True),
    DrawdownInsurance(drawdown=0.15, maturity=1, max_claims=2, observations_per_year=12),
    DrawdownBeforeDrawup(drawdown=0.2, drawup=0.15, maturity=0.5),
    DrawupBeforeDrawdown(drawdown=0.15, drawup=0.25, maturity=1),
    OccupationDigital(drawdown=0.2, region="drawdown_above", level=0.1, time_limit=0.15),
    OccupationDigital(drawdown=0.2, region="price_above", barrier=100, time_limit=0.3),
    OccupationDigital(drawdown=0.2, region="drawup_below", level=0.1, time_limit=0.3),
    MaxDrawdownOption(kind="put", strike=0.35, maturity=1, realized=0.1),
    European(kind="call", strike=90, maturity=1),
]


def simulation(tolerance, seed=0):
    return Numerics(tolerance, method="simulation", seed=seed)


def assert_agrees(market, model, product, tolerance, seed=0):
    solved = price(market, model, product, Numerics(tolerance / 30))
    simulated = price(market, model, product, simulation(tolerance, seed))
    assert simulated.method.name == "simulation" != solved.method.name
    assert abs(simulated.price - solved.price) <= estimate(simulated, tolerance) + estimate(solved, tolerance)
    return simulated, solved


@pytest.mark.parametrize("row", range(len(MODELS)))
@pytest.mark.parametrize("offset", [0, 3, 7])
def test_models_and_products_agree_with_the_other_engines(row, offset):
    assert_agrees(RUNNING, MODELS[row], PRODUCTS[(row + offset) % len(PRODUCTS)], 0.03, seed=row)


def test_readme_contract_takes_little_work_at_half_a_percent():
    simulated, _ = assert_agrees(MARKET, MODELS[0], DrawdownInsurance(drawdown=0.25, maturity=1), 5e-3)
    assert simulated.method.details["paths"] * simulated.method.details["steps"] < 1e7


def test_many_claims_show_no_bias_from_a_peak_and_trigger_in_one_step():
    assert_agrees(MARKET, MODELS[0], DrawdownInsurance(drawdown=0.05, maturity=1), 4e-3)


def test_loss_counts_a_jumps_overshoot_and_the_premium_stops_at_the_last_claim():
    product = DrawdownInsurance(drawdown=0.1, maturity=2, max_claims=2, payout="loss")
    simulated, solved = assert_agrees(MARKET, Kou(0.1, 4, 0.1, 20, 6), product, 2e-3)
    premium, error = simulated.extras["fair_premium"], simulated.extras["fair_premium_error"]
    assert abs(premium - solved.extras["fair_premium"]) <= error < 0.03 * premium


def test_small_jumps_are_drawn_a_hair_from_the_trigger():
    """Brownian motion in their place would hit it at once, at any fineness."""
    simulated, solved = assert_agrees(
        replace(MARKET, peak=124.99), NIG(8, -3, 0.3), replace(DIGITAL, maturity=0.1), 5e-3
    )
    assert 1 - solved.price > 3 * simulated.error_estimate


def test_jump_sizes_may_depend_on_the_price():
    def density(x, y):
        return 3 * norm.pdf(y, -0.1 + 0.3 * np.tanh(x - math.log(100)), 0.08)

    model = MarkovModel(lambda x: 0.5 * (math.log(100) - x), lambda x: 0.03 + 0 * x, density)
    assert_agrees(MARKET, model, DIGITAL, 0.015)


def test_a_price_that_is_absorbed_between_dates_is_seen_on_the_next():
    product = DrawdownDigital(drawdown=0.999, maturity=2, observations_per_year=1, payment="undiscounted")
    simulated = price(Market(100), CEV(0.8, -1), product, simulation(0.01))
    # With no drift, the price is a Brownian motion absorbed at 0.
    assert abs(simulated.price - 2 * norm.cdf(-1 / (0.8 * math.sqrt(2)))) <= estimate(simulated, 0.01)


def test_a_price_can_return_from_where_its_volatility_explodes():
    """A long step from there would nearly always end at the floor."""
    assert_agrees(MARKET, CEV(0.3, -5), European(kind="put", strike=100, maturity=1), 0.1)


@pytest.mark.parametrize("model", [BlackScholes(1.5), Kou(0.2, 0.5, 0.5, 1.3, 5)])
def test_a_call_whose_mean_lies_in_rare_paths(model):
    assert_agrees(MARKET, model, European(kind="call", strike=400, maturity=30), 0.02)


def test_no_hits_is_no_error_of_zero():
    simulated, solved = assert_agrees(MARKET, BlackScholes(0.2), replace(DIGITAL, drawdown=0.62), 0.01)
    assert simulated.price == 0 < 1e-6 < solved.price


def test_paths_that_are_cut_short_count_in_the_error():
    product = OccupationDigital(
        drawdown=0.5, region="drawdown_above", level=0.499, time_limit=50, payment="undiscounted"
    )
    # The drawdown is certain, but takes some 1e11 years.
    simulated = price(Market(100, drift=0.2), BlackScholes(0.1), product, simulation(0.1))
    assert abs(simulated.price - 1) <= simulated.error_estimate < 0.6
    assert codes(simulated) == ["not_converged"]


def test_errors_are_about_four_standard_errors():
    found = [price(MARKET, MODELS[1], DIGITAL, simulation(0.1, seed)) for seed in range(100)]
    scatter = np.std([each.price for each in found])
    assert 3.5 * scatter < np.mean([each.error_estimate for each in found]) < 7 * scatter


def numbers(report):
    return np.array(
        [report.expected_max_drawdown, report.expected_max_log_drawdown or 0.0]
        + [number for each in report.quantiles for number in (each.max_drawdown, each.tail_mean)]
        + [each.probability for each in report.exceedance]
    )


@pytest.mark.parametrize(("model", "per_year"), [(MODELS[0], None), (MODELS[3], 12), (MODELS[6], None)])
def test_risk_report(model, per_year):
    simulated = risk(RUNNING, model, 1, observations_per_year=per_year, numerics=simulation(0.04))
    points = [each.drawdown for each in simulated.exceedance]
    solved = risk(RUNNING, model, 1, (0.95, 0.99), points, per_year, Numerics(3e-3))
    assert len(points) >= 40 and simulated.converged and codes(simulated) == codes(solved)
    assert np.abs(numbers(simulated) - numbers(solved)).max() <= estimate(simulated, 0.04)


def test_a_quantile_beyond_the_sample_is_not_trusted():
    simulated = risk(MARKET, MODELS[0], 1, [1 - 1e-7], [], 4, simulation(0.1))
    solved = risk(MARKET, MODELS[0], 1, [1 - 1e-7], [], 4)
    assert np.abs(numbers(simulated) - numbers(solved)).max() <= simulated.error_estimate < 0.5
    assert not simulated.converged


def test_the_error_allows_for_the_claims_of_a_regime_that_no_path_entered():
    """One path in 5,000 has hundreds of claims, which are a quarter of the price."""
    model = RegimeSwitching((BlackScholes(0.05), BlackScholes(1.9)), ((-2e-4, 2e-4), (0, 0)))
    market, insurance = Market(100, 0.04), DrawdownInsurance(drawdown=0.05, maturity=1)
    solved = price(market, model, insurance)
    simulated = price(market, model, insurance, simulation(0.1, seed=1))
    assert abs(simulated.price - solved.price) <= estimate(simulated, 0.2)
