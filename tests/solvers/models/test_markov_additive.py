"""The variance's nodes, against Heston's Riccati equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from solvers import Heston, Market
from solvers.models.markov_additive import markov_additive

CORNERS = {
    "mild": (Heston(0.04, 2, 0.04, 0.3, -0.7), 1),
    "Feller broken": (Heston(0.19, 15.6, 0.075, 3.3, -0.5), 1),
    "constant": (Heston(0.04, 2, 0.04, 0, -0.7), 1),
    "deterministic": (Heston(0.5, 15, 0.02, 0, 0), 30),
    "no reversion": (Heston(0.04, 0, 0.04, 0.5, -0.5), 2),
    "slow reversion": (Heston(0.024, 0.048, 0.79, 0.3, -0.74), 1),
    "a day": (Heston(0.04, 2, 0.09, 1, -1), 1 / 365),
    "from zero": (Heston(0, 2, 0.04, 0.5, 1), 0.5),
    "far above": (Heston(2, 3, 0.02, 0.5, -0.7), 1),
    "wild": (Heston(0.04, 3, 0.04, 5, -0.7), 1),
    "thirty years": (Heston(0.04, 0.5, 0.04, 1, -0.9), 30),
}


def riccati(model, z, time):
    def slopes(_, state):
        b = state[1]
        linear = model.rho * model.vol_of_vol * z - model.kappa
        return [model.kappa * model.theta * b, (z * z - z) / 2 + linear * b + (model.vol_of_vol * b) ** 2 / 2]

    a, b = solve_ivp(slopes, (0, time), [0j, 0j], "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    return np.exp(a + b * model.v0)


@pytest.mark.parametrize("name", CORNERS)
def test_the_nodes_give_the_characteristic_function(name):
    model, time = CORNERS[name]
    process = model.process(Market(1))
    system = markov_additive(process, 64, time)
    for frequency in (0.5, 2):
        z = np.array(1j * frequency / np.sqrt(time * process.stochastic_volatility.variance.average(time)))
        balanced = system.scales[:, None] * system.exponent(z) / system.scales
        value = system.today / system.scales @ expm(time * balanced) @ system.scales
        assert abs(value - riccati(model, z, time)) < 1e-6
