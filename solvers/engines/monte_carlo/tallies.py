"""What is kept of the paths, and the figures that follow, each with its sampling error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.claims.maximum import PLOTTED_PROBABILITY, RiskClaim
from solvers.job import STANDARD_ERRORS

#: An outcome that is expected this many times goes unseen about as seldom as four standard errors are passed.
_UNSEEN = 10.0
_BATCHES = 256
_CONTROLS = ("noise", "hedge", "convexity")
_SORTING_WORK = 40.0


@dataclass(frozen=True)
class Figures:
    """`noise` is four standard errors. `unseen` allows for what no path showed, so no hits is no error of 0.

    `scatter` is as in `Sampling`.
    """

    values: Real
    noise: Real
    unseen: Real
    scatter: Real


class Tally(ABC):
    #: The most paths that it has room for.
    capacity = math.inf
    #: The figures that the tolerance applies to.
    judged = slice(None)
    paths = 0

    @abstractmethod
    def add(self, states: Real, ends: Real) -> None:
        """Takes in the next paths."""

    @abstractmethod
    def figures(self, best: Self) -> Figures:
        """Where the sample decides which figures are listed, it is `best` that does."""


@dataclass(frozen=True)
class Payoff:
    """`of(states, ends)` gives a row of amounts for each value, and one path seldom pays more than `sizes`.

    `unknown(states, ends)` is how far each path's amount may be out, and `slack` how far their mean may be.
    """

    of: Callable[[Real, Real], list[Real]]
    sizes: tuple[float, ...]
    unknown: Callable[[Real, Real], Real] | None = None
    offset: float = 0.0
    slack: float = 0.0


class Means(Tally):
    """The means of a payoff. Path i is in batch i mod 256, so bumped contracts can be compared by batch.

    The Brownian motion that drove the paths is a control variate, and so are rough hedges of delta and
    gamma with it. Their means are 0 under any model.
    """

    judged = slice(1)

    def __init__(self, payoff: Payoff) -> None:
        self._payoff, self._sizes, self._unknown = payoff, np.array(payoff.sizes, float), 0.0
        self._sums = np.zeros((len(payoff.sizes), _BATCHES))
        self._controls = np.zeros((len(_CONTROLS), _BATCHES))

    def add(self, states: Real, ends: Real) -> None:
        batches = np.arange(self.paths, self.paths + states.size) & (_BATCHES - 1)
        for row, amounts in enumerate(self._payoff.of(states, ends)):
            self._sums[row] += np.bincount(batches, amounts, _BATCHES)
            self._sizes[row] = max(self._sizes[row], amounts.max())
        self._controls += [np.bincount(batches, ends[name], _BATCHES) for name in _CONTROLS]
        if self._payoff.unknown is not None:
            self._unknown += float(self._payoff.unknown(states, ends).sum())
        self.paths += states.size

    def figures(self, best: Self) -> Figures:
        sums = np.vstack([self._sums, self._controls])
        counts = (self.paths + np.arange(_BATCHES)[::-1]) // _BATCHES
        means = sums.sum(axis=1) / self.paths
        scatter = (sums - means[:, None] * counts) / self.paths
        count = len(self._sums)
        slopes = scatter[:count] @ np.linalg.pinv(scatter[count:], 1e-6)
        means, scatter = means[:count] - slopes @ means[count:], scatter[:count] - slopes @ scatter[count:]
        unseen = (_UNSEEN * self._sizes + self._unknown) / self.paths + self._payoff.slack
        noise = STANDARD_ERRORS * np.hypot.reduce(scatter, axis=1)
        return Figures(means + self._payoff.offset, noise, unseen, scatter[0])


class Probabilities(Means):
    """Means that the tolerance applies to alike."""

    judged = slice(None)


class MaximumLaw(Tally):
    """The figures of a `RiskClaim`. `longest_fall` is a log drawdown that a rare jump might well bring, or 0
    if their mean is infinite.
    """

    capacity = 2**21

    def __init__(self, claim: RiskClaim, longest_fall: float) -> None:
        self._claim, self._longest_fall, self._levels = claim, longest_fall, [np.empty(0)]

    def add(self, states: Real, ends: Real) -> None:
        self._levels.append(states["worst"].copy())
        self.paths += states.size

    def figures(self, best: Self) -> Figures:
        levels, count = self._sorted(), self.paths
        fractions = -np.expm1(-levels)
        log_mean = _mean(levels, count, max(levels[-1], self._longest_fall))
        by_confidence = [_quantile_and_tail(fractions, confidence) for confidence in self._claim.confidence]
        points = self._claim.points(float(best._sorted()[int(best.paths * (1 - PLOTTED_PROBABILITY))]))
        shares = 1 - np.searchsorted(levels, -np.log1p(-points) * (1 - 1e-14) - 1e-14) / count
        rows = [
            _mean(fractions, count, 1.0),
            log_mean if self._longest_fall else (0.0, 0.0, 0.0),
            *(quantile for quantile, _ in by_confidence),
            *(tail for _, tail in by_confidence),
            *((point, 0.0, 0.0) for point in points),
            *((p, STANDARD_ERRORS * math.sqrt(p * (1 - p) / count), _UNSEEN / count) for p in shares),
        ]
        values, noise, unseen = np.array(rows).T
        return Figures(values, noise, unseen, noise[:1] / STANDARD_ERRORS)

    def _sorted(self) -> Real:
        if len(self._levels) > 1:
            spend(_SORTING_WORK * self.paths)
            self._levels = [np.sort(np.concatenate(self._levels))]
        return self._levels[0]


#: A value, its noise and what may be unseen.
_Row = tuple[float, float, float]


def _mean(amounts: Real, count: int, size: float) -> _Row:
    """Over `count` paths, of which those not listed have 0."""
    mean = float(amounts.sum()) / count
    variance = max(float(amounts @ amounts) / count - mean**2, 0.0)
    return mean, STANDARD_ERRORS * math.sqrt(variance / count), _UNSEEN * size / count


def _quantile_and_tail(fractions: Real, confidence: float) -> tuple[_Row, _Row]:
    """The quantile lies between two order statistics, whatever the law. Past the ends, 0 and 1 do."""
    count, tail = fractions.size, 1 - confidence
    rank = max(math.ceil(count * confidence) - 1, 0)
    doubt = math.ceil(STANDARD_ERRORS * math.sqrt(count * confidence * tail) + _UNSEEN)
    quantile = float(fractions[rank])
    low = float(fractions[rank - doubt]) if rank >= doubt else 0.0
    high = float(fractions[rank + doubt]) if rank + doubt < count else 1.0
    excess, noise, unseen = _mean(fractions[rank:] - quantile, count, 1 - quantile)
    return (
        (quantile, max(quantile - low, high - quantile), 0.0),
        (min(quantile + excess / tail, 1.0), min(noise / tail, 1 - low), min(unseen / tail, 1 - low)),
    )
