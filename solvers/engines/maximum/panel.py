"""A polynomial through the probabilities at Chebyshev points, over one stretch of levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from solvers.arrays import Real
from solvers.engines.maximum.exceedance import Sample
from solvers.lazy import cached_property

#: Each degree keeps the points of the one before.
DEGREES = (6, 12, 24)
_POINTS = -np.cos(np.linspace(0, math.pi, DEGREES[-1] + 1))
_ZOOMS, _SUBDIVISION = 3, np.linspace(0, 1, 65)
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(DEGREES[-1])


@dataclass(frozen=True)
class Span:
    """The levels from `lower` to `upper` as x from −1 to 1, which is linear in ln(level − origin)."""

    origin: float
    lower: float
    upper: float
    degree: int

    @property
    def _half_width(self) -> float:
        return 0.5 * math.log1p((self.upper - self.lower) / (self.lower - self.origin))

    def level(self, x: Real | float) -> Real:
        return self.lower + (self.lower - self.origin) * np.expm1(self._half_width * (x + 1))

    def place(self, levels: Real) -> Real:
        """The x of each level, or of the nearer end for one outside."""
        heights = np.clip(levels, self.lower, self.upper) - self.lower
        return np.minimum(np.log1p(heights / (self.lower - self.origin)) / self._half_width - 1, 1.0)

    @cached_property
    def levels(self) -> list[float]:
        inner = self.level(_POINTS)[:: DEGREES[-1] // self.degree][1:-1]
        return [self.lower, *inner.tolist(), self.upper]

    def quadrature(self, lowers: Real, uppers: Real) -> tuple[Real, Real, Real]:
        """Places, levels and weights, with a row for the part of each range that lies in the span."""
        first, last = self.place(lowers)[:, None], self.place(uppers)[:, None]
        x = first + (last - first) * (_GAUSS_POINTS + 1) / 2
        levels = self.level(x)
        return x, levels, (last - first) / 2 * _GAUSS_WEIGHTS * self._half_width * (levels - self.origin)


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

    def __init__(self, span: Span, samples: list[Sample], ripples: Sequence[Ripple] = ()) -> None:
        self.span, self.samples = span, samples
        values = np.array([(sample.value, sample.lower_order) for sample in samples])
        self._coefficients = _to_coefficients(span.degree) @ values
        # The lower-order estimate has a lower degree too, so that differences show that error.
        self._coefficients[-2:, 1] = 0
        self.first, self.last = (min(max(samples[end].value, 0.0), 1.0) for end in (0, -1))
        self.noise = max(sample.error for sample in samples)
        sizes = np.abs(self._coefficients[:, 0])
        final = _size_near(sizes, span.degree)
        # Features that the points barely resolve level the last coefficients off after a fall.
        self.decay = max(
            min(final / (_size_near(sizes, span.degree - back) + 1e-300), 1.0) ** (1 / back)
            for back in (span.degree // 2, max(span.degree // 4, 3))
        )
        # Coefficients that fall slowly, as at a kink, have a long tail yet to come.
        terms = min(2 * self.decay / (1.001 - self.decay), span.degree) if final > self.noise else 1.0
        gap = max([final * max(terms, 1.0), *(each.aliased(span.levels, values[:, 0]) for each in ripples)])
        # The probability can only fall with the level, so the ends bound it whatever the polynomial does.
        self.gap = min(gap, abs(self.first - self.last) + self.noise)
        self.error = min(self.gap + self.noise, 1.0)

    def probabilities(self, x: Real) -> Real:
        """The probability and its lower-order estimate, on a new last axis."""
        return np.cos(np.arccos(np.clip(x, -1, 1))[..., None] * np.arange(self.span.degree + 1)) @ (
            self._coefficients
        )

    def level_at(self, probability: float) -> float:
        """Where the polynomial falls to `probability`, or the end beyond which it does."""
        if self.first <= probability or self.last >= probability:
            return self.span.lower if self.first <= probability else self.span.upper
        ends = np.array([-1.0, 1.0])
        for _ in range(_ZOOMS):
            x = ends[0] + (ends[1] - ends[0]) * _SUBDIVISION
            probabilities = self.probabilities(x)[:, 0]
            below = 1 + int(np.append(probabilities[1:-1] <= probability, True).argmax())
            ends, probabilities = x[below - 1 : below + 1], probabilities[below - 1 : below + 1]
        return float(self.span.level(np.interp(-probability, -probabilities, ends)))


def _size_near(sizes: Real, degree: int) -> float:
    """One coefficient can vanish by symmetry, so those just before it count too."""
    return float(max(sizes[degree], sizes[degree - 1], 0.2 * sizes[degree - 2]))


@cache
def _to_coefficients(degree: int) -> Real:
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(_POINTS[:: DEGREES[-1] // degree], degree))
