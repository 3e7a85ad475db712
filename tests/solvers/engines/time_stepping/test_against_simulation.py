"""Every model and every kind of claim, against a seeded simulation."""

import math

import numpy as np
import pytest

from solvers import (
    CEV,
    CGMY,
    NIG,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    Kou,
    LocalVol,
    Market,
    Merton,
    Numerics,
    RegimeSwitching,
    VarianceGamma,
    price,
)
from solvers.job import Job
from solvers.schedules import Schedule
from tests.solvers.engines.time_stepping import simulation
from tests.support import exceedances

PATHS = 60_000
#: Each model, and the steps that its simulation takes between dates.
MODELS = {
    "black_scholes": (BlackScholes(0.25), 1),
    "kou": (Kou(0.15, 3, 0.2, 25, 10), 1),
    "merton": (Merton(0.12, 0.8, -0.12, 0.18), 1),
    "variance_gamma": (VarianceGamma(0.2, 0.2, -0.14), 1),
    "nig": (NIG(15, -5, 0.5), 1),
    "cgmy": (CGMY(1, 5, 10, 0.5), 1),
    "regimes": (RegimeSwitching([BlackScholes(0.12), Kou(0.3, 5, 0.3, 20, 10)], [[-2, 2], [5, -5]]), 1),
    "cev": (CEV(0.3, -1.0), 1),
    "local_vol": (LocalVol([80, 100, 115], [0.35, 0.22, 0.18]), 8),
    "elastic_kou": (Kou(0.2, 2, 0.3, 25, 12, beta=-0.6), 8),
    "elastic_merton": (Merton(0.2, 2, -0.05, 0.08, intensity_beta=-1.0), 8),
}
NEW, RUNNING = Market(100, 0.05, 0.02), Market(100, 0.05, 0.02, peak=106)
MONTHLY = {"maturity": 1, "observations_per_year": 12}
CONTRACTS = {
    "running digital": (RUNNING, DrawdownDigital(drawdown=0.15, **MONTHLY)),
    "second loss": (NEW, DrawdownDigital(drawdown=0.08, count=2, payout="loss", **MONTHLY)),
    "capped insurance": (NEW, DrawdownInsurance(drawdown=0.08, max_claims=2, **MONTHLY)),
    "awaiting": (RUNNING, DrawdownInsurance(drawdown=0.04, recovery=True, awaiting_recovery=True, **MONTHLY)),
}


@pytest.fixture(scope="module", params=MODELS)
def simulated(request):
    model, substeps = MODELS[request.param]
    return model, list(simulation.observed(NEW, model, 1, 12, PATHS, substeps))


@pytest.mark.parametrize("contract", CONTRACTS)
def test_claims(simulated, contract):
    (model, dates), (market, product) = simulated, CONTRACTS[contract]
    paid, premiums = simulation.claims(market, product, dates)
    found = price(market, model, product)
    assert found.converged
    assert found.price == pytest.approx(paid.mean(), abs=simulation.noise(paid))
    if "fair_premium" in found.extras:
        profit = found.extras["fair_premium"] * premiums - paid
        assert abs(profit.mean()) <= simulation.noise(profit)


def test_exceedance(simulated):
    model, dates = simulated
    levels, worst = np.array([0.07, 0.2, 0.5]), simulation.worst_drawdowns(RUNNING, dates)
    found = exceedances(Job(RUNNING, model.process(RUNNING), Numerics(1e-4)), levels, Schedule(1, 12))
    for level, chance in zip(levels, [each.values[0] for each in found], strict=True):
        assert chance == pytest.approx(np.mean(worst >= level), abs=simulation.noise(worst >= level))


@pytest.mark.parametrize("name", ["variance_gamma", "nig", "cgmy", "regimes", "cev"])
def test_daily_closes(name):
    model = MODELS[name][0]
    product = DrawdownInsurance(drawdown=0.03, maturity=0.125, recovery=True, observations_per_year=252)
    paid, _ = simulation.claims(NEW, product, simulation.observed(NEW, model, 0.125, 252, PATHS))
    found = price(NEW, model, product)
    assert found.converged
    assert found.price == pytest.approx(paid.mean(), abs=simulation.noise(paid))


def test_claims_stop_at_the_floor():
    model, product = CEV(0.8, -1.0), DrawdownInsurance(drawdown=0.3, maturity=2, observations_per_year=6)
    dates = list(simulation.observed(NEW, model, 2, 6, PATHS))
    assert np.mean(dates[-1][1] == math.log(1e-6)) > 0.3
    paid, _ = simulation.claims(NEW, product, dates)
    found = price(NEW, model, product)
    assert found.converged
    assert found.price == pytest.approx(paid.mean(), abs=simulation.noise(paid))
