"""Roots of ψ(z) = k for a Lévy process with exponential phases, and their modes."""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import inlined, kernel, vectorised
from solvers.numerics.linear import magnitude, reciprocal, scaled

_MAX_SWEEPS = 80


@kernel
def find_modes(
    mean: float, variance: float, sizes: Complex, weights: Complex, killing: Complex
) -> tuple[Complex, Complex, bool]:
    """All roots, for each killing rate, of mean·z + z²·(variance/2 + Σ weights / (1 − z·sizes)) = killing.

    Aberth's iteration on the equation cleared of its poles. Each rate starts from the roots of the one
    before, or from the cubic through the last four. Roots and shapes are as in `Modes`. The flag is false
    if some root did not settle.
    """
    count = sizes.size
    roots = np.empty((killing.size, count), np.complex128)
    shapes = np.empty((killing.size, count, count), np.complex128)
    z, is_settled = np.empty(count, np.complex128), np.empty(count, np.bool_)
    scales = np.empty(count)
    _first_guess(z, mean, variance, sizes, weights, abs(killing[0]) + 1e-3)
    for node in range(killing.size):
        # The iteration converges slowly to an exact 0, which the caller restores.
        rate, unsettled = killing[node] + 1e-40, count
        is_settled[:] = False
        if _is_in_step(killing, node):
            for i in range(count):
                last = roots[node - 4 : node, i]
                z[i] = 4 * (last[3] + last[1]) - 6 * last[2] - last[0]
        for _ in range(_MAX_SWEEPS):
            for i in range(count):
                if not is_settled[i] and _improve(z, i, mean, variance, sizes, weights, rate):
                    is_settled[i], unsettled = True, unsettled - 1
            if not unsettled:
                break
        if unsettled:
            return roots, shapes, False
        _sort_descending(z)
        _fill_shapes(shapes[node], z, sizes, scales)
        for i in range(count):
            roots[node, i] = z[i]
            # Leaving the real axis lets a real root become complex at the next rate.
            z[i] *= 1 + 1e-9j
    return roots, shapes, True


@inlined
def _is_in_step(killing: Complex, node: int) -> bool:
    """Whether this rate and the four before are equally spaced off the real axis, as Laplace nodes are."""
    if node < 4:
        return False
    step, span = killing[node] - killing[node - 1], killing[node] - killing[node - 4]
    return magnitude(span - 4 * step) < 1e-9 * abs(step.imag)


@inlined
def _first_guess(
    z: Complex, mean: float, variance: float, sizes: Complex, weights: Complex, rate: float
) -> None:
    """A root near each pole, and two for the Brownian part."""
    found, drift, total = 2, mean, variance
    for j in range(sizes.size):
        if sizes[j] != 0:
            z[found] = (0.8 + 0.1j) * reciprocal(sizes[j])
            drift -= (weights[j] * reciprocal(sizes[j])).real
            found, total = found + 1, total + 2 * weights[j].real
    spread, far = math.sqrt(mean * mean + 2 * variance * rate), abs(drift) / variance
    z[0] = (far + (spread - mean) / variance) * (1 + 0.2j) + 1e-3
    z[1] = -(far + (spread + mean) / variance) * (1 + 0.3j) - 1e-3
    # One root is far out, against the drift between jumps. The other is near the origin.
    near = rate / math.sqrt(mean * mean + total * rate)
    if drift > 0:
        z[0] = near * (1 + 0.2j)
    elif drift < 0:
        z[1] = -near * (1 + 0.3j)


@inlined
def _improve(
    z: Complex, i: int, mean: float, variance: float, sizes: Complex, weights: Complex, killing: complex
) -> bool:
    """One Aberth step for root i. Returns whether it has settled."""
    root = z[i]
    level, slope, poles, others = 0.5 * variance + 0j, 0j, 0j, 0j
    bulk = 0.5 * variance
    for j in range(sizes.size):
        factor = reciprocal(1 - root * sizes[j])
        term, pole = weights[j] * factor, sizes[j] * factor
        level += term
        slope += term * pole
        poles += pole
        bulk += magnitude(term) * (1 + magnitude(factor))
        others += reciprocal(root - z[j])
    residual = root * (mean + root * level) - killing
    derivative = mean + root * (2 * level + root * slope)
    step = residual * reciprocal(derivative - residual * (poles + others))
    z[i] = root - step
    size, closeness = magnitude(root), magnitude(step) * (magnitude(poles) + magnitude(others))
    rounding = 2e-15 * (size * (abs(mean) + size * bulk) + magnitude(killing))
    return magnitude(residual) <= rounding or (magnitude(step) <= 1e-9 * size and closeness < 1e-6)


@inlined
def _sort_descending(z: Complex) -> None:
    for last in range(1, z.size):
        for i in range(last, 0, -1):
            if z[i - 1].real >= z[i].real:
                break
            z[i - 1], z[i] = z[i], z[i - 1]


@vectorised
def _fill_shapes(shapes: Complex, roots: Complex, sizes: Complex, scales: Real) -> None:
    """1 / (1 − root · size), with each mode's largest entry scaled to about 1. `scales` is scratch."""
    for mode in range(roots.size):
        scales[mode] = 1.0
    for size in sizes:
        for mode in range(roots.size):
            scales[mode] = min(scales[mode], magnitude(_gap(roots[mode], size)))
    for phase in range(sizes.size):
        size, row = sizes[phase], shapes[phase]
        for mode in range(roots.size):
            row[mode] = scaled(reciprocal(_gap(roots[mode], size)), scales[mode])


@inlined
def _gap(root: complex, size: complex) -> complex:
    gap = 1 - root * size
    return gap if magnitude(gap) else 1e-17 + 0j
