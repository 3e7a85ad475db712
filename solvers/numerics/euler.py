"""Laplace inversion by Abate and Whitt's (1992) Euler summation, with an estimate of its own error."""

import math
from functools import cache

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import kernel

FEWEST_TERMS, MOST_TERMS = 24, 9216
_EULER_ORDER = 11
_ROUNDING = 1e-13


class EulerSummation:
    """f(t) ≈ exp(A/2 + shift·t) / t · Σ (−1)^k · weight_k · Re F(shift + (A + 2πik) / 2t), at `times`.

    `shift` must outrun any exponential growth of f. `may_ripple` says that f may have steps all the way
    along, which show in the series only as bursts, so that a quiet last few terms prove nothing.
    """

    def __init__(
        self, times: Real, terms: int, tolerance: float, shift: float = 0.0, may_ripple: bool = False
    ) -> None:
        self.times, self.terms, self.shift, self.may_ripple = times, terms, float(shift), may_ripple
        growth = shift * max(times.tolist())
        #: Abate and Whitt's A. Aliasing falls as exp(−A), while rounding errors grow as exp(A/2).
        self.damping = min(max(18.4, math.log(100 / tolerance) + growth), 25.0)
        self.nodes = _nodes(times, terms, self.damping, self.shift)

    def values(self, transforms: Complex) -> Real:
        """From F as (…, nodes, outputs), f as (…, times, outputs)."""
        by_time = transforms.reshape(*transforms.shape[:-2], self.times.size, self.terms, -1)
        scale = np.exp(self.damping / 2 + self.shift * self.times) / self.times
        return scale[:, None] * (_weights(self.terms)[0] @ by_time).real

    def __call__(self, transform: Complex) -> tuple[Real, Real, Real]:
        """From F as (nodes, outputs): f as (times, outputs), the error of cutting the series, and the rest.

        The tail is judged on the complex series. Its real part alone looks converged at a step of f.
        """
        by_time = np.ascontiguousarray(transform.reshape(self.times.size, self.terms, -1))
        return _sum_series(
            by_time, _weights(self.terms), self.times, self.damping, self.shift, self.may_ripple
        )


@kernel
def _nodes(times: Real, terms: int, damping: float, shift: float) -> Complex:
    nodes = np.empty(times.size * terms, np.complex128)
    for index in range(nodes.size):
        time = times[index // terms]
        nodes[index] = complex(shift + damping / 2 / time, math.pi * (index % terms) / time)
    return nodes


@kernel
def _sum_series(
    transform: Complex, weights: Complex, times: Real, damping: float, shift: float, may_ripple: bool
) -> tuple[Real, Real, Real]:
    count, terms, outputs = transform.shape
    values, tail, noise = np.empty((count, outputs)), np.empty((count, outputs)), np.empty((count, outputs))
    for time, output in np.ndindex(count, outputs):
        growth = np.exp(shift * times[time])
        scale = np.exp(damping / 2) * growth / times[time]
        total, last, before, since_half, bulk = 0j, 0j, 0j, 0j, 0.0
        for k in range(terms):
            term = scale * transform[time, k, output]
            total, last = total + weights[0, k] * term, last + weights[1, k] * term
            before, since_half = before + weights[2, k] * term, since_half + weights[3, k] * term
            bulk += abs(term)
        values[time, output] = total.real
        tail[time, output] = max(
            1.6 * terms * max(abs(last), 0.4 * abs(before)), 3 * may_ripple * abs(since_half)
        )
        noise[time, output] = 4 * np.exp(-damping) * max(growth, abs(total.real)) + _ROUNDING * bulk
    return values, tail, noise


@cache
def _weights(terms: int) -> Complex:
    """Signed weights of the sum, of its last two changes, and of its change from half the terms."""
    weights, half = _taper(terms), np.pad(_taper(terms // 2), (0, terms - terms // 2))
    once, twice = np.append(weights[1:], 0.0), np.append(weights[2:], [0.0, 0.0])
    rows = np.stack([weights, weights - once, once - twice, weights - half])
    rows[0, 0] /= 2
    return (rows * (-1.0) ** np.arange(terms)).astype(complex)


def _taper(terms: int) -> Real:
    """The fraction of partial sums that hold each term.

    Euler's binomial average cancels alternation. With many terms a Kaiser window widens it, to cancel the
    other frequencies too, which come from steps and kinks of f at other times.
    """
    order = min(_EULER_ORDER, terms // 2)
    cuts = np.array([math.comb(order, k) for k in range(order + 1)], float)
    if terms > FEWEST_TERMS:
        cuts = np.convolve(cuts, np.kaiser(max(terms * 3 // 4 - FEWEST_TERMS, 0) + 1, min(terms / 6, 24)))
    return np.concatenate([np.ones(terms - cuts.size), np.cumsum(cuts[::-1])[::-1] / cuts.sum()])
