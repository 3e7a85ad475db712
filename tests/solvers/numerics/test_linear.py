"""The small compiled pieces of linear algebra, against LAPACK and SciPy."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

from solvers.numerics import lanes, linear
from solvers.numerics.exponential import exponential_times
from solvers.numerics.rational_gauss import gauss_rule


def complex_normal(*shape):
    generator = np.random.default_rng(1)
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def test_a_band_with_zeros_on_its_diagonal_is_solved():
    gaps = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    matrices, data = complex_normal(5, 10, 10) * ((gaps > 0) & (gaps < 3)), complex_normal(5, 10, 2)
    assert np.allclose(
        linear.solve_scaled(matrices, data), np.linalg.solve(matrices, data), rtol=1e-10, atol=0
    )


@pytest.mark.parametrize("entry", [math.nan, math.inf, complex(0, math.nan)])
def test_the_largest_modulus_shows_a_failure(entry):
    assert linear.largest_modulus(np.array([[3 + 4j, 4.5]])) == 5
    assert linear.largest_modulus(np.array([[3 + 4j, entry, 1]])) == math.inf


def test_one_stiff_exponential_serves_many_vectors():
    matrix, vectors = complex_normal(1, 4, 4) - np.diag([0, 1, 100, 1e6]), complex_normal(3, 4, 1)
    assert np.allclose(exponential_times(matrix, vectors, 8), expm(matrix[0]) @ vectors, rtol=0, atol=1e-9)


@pytest.mark.parametrize("squarings", [12, 30])
def test_more_squarings_add_no_rounding_to_an_exponential(squarings):
    matrix, vectors = complex_normal(1, 4, 4) - np.diag([0, 1, 10, 100]), complex_normal(1, 4, 1)
    found = exponential_times(matrix, vectors, squarings)
    assert np.allclose(found, expm(matrix[0]) @ vectors, rtol=0, atol=1e-12)


def test_a_rational_gauss_rule_is_exact_at_its_shifts():
    excess = 5 * np.exp(np.arange(-26.0, 28.0, 0.35))
    rates, amplitudes, shifts = 5 + excess, excess**2, np.append(0.0, np.geomspace(3, 1e7, 19))
    sizes, weights = gauss_rule(rates, amplitudes, shifts).T
    assert (weights > 0).all() and 0 < sizes.min() < sizes.max() < 1 / 5
    mixture = 1 / (1 + shifts[:, None] / rates) @ (amplitudes / rates**3)
    assert np.allclose(1 / (1 + shifts[:, None] * sizes) @ weights, mixture, rtol=1e-11, atol=0)


def unpacked(packs):
    return np.moveaxis(packs[..., : lanes.LANES] + 1j * packs[..., lanes.LANES :], -1, 0)


def test_each_lane_finds_its_own_pivots():
    systems = complex_normal(lanes.LANES, 6, 8)
    systems[::2, 0, 0] = systems[1::2, 1:, 0] = 0
    packs = lanes.packed(1e-200 * systems.reshape(lanes.LANES, -1), np.arange(lanes.LANES)).reshape(6, 8, -1)
    lanes.eliminate(packs, 0, 6, np.zeros(6, np.int64), np.full(6, 6), True)
    expected = np.linalg.solve(systems[..., :6], systems[..., 6:])
    assert np.allclose(unpacked(packs)[..., 6:], expected, rtol=1e-11, atol=0)


@pytest.mark.parametrize("size", [0, 0.1, 20])
def test_lanes_are_exponentiated(size):
    exponents = size * complex_normal(lanes.LANES, 1)
    packs = lanes.packed(exponents, np.arange(lanes.LANES))
    lanes.exponentiate(packs[0])
    assert np.allclose(unpacked(packs), np.exp(exponents), rtol=1e-15 * (1 + 10 * size), atol=0)


@pytest.mark.parametrize("count", [1, lanes.LANES])
def test_bands_with_rows_of_any_size_are_solved_alone_or_side_by_side(count):
    gaps = np.abs(np.subtract.outer(np.arange(10), np.arange(12)))
    systems = complex_normal(count, 10, 12) * (((gaps > 0) & (gaps < 3)) | (np.arange(12) >= 10))
    expected = np.linalg.solve(systems[..., :10], systems[..., 10:])
    systems *= 1e-20 ** np.arange(10)[:, None]
    parts = np.ascontiguousarray(np.stack([systems.real, systems.imag]).transpose(2, 3, 0, 1))
    lanes.solve(parts)
    found = np.moveaxis(parts[:, 10:, 0] + 1j * parts[:, 10:, 1], -1, 0)
    assert np.allclose(found, expected, rtol=1e-10, atol=0)
