import numpy as np
import pytest

from solvers.numerics.krylov import solve_shifted


@pytest.mark.parametrize("size", [1, 6, 90])
@pytest.mark.parametrize("base", [3.0, 3 + 2j])
def test_every_shift_matches_a_dense_solve(size, base):
    random = np.random.default_rng(size)
    second_difference = 2 * np.eye(size) - 1.2 * np.eye(size, k=1) - 0.8 * np.eye(size, k=-1)
    matrix = base * np.eye(size) + size**2 / 20 * second_difference
    weights, data = (np.arange(size) % 3 != 1).astype(float), random.normal(size=(size, 2))
    shifts = np.pi * 1j * np.arange(24)
    expected = np.linalg.solve(matrix + shifts[:, None, None] * np.diag(weights), data)
    with np.errstate(all="ignore"):
        assert np.abs(solve_shifted(matrix, weights, shifts, data) - expected).max() < 1e-11
