"""State-dependent diffusions, whose first drawdown has one density for all peaks and levels."""

from dataclasses import replace

import numpy as np
import pytest

from solvers import (
    CEV,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    LocalVol,
    Market,
    Numerics,
    price,
    risk,
)
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.engine import DiffusionDatesEngine, LocalDatesEngine
from solvers.job import Job
from solvers.schedules import Schedule
from tests.support import outcome_of

MARKET = Market(100, 0.04, 0.015)
SKEW = LocalVol(
    [50, 60, 70, 80, 90, 95, 100, 105, 110, 120, 140],
    [0.55, 0.46, 0.38, 0.3, 0.225, 0.19, 0.16, 0.135, 0.125, 0.13, 0.16],
)
UNEVEN = Schedule(0.5, None, (0.01, 0.1, 0.15, 0.3, 0.35, 0.5))


@pytest.mark.parametrize(
    ("model", "drawdown", "peak", "schedule"),
    [
        (SKEW, 0.15, 0.03, Schedule(0.5, 52)),
        (SKEW, 0.1, -0.02, UNEVEN),
        (SKEW, 0.1, 0.12, UNEVEN),
        (CEV(0.3, 0.4), 0.004, 0.0, Schedule(0.25, 12)),
        (CEV(0.7, -0.8), 3.0, 0.1, Schedule(2, 6)),
        (CEV(0.7, -0.8), 14.0, 0.0, Schedule(2, 6)),
    ],
)
def test_one_density_agrees_with_a_window_for_each_peak(model, drawdown, peak, schedule):
    claim = DrawdownClaim(
        drawdown=drawdown, peak=peak, schedule=schedule, rate=0.04, pays_loss=True, has_annuity=True
    )
    job = Job(MARKET, model.process(MARKET), Numerics(2e-6))
    assert DiffusionDatesEngine().is_worth_trying(job, claim, None)
    [shared], [apart] = (
        engine.solve(job, [claim]) for engine in (DiffusionDatesEngine(), LocalDatesEngine())
    )
    assert max(shared.relative_error, apart.relative_error) <= 2e-6
    assert (np.abs(shared.values - apart.values) <= shared.errors + apart.errors).all()


def test_a_table_that_is_all_but_flat_is_black_scholes():
    daily = DrawdownDigital(drawdown=0.2, maturity=1, observations_per_year=252)
    found = price(MARKET, LocalVol([90, 104], [0.2, 0.2 + 1e-10]), daily, Numerics(1e-7))
    expected = price(MARKET, BlackScholes(0.2), daily, Numerics(1e-9))
    assert abs(found.price - expected.price) <= found.error_estimate <= 1e-7


@pytest.mark.parametrize("model", [CEV(0.3, -0.6, 100), SKEW])
@pytest.mark.parametrize("peak", [None, 104])
def test_values_on_one_plan_are_smooth_in_spot(model, peak):
    market, shifts = replace(MARKET, spot=101, peak=peak), np.linspace(-1, 1, 7)
    weekly = DrawdownDigital(drawdown=0.12, maturity=0.5, observations_per_year=52)
    plan = outcome_of(market, model, weekly).plan
    markets = [replace(market, spot=101 + 0.03 * shift) for shift in shifts]
    values = np.array([outcome_of(each, model, weekly, plan).value for each in markets])
    assert np.ptp(values) > 1e-5
    assert np.abs(np.polyval(np.polyfit(shifts, values, 3), shifts) - values).max() < 1e-10


def test_daily_risk_under_a_skew_converges_to_the_simulated_law():
    terms = {"horizon": 1, "observations_per_year": 252}
    report = risk(MARKET, SKEW, **terms)
    assert report.converged and report.method.name == "dates_elements"
    exceedance = {each.drawdown: each.probability for each in report.exceedance}
    for drawdown in (0.1, 0.3):
        digital = DrawdownDigital(
            drawdown=drawdown, maturity=1, observations_per_year=252, payment="undiscounted"
        )
        simulated = price(MARKET, SKEW, digital, Numerics(0.015, method="simulation"))
        assert abs(exceedance[drawdown] - simulated.price) <= simulated.error_estimate <= 0.015


def test_five_years_of_daily_claims_with_recovery_converge_to_the_simulated_price():
    market, model = Market(100, 0.0, 0.043), CEV(0.44, -0.53)
    insurance = DrawdownInsurance(
        drawdown=0.5,
        maturity=5,
        recovery=True,
        max_claims=10,
        payment="undiscounted",
        observations_per_year=252,
    )
    found = price(market, model, insurance)
    simulated = price(market, model, insurance, Numerics(0.05, method="simulation"))
    assert found.converged and found.method.name == "dates_elements"
    assert abs(found.price - simulated.price) <= simulated.error_estimate <= 0.05
