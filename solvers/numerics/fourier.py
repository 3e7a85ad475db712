"""Fourier integrals of piecewise polynomials: a rule in the frequency, and the polynomials' transforms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from solvers.arrays import Complex, Real
from solvers.compiled import kernel

#: The filter spreads a point over ± this / top.
_FILTER_SPREAD = 140.0
#: Miller's recurrence for jₙ(x) starts at least this far above x, which gives every digit.
_MILLER_MARGIN = 28


@dataclass(frozen=True)
class FrequencyRule:
    """A rule for (1/π) ∫ Re f(ξ) dξ over ξ > 0, filtered smoothly to 0 between `top` / 2 and `top`.

    The midpoint rule is exact while f is the transform of a function that vanishes beyond 2π / spacing. Only
    low frequencies reach far, so the spacing widens with ξ: that distance is `span`, and for each of `tails`
    its length, which fades past its corner frequency.
    """

    span: float
    tails: tuple[tuple[float, float], ...]
    top: float

    @property
    def size(self) -> int:
        turns = sum(length * corner * math.asinh(self.top / corner) for length, corner in self.tails)
        return math.ceil((self.span * self.top + _FILTER_SPREAD + turns) / (2 * math.pi))

    def nodes(self) -> tuple[Real, Real]:
        """The frequencies and their weights."""
        span = self.span + _FILTER_SPREAD / self.top
        frequencies, spacings = _spread_out(span, np.array(self.tails), self.size)
        return frequencies, spacings / math.pi * erfc(16 * (frequencies / self.top - 0.75)) / 2


@kernel
def _spread_out(span: float, tails: Real, size: int) -> tuple[Real, Real]:
    """Solves span·ξ + Σ length·corner·asinh(ξ / corner) = 2π·(k + ½), by Newton's method from below."""
    frequencies, spacings, frequency = np.empty(size), np.empty(size), 0.0
    for k in range(size):
        for _ in range(50):
            angle, slope = span * frequency, span
            for length, corner in tails:
                angle += length * corner * math.asinh(frequency / corner)
                slope += length / math.hypot(1.0, frequency / corner)
            change = (2 * math.pi * (k + 0.5) - angle) / slope
            frequency += change
            if abs(change) <= 1e-14 * frequency:
                break
        frequencies[k], spacings[k] = frequency, 2 * math.pi / slope
    return frequencies, spacings


@kernel
def legendre_transforms(edges: Real, terms: int, frequencies: Real) -> Complex:
    """[cell, l, ξ]: the mean of P_l · exp(iξx) over the cell, or exp(iξ·middle) · i^l · j_l(ξ·width/2)."""
    result = np.empty((edges.size - 1, terms, frequencies.size), np.complex128)
    bessel = np.empty(terms + 1)
    for cell in range(edges.size - 1):
        middle, half = (edges[cell + 1] + edges[cell]) / 2, (edges[cell + 1] - edges[cell]) / 2
        for k in range(frequencies.size):
            spherical_bessel(frequencies[k] * half, bessel)
            phase = complex(math.cos(frequencies[k] * middle), math.sin(frequencies[k] * middle))
            for order in range(terms):
                result[cell, order, k] = phase * bessel[order]
                phase *= 1j
    return result


@kernel
def spherical_bessel(x: float, out: Real) -> None:
    """jₙ(x) for n < out.size, by jₙ₋₁ + jₙ₊₁ = (2n + 1) · jₙ / x, run in the direction that is stable."""
    orders = out.size
    first = math.sin(x) / x if x != 0 else 1.0
    second = (first - math.cos(x)) / x if abs(x) > 1e-6 else x / 3
    if not abs(x) < orders:
        out[0], out[1], inverse = first, second, 1 / x
        for n in range(1, orders - 1):
            out[n + 1] = (2 * n + 1) * inverse * out[n] - out[n - 1]
        return
    # Miller's method, on jₙ / xⁿ so that a small x cannot overflow it.
    above, current = 0.0, 1.0
    for n in range(max(orders + 4, _MILLER_MARGIN) + int(abs(x)), 0, -1):
        above, current = current, (2 * n + 1) * current - x * x * above
        if n <= orders:
            out[n - 1] = current
    scale = (first * out[0] + second * x * out[1]) / (out[0] ** 2 + (x * out[1]) ** 2)
    for n in range(orders):
        out[n] *= scale
        scale *= x
