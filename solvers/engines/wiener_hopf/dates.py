"""On equally spaced dates, by Spitzer's (1956) identity for the highest of the first n prices, M(n):

    Σ tⁿ · E[exp(z · M(n))] = exp(Σ tᵏ / k · E[exp(z · X(k)⁺)]).

As z → −∞ it gives the probability of staying below today's price, from P(X(k) < 0) alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import fft, ifft, irfft, next_fast_len, rfft
from scipy.special import ndtr

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.engines.wiener_hopf.quadrature import Bromwich, Frequencies
from solvers.models.process import Levy

#: A power series is read on the circle where the terms that wrap around are this small.
_WRAPPED = 1e-13
_DATES_AT_ONCE = 256
#: Measured work, for each term of a series.
_SERIES_WORK = 300.0
#: exp(−this) is negligible.
_FADED = 37.0


@dataclass(frozen=True)
class RandomWalk:
    """The log price, seen every `period`."""

    levy: Levy
    period: float
    resolution: float

    def long_spells(self, peak: float, lengths: Indices, dates: int) -> Complex:
        """The probability of each number of dates in a row under water. None is above `dates`.

        Spells from a fresh peak are a renewal process, which ends at the first that is long enough.
        """
        fresh = self.stays_below(0.0, int(lengths.max()))
        first = self.stays_below(peak, int(lengths.max())) if peak else fresh
        return np.array([_long_spell(first[: length + 1], fresh[: length + 1], dates) for length in lengths])

    def stays_below(self, level: float, dates: int) -> Complex:
        """Its real part is P(X(1), …, X(n) < level), for n from 0 to `dates`."""
        if level == 0:
            spend(_SERIES_WORK * dates)
            return _spitzer(self._falls(dates))
        # The transform of P(M < level) in the level is E[exp(−s · M)] / s.
        inversion = Bromwich.at(level, self.resolution)
        frequencies = self._frequencies(dates, level, 3 / self.resolution)
        spend(inversion.nodes.size * (_SERIES_WORK * dates + 50 * frequencies.nodes.size))
        plus, minus = frequencies.positive_part(-inversion.nodes)
        moments = [
            0.5 + block @ plus[: block.shape[1]] + block.conj() @ minus[: block.shape[1]]
            for block in self._characteristic(frequencies, dates)
        ]
        terms = zip(inversion.weights / inversion.nodes, np.concatenate(moments).T, strict=True)
        return np.asarray(sum(weight * _spitzer(each) for weight, each in terms))

    def _falls(self, dates: int) -> Real:
        """P(X(k) < 0) for each date, by Gil-Pelaez's formula."""
        if self.levy.jumps is None:
            times = self.period * np.arange(1, dates + 1)
            return np.asarray(ndtr(-self.levy.mean * np.sqrt(times / self.levy.variance)))
        frequencies = self._frequencies(dates, 0.0, 8 / self.resolution)
        weights = 2 * frequencies.weights / frequencies.nodes
        blocks = self._characteristic(frequencies, dates)
        return np.concatenate([0.5 - block.imag @ weights[: block.shape[1]] for block in blocks])

    def _frequencies(self, dates: int, level: float, step: float) -> Frequencies:
        return Frequencies.of(self.levy, dates * self.period, self.period, level, step)

    def _characteristic(self, frequencies: Frequencies, dates: int) -> Iterator[Complex]:
        """E[exp(iu·X(k))] as (k, u), some dates at a time, without the frequencies at which it has faded.

        A day of a pure-jump model is almost an atom, whose wave goes on for ever. A fast wave adds nothing to
        an integral, so it is filtered out before it turns too fast for the rule.
        """
        exponents = self.period * frequencies.exponents
        turning = (np.gradient(exponents.imag) / 4) ** 8
        for first in range(1, dates + 1, _DATES_AT_ONCE):
            is_live = float(first) ** 8 * turning - first * exponents.real < _FADED
            live = slice(1 + int(np.flatnonzero(is_live).max(initial=0)))
            k = np.arange(first, min(first + _DATES_AT_ONCE, dates + 1), dtype=float)[:, None]
            spend((50 + self.resolution / 4) * k.size * live.stop)
            yield np.exp(k * exponents[live] - k**8 * turning[live])


def _circle(terms: int) -> tuple[int, Real]:
    """The points on a circle, and the powers of its radius, for series of so many terms."""
    points = next_fast_len(4 * terms, real=True)
    return points, _WRAPPED ** (np.arange(terms) / points)


def _spitzer(moments: Complex) -> Complex:
    """The coefficients of exp(Σ tᵏ / k · moments[k − 1]), from t⁰ to the last k."""
    points, powers = _circle(moments.size + 1)
    series = np.append(0.0, moments / np.arange(1, moments.size + 1))
    return np.asarray(ifft(np.exp(fft(series * powers, points)))[: powers.size] / powers)


def _long_spell(first: Complex, fresh: Complex, dates: int) -> complex:
    """From the probabilities that the first spell, and that each later one, lasts 0, 1, … m dates.

    With f(t) the generating function of a spell that ends by its mth date, the time at which a long one
    starts has f_first(t) · fresh[m] / (1 − f_fresh(t)).
    """
    latest_start = dates - (fresh.size - 1)
    spend(_SERIES_WORK * latest_start)
    points, powers = _circle(latest_start + 1)
    ends = [-np.diff(each.real, prepend=1.0)[: powers.size] for each in (first, fresh)]
    first_end, fresh_end = (rfft(each * powers[: each.size], points) for each in ends)
    new_peaks = irfft(first_end / (1 - fresh_end), points)[: powers.size] / powers
    return complex(first[-1] + fresh[-1].real * math.fsum(new_peaks))
