"""Jump laws whose density is a mixture of exponentials on each side, as for VG, NIG and CGMY."""

import math
from abc import abstractmethod

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.compiled import kernel
from solvers.lazy import cached_property
from solvers.models.jumps import Exponentials, JumpLaw, exponential_tail
from solvers.numerics.rational_gauss import gauss_rule

_LOG_STEP = 0.35
_FASTEST_RATE = 1e13
#: The nodes of a mixture, as multiples of its edge.
_EXCESSES = np.exp(np.arange(-26.0, 80.0, _LOG_STEP))
_CHUNK = 1000
_MOST_SMALLNESS = 8.0


class MonotoneJumps(JumpLaw):
    """The density is ∫ exp(−(edge + v) · |y|) · spectrum(v) dv over v > 0, with the edges of `strip`."""

    @abstractmethod
    def spectrum(self, excess: Real) -> Real:
        """The mixing density at a decay rate `excess` above the edge."""

    @cached_property
    def _mixtures(self) -> dict[int, tuple[Real, Real]]:
        """Decay rates and amplitudes by side: the trapezoid rule in log v, good to about 1e-10."""
        mixtures = {}
        for side, edge in ((-1, -self.strip[0]), (1, self.strip[1])):
            excess = edge * _EXCESSES[: _EXCESSES.searchsorted(_FASTEST_RATE / edge)]
            mixtures[side] = (edge + excess, self.spectrum(excess) * excess * _LOG_STEP)
        return mixtures

    def tail(self, y: Real, power: int) -> Real:
        result = np.empty(np.shape(y))
        for side, (rates, amplitudes) in self._mixtures.items():
            chosen = side * y > 0
            distances = side * y[chosen]
            tails = np.empty(distances.size)
            for first in range(0, distances.size, _CHUNK):
                chunk = distances[first : first + _CHUNK]
                alive = rates * chunk.min() < 50
                spend(10.0 * chunk.size * np.count_nonzero(alive))
                tails[first : first + _CHUNK] = exponential_tail(
                    chunk, power, rates[alive], amplitudes[alive]
                )
            result[chosen] = side**power * tails
        return result

    def exponentials(self, accuracy: float, length: float) -> Exponentials:
        """Compresses each side's mixture by rational Gauss quadrature, which keeps the weights positive.

        The fastest phase of each side joins the Brownian rest, so the variance stays exact.
        """
        accuracy, length = float(accuracy), float(length)
        down, up = [
            gauss_rule(rates, amplitudes, _matching_points(rates.item(0), accuracy, length))[:-1]
            for rates, amplitudes in self._mixtures.values()
        ]
        sizes, weights = np.concatenate([down, up]).T
        sizes[: len(down)] *= -1
        variance = self.variance
        return Exponentials(sizes, weights, max(variance - 2 * sum(weights.tolist()), 1e-14 * variance))


@kernel
def _matching_points(edge: float, accuracy: float, length: float) -> Real:
    """The s at which the compressed exponent is exact, at z = ∓s.

    Its relative error falls exponentially in 1 / (the step in log s). Jumps of size 1/s move a barrier by
    less than their size, so the steps widen once 1/s is small against `length`. The constants are fitted
    so that nine in ten prices under market-like laws are within `accuracy`.
    """
    # The largest jumps carry the variance, so they count as small no further than this. Otherwise the fit of
    # a law that is nearly Brownian would not change with the accuracy.
    length = min(length, _MOST_SMALLNESS / edge)
    points, rate = [0.0], edge
    while accuracy * max(1.0, rate * length) < 0.1 or len(points) < 4:
        smallness = max(1.0, rate * length)
        rate *= math.exp(6.9 / max(-math.log(accuracy * smallness**1.4), 2.0))
        points.append(rate - edge)
    return np.array(points)
