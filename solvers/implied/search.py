"""Scans outward from the request's own value, then closes in on the nearest solution by Brent's method."""

import math
from contextlib import suppress
from itertools import pairwise

import scipy  # which loads `optimize` at its first use

from solvers.budget import SECOND, work_left
from solvers.implied.samples import Bracket, NoPrice, Sample, Samples

#: The scan's distances from its start, in the field's scale. The far ones serve only if nothing is found.
_NEAR = (0.1, 0.25, 0.6, 1.3, 3, 7, 20, 100)
_FAR = (1e3, 1e4, 1e6, 1e9, math.inf)
#: The scale of a field that may be 0, such as a rate.
_LEAST_SCALE = 0.05
#: What one price of the scan, and all its looking for further solutions, may cost: in prices, and at least.
_SCAN_PRICES, _SCAN_WORK = 8, 0.05 * SECOND
_SURVEY_PRICES, _SURVEY_WORK = 60, 0.5 * SECOND
#: The search stops while this many prices can still be paid for.
_RESERVE = 3
#: Values this close, as a fraction of their size, are one value.
RESOLUTION = 1e-11
_TURN_STEPS, _WIDENINGS = 12, 8


class Search:
    def __init__(self, samples: Samples, start: float, low: float, high: float) -> None:
        self.samples, self.start, self.low, self.high = samples, start, low, high
        self._is_whole = samples.unknown.is_whole
        scale = max(abs(start), _LEAST_SCALE) if low <= 0 <= high else abs(start)
        self.scale = min(max(scale, 10.0) if self._is_whole else scale, (high - low) / 2)
        #: Whether the scan stopped short of its ends, for lack of work.
        self.is_cut_short = False

    def run(self) -> Bracket | None:
        """The solution nearest to the start. The first that is seen is refined while there is work for it."""
        self._probe(self.start)
        places = [x for distance in _NEAR for x in self._places(distance)]
        while places and not self.samples.brackets():
            self._probe(places.pop(0))
        self._refined()
        survey_ends = self.samples.work + max(_SURVEY_PRICES * self.samples.first_work, _SURVEY_WORK)
        for x in places:
            self._probe(x, survey_ends)
        for before, turn, after in list(self.samples.turns()):
            self._find_turning_point(before, turn, after)
        for distance in _FAR:
            for x in () if self.samples.brackets() else self._places(distance):
                self._probe(x)
        return self._refined()

    def resolution(self, x: float) -> float:
        return RESOLUTION * (max(abs(x), self.scale) if self.low <= 0 <= self.high else abs(x))

    @property
    def _can_spend(self) -> bool:
        return work_left() > _RESERVE * self.samples.first_work

    def _places(self, distance: float) -> list[float]:
        """One on each side of the start. As the distance grows, they near the ends of the range."""
        if distance == math.inf:
            return [self.low, self.high]
        step = distance * self.scale
        gaps = [end - self.start for end in (self.low, self.high)]
        return [self.start + gap * step / (abs(gap) + step) for gap in gaps if gap]

    def _probe(self, x: float, work_ends: float = math.inf) -> None:
        if not self._can_spend or self.samples.work > work_ends:
            self.is_cut_short = True
            return
        usual = self.samples.first_work
        is_lavish = not usual or work_ends == math.inf
        with suppress(NoPrice):
            self.samples.at(x, math.inf if is_lavish else max(_SCAN_PRICES * usual, _SCAN_WORK))

    def _at(self, x: float) -> Sample:
        if not self._can_spend:
            raise NoPrice
        return self.samples.at(x)

    def _find_turning_point(self, before: Sample, turn: Sample, after: Sample) -> None:
        """Finds a hump's top, which may pass the target between samples, and bounds the prices in reach."""
        sign = math.copysign(1, before.residual - turn.residual)
        if turn.residual * sign < 0 and self.samples.brackets():
            return
        options = {"maxiter": _TURN_STEPS, "xatol": 1e-5 * (after.x - before.x)}
        with suppress(NoPrice):
            scipy.optimize.minimize_scalar(
                lambda x: sign * self._at(x).residual, bounds=(before.x, after.x), options=options
            )

    def _nearest(self, x: float | None = None) -> Bracket | None:
        place = self.start if x is None else x
        return min(self.samples.brackets(), key=lambda each: each.distance_to(place), default=None)

    def _refined(self) -> Bracket | None:
        if (bracket := self._nearest()) is None:
            return None
        with suppress(NoPrice):
            if bracket.is_crossing:
                self._close_in(bracket)
        within = [each for each in self.samples.brackets() if _overlap(each, bracket)]
        bracket = min(within, key=lambda each: each.distance_to(self.start), default=bracket)
        with suppress(NoPrice):
            self._enclose(bracket)
        return self._nearest(best_of(bracket).x)

    def _close_in(self, bracket: Bracket) -> None:
        below, above = next(
            pair for pair in pairwise(bracket.samples) if pair[0].residual * pair[1].residual <= 0
        )
        if self._is_whole:
            low, high = below.x, above.x
            while high - low > 1:
                middle = (low + high) // 2
                is_short = self._at(middle).residual * below.residual > 0
                low, high = (middle, high) if is_short else (low, middle)
            return

        def miss(x: float) -> float:
            sample = self._at(x)
            # Any nearer, and the search would follow the price's noise.
            return 0.0 if abs(sample.residual) <= sample.error / 8 else sample.residual

        least = self.resolution(min(abs(below.x), abs(above.x))) / 4
        scipy.optimize.brentq(miss, below.x, above.x, xtol=least + 1e-300, rtol=RESOLUTION / 4, disp=False)

    def _enclose(self, bracket: Bracket) -> None:
        """Seeks, on each side of the best value, the nearest at which the price clearly misses the target."""
        best = best_of(bracket)
        for end in (bracket.below, bracket.above) if bracket.inside else ():
            if end is None:
                continue
            span = end.x - best.x
            # Where a straight line to that end would leave the error's band, and a little more.
            fraction = 1.5 * (abs(best.residual) + best.error) / abs(end.residual - best.residual)
            step = max(fraction * abs(span), 1.0 if self._is_whole else self.resolution(best.x))
            for _ in range(_WIDENINGS):
                if step >= 0.7 * abs(span) or self._at(best.x + math.copysign(step, span)).side:
                    break
                step = max(3 * step, math.sqrt(step * abs(span)) / 30)


def best_of(bracket: Bracket) -> Sample:
    """The sample whose price is surest to be near the target."""
    return min(bracket.inside or bracket.samples, key=lambda each: abs(each.residual) + each.error)


def _overlap(inner: Bracket, outer: Bracket) -> bool:
    return inner.samples[0].x <= outer.samples[-1].x and outer.samples[0].x <= inner.samples[-1].x
