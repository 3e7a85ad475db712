"""A polynomial through the probabilities at Chebyshev points, over one stretch of levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from solvers.arrays import Real
from solvers.compiled import inlined, kernel
from solvers.engines.maximum.exceedance import Sample
from solvers.lazy import cached_property

#: Each degree keeps the points of the one before.
DEGREES = (6, 12, 24)
#: The degree of a span that has only its ends.
CHORD = 1
_POINTS: list[float] = (-np.cos(np.linspace(0, math.pi, DEGREES[-1] + 1))).tolist()
_ZOOMS, _SUBDIVISIONS = 3, 64
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(DEGREES[-1])


@dataclass(frozen=True)
class Span:
    """The levels from `lower` to `upper` as x from −1 to 1, which is linear in ln(level − origin)."""

    origin: float
    lower: float
    upper: float
    degree: int

    @cached_property
    def scales(self) -> tuple[float, float, float]:
        """The lowest level, its height above the origin, and half the span's width in ln(level − origin)."""
        height = float(self.lower - self.origin)
        return float(self.lower), height, 0.5 * math.log1p((self.upper - self.lower) / height)

    def moved(self, shift: float) -> "Span":
        return (
            Span(self.origin + shift, self.lower + shift, self.upper + shift, self.degree) if shift else self
        )

    def level(self, x: float) -> float:
        lower, height, half_width = self.scales
        return lower + height * math.expm1(half_width * (x + 1))

    @cached_property
    def levels(self) -> list[float]:
        return [self.lower, *map(self.level, _POINTS[:: DEGREES[-1] // self.degree][1:-1]), self.upper]


@dataclass(frozen=True)
class Ripple:
    """Jumps of nearly one size make the law fall in steps of that `length`. `damping` of each is left."""

    length: float
    damping: float

    def aliased(self, levels: Sequence[float], values: Real) -> float:
        """The ripple's height, where samples are too far apart to show it."""
        steps = np.diff(levels) / self.length
        drops = np.abs(np.diff(values)) / np.maximum(steps, 1.0)
        return self.damping * float(drops.max(initial=0.0, where=steps > 0.5))


class Panel:
    """`noise` is the error of the samples, `gap` that of the polynomial between them, and `error` both."""

    def __init__(
        self, span: Span, samples: list[Sample], ripples: Sequence[Ripple] = (), repeated: Real | None = None
    ) -> None:
        """Rows that are `repeated` under other inputs stand for the samples' values and errors."""
        self.span, self.samples = span, samples
        table = np.array([each[:3] for each in samples]) if repeated is None else repeated
        values, errors, _ = table.T.tolist()
        self.at_lower, self._coefficients = table[0, ::2], _to_coefficients(span.degree).dot(table[:, ::2])
        # The lower-order estimate has a lower degree too, so that differences show that error.
        self._coefficients[max(span.degree - 1, 1) :, 1] = 0
        self.first, self.last = (min(max(values[end], 0.0), 1.0) for end in (0, -1))
        self.noise = max(errors)
        # The probability can only fall with the level, so the ends bound it whatever the polynomial does.
        self.gap, self.decay = abs(self.first - self.last) + self.noise, 1.0
        if span.degree != CHORD:
            self._judge_polynomial(table[:, 0], ripples)
        self.error = min(self.gap + self.noise, 1.0)

    def _judge_polynomial(self, values: Real, ripples: Sequence[Ripple]) -> None:
        span = self.span
        sizes = np.abs(self._coefficients[:, 0]).tolist()
        final = _size_near(sizes, span.degree)
        # Features that the points barely resolve level the last coefficients off after a fall.
        self.decay = max(
            min(final / (_size_near(sizes, span.degree - back) + 1e-300), 1.0) ** (1 / back)
            for back in (span.degree // 2, max(span.degree // 4, 3))
        )
        # Coefficients that fall slowly, as at a kink, have a long tail yet to come.
        terms = min(2 * self.decay / (1.001 - self.decay), span.degree) if final > self.noise else 1.0
        gap = max([final * max(terms, 1.0), *(each.aliased(span.levels, values) for each in ripples)])
        self.gap = min(gap, self.gap)

    def probabilities(self, levels: Real) -> Real:
        """At each level, or at the nearer end for one outside."""
        return _probabilities(self._coefficients, *self.span.scales, levels)

    def integrals(self, lowers: Real, uppers: Real, decay: float) -> Real:
        """∫ P(a) · exp(−decay · a) da over the part of each range that lies in the span, and its lower-order
        estimate, as (ranges, 2).
        """
        ends = np.ascontiguousarray(lowers), np.ascontiguousarray(uppers)
        return _integrals(self._coefficients, *self.span.scales, *ends, decay)

    def level_at(self, probability: float) -> float:
        """Where the polynomial falls to `probability`, or the end beyond which it does."""
        if self.first <= probability or self.last >= probability:
            return self.span.lower if self.first <= probability else self.span.upper
        return self.span.level(_crossing(self._coefficients, probability))


@inlined
def _place(level: float, lower: float, height: float, half_width: float) -> float:
    """The x of a level, or of the nearer end for one outside."""
    return min(math.log1p(max(level - lower, 0.0) / height) / half_width - 1, 1.0)


@inlined
def _clenshaw(coefficients: Real, column: int, x: float) -> float:
    following, after = 0.0, 0.0
    for degree in range(len(coefficients) - 1, 0, -1):
        following, after = coefficients[degree, column] + 2 * x * following - after, following
    return float(coefficients[0, column] + x * following - after)


@kernel
def _probabilities(coefficients: Real, lower: float, height: float, half_width: float, levels: Real) -> Real:
    probabilities = np.empty(levels.size)
    for index in range(levels.size):
        probabilities[index] = _clenshaw(coefficients, 0, _place(levels[index], lower, height, half_width))
    return probabilities


@kernel
def _integrals(
    coefficients: Real, lower: float, height: float, half_width: float, starts: Real, ends: Real, decay: float
) -> Real:
    integrals = np.zeros((starts.size, 2))
    for row in range(starts.size):
        first = _place(starts[row], lower, height, half_width)
        half = (_place(ends[row], lower, height, half_width) - first) / 2
        for point in range(_GAUSS_POINTS.size):
            x = first + half * (_GAUSS_POINTS[point] + 1)
            rise = height * math.expm1(half_width * (x + 1))
            weight = half * _GAUSS_WEIGHTS[point] * half_width * (height + rise)
            for column in range(2):
                integrals[row, column] += (
                    weight * math.exp(-decay * (lower + rise)) * _clenshaw(coefficients, column, x)
                )
    return integrals


@kernel
def _crossing(coefficients: Real, probability: float) -> float:
    """The first x where the polynomial falls to `probability`, by ever finer scans and then a chord."""
    x, step = -1.0, 2.0
    for _ in range(_ZOOMS):
        step /= _SUBDIVISIONS
        for _ in range(_SUBDIVISIONS - 1):
            if _clenshaw(coefficients, 0, x + step) <= probability:
                break
            x += step
    above, below = _clenshaw(coefficients, 0, x), _clenshaw(coefficients, 0, x + step)
    return x + step * min(max((above - probability) / max(above - below, 1e-300), 0.0), 1.0)


def _size_near(sizes: Sequence[float], degree: int) -> float:
    """One coefficient can vanish by symmetry, so those just before it count too."""
    return float(max(sizes[degree], sizes[degree - 1], 0.2 * sizes[degree - 2]))


@cache
def _to_coefficients(degree: int) -> Real:
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(_POINTS[:: DEGREES[-1] // degree], degree))
