"""Jumps of one size, which fall just off a level on grid after grid."""

import math
from dataclasses import replace

import pytest

from solvers import (
    BlackScholes,
    DrawdownBeforeDrawup,
    DrawdownDigital,
    DrawupBeforeDrawdown,
    Log,
    Market,
    Merton,
    Numerics,
    price,
)
from solvers.engines.windows.engine import WindowsEngine
from tests.support import estimate

MARKET = Market(100, 0.03)


@pytest.fixture(autouse=True)
def without_windows(monkeypatch):
    monkeypatch.setattr(WindowsEngine, "is_worth_trying", lambda *_: False)


def on_the_chain(model, product, tolerance):
    """So slight an elasticity changes no price, but leaves the model to the chain."""
    result = price(MARKET, replace(model, beta=-1e-9), product, Numerics(tolerance))
    assert result.method.name == "markov_chain"
    return result


@pytest.mark.parametrize(
    ("model", "drawdown", "maturity", "tolerance"),
    [
        (Merton(0.17, 1.08, -0.18554, 0), 0.093, 0.23, 1e-3),
        (Merton(0.2, 0.73, -0.11027, 0), 0.224, 0.74, 1e-3),
        (Merton(0.16, 0.37, 0.40531, 0), 0.203, 0.25, 1e-3),
        (Merton(0.17, 1.15, -0.05817, 0), 0.113, 0.72, 1e-4),
    ],
)
def test_the_chain_agrees_with_spectral_elements(model, drawdown, maturity, tolerance):
    product = DrawdownDigital(drawdown=Log(drawdown), maturity=maturity)
    true, result = price(MARKET, model, product, Numerics(1e-7)), on_the_chain(model, product, tolerance)
    assert true.method.name == "spectral_elements"
    assert abs(result.price - true.price) <= estimate(result, 1e-3)


def test_a_jump_that_loses_a_race_is_a_hazard():
    model = Merton(0.0525, 0.089, -0.8443, 0)
    race = DrawupBeforeDrawdown(drawdown=Log(0.385), drawup=Log(0.05283), maturity=2.75)
    between_jumps = Market(100, 0.03 + 0.089, drift=0.03 - 0.089 * math.expm1(-0.8443))
    true, result = price(between_jumps, BlackScholes(0.0525), race), on_the_chain(model, race, 1e-3)
    assert abs(result.price - true.price) <= estimate(result, 1e-3)


def test_a_tight_tolerance_does_not_spoil_a_race():
    """A jump wins this race at once, so it pays for as long as the diffusion leaves the race open."""
    terms = {"drawdown": Log(0.0566), "drawup": Log(0.0678), "maturity": 0.196}
    between_jumps = Market(100, 0.054 + 0.286, drift=0.054 - 0.286 * math.expm1(-0.708))

    def diffusion(race, payment):
        return price(between_jumps, BlackScholes(0.315), race(**terms, payment=payment), Numerics(1e-9)).price

    races, killing = (DrawdownBeforeDrawup, DrawupBeforeDrawdown), between_jumps.rate
    still_open = math.exp(-killing * 0.196) - sum(diffusion(race, "at_maturity") for race in races)
    time_open = (1 - sum(diffusion(race, "at_event") for race in races) - still_open) / killing
    true = diffusion(DrawdownBeforeDrawup, "at_event") + 0.286 * time_open
    model = Merton(0.315, 0.286, -0.708, 0)
    result = price(Market(100, 0.054), model, DrawdownBeforeDrawup(**terms), Numerics(1e-7))
    assert abs(result.price - true) <= estimate(result)
