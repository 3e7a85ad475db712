"""Distribution functions as piecewise polynomials, and their exact integrals against other such."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.compiled import kernel

_TERMS = 16
_MAX_PANELS = 2000
_SAMPLES = -np.cos(np.linspace(0, np.pi, _TERMS))
_FIT = np.linalg.inv(legendre.legvander(_SAMPLES, _TERMS - 1))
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

    @property
    def reach(self) -> float:
        return float(max(-self.breaks[0], self.breaks[-1]))

    def from_point(self, x: float, edges: Real, degree: int) -> Real:
        """[law, cell, l] = E[P_l(x + y); x + y in the cell], with P_l the cell's Legendre polynomial."""
        return _from_point(self.breaks, self.series, edges - x, degree + 1)

    def from_cells(self, sources: Real, edges: Real, degree: int) -> Real:
        """[law, source, k, cell, l]: the coefficient of P_k on the source cell of `from_point`."""
        rule = (*_rule_from_moments(2 * degree + 2), *gauss(degree + 1))
        return _from_cells(self.breaks, self.series, sources, edges, *rule)


@kernel
def _legendre(t: Real, table: Real) -> None:
    table[0] = 1.0
    for q in range(t.size):
        table[1, q] = t[q]
    for k in range(2, table.shape[0]):
        lead, lag = (2 * k - 1) / k, (k - 1) / k
        for q in range(t.size):
            table[k, q] = lead * t[q] * table[k - 1, q] - lag * table[k - 2, q]


@kernel
def _cumulative(breaks: Real, series: Real, law: int, y: float) -> float:
    panel = min(max(int(np.searchsorted(breaks, y)) - 1, 0), breaks.size - 2)
    t = min(max(2 * (y - breaks[panel]) / (breaks[panel + 1] - breaks[panel]) - 1, -1.0), 1.0)
    previous, current = 1.0, t
    total = series[panel, law, 0] + series[panel, law, 1] * t
    for k in range(2, _TERMS):
        previous, current = current, (2 - 1 / k) * t * current - (1 - 1 / k) * previous
        total += series[panel, law, k] * current
    return total


@kernel
def _moments(breaks: Real, series: Real, low: float, high: float, moments: Real, scratch: Real) -> bool:
    """moments[law, k] = ∫ P_k dF over (low, high), by parts, so that F need have no density.

    Returns whether any is worth counting.
    """
    laws, count = moments.shape
    moments[:] = 0.0
    if high <= max(low, breaks[0]) or low >= breaks[-1]:
        return False
    t, rises = scratch[0], scratch[1]
    own, tests = scratch[2 : 2 + _TERMS], scratch[2 + _TERMS : 2 + _TERMS + count]
    for panel in range(max(int(np.searchsorted(breaks, low)) - 1, 0), breaks.size - 1):
        left, right = max(low, breaks[panel]), min(high, breaks[panel + 1])
        if left >= high:
            break
        width, share = breaks[panel + 1] - breaks[panel], (right - left) / (high - low)
        for q in range(_TERMS):
            t[q] = (2 * (left - breaks[panel]) + (right - left) * (_POINTS[q] + 1)) / width - 1
        _legendre(t, own)
        for q in range(_TERMS):
            t[q] = 2 * (left - low) / (high - low) + share * (_POINTS[q] + 1) - 1
        _legendre(t, tests)
        for law in range(laws):
            # Measured from its value at `left`, F is 0 before this piece and constant after it.
            base = _cumulative(breaks, series, law, left)
            gain = _cumulative(breaks, series, law, right) - base
            rises[:] = -base
            for k in range(_TERMS):
                for q in range(_TERMS):
                    rises[q] += series[panel, law, k] * own[k, q]
            end = 2 * (right - low) / (high - low) - 1
            previous, current, slope, earlier_slope = 0.0, 1.0, 0.0, 0.0
            for k in range(count):
                moments[law, k] += gain * current - slope
                integral = 0.0
                for q in range(_TERMS):
                    integral += _WEIGHTS[q] * rises[q] * tests[k, q]
                # P′(k+1) = P′(k−1) + (2k + 1) · P(k)
                slope, earlier_slope = earlier_slope + (2 * k + 1) * share * integral, slope
                previous, current = current, ((2 * k + 1) * end * current - k * previous) / (k + 1)
    return True


@kernel
def _from_point(breaks: Real, series: Real, edges: Real, terms: int) -> Real:
    result = np.empty((series.shape[1], edges.size - 1, terms))
    moments, scratch = np.empty((series.shape[1], terms)), np.empty((2 + _TERMS + terms, _TERMS))
    for cell in range(edges.size - 1):
        _moments(breaks, series, edges[cell], edges[cell + 1], moments, scratch)
        for law in range(series.shape[1]):
            for k in range(terms):
                result[law, cell, k] = moments[law, k]
    return result


@kernel
def _from_cells(
    breaks: Real,
    series: Real,
    sources: Real,
    edges: Real,
    outer: Real,
    to_weights: Real,
    inner: Real,
    weights: Real,
) -> Real:
    """∫ P_k(x) · P_l(x + y) dx is a polynomial in y on each of three stretches, each with a Gauss rule."""
    laws, terms, size = series.shape[1], inner.size, outer.size * inner.size
    result = np.zeros((laws, sources.size - 1, terms, edges.size - 1, terms))
    moments, scratch = np.empty((laws, outer.size)), np.empty((2 + _TERMS + outer.size, _TERMS))
    before, after, lengths, masses = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    tests, trials = np.empty((terms, size)), np.empty((terms, size))
    for source in range(sources.size - 1):
        width = sources[source + 1] - sources[source]
        for cell in range(edges.size - 1):
            low, high = edges[cell] - sources[source], edges[cell + 1] - sources[source]
            cuts = (low - width, min(low, high - width), max(low, high - width), high)
            for stretch in range(3):
                if not _moments(breaks, series, cuts[stretch], cuts[stretch + 1], moments, scratch):
                    continue
                for g in range(outer.size):
                    y = cuts[stretch] + (cuts[stretch + 1] - cuts[stretch]) * (outer[g] + 1) / 2
                    left, right = max(0.0, low - y), min(width, high - y)
                    for q in range(terms):
                        x = left + (right - left) * (inner[q] + 1) / 2
                        before[g * terms + q] = 2 * x / width - 1
                        after[g * terms + q] = 2 * (x + (y - low)) / (high - low) - 1
                        lengths[g * terms + q] = weights[q] * (right - left) / width
                _legendre(before, tests)
                _legendre(after, trials)
                for law in range(laws):
                    for g in range(outer.size):
                        mass = 0.0
                        for k in range(outer.size):
                            mass += to_weights[g, k] * moments[law, k]
                        for q in range(g * terms, (g + 1) * terms):
                            masses[q] = mass * lengths[q]
                    for k in range(terms):
                        for j in range(terms):
                            total = 0.0
                            for q in range(size):
                                total += masses[q] * tests[k, q] * trials[j, q]
                            result[law, source, k, cell, j] += (k + 0.5) * total
    return result
