"""How far the peak and the price can go, judged by a Brownian motion that moves as the process does nearby.

These are guesses. Each level of refinement reaches further, so what they cut off shows in its change.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.arrays import Real
from solvers.lazy import cached_property
from solvers.models.process import SPOT, Process, ScaledJumps
from solvers.models.reach import TRIAL_RATES, drawdown_hazard, passage_decay

_GROWTH = 1.25
_DISTANCES = 1e-7 * _GROWTH ** np.arange(100)
_STEPS = np.diff(_DISTANCES, prepend=0.0)
_TILTS = np.geomspace(0.05, 1e5, 64)
#: Jumps overshoot, so their variance makes fewer drawdowns than that of a diffusion.
_SHARE_WITH_JUMPS = 0.6
#: The longest distance over which coefficients count as smooth.
_LONGEST = 2.0
#: Of a drawdown, over all the distances.
_LEAST_HAZARD = 1e-4
#: The shares of a count of drawdowns that long jumps may make.
_SHARES = _GROWTH ** -np.arange(16)


@dataclass(frozen=True)
class Top:
    """The highest peak that matters. Past one that `is_final` no drawdown comes, so nothing is paid.

    `leak` is the weight of paths that matter and go higher.
    """

    peak: float
    is_final: bool = False
    leak: float = 0.0


@dataclass(frozen=True)
class Reach:
    """From `peak`, until the `horizon` if there is one, and under a killing of `least_rate` or more.

    A `rarity` is −ln of a probability that is left out. `sign` is −1 for the price seen upside down.
    """

    process: Process
    horizon: float | None
    least_rate: float
    drawdown: float
    peak: float
    sign: int = 1

    def top(self, rarity: float, drawdowns: int | None) -> Top:
        """`drawdowns` is how many end the claim."""
        exponents, with_drawdowns = self._rising
        if drawdowns is not None:
            exponents = np.maximum(exponents, with_drawdowns - 3 * (drawdowns - 1))
        if self._growth is not None:
            exponents = np.minimum.accumulate((exponents - self._growth)[::-1])[::-1]
        distance = math.hypot(_distance(exponents, rarity), self._jump(1, rarity))
        is_over, furthest = self._hazard_left < math.exp(-rarity - 3), exponents.item(-1)
        if is_over[first := is_over.argmax()] and (settled := _DISTANCES.item(first)) < distance:
            return Top(self.peak + max(settled, self.drawdown), is_final=True)
        if furthest < rarity and (uniform := self._uniform_from(rarity)) is not None:
            return Top(self.peak + max(uniform, self.drawdown))
        return Top(self.peak + distance, leak=math.exp(-max(furthest, 0.0)) * (furthest < rarity))

    def fall(self, rarity: float, drawdowns: int | None) -> float:
        """How far below spot the price can be just after so many drawdowns."""
        jump = self._jump(-1, rarity)
        distance = math.hypot(_distance(self._of_fall, rarity), jump)
        if drawdowns is None:
            return distance
        overshoots = jump * (1 + drawdowns / 4)
        if drawdowns > 1 and jump > 0:
            # Jumps of nearly one size can all be as long as the longest, which is known to a factor _GROWTH.
            counts = np.ceil(drawdowns * _SHARES)
            sizes = np.interp(rarity / counts, self._jump_rarities(-1), _DISTANCES)
            overshoots = max(overshoots, _GROWTH * float((counts * sizes).max()))
        return min(distance, drawdowns * self.drawdown + overshoots)

    def fall_and_return(self, rarity: float) -> float:
        """How far below spot the price can go and still come back."""
        jump = min(self._jump(-1, rarity), self._jump(1, rarity))
        return math.hypot(_distance(self._of_fall_and_return, rarity), jump)

    @cached_property
    def smooth_length(self) -> float:
        """The distance near the peak over which the variance or the rate of jumps changes by a factor e."""
        dynamics, x = self.process.regimes[0], self.sign * (self.peak + np.array([-0.2, 0.0, 0.2]))
        sizes = [dynamics.variance(x)] + ([] if dynamics.jumps is None else [dynamics.jumps.variance(x)])
        logs = np.log(np.array(sizes) + 1e-300).tolist()
        steepest = max(abs(after - before) / 0.2 for row in logs for before, after in pairwise(row))
        return 1 / max(steepest, 1 / _LONGEST)

    def _uniform_from(self, rarity: float) -> float | None:
        """The distance past which every window has the same coefficients, so that a peak's value is constant.

        That value must be finite, and drawdowns there must not be so rare that rounding hides them.
        """
        if self.horizon is not None or self.least_rate < 0 or self._rising[1][-1] < _LEAST_HAZARD:
            return None
        mean, variance = self._moments(1, self.peak)
        changes = np.abs(mean - mean[-1]) * self.drawdown + np.abs(variance - variance[-1])
        last = np.flatnonzero(changes > math.exp(-rarity - 3) * variance[-1]).max(initial=0)
        return _DISTANCES.item(last + 1) + self.drawdown if last < _DISTANCES.size - 3 else None

    @cached_property
    def _rising(self) -> tuple[Real, Real]:
        """The exponents of a rise, and of one with no drawdown on the way."""
        (mean, variance), rates, most = self._moments(1, self.peak), self._rates, math.inf
        decay, dynamics, share = self._decay(1, self.peak, 1), self.process.regimes[0], 1.0
        if dynamics.jumps is not None:
            # A jump down past the trigger acts as a killing, and one as long upwards skips its hazard.
            x, sizes = self._prices(1, self.peak), self.sign * self.drawdown * np.array([[-1.0, 1.0]])
            count, first, second = (dynamics.jumps.tail(x, sizes, power).T for power in range(3))
            mean, rates, share = mean - self.sign * first[0], rates + count[0], _SHARE_WITH_JUMPS
            variance = np.maximum(variance - second[0], dynamics.variance(x) + 1e-100)
            most = (count[1] + 1e-12) / (np.abs(first[1]) + 1e-100)
        killed = passage_decay(mean, variance, rates)
        hazard = drawdown_hazard(mean, variance, rates, self.drawdown)
        return self._exponents(decay), self._exponents(np.minimum(killed + share * hazard, most))

    @cached_property
    def _falling(self) -> Real:
        return self._decay(-1, 0.0, -1)

    @cached_property
    def _of_fall(self) -> Real:
        return self._exponents(self._falling)

    @cached_property
    def _of_fall_and_return(self) -> Real:
        return self._exponents(self._falling + self._decay(-1, 0.0, 1))

    @cached_property
    def _hazard_left(self) -> Real:
        """The hazard of a drawdown beyond each distance, if every jump down were a drawdown."""
        mean, variance = self._moments(1, self.peak)
        tilt = 2 * mean / variance * self.drawdown + 1e-12
        logs = np.log(np.abs(tilt) / -np.expm1(-np.abs(tilt)) / self.drawdown) - np.maximum(tilt, 0.0)
        if (jumps := self.process.regimes[0].jumps) is not None:
            falls = jumps.tail(self._prices(1, self.peak), np.array([[-1e-300 * self.sign]]), 0)
            logs = np.logaddexp(logs, np.log(falls[:, 0] / (np.abs(mean) + 1e-100)))
        if self._growth is not None:
            logs += self._growth
            if logs[-1] > logs[-2]:
                return np.full(logs.size, math.inf)
        return np.cumsum((np.exp(logs) * _STEPS)[::-1])[::-1]

    @cached_property
    def _growth(self) -> Real | None:
        """With no horizon and a negative rate, ln of what a payment gains while the peak rises so far."""
        if self.horizon is not None or self.least_rate >= 0:
            return None
        mean, variance = self._moments(1, self.peak)
        return -self.least_rate * np.cumsum(_STEPS / np.maximum(np.abs(mean), variance / self.drawdown))

    @cached_property
    def _known(self) -> dict[tuple[int, float], tuple[Real, Real]]:
        return {}

    @cached_property
    def _rates(self) -> Real:
        return np.array([[max(self.least_rate, 0.0)]]) if self.horizon is None else TRIAL_RATES / self.horizon

    def _prices(self, side: int, origin: float) -> Real:
        """The right way up, halfway between the distances."""
        return np.maximum(self.sign * (origin + side * (_DISTANCES - _STEPS / 2)), self.process.floor)

    def _moments(self, side: int, origin: float) -> tuple[Real, Real]:
        if (side, origin) not in self._known:
            dynamics = self.process.regimes[0]
            x = self._prices(side, origin)
            self._known[side, origin] = self.sign * dynamics.mean(x), dynamics.total_variance(x) + 1e-100
        return self._known[side, origin]

    def _decay(self, side: int, origin: float, heading: int) -> Real:
        """At distances to one side, how fast the probability of a passage along `heading` decays."""
        mean, variance = self._moments(side, origin)
        decay = passage_decay(heading * mean, variance, self._rates)
        dynamics = self.process.regimes[0]
        if not isinstance(jumps := dynamics.jumps, ScaledJumps):
            return decay
        # Jumps have fatter tails than their variance tells: the decay is the root of ψ(tilt) = rate.
        x, upright = self._prices(side, origin), self.sign * heading
        tilts = upright * _TILTS / (1 + _TILTS / abs(jumps.strip[upright > 0]))
        growth = np.outer(dynamics.mean(x), tilts) + np.outer(dynamics.variance(x), tilts**2 / 2)
        growth += np.outer(jumps.activity(x), np.minimum(jumps.law.exponent(tilts).real, 1e100))
        passed = (growth <= self._rates[:, :, None]).sum(axis=2)
        return np.minimum(decay, np.abs(tilts)[np.maximum(passed - 1, 0)])

    def _exponents(self, decay: Real) -> Real:
        bonus = 0.0 if self.horizon is None else TRIAL_RATES
        return np.maximum.reduce(np.add.accumulate(decay * _STEPS, axis=1) - bonus)

    def _jump(self, side: int, rarity: float) -> float:
        """The longest jump that is not too rare."""
        return 0.0 if self.process.regimes[0].jumps is None else _distance(self._jump_rarities(side), rarity)

    def _jump_rarities(self, side: int) -> Real:
        jumps = self.process.regimes[0].jumps
        assert jumps is not None
        rates = jumps.tail(SPOT, self.sign * side * _DISTANCES[None], 0)[0] * (self.horizon or 10.0)
        return -np.log(rates + 1e-300)


def _distance(exponents: Real, rarity: float) -> float:
    return float(np.interp(rarity, exponents, _DISTANCES))
