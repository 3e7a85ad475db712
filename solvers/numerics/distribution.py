"""Distribution functions as piecewise polynomials, and their exact integrals against other such."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import uintp
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.compiled import inlined, kernel, vectorised
from solvers.lazy import cached_property

_TERMS = 16
_MAX_PANELS = 2000
_SAMPLES = -np.cos(np.linspace(0, np.pi, _TERMS))
_FIT = np.linalg.inv(legendre.legvander(_SAMPLES, _TERMS - 1))
_TO_DERIVATIVE = legendre.legder(np.eye(_TERMS), axis=1)
_POINTS, _WEIGHTS = legendre.leggauss(_TERMS)


@cache
def gauss(count: int) -> tuple[Real, Real]:
    """Gauss–Legendre points and weights on [−1, 1]."""
    return legendre.leggauss(count)


@cache
def _rule_from_moments(count: int) -> tuple[Real, Real]:
    """Gauss points, and the matrix that turns a measure's Legendre moments into weights at them."""
    points, weights = gauss(count)
    matrix = legendre.legvander(points, count - 1) * (np.arange(count) + 0.5) * weights[:, None]
    return points, np.ascontiguousarray(matrix)


@dataclass(frozen=True)
class Distribution:
    """Several distribution functions of a step y: `series[panel, law]` are Legendre coefficients."""

    breaks: Real
    series: Real

    @classmethod
    def fit(cls, function: Callable[[Real], Real], breaks: Real, scale: float) -> "Distribution":
        """Halves panels until `function`, of shape (points, laws), is matched to rounding.

        A panel much narrower than `scale` holds little of any integral, so it may be matched less closely.
        """
        lows, highs = breaks[:-1], breaks[1:]
        kept_lows: list[Real] = []
        kept_series = []
        while lows.size:
            widths = highs - lows
            points = lows[:, None] + widths[:, None] * (_SAMPLES + 1) / 2
            series = _FIT @ function(points.ravel()).reshape(lows.size, _TERMS, -1)
            misfit = np.abs(series[:, -3:]).max(axis=(1, 2))
            done = misfit <= 3e-13 * np.maximum(1.0, np.maximum(scale, np.abs(lows) / 100) / widths)
            done |= sum(map(len, kept_lows)) + 2 * lows.size > _MAX_PANELS
            kept_lows.append(lows[done])
            kept_series.append(series[done])
            middles = (lows + widths / 2)[~done]
            lows, highs = np.concatenate([lows[~done], middles]), np.concatenate([middles, highs[~done]])
        starts = np.concatenate(kept_lows)
        order = np.argsort(starts)
        series = np.concatenate(kept_series)[order].transpose(0, 2, 1)
        return cls(np.append(starts[order], breaks[-1]), np.ascontiguousarray(series))

    @cached_property
    def _densities(self) -> Real:
        """As `series`. A panel's polynomial has a density even where the law has none."""
        return self.series @ _TO_DERIVATIVE

    @cached_property
    def reach(self) -> float:
        return float(max(-self.breaks[0], self.breaks[-1]))

    def from_point(self, x: float, edges: Real, degree: int) -> Real:
        """[law, cell, l] = E[P_l(x + y); x + y in the cell], with P_l the cell's Legendre polynomial."""
        return _from_point(self.breaks, self._densities, edges - x, degree + 1)

    def from_cells(self, sources: Real, edges: Real, degree: int) -> Real:
        """[law, source, k, cell, l]: the coefficient of P_k on the source cell of `from_point`."""
        rule = (*_rule_from_moments(2 * degree + 2), *gauss(degree + 1))
        return _from_cells(self.breaks, self._densities, sources, edges, *rule)


@vectorised
def _legendre(t: Real, table: Real) -> None:
    for q in range(t.size):
        table[0, q], table[1, q] = 1.0, t[q]
    for k in range(2, table.shape[0]):
        lead, lag = (2 * k - 1) / k, (k - 1) / k
        row, last, before = table[k], table[k - 1], table[k - 2]
        for q in range(t.size):
            row[q] = lead * t[q] * last[q] - lag * before[q]


@vectorised
def _weigh(density: Real, middle: float, half: float, masses: Real) -> None:
    """Gauss's masses on a part of a panel, from the Legendre series of its density, by Clenshaw's rule."""
    for q in range(masses.size):
        t, following, after = middle + half * _POINTS[q], 0.0, 0.0
        for k in range(_TERMS - 2, -1, -1):
            term = density[k] + (2 * k + 1) / (k + 1) * t * following - (k + 1) / (k + 2) * after
            following, after = term, following
        masses[q] = half * _WEIGHTS[q] * following


