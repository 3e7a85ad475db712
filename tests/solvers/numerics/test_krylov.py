import numpy as np
import pytest

from solvers.numerics.krylov import solve_shifted


@pytest.mark.parametrize("size", [1, 6, 90])
def test_every_shift_matches_a_dense_solve(size):
    random = np.random.default_rng(size)
    second_difference = 2 * np.eye(size) - 1.2 * np.eye(size, k=1) - 0.8 * np.eye(size, k=-1)
    matrix = 3 * np.eye(size) + size**2 / 20 * second_difference
    weights, data = (np.arange(size) % 3 != 1).astype(float), random.normal(size=(size, 2))
    shifts = np.pi * 1j * np.arange(24)
    expected = np.linalg.solve(matrix + shifts[:, None, None] * np.diag(weights), data)
    inverse = np.linalg.inv(matrix).T
    found = solve_shifted(lambda x: weights * x @ inverse, data.T @ inverse, shifts, lambda x: x, 1e-13)
    assert np.abs(found.swapaxes(1, 2) - expected).max() < 1e-11
