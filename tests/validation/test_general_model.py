"""The paper's general model from Python: a mean-reverting log price that jumps more when it is low."""

import math

import numpy as np
import pytest

import solvers
from tests.reference import continuous
from tests.reference.contracts import fall, rise
from tests.reference.dynamics import Dynamics, Jumps, Regime
from tests.reference.peaks import Claims
from tests.reference.ranges import Race
from tests.validation.support import assert_covers

SPOT, RATE, MATURITY = 50.0, 0.03, 0.75
DRAWDOWN, DRAWUP = 0.15, 0.12


def drift(x):
    return 2.0 * (math.log(55) - x)


def variance(x):
    return 0.05 + 0.02 * np.tanh(math.log(SPOT) - x)


def activity(x):
    return 1.5 + np.tanh(2 * (math.log(SPOT) - x))


def jump_sizes(y):
    """Normal, with no mass to speak of beyond ±1, where the two generators compensate differently."""
    return np.exp(-(((y + 0.06) / 0.08) ** 2) / 2) / (0.08 * math.sqrt(2 * math.pi))


def from_spot(function):
    return lambda x: function(x + math.log(SPOT))


def reference_dynamics():
    jumps = Jumps(jump_sizes, lambda z: np.expm1(-0.06 * z + (0.08 * z) ** 2 / 2), 0.08, (1, -0.06, 0.08))
    regime = Regime(from_spot(drift), from_spot(variance), jumps, from_spot(activity))
    return Dynamics([regime], np.zeros((1, 1)), length=0.5)


TERMS = {"drawdown": DRAWDOWN, "maturity": MATURITY}
CONTRACTS = {
    "digital": (solvers.DrawdownDigital(**TERMS), Claims(fall(DRAWDOWN))),
    "insurance": (solvers.DrawdownInsurance(**TERMS), Claims(fall(DRAWDOWN), last=None, every=True)),
    "insurance with recovery": (
        solvers.DrawdownInsurance(**TERMS, recovery=True),
        Claims(fall(DRAWDOWN), last=None, every=True, recovery=True),
    ),
    "race": (solvers.DrawdownBeforeDrawup(**TERMS, drawup=DRAWUP), Race(fall(DRAWDOWN), rise(DRAWUP), 0, 0)),
    "occupation": (
        solvers.OccupationDigital(drawdown=DRAWDOWN, region="drawdown_below", level=0.1, time_limit=MATURITY),
        continuous.occupation(fall(DRAWDOWN), 0, 0, "drawdown_below", fall(0.1)),
    ),
}


@pytest.mark.parametrize("name", CONTRACTS)
def test_mean_reversion_with_jumps(name):
    product, contract = CONTRACTS[name]
    model = solvers.MarkovModel(drift, variance, lambda x, y: activity(x) * jump_sizes(y))
    valuation = solvers.price(solvers.Market(spot=SPOT, rate=RATE), model, product)
    reference = continuous.expiring(reference_dynamics(), contract, MATURITY, RATE)
    assert valuation.converged
    assert reference.uncertainty < 5e-6
    assert_covers(valuation.price, vars(valuation), reference)
