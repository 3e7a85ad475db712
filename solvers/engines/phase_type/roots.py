"""Roots of ψ(z) = k for a Lévy process with exponential phases."""

import numpy as np

from solvers.arrays import Complex
from solvers.compiled import kernel

_MAX_SWEEPS = 80


@kernel
def find_roots(
    mean: float, variance: float, sizes: Complex, weights: Complex, killing: Complex
) -> tuple[Complex, bool]:
    """All roots, for each killing rate, of mean·z + z²·(variance/2 + Σ weights / (1 − z·sizes)) = killing.

    Aberth's iteration on the equation cleared of its poles. Each rate starts from the roots of the one
    before. The flag is false if some root did not settle.
    """
    count = sizes.size + 2
    roots = np.empty((killing.size, count), np.complex128)
    z = _first_guess(mean, variance, sizes, weights, killing[0])
    settled = np.empty(count, np.bool_)
    for node in range(killing.size):
        settled[:] = False
        for _ in range(_MAX_SWEEPS):
            for i in range(count):
                if not settled[i]:
                    settled[i] = _improve(z, i, mean, variance, sizes, weights, killing[node])
            if settled.all():
                break
        if not settled.all():
            return roots, False
        roots[node] = z
        # Leaving the real axis lets a real root become complex at the next rate.
        z *= 1 + 1e-9j
    return roots, True


@kernel
def mode_shapes(roots: Complex, sizes: Complex) -> Complex:
    """1 / (1 − root · size), as (nodes, phases, roots), with each root's largest entry scaled to about 1."""
    shapes = np.empty((roots.shape[0], sizes.size, roots.shape[1]), np.complex128)
    for node in range(roots.shape[0]):
        for mode in range(roots.shape[1]):
            largest = 0.0
            for phase in range(sizes.size):
                gap = 1 - roots[node, mode] * sizes[phase]
                shapes[node, phase, mode] = _reciprocal(gap if gap != 0 else 1e-17 + 0j)
                largest = max(largest, _size(shapes[node, phase, mode]))
            for phase in range(sizes.size):
                shapes[node, phase, mode] *= 1 / largest
    return shapes


@kernel
def _first_guess(mean: float, variance: float, sizes: Complex, weights: Complex, killing: complex) -> Complex:
    z = np.empty(sizes.size + 2, np.complex128)
    z[2:] = (0.8 + 0.1j) / sizes
    spread = np.sqrt(mean * mean + 2 * variance * (abs(killing) + 1e-3))
    far = abs(mean - np.sum(weights / sizes)) / variance
    z[0] = (far + (spread - mean) / variance) * (1 + 0.2j) + 1e-3
    z[1] = -(far + (spread + mean) / variance) * (1 + 0.3j) - 1e-3
    if far > 0:
        # One root is far out, against the drift between jumps. The other is near the origin.
        total = variance + 2 * np.sum(weights).real
        near = (abs(killing) + 1e-3) / np.sqrt(mean * mean + total * (abs(killing) + 1e-3))
        if (mean - np.sum(weights / sizes)).real > 0:
            z[0] = near * (1 + 0.2j)
        else:
            z[1] = -near * (1 + 0.3j)
    return z


@kernel
def _improve(
    z: Complex, i: int, mean: float, variance: float, sizes: Complex, weights: Complex, killing: complex
) -> bool:
    """One Aberth step for root i. Returns whether it has settled."""
    root = z[i]
    level, slope, poles = 0.5 * variance + 0j, 0j, 0j
    bulk = 0.5 * variance
    for j in range(sizes.size):
        factor = _reciprocal(1 - root * sizes[j])
        term = weights[j] * factor
        level += term
        slope += term * sizes[j] * factor
        poles += sizes[j] * factor
        bulk += _size(term) * (1 + _size(factor))
    residual = root * (mean + root * level) - killing
    others = 0j
    for j in range(z.size):
        if j != i:
            others += _reciprocal(root - z[j])
    derivative = mean + root * (2 * level + root * slope)
    step = residual * _reciprocal(derivative - residual * (poles + others))
    z[i] = root - step
    rounding = 2e-15 * (_size(root) * (abs(mean) + _size(root) * bulk) + _size(killing))
    closeness = _size(step) * (_size(poles) + _size(others))
    return _size(residual) <= rounding or (_size(step) <= 1e-9 * _size(root) and closeness < 1e-6)


@kernel
def _reciprocal(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag + 1e-280)
    return complex(z.real * scale, -z.imag * scale)


@kernel
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)
