"""Simulated Greeks against those of the other engines."""

from dataclasses import asdict, replace

import pytest

from solvers import (
    CEV,
    BlackScholes,
    DrawdownBeforeDrawup,
    DrawdownDigital,
    DrawdownInsurance,
    European,
    Kou,
    Market,
    MaxDrawdownOption,
    Numerics,
    OccupationDigital,
    VarianceGamma,
    price,
)
from solvers.budget import metered
from solvers.greeks import simulated

NEW, RUNNING = Market(100, 0.05, 0.02), Market(100, 0.05, 0.02, peak=110, trough=92)
DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1)


def flat(greeks):
    fields = asdict(greeks)
    return fields.pop("parameters") | fields


@pytest.mark.parametrize(
    ("market", "model", "product", "sharp"),
    [
        (RUNNING, BlackScholes(0.2), DIGITAL, "delta theta rho vega"),
        (NEW, BlackScholes(0.3), DrawdownInsurance(drawdown=0.25, maturity=1), "gamma theta vega"),
        (NEW, BlackScholes(0.2), replace(DIGITAL, observations_per_year=12), "theta vega"),
        (NEW, CEV(0.3, 0), European(kind="put", strike=100, maturity=1), "delta gamma theta rho vega"),
        (RUNNING, Kou(0.2, 2, 0.3, 20, 10), DIGITAL, "delta vega"),
        (NEW, VarianceGamma(0.2, 0.3, -0.1), MaxDrawdownOption(kind="call", strike=0.1, maturity=1), "vega"),
        (NEW, BlackScholes(0.2), DrawdownBeforeDrawup(drawdown=0.1, drawup=0.1, maturity=0.2), "vega"),
        (
            RUNNING,
            BlackScholes(0.3),
            OccupationDigital(drawdown=0.2, region="price_below", barrier=105, time_limit=0.15),
            "theta vega",
        ),
    ],
)
def test_errors_cover_the_other_engines_greeks(market, model, product, sharp, monkeypatch):
    """`sharp` lists the Greeks whose errors must be under half their size."""
    monkeypatch.setattr(simulated, "_FIRST_BUDGET", 1.6e9)
    monkeypatch.setattr(simulated, "_BUDGET", 2e9)
    solved = price(market, model, product, Numerics(1e-4), greeks=True)
    tolerance = 0.003 if isinstance(product, MaxDrawdownOption) else 0.015
    found = price(market, model, product, Numerics(tolerance, method="simulation"), greeks=True)
    values, errors, doubts = flat(found.greeks), flat(found.greek_errors), flat(solved.greek_errors)
    assert values.keys() == doubts.keys()
    for name, expected in flat(solved.greeks).items():
        if expected is None:
            assert values[name] is None, name
        else:
            assert abs(values[name] - expected) <= errors[name] + doubts[name], name
            assert name not in sharp.split() or errors[name] < abs(expected) / 2, name


def test_greeks_take_fewer_paths_than_the_price_if_they_must(monkeypatch):
    numerics, budget = Numerics(0.01, method="simulation"), 5e7
    monkeypatch.setattr(simulated, "_FIRST_BUDGET", budget)
    monkeypatch.setattr(simulated, "_BUDGET", budget)
    with metered() as alone:
        expected = price(RUNNING, BlackScholes(0.2), DIGITAL, numerics)
    with metered() as meter:
        found = price(RUNNING, BlackScholes(0.2), DIGITAL, numerics, greeks=True)
    assert found.price == expected.price
    assert meter.spent - alone.spent < 1.3 * budget < 5 * alone.spent
    vega = price(RUNNING, BlackScholes(0.2), DIGITAL, greeks=True).greeks.vega
    assert abs(found.greeks.vega - vega) <= found.greek_errors.vega < vega
