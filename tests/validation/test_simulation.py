"""Quantities E and F against a seeded simulation that draws each step's extremes from their exact law."""

import numpy as np
import pytest

from tests.reference import simulation
from tests.reference.contracts import extremes, fall, rise
from tests.reference.dynamics import dynamics_of
from tests.validation.support import MARKET, MODELS, assert_covers, evaluate

SETTINGS = [("black_scholes", MARKET), ("kou", MARKET | {"peak": 102, "trough": 94}), ("cev", MARKET)]
DRAWDOWN, LEVEL = 0.12, 0.08


def assert_agrees(model, market, quantity, simulated):
    body = evaluate({"market": market, "model": MODELS[model], "quantity": quantity})
    assert body["converged"]
    assert simulated.uncertainty < 0.02 * abs(simulated.value)
    assert_covers(body["value"], body, simulated)


@pytest.mark.parametrize(("model", "market"), SETTINGS)
def test_drawup_occupation(model, market):
    killing = {"breaks": [LEVEL], "rates": [2, {"re": 5, "im": 3}]}
    terms = (fall(DRAWDOWN), *extremes(market), rise(LEVEL), 2, 5 + 3j)
    simulated = simulation.drawup_occupation(dynamics_of(market, MODELS[model]), *terms)
    quantity = {"type": "drawup_occupation", "drawdown": DRAWDOWN, "killing": killing}
    assert_agrees(model, market, quantity, simulated)


@pytest.mark.parametrize(("model", "market"), SETTINGS)
def test_drawup_occupation_until_an_exponential_time(model, market):
    terms = (extremes(market)[0], rise(LEVEL), 5 + 3j, 4, lambda x: market["spot"] * np.exp(x))
    simulated = simulation.drawup_occupation_exponential(dynamics_of(market, MODELS[model]), *terms)
    quantity = {"type": "drawup_occupation_exponential", "level": LEVEL, "q": {"re": 5, "im": 3}, "p": 4}
    assert_agrees(model, market, quantity | {"payoff": {"type": "power", "exponent": 1}}, simulated)
