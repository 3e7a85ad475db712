"""The samplers, against the laws that they should have."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from solvers import CGMY, NIG, Kou, Market, Merton, VarianceGamma
from solvers.engines.monte_carlo.bridge import hitting_share, overshoot, share_below
from solvers.engines.monte_carlo.jumps import JumpTable, jump_size
from solvers.engines.monte_carlo.random_numbers import STREAM, normal, subkey

UNLIKELY = 1e-3


def drawn(draw, *arguments, count=20_000):
    stream = np.zeros(1, STREAM)[0]
    return np.array([draw(stream, *arguments) for _ in range(count)])


def test_normals_are_normal_into_the_tail():
    z = drawn(normal, count=300_000)
    assert stats.kstest(z, "norm").pvalue > UNLIKELY
    assert stats.binomtest(int((np.abs(z) > 3.7).sum()), z.size, 2 * stats.norm.sf(3.7)).pvalue > UNLIKELY


def test_neighbouring_seeds_share_no_path():
    assert len({int(subkey(np.uint64(seed), path)) for seed in range(100) for path in range(100)}) == 10_000


def test_overshoot_follows_the_reflection_principle():
    heights = drawn(overshoot, -0.3, 0.25)
    assert stats.kstest(heights, lambda y: -np.expm1(-2 * y * (y + 0.3) / 0.25)).pvalue > UNLIKELY


@pytest.mark.parametrize(("before", "after"), [(0.3, 0.1), (0.05, 0.6)])
def test_hitting_time_has_the_first_passage_density_times_that_of_the_rest(before, after):
    s = np.linspace(0, 1, 200_001)[1:-1]
    density = s**-1.5 * (1 - s) ** -0.5 * np.exp(-(before**2 / s + after**2 / (1 - s)) / (2 * 0.25))
    law = cumulative_trapezoid(density, s, initial=0)
    shares = drawn(hitting_share, before, after, 0.25)
    assert stats.kstest(shares, lambda share: np.interp(share, s, law / law[-1])).pvalue > UNLIKELY


def test_mean_time_below_is_the_integral_of_the_chance_of_being_below():
    s = np.linspace(0, 1, 20_001)[1:-1]
    expected = stats.norm.cdf(-(0.4 - 0.5 * s) / np.sqrt(0.25 * s * (1 - s))).mean()
    shares = drawn(share_below, 0.4, -0.1, 0.25)
    assert abs(shares.mean() - expected) < 4 * stats.sem(shares) < 0.01


@pytest.mark.parametrize(
    "model",
    [
        Kou(0.2, 3, 0.3, 20, 5),
        Merton(0.2, 2, -0.3, 0.001),
        VarianceGamma(0.2, 0.3, -0.2),
        NIG(15, -5, 0.8),
        CGMY(0.02, 0.08, 7.5, 1.7),
    ],
)
def test_jump_sizes_invert_the_tail(model):
    table = JumpTable.of(model.process(Market(1)), np.zeros(1), 800)
    for rate in (0.001, 0.1, 1.5):
        size = jump_size(table.bins[0, 0, 0], rate)
        assert model.jump_law().tail(np.array([-size]), 0)[0] == pytest.approx(rate, rel=0.02)


def test_jumps_of_one_size_keep_it():
    table = JumpTable.of(Merton(0.2, 2, -0.3, 0).process(Market(1)), np.zeros(1), 400)
    assert all(math.isclose(jump_size(table.bins[0, 0, 0], rate), 0.3, rel_tol=1e-7) for rate in (1e-9, 1, 2))
