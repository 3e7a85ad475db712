"""Delta and gamma, as derivatives in log spot. No stencil reaches across a landmark."""

import math
from dataclasses import replace
from functools import cache, cached_property

from solvers.greeks.bumps import Position
from solvers.greeks.motion import Motion
from solvers.greeks.stencils import Derivative, polynomial, singular
from solvers.job import Outcome

_STEP, _SINGULAR_STEP = 0.02, 0.1
#: A landmark this near is on spot, however logarithms round.
_ON = 1e-13
#: A chain puts a landmark this near in spot's own cell, so that its grid differs from that of any other spot.
_CROWDED = 1e-7
UNDEFINED = Derivative(math.nan)


class SpotMoves:
    def __init__(self, position: Position) -> None:
        self._position, self._motion = position, Motion.of(position.job.process)
        marks = self._marks = position.product.landmarks(position.job.market)
        #: 1 at a peak, −1 at a trough, and otherwise 0. At both, spot moves down and takes the trough with it.
        self._extreme = 1 if marks.ceiling < _ON else -1 if marks.floor > -_ON else 0
        levels = (marks.ceiling, marks.floor, *marks.triggers, *marks.kinks)
        self._nearest = min(map(abs, levels))
        self._room = {
            side: min((side * x for x in levels if side * x >= _ON), default=1.0) for side in (1, -1)
        }
        self._curve = cache(self._moved)

    @cached_property
    def scale(self) -> float:
        """The distance over which the value changes, away from any layer."""
        marks = self._marks
        windows = [abs(x - (marks.ceiling if x < marks.ceiling < math.inf else 0)) for x in marks.triggers]
        spread = self._motion.total_volatility * math.sqrt(self._position.time_left)
        return min(spread, 0.5, *(window for window in windows if window > _ON))

    def derivatives(self) -> tuple[Derivative, Derivative]:
        """The first and second derivatives, with a value of NaN for one that does not exist."""
        position, motion, marks = self._position, self._motion, self._marks
        if any(abs(x) < _ON for x in marks.triggers):
            return UNDEFINED, UNDEFINED
        is_rough = motion.index < 2 and position.product.dates is None and position.outcome.error > 0
        if self._extreme and is_rough:
            return self._at_rough_extreme()
        if self._extreme or position.outcome.error == 0 or all(abs(x) >= _ON for x in marks.kinks):
            slope, bend = self._smooth()
            if (
                self._extreme
                and position.product.dates is None
                and not position.is_good(slope, 1 / self.scale)
            ):
                slope = min(slope, self._with_extremes(), key=lambda each: each.error)
            return slope, bend
        return (self._smooth()[0] if motion.index > 1 else UNDEFINED), UNDEFINED

    def _smooth(self) -> list[Derivative]:
        position, room = self._position, self._room
        dates = position.product.dates
        layer = self._motion.layer(None if dates is None else position.time_left / dates)
        step = _STEP * min(self.scale, max(layer, 2 * self._nearest, 1e-5 * self.scale))
        knots = [x for regime in position.job.process.regimes for x in regime.kinks]
        side = -self._extreme or max(room, key=lambda side: min(room[side], _clear(knots, side), 10 * step))
        is_clear = all(abs(x) > 2 * step for x in knots) or _clear(knots, side) < 4 * step
        if self._nearest > 2.5 * step and is_clear:
            points, longest = (0, 1, -1, 2, -2), self._nearest / 2.5
        else:
            points = (0, 1, 2, 3, 4, 5) if self._nearest > _CROWDED else (1, 2, 3, 4, 5, 6)
            longest = room[side] / (points[-1] + 1)
        stencils = [polynomial(points, order) for order in (1, 2)]
        return position.search(self._curve, stencils, side * min(step, longest), self.scale, longest)

    def _at_rough_extreme(self) -> tuple[Derivative, Derivative]:
        """With no diffusion the value has fractional powers of the distance to the extreme."""
        if not self._motion.creeps(self._extreme):
            return self._singular(1), UNDEFINED
        return self._with_extremes(), self._singular(2) if self._motion.index < 1 else UNDEFINED

    def _singular(self, order: int) -> Derivative:
        side = -self._extreme
        step = side * min(_SINGULAR_STEP * self.scale, self._room[side] / 4)
        stencil = singular(order, self._motion.index)
        return self._position.search(self._curve, [stencil], step, self.scale, abs(step))[0]

    def _with_extremes(self) -> Derivative:
        """The slope as the extremes at spot move with it. One that is passed at once adds nothing to it."""
        position, side = self._position, self._extreme
        market = position.job.market

        @cache
        def curve(x: float) -> Outcome:
            spot = market.spot * math.exp(x)
            peak, trough = (
                spot if abs(level) < _ON else price
                for level, price in ((market.log_peak, market.peak), (market.log_trough, market.trough))
            )
            return self._valued(spot, peak, trough) if x else position.outcome

        longest = self._room[side] / 4
        step = side * min(0.1 * _STEP * self.scale, longest)
        return position.search(curve, [polynomial((0, 1, 2, 3), 1)], step, self.scale, longest)[0]

    def _moved(self, x: float) -> Outcome:
        market = self._position.job.market
        if x == 0:
            return self._position.outcome
        return self._valued(market.spot * math.exp(x), market.peak, market.trough)

    def _valued(self, spot: float, peak: float | None, trough: float | None) -> Outcome:
        position, market = self._position, self._position.job.market
        peak, trough = max(peak or market.spot, spot), min(trough or market.spot, spot)
        moved = replace(market, spot=spot, peak=peak, trough=trough)
        return position.value_in(moved, position.product.carried(market, moved))


def _clear(knots: list[float], side: int) -> float:
    """How far spot can move to this side before the model's coefficients have a kink."""
    return min((side * x for x in knots if side * x >= _ON), default=math.inf)