@vectorised
def _add_products(table: Real, masses: Real, sums: Real) -> None:
    for k in range(sums.size):
        total = 0.0
        for q in range(_TERMS):
            total += table[k, q] * masses[q]
        sums[k] += total


@inlined
def _moments(breaks: Real, densities: Real, low: float, high: float, moments: Real, scratch: Real) -> bool:
    """moments[law, k] = ∫ P_k dF over (low, high). Returns whether any is worth counting."""
    moments[:] = 0.0
    if high <= max(low, breaks[0]) or low >= breaks[-1]:
        return False
    t, masses, tests = scratch[0], scratch[1], scratch[2:]
    for panel in range(max(int(np.searchsorted(breaks, low)) - 1, 0), breaks.size - 1):
        left, right = max(low, breaks[panel]), min(high, breaks[panel + 1])
        if left >= high:
            break
        start, share = 2 * (left - low) / (high - low) - 1, (right - left) / (high - low)
        for q in range(_TERMS):
            t[q] = start + share * (_POINTS[q] + 1)
        _legendre(t, tests)
        width = breaks[panel + 1] - breaks[panel]
        half = (right - left) / width
        for law in range(len(moments)):
            _weigh(densities[panel, law], 2 * (left - breaks[panel]) / width + half - 1, half, masses)
            _add_products(tests, masses, moments[law])
    return True


@kernel
def _from_point(breaks: Real, densities: Real, edges: Real, terms: int) -> Real:
    result = np.empty((densities.shape[1], edges.size - 1, terms))
    moments, scratch = np.empty((densities.shape[1], terms)), np.empty((2 + terms, _TERMS))
    for cell in range(edges.size - 1):
        _moments(breaks, densities, edges[cell], edges[cell + 1], moments, scratch)
        for law in range(densities.shape[1]):
            for k in range(terms):
                result[law, cell, k] = moments[law, k]
    return result


@kernel
def _from_cells(
    breaks: Real,
    densities: Real,
    sources: Real,
    edges: Real,
    outer: Real,
    to_weights: Real,
    inner: Real,
    weights: Real,
) -> Real:
    """∫ P_k(x) · P_l(x + y) dx is a polynomial in y on each of three stretches, each with a Gauss rule."""
    laws, terms, size = densities.shape[1], inner.size, outer.size * inner.size
    result = np.zeros((laws, sources.size - 1, terms, edges.size - 1, terms))
    moments, scratch = np.empty((laws, outer.size)), np.empty((2 + outer.size, _TERMS))
    before, after, lengths, masses = np.empty(size), np.empty(size), np.empty(outer.size), np.empty(size)
    tests, trials, weighted = np.empty((terms, size)), np.empty((terms, size)), np.empty((terms, size))
    block = np.empty((terms, terms))
    for source in range(sources.size - 1):
        width = sources[source + 1] - sources[source]
        for cell in range(edges.size - 1):
            low, high = edges[cell] - sources[source], edges[cell + 1] - sources[source]
            cuts = (low - width, min(low, high - width), max(low, high - width), high)
            to_source, to_cell = 2 / width, 2 / (high - low)
            for stretch in range(3):
                if not _moments(breaks, densities, cuts[stretch], cuts[stretch + 1], moments, scratch):
                    continue
                for g in range(outer.size):
                    y = cuts[stretch] + (cuts[stretch + 1] - cuts[stretch]) * (outer[g] + 1) / 2
                    left = max(0.0, low - y)
                    half = (min(width, high - y) - left) / 2
                    lengths[g] = half * to_source
                    for q in range(terms):
                        x = left + half * (inner[q] + 1)
                        before[uintp(g * terms + q)] = x * to_source - 1
                        after[uintp(g * terms + q)] = (x + (y - low)) * to_cell - 1
                _legendre(before, tests)
                _legendre(after, trials)
                for law in range(laws):
                    for g in range(outer.size):
                        mass = 0.0
                        for k in range(outer.size):
                            mass += to_weights[g, k] * moments[law, k]
                        for q in range(terms):
                            masses[uintp(g * terms + q)] = mass * lengths[g] * weights[q]
                    for k in range(terms):
                        for q in range(size):
                            weighted[k, q] = masses[q] * tests[k, q]
                    np.dot(weighted, trials.T, block)
                    for k in range(terms):
                        for j in range(terms):
                            result[law, source, k, cell, j] += (k + 0.5) * block[k, j]
    return result
