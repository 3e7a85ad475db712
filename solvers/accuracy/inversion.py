"""Laplace inversion by Abate and Whitt's (1992) Euler summation, with an estimate of its own error."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from solvers.arrays import Complex, Real

FEWEST_TERMS, MOST_TERMS = 24, 6144
_EULER_ORDER = 11
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Inversion:
    """f(t) ≈ exp(A/2 + shift·t) / t · Σ (−1)^k · weight_k · Re F(shift + (A + 2πik) / 2t), at `times`.

    `shift` must outrun any exponential growth of f. `may_ripple` says that f may have steps all the way
    along, which show in the series only as bursts, so that a quiet last few terms prove nothing.
    """

    times: Real
    terms: int
    tolerance: float
    shift: float = 0.0
    may_ripple: bool = False

    @cached_property
    def damping(self) -> float:
        """Abate and Whitt's A. Aliasing falls as exp(−A), while rounding errors grow as exp(A/2)."""
        growth = self.shift * max(self.times.tolist())
        return min(max(18.4, math.log(100 / self.tolerance) + growth), 25.0)

    @cached_property
    def nodes(self) -> Complex:
        steps = self.damping / 2 + 1j * math.pi * np.arange(self.terms)
        return (self.shift + steps / self.times[:, None]).ravel()

    @cached_property
    def _growth(self) -> Real:
        return np.exp(self.shift * self.times)[:, None]

    @cached_property
    def _scale(self) -> Real:
        return math.exp(self.damping / 2) * self._growth / self.times[:, None]

    def values(self, transforms: Complex) -> Real:
        """From F as (…, nodes, outputs), f as (…, times, outputs)."""
        by_time = transforms.reshape(*transforms.shape[:-2], self.times.size, self.terms, -1)
        return self._scale * (_weights(self.terms)[0] @ by_time).real

    def __call__(self, transform: Complex) -> tuple[Real, Real, Real]:
        """From F as (nodes, outputs): f as (times, outputs), the error of cutting the series, and the rest.

        The tail is judged on the complex series. Its real part alone looks converged at a step of f.
        """
        terms = transform.reshape(self.times.size, self.terms, -1) * self._scale[:, None]
        sums = _weights(self.terms) @ terms
        values, sizes = sums[:, 0].real, np.abs(sums)
        tail = 1.6 * self.terms * np.maximum(sizes[:, 1], 0.4 * sizes[:, 2])
        if self.may_ripple:
            tail = np.maximum(tail, 3 * sizes[:, 3])
        aliasing = 4 * math.exp(-self.damping) * np.maximum(self._growth, np.abs(values))
        return values, tail, aliasing + _ROUNDING * np.abs(terms).sum(axis=1)


@cache
def _weights(terms: int) -> Complex:
    """Signed weights of the sum, of its last two changes, and of its change from half the terms."""
    weights, half = _taper(terms), np.pad(_taper(terms // 2), (0, terms - terms // 2))
    once, twice = np.append(weights[1:], 0.0), np.append(weights[2:], [0.0, 0.0])
    rows = np.stack([weights, weights - once, once - twice, weights - half])
    rows[0, 0] /= 2
    return (rows * (-1.0) ** np.arange(terms)).astype(complex)


def _taper(terms: int) -> Real:
    """The share of partial sums that hold each term.

    Euler's binomial average cancels alternation. With many terms a Kaiser window widens it, to cancel the
    other frequencies too, which come from steps and kinks of f at other times.
    """
    order = min(_EULER_ORDER, terms // 2)
    cuts = np.array([math.comb(order, k) for k in range(order + 1)], float)
    if terms > FEWEST_TERMS:
        cuts = np.convolve(cuts, np.kaiser(max(terms * 3 // 4 - FEWEST_TERMS, 0) + 1, min(terms / 6, 24)))
    return np.concatenate([np.ones(terms - cuts.size), np.cumsum(cuts[::-1])[::-1] / cuts.sum()])
