"""EulerSummation, extrapolation and the limits on work, each on its own."""

import math

import numpy as np
import pytest

import solvers
from solvers.job import Job
from solvers.numerics import linear
from solvers.numerics.euler import EulerSummation
from solvers.numerics.richardson import even_limit, smooth_limit
from solvers.outcomes import outcomes
from tests.support import estimate

MARKET = solvers.Market(100, 0.05)
INSURANCE = solvers.DrawdownInsurance(drawdown=0.2, maturity=1)
ELASTIC = solvers.Kou(0.3, 3, 0.5, 10, 10, beta=-0.25)
LONG_TABLE = solvers.LocalVol([50 + 4 * k for k in range(30)], [0.4 - 0.005 * k for k in range(30)])


def inverted(transform, time, terms=24, shift=0.0):
    inversion = EulerSummation(np.array([time]), terms, 1e-5, shift)
    value, tail, noise = inversion(transform(inversion.nodes)[:, None])
    return value.item(), tail.item() + noise.item()


@pytest.mark.parametrize("time", [0.01, 1.0, 30.0])
def test_the_law_of_a_brownian_first_passage(time):
    value, error = inverted(lambda q: np.exp(-0.3 * np.sqrt(2 * q)) / q, time)
    assert abs(value - math.erfc(0.3 / math.sqrt(2 * time))) <= error < 1e-5


def test_a_shift_outruns_growth():
    value, error = inverted(lambda q: 1 / (q - 0.2), 20.0, shift=0.2)
    assert abs(value - math.exp(4)) <= error < 1e-5 * value


@pytest.mark.parametrize("step", [0.9, 0.99, 1.01, 1.1])
@pytest.mark.parametrize("terms", [24, 96, 1536])
def test_a_step_nearby_shows_in_the_estimate(step, terms):
    value, error = inverted(lambda q: np.exp(-step * q) / q, 1.0, terms)
    assert abs(value - (step < 1)) <= error


def test_extrapolation_removes_a_series_in_the_step():
    cells = (8, 12, 16, 24, 32)
    values = np.exp(1 / np.array(cells))[:, None]
    limit = smooth_limit(cells, values)
    assert abs(limit.weights @ values - 1) <= limit.error < 1e-4


@pytest.mark.parametrize("size", [1, 5, 12, 13])
def test_small_systems_are_solved_with_pivoting(size):
    random = np.random.default_rng(size)
    matrices = random.normal(size=(3, 4, size, size)) + 1j * random.normal(size=(3, 4, size, size))
    matrices[..., 0, 0] *= size == 1
    data = random.normal(size=(size, 2))
    assert np.allclose(matrices @ linear.solve(matrices, data), data, rtol=0, atol=1e-11)


def on_a_budget(work):
    return outcomes(Job(MARKET, LONG_TABLE.process(MARKET), solvers.Numerics(), budget=work), [INSURANCE])[0]


def test_a_spent_budget_leaves_an_estimate_that_covers():
    full, cut = solvers.price(MARKET, LONG_TABLE, INSURANCE), on_a_budget(8e6)
    assert 1e-5 < abs(cut.value - full.price) + full.error_estimate <= cut.error < 0.1


def test_with_no_budget_the_request_is_refused():
    with pytest.raises(solvers.Unpriceable, match="beyond the work"):
        on_a_budget(1.0)


def test_a_withdrawn_solve_stops():
    checks = iter([False, False, True])
    with solvers.cancellable(lambda: next(checks)), pytest.raises(solvers.Cancelled):
        solvers.price(MARKET, ELASTIC, INSURANCE)


@pytest.mark.parametrize("model", [solvers.CEV(0.3, -0.25), solvers.NIG(15, -5, 0.7)], ids=repr)
def test_a_tighter_tolerance_is_met_and_agrees(model):
    loose, tight = (solvers.price(MARKET, model, INSURANCE, solvers.Numerics(each)) for each in (1e-3, 1e-7))
    assert loose.converged
    assert tight.converged
    assert abs(loose.price - tight.price) <= estimate(loose, 1e-3)
    assert estimate(tight, 1e-7) < loose.error_estimate


@pytest.mark.parametrize(("power", "widest"), [(6, 1e-5), (3, 1e-3), (1, 0.1)])
def test_a_limit_in_the_squared_step_covers_a_term_that_it_cannot_remove(power, widest):
    cells = (10, 20, 40, 80)
    steps = 1 / np.array(cells)
    values = 1 + steps**2 - 3 * steps**4 + steps**power
    limit = even_limit(cells, values)
    assert abs(limit.weights @ values - 1) <= limit.error < widest


@pytest.mark.parametrize("spot", [100, 99.99])
def test_a_tolerance_beyond_reach_keeps_the_best_fit_of_the_jumps(spot):
    market, model = solvers.Market(spot, 0.05, peak=100), solvers.CGMY(0.05, 5, 8, 1.5)
    digital = solvers.DrawdownDigital(drawdown=0.2, maturity=1)
    usual, tight = (solvers.price(market, model, digital, solvers.Numerics(each)) for each in (1e-7, 1e-9))
    assert abs(tight.price - usual.price) <= tight.error_estimate + usual.error_estimate
    assert tight.error_estimate < 2e-7
