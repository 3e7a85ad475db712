"""A trailing stop whose peak moves on dates alone, under a Brownian log price.

Between dates the stop stands still, so the price's density and its exits are series of images. A date's
values are kept at Gauss's points between stop and peak, for each node of a piecewise polynomial in the peak.
Once the stop is locked, what is left is a two-sided exit in closed form.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from solvers.arrays import Real
from solvers.budget import OverBudget, limited_to, spend
from solvers.claims.stop import StopClaim
from solvers.engines.base import Engine
from solvers.engines.finiteness import infinite_stop, require_finite_once_locked
from solvers.errors import Unsolved
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.process import Levy
from solvers.numerics.distribution import gauss
from solvers.numerics.elements import Space, lobatto
from solvers.numerics.grading import graded
from solvers.numerics.refinement import error_from_changes, refine
from solvers.results import Method

#: A move of more than this many deviations is left out.
_DEVIATIONS = 7.5
#: An interval has surely been left once the deviation is this many times its width. More images would cancel.
_SURE_EXIT = 3.0
#: With no maturity, an amount's trail is held once it is thinner than any move by this much, in logarithms.
#: Each level goes further, so that the error of holding it shows in their changes.
_THINNER, _FURTHER = 8.0, 2.0
#: After this rise in log price, such a trail is as thin as rounding.
_LONGEST_RISE = 28.0
_LEVELS, _MOST_PANELS, _MOST_ENTRIES = 9, 30, 5e6
#: Only simulation follows this engine, so it may take this many engines' budgets.
_BUDGETS = 2
_ROUNDING = 2e-13


class ClosingPeakEngine(Engine):
    name = "images"
    claims = (StopClaim,)
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.PEAK_DATES

    def is_worth_trying(self, job: Job, claim: StopClaim, best: Solution | None) -> bool:
        return claim.peak_period is not None

    def solve(self, job: Job, claims: Sequence[StopClaim]) -> list[Solution]:
        plans = job.plans or [None] * len(claims)
        return [self._solved(job, claim, plan) for claim, plan in zip(claims, plans, strict=True)]

    def _solved(self, job: Job, claim: StopClaim, plan: int | None) -> Solution:
        [levy] = job.process.levy_regimes or ()

        def finer_and_finer() -> Iterator[Solution]:
            if claim.rate < 0 and claim.maturity == math.inf:
                _require_finite(levy, claim)
            history: list[Real] = []
            for level in range(_LEVELS) if plan is None else (plan - 1, plan):
                by_rate = {rate: _values(_Motion(levy, rate), claim, level) for rate in {0.0, claim.rate}}
                history.append(np.append(by_rate[claim.rate][int(claim.pays_target)], by_rate[0.0]))
                if len(history) > (2 if plan is None else 1):
                    rounding = _ROUNDING * max(claim.dates or 0, 200) * np.maximum(np.abs(history[-1]), 1)
                    errors = error_from_changes(history) + rounding
                    yield Solution(history[-1], errors, history[-2], Method(self.name), level)

        with np.errstate(all="ignore"), limited_to(_BUDGETS * job.budget):
            best = refine(finer_and_finer(), job.numerics.tolerance)
        if best is None or not math.isfinite(best.relative_error):
            raise Unsolved(
                "product.peak_observations_per_year",
                "The price moves too little from one date to the next, beside the trail. Use fewer dates, or "
                "leave this out for a peak that moves all the time.",
            )
        return best


def _require_finite(levy: Levy, claim: StopClaim) -> None:
    """While the value is finite it rises as the rate falls. Past a pole it comes back from minus infinity."""
    require_finite_once_locked(levy, claim)
    rates = np.linspace(0.0, claim.rate, 25).tolist()
    values = np.array([_values(_Motion(levy, rate), claim, 1)[int(claim.pays_target)] for rate in rates])
    if (np.diff(values) < -1e-6 * np.abs(values[:-1]) - 1e-13).any():
        raise infinite_stop()


@dataclass(frozen=True)
class _Motion:
    """A Brownian motion, discounted at `rate`, between a stop and a target that may be infinite."""

    levy: Levy
    rate: float

    def reach(self, time: float) -> float:
        """How far it can rise."""
        return _DEVIATIONS * math.sqrt(self.levy.variance * time) + max(self.levy.mean, 0.0) * time

    def _images(self, width: Real, time: float) -> list[Real]:
        """The shifts of the images that matter."""
        if np.isinf(width).all():
            return [np.zeros(())]
        deviations = min(math.sqrt(self.levy.variance * time) / width.min(), _SURE_EXIT)
        count = math.ceil(_DEVIATIONS * deviations / 2)
        spend(2e4 * count)
        return [2 * turn * width for turn in range(-count, count + 1)]

    def density(self, x: Real, y: Real, stop: Real, target: float, time: float) -> Real:
        """Of going from x to y and touching neither."""
        variance, mean = self.levy.variance * time, self.levy.mean * time
        move, mirrored = y - x, x + y - 2 * stop
        free = -((move - mean) ** 2) / (2 * variance) - self.rate * time
        total = np.zeros(move.shape)
        for shift in self._images(target - stop, time):
            spend(25 * move.size)
            total += np.exp(free - shift * (shift - 2 * move) / (2 * variance))
            total -= np.exp(free - (mirrored - shift - move) * (mirrored - shift + move) / (2 * variance))
        is_left = math.sqrt(variance) > _SURE_EXIT * (target - stop)
        return np.where(is_left, 0.0, total / math.sqrt(2 * math.pi * variance))

    def exits(self, x: Real, stop: Real, target: float, times: Real | float) -> Real:
        """The values of touching the stop first and the target first, by these times, on a last axis."""
        width, mean = np.asarray(target - stop), self.levy.mean
        stopped = self._exit(x - stop, width, -mean, times)
        reached = self._exit(target - x, width, mean, times) if target < math.inf else 0 * stopped
        return np.stack([stopped, reached], axis=-1)

    def _exit(self, distance: Real, width: Real, drift: float, times: Real | float) -> Real:
        """Through the end at `distance`, towards which the price has this drift."""
        variance = self.levy.variance
        speed = np.emath.sqrt(drift**2 + 2 * self.rate * variance)
        decay = -2 * (speed + 1e-100) / variance
        first = np.where(width < math.inf, np.expm1(decay * (width - distance)) / np.expm1(decay * width), 1)
        ever = np.real(np.exp((drift - speed) * distance / variance) * first)
        if np.isinf(times).all():
            return ever
        total, deviations = 0.0, np.sqrt(variance * times)
        for shift in self._images(width, float(np.max(times))):
            length = np.abs(distance + shift)
            for signed in (speed, -speed):
                scores = (signed * times - length) / deviations
                spend(60 * scores.size)
                terms = np.exp((drift * distance - signed * length) / variance + log_ndtr(scores))
                total = total + np.where(distance + shift < 0, -terms.real, terms.real)
        return np.where(deviations > _SURE_EXIT * width, ever, total)


def _values(motion: _Motion, claim: StopClaim, level: int) -> Real:
    """Those of the stop and of the target."""
    period, target, spot = claim.peak_period, claim.target, np.zeros(1)
    assert period is not None
    if claim.last_peak == claim.peak or _is_out_of_reach(motion, claim):
        return motion.exits(spot, spot + claim.stop, target, claim.maturity)[0]
    if claim.last_peak == claim.maturity == math.inf and motion.rate == 0:
        return np.array([1.0, 0.0])  # the stop must come, though its chance in a step may round to 0
    deviation, reach = math.sqrt(motion.levy.variance * period), motion.reach(period)
    peaks = _peaks(motion, claim, level)
    top, tops = peaks.edges[-1], peaks.nodes[:, None]
    stops = tops - claim.depths(tops)

    def rule(low: Real, high: Real) -> tuple[Real, Real]:
        """Gauss's points and weights, enough for a step's density."""
        count = math.ceil((1.5 + 0.25 * level) * np.max(high - low) / deviation + 4.3 + level * (1 + level))
        if count**2 * peaks.size > _MOST_ENTRIES:
            raise OverBudget
        points, weights = gauss(count)
        return low + (high - low) * (points + 1) / 2, (high - low) * weights / 2

    # A step starts at one of the points under a peak, at spot (under today's peak), or at the peak itself.
    under, weights = rule(stops, tops)
    starts = np.hstack([under, tops - claim.peak * (tops == claim.peak), tops])

    def steps_to(ends: Real, weights: Real) -> Real:
        return (
            motion.density(starts[..., None], ends[:, None], stops[..., None], target, period)
            * weights[:, None]
        )

    staying = steps_to(under, weights)
    ends, weights = rule(tops, np.minimum(tops + reach, top if top == claim.last_peak else math.inf))
    rising = steps_to(ends, weights) @ peaks.basis(ends.ravel()).reshape(*ends.shape, -1)
    paid = motion.exits(starts, stops, target, period)

    dates, ends = claim.dates, np.empty(0)
    locking = np.empty((*starts.shape, 0))
    if top == claim.last_peak < target:
        ends, weights = rule(np.full(1, top), np.full(1, min(top + reach, target)))
        locking = steps_to(ends[None], weights[None])
    lock = np.full(1, claim.lock)
    if dates is None:
        locked = motion.exits(ends, lock, target, math.inf) if ends.size else np.empty((0, 2))
        return _for_ever(staying, rising, paid + locking @ locked)

    spend(dates * (2e4 + 0.7 * (staying.size + rising.size + locking.size)))
    locked = np.zeros((dates, ends.size, 2))
    if ends.size and dates > 1:
        locked[1:] = motion.exits(ends, lock, target, period * np.arange(1.0, dates)[:, None])
    above = np.concatenate([rising, locking], axis=2).reshape(starts.size, -1)
    values = np.zeros(paid.shape)
    for once_locked in locked:
        from_above = above @ np.vstack([values[:, -1], once_locked])
        values = paid + staying @ values[:, :-2] + from_above.reshape(paid.shape)
    return values[0, -2]


def _is_out_of_reach(motion: _Motion, claim: StopClaim) -> bool:
    """Whether no drawdown by maturity can be as deep as the stop, so that its rise does not matter."""
    if claim.maturity == math.inf:
        return False
    highest = min(claim.peak + motion.reach(claim.maturity), claim.last_peak)
    falling = replace(motion, levy=replace(motion.levy, mean=-motion.levy.mean))
    return min(float(claim.depths(np.array(highest))), -claim.stop) > 1.1 * falling.reach(claim.maturity)


def _for_ever(staying: Real, rising: Real, paid: Real) -> Real:
    """The values that a step leaves unchanged. Each peak's own points are eliminated first."""
    count, points = len(staying), staying.shape[2]
    spend(count * points**2 * (20 + 0.1 * (points + count)))
    leaving = np.concatenate([rising, paid], axis=2)
    inner = np.linalg.solve(np.eye(points) - staying[:, :-2], leaving[:, :-2])
    from_spot, from_peak = (leaving[:, -2:] + staying[:, -2:] @ inner).swapaxes(0, 1)
    at_peaks = np.linalg.solve(np.eye(count) - from_peak[:, :count], from_peak[:, count:])
    return np.asarray(from_spot[0, :count] @ at_peaks + from_spot[0, count:])


