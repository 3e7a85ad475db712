"""Merton's jumps with all but one size, which put near-atoms into the law of a period and of the maximum."""

import math

import numpy as np
import pytest
from scipy import signal, special, stats

from solvers import DrawdownDigital, Market, Merton, price, risk

MARKET = Market(100, 0.03)


def cumulative(model, period, y):
    """The law of one period's log return: a Poisson mixture of normal laws."""
    jump_growth = math.expm1(model.jump_mean + model.jump_std**2 / 2)
    drift = (MARKET.rate - model.sigma**2 / 2 - model.intensity * jump_growth) * period
    counts = np.arange(round(12 + 4 * model.intensity * period))[:, None]
    deviations = np.sqrt(model.sigma**2 * period + counts * model.jump_std**2)
    normals = special.ndtr((y - drift - counts * model.jump_mean) / deviations)
    return (stats.poisson.pmf(counts, model.intensity * period) * normals).sum(axis=0)


def on_lattice(model, level, dates, cells):
    """P(a log drawdown of `level` on one of a year's dates), with each move rounded to a lattice."""
    step = level / (cells + 0.5)
    below = cumulative(model, 1 / dates, step * (np.arange(-cells - 1, cells + 1) + 0.5))
    moves, to_peak = np.diff(below), 1 - below[cells:-1]
    surviving = np.ones(cells + 1)  # by the number of steps below the peak
    for _ in range(dates):
        inside = signal.fftconvolve(np.append(0, surviving[1:]), moves)[cells : 2 * cells + 1]
        surviving = inside + to_peak * surviving[0]
    return 1 - surviving[0]


def reference(model, level, dates):
    """The limit of the lattices, and its uncertainty."""
    coarse, middle, fine = (on_lattice(model, level, dates, cells) for cells in (1093, 3280, 9841))
    limit = fine + (fine - middle) / 8
    return limit, abs(limit - middle - (middle - coarse) / 8) + 1e-11


@pytest.mark.parametrize(
    ("model", "drawdown", "dates"),
    [
        (Merton(0.1, 2, -0.33, 0.02), 0.3, 52),
        (Merton(0.01, 5, -0.05, 1e-4), 0.12, 12),
        (Merton(0.03, 0.5, -1.5, 0.002), 0.05, 4),
        (Merton(0.03, 2, 0.1, 0.002), 0.12, 12),
    ],
)
def test_a_digital_is_within_its_estimate(model, drawdown, dates):
    digital = DrawdownDigital(
        drawdown=drawdown, maturity=1, observations_per_year=dates, payment="undiscounted"
    )
    result = price(MARKET, model, digital)
    value, uncertainty = reference(model, -math.log1p(-drawdown), dates)
    assert abs(result.price - value) <= result.error_estimate + uncertainty < 2e-5


def test_the_law_sees_the_ripples_between_its_samples():
    model, drawdowns = Merton(0.03, 5, -0.11, 1e-4), np.linspace(0.002, 0.9, 300)
    report = risk(MARKET, model, 1, drawdowns=drawdowns.tolist(), observations_per_year=1)
    found = np.array([each.probability for each in report.exceedance])
    assert np.abs(found - cumulative(model, 1, np.log1p(-drawdowns))).max() <= report.error_estimate < 1e-5


def test_a_jump_that_lands_on_the_trigger_from_inside_a_wide_window():
    model, level = Merton(0.11, 0.17, -0.1035, 0.0032), 0.2
    daily = DrawdownDigital(
        drawdown=-math.expm1(-level), maturity=1, observations_per_year=200, payment="undiscounted"
    )
    found, (expected, uncertainty) = price(MARKET, model, daily), reference(model, level, 200)
    assert abs(found.price - expected) <= found.error_estimate + uncertainty <= 2e-5
