"""Linear differential equations in the level, v′ = A(y)·v + b(y), solved downwards from a known end.

The fast phases make them stiff, so the steps are L-stable: Radau collocation, and its Padé approximant
where A is constant.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import roots_jacobi

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.engines.phase_type.window import Window
from solvers.numerics import linear

#: Takes levels, and gives [A | b] at each as (levels, nodes, size, size + columns).
Coefficients = Callable[[Real], Complex]

_CHUNK_ENTRIES = 200_000


@dataclass(frozen=True)
class Effort:
    """How finely to step: `digits` is about how many the result should have."""

    digits: float

    @property
    def stages(self) -> int:
        return max(round(0.8 * self.digits), 2)

    def panels(self, lower: float, upper: float, end: float, window: Window) -> Real:
        """Descending edges from `upper` to `end`, on a mesh that shrinks towards `lower` and `upper`.

        Coefficients vary there on the scale of the window's fastest mode, down to one too thin to matter.
        """
        finest = max(60 / self.digits / window.fastest, window.system.length * 10 ** (-0.5 * self.digits))
        half, ratio = (upper - lower) / 2, 1.5 + 16 / self.digits
        if 2 * half <= finest:
            return np.array([upper, end])
        offsets = half * ratio ** -np.arange(max(math.ceil(math.log(half / finest, ratio)), 0) + 1.0)
        inner = np.concatenate([upper - offsets[::-1], lower + offsets[1:]])
        return np.concatenate([[upper], inner[inner > end], [end]])


def march(coefficients: Coefficients, edges: Real, stages: int, end: Complex) -> Complex:
    """v at the last of the descending `edges`, from `end` at the first: (nodes, size), and any columns."""
    points, derivative = _radau(stages)
    value = np.atleast_3d(end)
    nodes, size, columns = value.shape
    chunk = max(_CHUNK_ENTRIES // (nodes * (stages * size) ** 2), 1)
    diagonal = np.arange(size)
    for first in range(0, edges.size - 1, chunk):
        tops, steps = edges[:-1][first : first + chunk], np.diff(edges[first : first + chunk + 1])
        spend(tops.size * nodes * factoring_work(stages * size))
        levels = tops[:, None] + steps[:, None] * points
        terms = coefficients(levels.ravel()).reshape(tops.size, stages, -1, size, size + columns)
        terms = terms * steps[:, None, None, None, None]
        # The unknowns are the stages' changes Δ from the top: Σ_j derivative[i, j]·Δ_j = A_i·(v + Δ_i) + b_i.
        system = np.zeros((tops.size, nodes, stages, size, stages, size), complex)
        system[:, :, :, diagonal, :, diagonal] = derivative
        for stage in range(stages):
            system[:, :, stage, :, stage] -= terms[:, stage, :, :, :size]
        matrices = system.reshape(tops.size, nodes, stages * size, stages * size)
        for panel in range(tops.size):
            slopes = terms[panel, ..., :size] @ value + terms[panel, ..., size:]
            changes = linear.solve(matrices[panel], slopes.swapaxes(0, 1).reshape(nodes, -1, columns))
            value = value + changes[:, -size:]
    return value.reshape(end.shape)


@cache
def _radau(stages: int) -> tuple[Real, Real]:
    """Radau IIA's points in (0, 1], and the derivative there of a polynomial that is 0 at 0."""
    points = np.append((roots_jacobi(stages - 1, 1, 0)[0] + 1) / 2, 1.0)
    everywhere = np.append(0.0, points)
    gaps = everywhere[:, None] - everywhere + np.eye(stages + 1)
    products = gaps.prod(axis=1)
    derivative = products[:, None] / products / gaps - np.eye(stages + 1)
    return points, (derivative - np.diag(derivative.sum(axis=1)))[1:, 1:]
