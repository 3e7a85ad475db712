"""Hundreds of equal jumps a period leave the price near a lattice, and its transform with thin revivals."""

import math

import numpy as np
import pytest
from scipy.stats import norm, poisson

import solvers

DAY = 1 / 252


@pytest.mark.parametrize(
    ("sigma", "intensity", "jump"), [(0.10636, 1e5, -0.014664), (0.03, 3e4, 0.01), (0.05, 5e3, -0.03)]
)
def test_one_date_is_a_poisson_sum(sigma, intensity, jump):
    counts, drift = np.arange(1000), -(sigma**2) / 2 - intensity * math.expm1(jump)
    below = norm.cdf(math.log(0.85), drift * DAY + counts * jump, sigma * math.sqrt(DAY))
    digital = solvers.DrawdownDigital(drawdown=0.15, maturity=DAY, observations_per_year=252)
    found = solvers.price(solvers.Market(100), solvers.Merton(sigma, intensity, jump, 0.0), digital)
    assert abs(found.price - poisson.pmf(counts, intensity * DAY) @ below) <= found.error_estimate <= 1e-5
