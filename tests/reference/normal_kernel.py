"""The integrals of `kernel.py` for normal jumps, which may be far narrower than any element.

K and the tail mass are in closed form. Each double integral is taken over the jump's length, in panels that
break wherever the density changes, so a jump of one fixed size is integrated exactly.
"""

import math

import numpy as np
from scipy.special import ndtr

from tests.reference.kernel import compiled, leggauss

#: Panels break this many deviations from the mean jump.
_DEVIATIONS = np.array([-7.5, -4.5, -2.0, 0.0, 2.0, 4.5, 7.5])


class NormalKernel:
    """Stands in for a `KernelTable`."""

    def __init__(self, rate, mean, std):
        self._law = (float(rate), float(mean), float(std))
        self.mean, self.variance = rate * mean, rate * (mean**2 + std**2)
        self.reach = {side: max(side * mean + 7.5 * std, 1e-20) for side in (-1, 1)}

    def cumulative(self):
        rate, mean, std = self._law
        deviations = np.linspace(-7.5, 7.5, 3001)
        return mean + std * deviations, rate * ndtr(deviations)

    def between(self, edges, first, last, degree):
        rules = (*leggauss(degree + 5), *leggauss(degree + 1))
        return _pairs(self._law, edges, first, last, degree + 1, *rules)[..., :-1]

    def from_point(self, side, gaps, widths, degree):
        return _from_point(self._law, side, gaps, widths, degree, *leggauss(degree + 5))


@compiled
def _kernel(law, length, is_tail):
    """K, or the tail mass, at a signed `length`."""
    rate, mean, std = law
    excess = (mean - length if length > 0 else length - mean) / std
    tail = math.erfc(-excess / math.sqrt(2)) / 2
    if is_tail:
        return rate * tail
    return rate * std * (excess * tail + math.exp(-excess * excess / 2) / math.sqrt(2 * math.pi))


@compiled
def _breaks(law, offset, corners):
    """`corners`, and the points between them where the kernel at `offset` plus that point changes."""
    changes = law[1] - offset + law[2] * _DEVIATIONS
    return np.sort(np.append(corners, changes[(changes > corners.min()) & (changes < corners.max())]))


@compiled
def _legendre(xi, values):
    before, current = 0.0, 1.0
    for i in range(values.size):
        values[i] = current
        before, current = current, ((2 * i + 1) * xi * current - i * before) / (i + 1)


@compiled
def _from_point(law, side, gaps, widths, degree, points, weights):
    moments, values = np.zeros((gaps.size, degree)), np.empty(degree)
    for e in range(gaps.size):
        offset = gaps[e] if side > 0 else -gaps[e] - widths[e]
        breaks = _breaks(law, offset, np.array([0.0, widths[e]]))
        for panel in range(breaks.size - 1):
            half = (breaks[panel + 1] - breaks[panel]) / 2
            for g in range(points.size):
                y = breaks[panel] + half * (points[g] + 1)
                _legendre(2 * y / widths[e] - 1, values)
                weight = _kernel(law, offset + y, False) * 2 * half * weights[g] / widths[e]
                for j in range(degree):
                    moments[e, j] += weight * values[j]
    return moments


@compiled
def _add_overlap(block, weight, own, other, shift, points, weights, tests, trials):
    """Adds `weight` · ∫ Pᵢ(x) Pⱼ(x + shift) dx, with each element measured from its lower edge."""
    low, high = max(0.0, -shift), min(own, other - shift)
    for g in range(points.size):
        x = low + (high - low) * (points[g] + 1) / 2
        _legendre(2 * x / own - 1, tests)
        _legendre(2 * (x + shift) / other - 1, trials)
        for i in range(tests.size):
            factor = weight * weights[g] * (high - low) / 2 * tests[i]
            for j in range(trials.size):
                block[i, j] += factor * trials[j]


@compiled
def _add_smooth(block, law, offset, own, other, is_tail, points, weights, tests, trials):
    """A product rule, for a kernel that is smooth over both elements."""
    inner = np.empty((points.size, trials.size))
    for c in range(points.size):
        _legendre(points[c], inner[c])
    for r in range(points.size):
        trials[:] = 0.0
        for c in range(points.size):
            length = offset + (other * (points[c] + 1) - own * (points[r] + 1)) / 2
            weight = weights[r] * weights[c] * _kernel(law, length, is_tail)
            for j in range(trials.size):
                trials[j] += weight * inner[c, j]
        for i in range(tests.size):
            for j in range(trials.size):
                block[i, j] += inner[r, i] * trials[j]


@compiled
def _pairs(law, edges, first, last, degree, points, weights, exact_points, exact_weights):
    blocks = np.zeros((last - first, edges.size - 1, degree, degree))
    scratch = (np.empty(degree), np.empty(degree))
    rate, mean, std = law
    for e in range(first, last):
        for f in range(edges.size - 1):
            own, other, offset = edges[e + 1] - edges[e], edges[f + 1] - edges[f], edges[f] - edges[e]
            block, is_tail = blocks[e - first, f], abs(f - e) > 1
            above, below = offset - own > mean + 7.5 * std, offset + other < mean - 7.5 * std
            if (above and f > e) or (below and f < e):
                continue
            if is_tail and (above or below):  # every jump passes the other element
                block[0, 0] = 4 * rate
            elif f != e and own + other < 3 * std:
                _add_smooth(block, law, offset, own, other, is_tail, points, weights, *scratch)
            else:
                breaks = _breaks(law, offset, np.array([-own, 0.0, other - own, other]))
                for panel in range(breaks.size - 1):
                    half = (breaks[panel + 1] - breaks[panel]) / 2
                    for g in range(points.size if half > 0 else 0):
                        shift = breaks[panel] + half * (points[g] + 1)
                        weight = _kernel(law, offset + shift, is_tail) * 4 * half * weights[g] / (own * other)
                        _add_overlap(block, weight, own, other, shift, exact_points, exact_weights, *scratch)
    return blocks
