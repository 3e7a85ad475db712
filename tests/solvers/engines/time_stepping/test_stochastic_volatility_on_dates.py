"""Heston and Bates on dates, against a seeded simulation and against European options."""

import datetime
import math
from dataclasses import replace

import numpy as np
import pytest

from solvers import (
    Bates,
    DrawdownDigital,
    DrawdownInsurance,
    European,
    Fixings,
    Heston,
    Market,
    MaxDrawdownOption,
    Numerics,
    price,
)
from tests.solvers.engines.time_stepping import simulation
from tests.support import estimate

PATHS, SUBSTEPS = 60_000, 8
MODELS = {
    "heston": Heston(0.0175, 1.5768, 0.0398, 0.5751, -0.5711),
    "bates": Bates(0.14148, 9.23, 0.037463, 1.0276, -0.52523, 0.21294, -0.30494, 0.29215),
}
NEW, RUNNING = Market(100, 0.05, 0.02), Market(100, 0.05, 0.02, peak=106)
MONTHLY = {"maturity": 1, "observations_per_year": 12}
CONTRACTS = {
    "running digital": (RUNNING, DrawdownDigital(drawdown=0.15, **MONTHLY)),
    "second loss": (NEW, DrawdownDigital(drawdown=0.08, count=2, payout="loss", **MONTHLY)),
    "capped insurance": (NEW, DrawdownInsurance(drawdown=0.08, max_claims=2, **MONTHLY)),
    "awaiting": (RUNNING, DrawdownInsurance(drawdown=0.04, recovery=True, awaiting_recovery=True, **MONTHLY)),
}


def monthly_closes(model):
    """Exact variances, with the trapezium rule for their integral."""
    random, step = np.random.default_rng(1), 1 / 12 / SUBSTEPS
    intensity, jump_mean, jump_std = (
        getattr(model, name, 0.0) for name in ("intensity", "jump_mean", "jump_std")
    )
    growth = NEW.growth - intensity * math.expm1(jump_mean + jump_std**2 / 2)
    scale = -(model.vol_of_vol**2) * math.expm1(-model.kappa * step) / (4 * model.kappa)
    freedom = 4 * model.kappa * model.theta / model.vol_of_vol**2
    x, v = np.zeros(PATHS), np.full(PATHS, model.v0)
    for month in range(1, 13):
        before, total = v, 0.0
        for _ in range(SUBSTEPS):
            later = scale * random.noncentral_chisquare(freedom, v * math.exp(-model.kappa * step) / scale)
            v, total = later, total + (v + later) * step / 2
        shared = (v - before - model.kappa * (model.theta / 12 - total)) / model.vol_of_vol
        jumps = random.poisson(intensity / 12, PATHS)
        own = np.sqrt((1 - model.rho**2) * total + jumps * jump_std**2) * random.standard_normal(PATHS)
        x = x + growth / 12 - total / 2 + model.rho * shared + jumps * jump_mean + own
        yield month / 12, x


@pytest.fixture(scope="module", params=MODELS)
def simulated(request):
    return MODELS[request.param], list(monthly_closes(MODELS[request.param]))


@pytest.mark.parametrize("contract", CONTRACTS)
def test_claims(simulated, contract):
    (model, dates), (market, product) = simulated, CONTRACTS[contract]
    paid, premiums = simulation.claims(market, product, dates)
    found = price(market, model, product)
    assert abs(found.price - paid.mean()) <= estimate(found) + simulation.noise(paid)
    if "fair_premium" in found.extras:
        profit = found.extras["fair_premium"] * premiums - paid
        assert abs(profit.mean()) <= simulation.noise(profit)


def test_a_call_on_the_maximum(simulated):
    model, dates = simulated
    paid = math.exp(-0.05) * np.maximum(-np.expm1(-simulation.worst_drawdowns(RUNNING, dates)) - 0.15, 0)
    found = price(RUNNING, model, MaxDrawdownOption(kind="call", strike=0.15, **MONTHLY))
    assert abs(found.price - paid.mean()) <= estimate(found) + simulation.noise(paid)


@pytest.mark.parametrize(
    "model",
    [
        *MODELS.values(),
        Heston(0.04, 0.5, 0.04, 1, -0.9),
        Heston(1e-4, 3, 0.09, 0.6, 0.3),
        Heston(0.5, 0, 0, 1, 0),
    ],
    ids=[*MODELS, "harsh", "from next to nothing", "no reversion"],
)
def test_a_loss_on_one_fixing_is_a_put_and_its_slope_in_the_strike(model):
    today, day = datetime.date(2025, 1, 2), datetime.date(2025, 7, 3)
    market = replace(RUNNING, date=today)
    below, put, above = (
        price(market, model, European(kind="put", strike=strike, maturity=day), Numerics(1e-10)).price
        for strike in (90.09, 90.1, 90.11)
    )
    expected = put / 106 + 0.15 * (above - below) / 0.02
    found = price(market, model, DrawdownDigital(drawdown=0.15, payout="loss", fixings=Fixings(dates=[day])))
    assert abs(found.price - expected) <= estimate(found) + 1e-8


def test_greeks_are_differences_of_prices():
    model, product = MODELS["heston"], CONTRACTS["running digital"][1]

    def priced(spot=100.0, shift=0.0):
        shifted = replace(model, v0=(model.v0**0.5 + shift) ** 2, theta=(model.theta**0.5 + shift) ** 2)
        return price(replace(RUNNING, spot=spot), shifted, product, Numerics(3e-7)).price

    greeks = price(RUNNING, model, product, greeks=True).greeks
    down, level, up = priced(99.8), priced(), priced(100.2)
    assert greeks.delta == pytest.approx((up - down) / 0.4, rel=1e-3)
    assert greeks.gamma == pytest.approx((up - 2 * level + down) / 0.04, rel=1e-2)
    assert greeks.vega == pytest.approx((priced(shift=1e-3) - priced(shift=-1e-3)) / 2e-3, rel=1e-3)


def test_a_spot_far_from_the_peak():
    """The first fixing is certain to be a claim, or else to set the peak as in a forward start."""
    days = [datetime.date(2025, 1, day) for day in (3, 10, 13, 31)]
    market, model = replace(NEW, date=datetime.date(2025, 1, 2)), MODELS["heston"]
    product = DrawdownInsurance(drawdown=0.03, payout="loss", fixings=Fixings(dates=days))
    forward = price(market, model, replace(product, fixings=Fixings(dates=days, start=days[0])))
    first_loss = math.exp(-0.05 / 365) - 0.01 * math.exp(-0.02 / 365)
    for peak, extra in ((1, 0.0), (1e4, first_loss)):
        found = price(replace(market, peak=peak), model, product)
        assert abs(found.price - forward.price - extra) <= estimate(found) + estimate(forward)