def _peaks(motion: _Motion, claim: StopClaim, level: int) -> Space:
    """Panels that shrink towards the last peak, or end where no path goes, and values are held past that."""
    assert claim.peak_period is not None
    deviation = math.sqrt(motion.levy.variance * claim.peak_period)
    top = claim.last_peak
    if claim.maturity < math.inf:
        top = min(top, claim.peak + motion.reach(claim.maturity))
    elif top == math.inf:
        layer = deviation**2 / max(deviation, abs(motion.levy.mean) * claim.peak_period)
        rise = max(math.log(claim.depth / layer), 0.0) + _THINNER + _FURTHER * level
        top = claim.peak + min(rise, _LONGEST_RISE)
    if claim.last_peak == math.inf and not claim.amount:
        return Space(np.array([claim.peak, top]), lobatto(2))  # every peak is alike
    above_pole = claim.peak - math.log(claim.amount) if claim.amount else math.inf
    # A drift carries a front from the last peak, which only diffusion blurs.
    front = 2.3 * math.sqrt(motion.levy.variance * claim.maturity)

    def size(peaks: Real) -> Real:
        from_peak = peaks - claim.peak + min(above_pole / 2, 0.47)
        return 1.3 * np.minimum(np.minimum(from_peak, claim.last_peak - peaks + 1.9 * deviation), front)

    return Space(graded(np.array([claim.peak, top]), size, _MOST_PANELS), lobatto(5 + 2 * level))
