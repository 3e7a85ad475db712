"""What follows a drawdown on a chain: a reset of the peak, or the recovery to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from solvers.arrays import Complex
from solvers.budget import OverBudget, spend
from solvers.engines.ctmc.exits import Exits

_MAX_KRYLOV_STEPS = 150
MAX_ENTRIES = 8_000_000


class Repeats(ABC):
    """Values are those at fresh peaks. `exits` has a window for each peak, started at its top."""

    exits: Exits

    @abstractmethod
    def carry(self, values: Complex) -> Complex:
        """For each window, the value of a drawdown from it, given the values at fresh peaks afterwards."""

    @abstractmethod
    def carry_first(self, first: Exits, values: Complex) -> Complex:
        """The same for today's window."""

    def await_peak(self, values: Complex) -> Complex:
        """The value today of `values` on first regaining the lowest peak."""
        raise NotImplementedError

    def total(self, paid: Complex) -> Complex:
        """The value of being paid at every drawdown."""
        return _krylov_sum(lambda values: self.exits.at_peaks(self.carry(values)), self.exits.at_peaks(paid))


def _krylov_sum(step: Callable[[Complex], Complex], first: Complex) -> Complex:
    """first + step(first) + step(step(first)) + …, by GMRES on every node at once."""
    nodes = first.shape[1]
    norms = np.linalg.norm(first, axis=0) + 1e-300
    most = min(_MAX_KRYLOV_STEPS, MAX_ENTRIES // first.size)
    basis = np.empty((most + 1, nodes, first.shape[0]), complex)
    basis[0] = (first / norms).T
    hessenberg = np.zeros((nodes, most + 1, most), complex)
    # A left null vector of the Hessenberg matrix, starting with 1, has 1 / the residual as its norm.
    null = np.zeros((nodes, most + 1), complex)
    null[:, 0] = 1
    for size in range(1, most + 1):
        spend(3 * size * first.size)
        known = basis[:size].transpose(1, 0, 2)
        image = np.ascontiguousarray(step(np.ascontiguousarray(basis[size - 1].T)).T)
        column = hessenberg[:, :, size - 1]
        for _ in range(2):
            overlaps = (known @ image.conj()[:, :, None])[:, :, 0].conj()
            image -= (overlaps[:, None] @ known)[:, 0]
            column[:, :size] -= overlaps
        length = np.maximum(np.linalg.norm(image, axis=1), 1e-100)
        basis[size] = image / length[:, None]
        column[:, size - 1] += 1
        column[:, size] = -length
        is_open = np.linalg.norm(null, axis=1) < 1e12
        null[:, size] = is_open * (null[:, :size] * column[:, :size]).sum(axis=1) / length
        if (np.linalg.norm(null, axis=1) >= 1e12).all():
            weights = np.linalg.pinv(hessenberg[:, : size + 1, :size])[:, :, 0]
            return np.ascontiguousarray(((weights[:, None] @ known)[:, 0] * norms[:, None]).T)
    raise OverBudget
