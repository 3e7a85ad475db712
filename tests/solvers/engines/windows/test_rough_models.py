"""Python models whose coefficients step or bend, or whose jumps change size with the price."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import solvers
from solvers import Log, Market, Numerics
from tests.support import estimate

MARKET = Market(1, 0.03)


def lehoczky(drift, variance, steps, drawdown, q):
    """E[exp(−q·τ)] by Lehoczky's formula, where the coefficients are constant between `steps`."""

    def slopes(peak, state):
        edges = [peak - drawdown, *(x for x in steps if peak - drawdown < x < peak), peak]
        solution = np.array([0.0, 1.0])
        wronskian = 1.0
        for low, high in pairwise(edges):
            mean, half = drift((low + high) / 2), variance((low + high) / 2) / 2
            across = expm((high - low) * np.array([[0, 1], [q / half, -mean / half]]))
            solution, wronskian = across @ solution, wronskian * np.linalg.det(across)
        return [-state[0] * solution[1] / solution[0], state[0] * wronskian / solution[0]]

    return solve_ivp(slopes, (0, 5), [1.0, 0.0], rtol=1e-10, atol=1e-12).y[1, -1]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize(
    ("drift", "variance", "steps"),
    [
        (np.zeros_like, lambda x: np.where(x < -0.07, 0.16, 0.04), [-0.07]),
        (lambda x: np.where(x < 0.05, 0.3, -0.3), lambda x: 0.04, [0.05]),
        (np.zeros_like, lambda x: np.where(abs(x - 0.13) < 0.01, 0.004, 0.04), [0.12, 0.14]),
    ],
    ids=["variance", "drift", "band"],
)
def test_coefficients_that_step_agree_with_lehoczky(drift, variance, steps, tolerance):
    model, quantity = solvers.MarkovModel(drift, variance), solvers.DrawdownTime(drawdown=Log(0.22), q=1.0)
    found = solvers.evaluate(MARKET, model, quantity, Numerics(tolerance=tolerance))
    assert abs(found.value - lehoczky(drift, variance, steps, 0.22, 1.0)) <= estimate(found, tolerance) + 1e-8


@pytest.mark.parametrize("width", [1e-8, 1e-6, 1e-4])
def test_a_steep_turn_is_all_but_a_step(width):
    def drift(x):
        return -0.3 * np.tanh((x - 0.05) / width)

    model, quantity = (
        solvers.MarkovModel(drift, lambda x: 0.04),
        solvers.DrawdownTime(drawdown=Log(0.22), q=1.0),
    )
    found, step = (
        solvers.evaluate(MARKET, model, quantity),
        lehoczky(drift, model.variance, [0.05], 0.22, 1.0),
    )
    assert abs(found.value - step) <= estimate(found) + 1e-6


def test_kinks_are_found_in_each_function_and_nowhere_else():
    model = solvers.MarkovModel(
        drift=lambda x: np.sin(30 * x) - np.abs(x - 0.3),
        variance=lambda x: np.exp(-5 * x) * np.maximum(1, 1 - (x + 0.21)),
        jump_density=lambda x, y: np.where(x < 0.1, 2.0, 1.0) * np.exp(-10 * np.abs(y)),
    )
    kinks = model.process(MARKET).regimes[0].kinks
    assert kinks == pytest.approx([-0.21, 0.1 - 1e-7, 0.1 + 1e-7, 0.3], abs=2e-8)


def test_jumps_that_change_size_between_the_prices_that_were_probed():
    def density(x, y):
        mean = -0.05 - 0.3 * np.sin(np.pi * x) ** 2
        return 100 / math.sqrt(2 * math.pi) * np.exp(-0.5 * ((y - mean) / 0.02) ** 2)

    model = solvers.MarkovModel(np.zeros_like, lambda x: 0.04, density)
    product = solvers.DrawdownDigital(drawdown=0.2, maturity=1)
    found, simulated = (
        solvers.price(MARKET, model, product, numerics)
        for numerics in (Numerics(tolerance=1e-3), Numerics(method="simulation", tolerance=0.02))
    )
    assert abs(found.price - simulated.price) <= estimate(found, 1e-3) + simulated.error_estimate
