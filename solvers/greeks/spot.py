"""Delta and gamma, as derivatives in log spot. No stencil reaches across a landmark."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from solvers.budget import OverLimit
from solvers.errors import Unpriceable
from solvers.greeks.knots import KnottedStencil
from solvers.greeks.motion import Motion
from solvers.greeks.scenario import BaseScenario, Scenario, or_failure
from solvers.greeks.stencils import (
    CENTRAL,
    UNDEFINED,
    Derivative,
    Stencil,
    most_accurate,
    polynomial,
    singular,
)
from solvers.lazy import cached_property
from solvers.outcomes import Outcome
from solvers.products.monitored import MonitoredProduct

#: Fractions of the length over which the value is smooth.
_STEP, _KNOTTED_STEP, _LATTICE_STEP, _SINGULAR_STEP = 0.02, 0.05, 0.08, 0.1
#: The step of three points, and their slope's relative error if the third derivative is 100 times the usual.
_SHORT_STEP, _SHORT_ERROR = 1e-3, 2e-5
#: The value is smooth over about this many deviations of the move until a fixing.
_FIXING_LAYERS = 3.0
#: A landmark this near is on spot, however logarithms round.
_ON = 1e-13
#: A chain merges a landmark this near with spot.
_CROWDED = 1e-7

#: A stencil's points, its step, and the longest step that there is room for.
_Steps = tuple[tuple[int, ...], float, float]


class SpotMoves:
    def __init__(self, base: BaseScenario) -> None:
        self._base, self._motion = base, Motion.of(base.process, base.time_left)
        marks = self._marks = base.scenario.product.landmarks(base.scenario.market)
        # 1 at a peak, −1 at a trough, or else 0. At both, spot moves down and takes the trough with it.
        self._extreme = 1 if marks.ceiling < _ON else -1 if marks.floor > -_ON else 0
        levels = (marks.ceiling, marks.floor, *marks.triggers, *marks.kinks)
        self._nearest = min(map(abs, levels))
        self._room = {side: _room(levels, side) for side in (1, -1)}
        self._knots = [x for regime in base.process.regimes for x in regime.kinks]
        self._bumped = cache(self._moved)

    @cached_property
    def scale(self) -> float:
        """The distance over which the value changes, away from any layer."""
        marks = self._marks
        windows = [abs(x - (marks.ceiling if x < marks.ceiling < math.inf else 0)) for x in marks.triggers]
        spread = self._motion.total_volatility * math.sqrt(self._base.time_left)
        return min(spread, 0.5, *(window for window in windows if window > _ON))

    def derivatives(self, theta: Derivative) -> tuple[Derivative, Derivative]:
        """The first and second derivatives, either of which may be `UNDEFINED`."""
        base, index = self._base, self._motion.index
        if any(abs(x) < _ON for x in self._marks.triggers):
            return UNDEFINED, UNDEFINED
        is_settled = base.outcome.error == 0
        is_on_kink = any(abs(x) < _ON for x in self._marks.kinks)
        if is_settled or base.scenario.product.dates is not None:
            return self._smooth(1), self._smooth(2)
        if is_on_kink and not self._extreme:
            return self._smooth(1) if index > 1 else UNDEFINED, UNDEFINED
        if self._extreme and index < 2:
            return self._at_rough_extreme()
        return self._with_diffusion(theta, is_on_kink)

    def _with_diffusion(self, theta: Derivative, is_on_kink: bool) -> tuple[Derivative, Derivative]:
        """Differences, or a better way where there is one and they fall short."""
        base = self._base
        # The equation holds the extremes, so it says nothing of a spot that takes its trough along.
        is_at_both = self._extreme == 1 and self._marks.floor > -_ON
        # It holds each dividend's fraction too, whereas that of an amount is found again under a bump.
        has_amounts = any(dividend.amount for dividend in base.scenario.market.dividends)
        has_equation = self._is_plain_diffusion and not (is_on_kink or is_at_both or has_amounts)
        found = None
        if self._extreme and (self._knots or is_at_both):
            with suppress(Unpriceable, OverLimit):
                found = self._along_lattice()
        # A model's kinks make a chain's error ripple with spot, which a second difference would magnify.
        if found is None and has_equation and self._knots and theta.failure is None:
            slope = self._slope(self._smooth(1))
            return slope, self._from_equation(slope, theta)
        is_smooth = not self._knots and base.outcome.sampling is None
        if has_equation and is_smooth and (quick := self._from_three_points(theta)):
            return quick
        slope, curvature = found or (self._smooth(1), self._smooth(2))
        slope = self._slope(slope)
        if has_equation and not base.is_good(curvature, self.scale**-2):
            curvature = most_accurate(self._from_equation(slope, theta), curvature)
        return slope, curvature

    def _from_three_points(self, theta: Derivative) -> tuple[Derivative, Derivative] | None:
        """Both derivatives, if they are good enough. The equation does the checking of two more points."""
        base, length = self._base, self._smooth_length
        step = _SHORT_STEP * length
        if self._nearest < 2.5 * step or theta.failure or 100 * base.tolerance < 5 * _SHORT_ERROR:
            return None
        with suppress(Unpriceable, OverLimit):
            outcomes = [self._bumped(point * step) for point in CENTRAL.points]
            slope = base.differentiate(outcomes, CENTRAL, step, self.scale)
            curvature = polynomial(CENTRAL.points, 2).apply(outcomes, step)
            truncation = _SHORT_ERROR * (abs(slope.value) + length * abs(curvature.value))
            slope = Derivative(slope.value, slope.scatter + truncation, slope.bias)
            implied = self._from_equation(slope, theta)
            curvature = Derivative(curvature.value, abs(curvature.value - implied.value) + implied.error)
            if base.is_good(slope, 1 / self.scale) and base.is_good(curvature, self.scale**-2):
                return slope, curvature
        return None

    def _slope(self, differenced: Derivative) -> Derivative:
        """At an extreme, there is a second way to a slope whose differences fall short."""
        if self._extreme and not self._base.is_good(differenced, 1 / self.scale):
            return most_accurate(differenced, self._with_extremes())
        return differenced

    def _stencil(self, points: tuple[int, ...], order: int) -> Stencil:
        process = self._base.process
        return KnottedStencil.of(process.regimes[process.start], points, order)

    def _along_lattice(self) -> tuple[Derivative, Derivative] | None:
        side, points = -self._extreme, tuple(range(7))
        clear = max(_room(self._knots, side), 3 * _LATTICE_STEP * self.scale) / points[-1]
        lattice = self._base.aligned(min(_LATTICE_STEP * self.scale, clear, self._room[side] / 7))
        if lattice is None:
            return None
        base, step = lattice
        outcomes = [SpotMoves(base)._moved(side * step * point) for point in points]
        slope, curvature = (
            base.differentiate(outcomes, self._stencil(points, order), side * step, self.scale)
            for order in (1, 2)
        )
        return slope, curvature

    @property
    def _is_plain_diffusion(self) -> bool:
        """Whether there is one regime, no jump or moving variance, and no event today to move the peak."""
        process, notices = self._base.process, self._base.outcome.notices
        is_running = all(notice.code != "already_triggered" for notice in notices)
        has_one_state = len(process.regimes) == 1 and process.stochastic_volatility is None
        return is_running and has_one_state and not process.has_jumps

    @property
    def _smooth_length(self) -> float:
        """The distance over which the value is smooth at spot, which a landmark's layer may shorten."""
        base, nearest = self._base, self._nearest
        product, market = base.scenario.product, base.scenario.market
        layer = self._motion.layer(None if product.dates is None else base.time_left / product.dates)
        if isinstance(product, MonitoredProduct) and product.fixings is not None:
            # The next fixing has the landmarks, and only the time until then smooths them.
            marks = product.spot_landmarks(market)
            nearest = min(map(abs, (marks.ceiling, marks.floor, *marks.triggers, *marks.kinks)))
            layer = _FIXING_LAYERS * self._motion.layer(float(product.schedule.times[0]))
        return min(self.scale, max(layer, 2 * nearest, 1e-5 * self.scale))

    def _smooth(self, order: int) -> Derivative:
        base, length = self._base, self._smooth_length
        if self._knots:
            points, step, longest = self._among(self._knots, _KNOTTED_STEP * length)
        else:
            points, step, longest = self._between(self._nearest, self._room, _STEP * length)
            # A one-sided difference is of a lower order.
            step /= 1 if min(points) < 0 else 4
        return or_failure(base.search, self._bumped, self._stencil(points, order), step, self.scale, longest)

    def _from_equation(self, slope: Derivative, theta: Derivative) -> Derivative:
        """A diffusion's value V obeys theta + drift · V′ + variance · V″ / 2 = rate · V."""
        scenario, outcome, motion = self._base.scenario, self._base.outcome, self._motion
        rate, scale = scenario.product.discount_rate(scenario.market), 2 / motion.volatility**2
        return Derivative(
            scale * (rate * outcome.value - theta.value - motion.drift * slope.value),
            scale * (abs(rate) * outcome.error + theta.error + abs(motion.drift) * slope.error),
            failure=slope.failure or theta.failure,
        )

    def _among(self, knots: list[float], step: float) -> _Steps:
        """Keeps clear of the model's kinks too, unless they are too close together for that."""
        room = {side: min(self._room[side], _room(knots, side)) for side in (1, -1)}
        clear = self._between(min(self._nearest, *map(abs, knots)), room, step)
        return clear if abs(clear[1]) > step / 4 else self._between(self._nearest, self._room, step)

    def _between(self, nearest: float, room: dict[int, float], step: float) -> _Steps:
        if nearest > 1.5 * step:
            return (0, 1, -1, 2, -2), min(step, nearest / 2.5), nearest / 2.5
        side = -self._extreme or max(room, key=lambda side: min(room[side], 10 * step))
        # A chain's grid gains a segment as spot leaves a landmark, so the value there does not fit the rest.
        first = int(self._nearest < _CROWDED and self._base.process.levy_regimes is None)
        longest = room[side] / (first + 5)
        return tuple(range(first, first + 5)), side * min(step, longest), longest

    def _at_rough_extreme(self) -> tuple[Derivative, Derivative]:
        """With no diffusion the value has fractional powers of the distance to the extreme."""
        if not self._motion.creeps(self._extreme):
            return self._singular(1), UNDEFINED
        return self._with_extremes(), self._singular(2) if self._motion.index < 1 else UNDEFINED

    def _singular(self, order: int) -> Derivative:
        side = -self._extreme
        step = side * min(_SINGULAR_STEP * (1 - self._motion.index) ** 2 * self.scale, self._room[side] / 4)
        stencil = singular(order, self._motion.index)
        return or_failure(self._base.search, self._bumped, stencil, step, self.scale, abs(step))

    def _with_extremes(self) -> Derivative:
        """The slope as the extremes at spot move with it. One that is passed at once adds nothing to it."""
        base, side = self._base, self._extreme
        market = base.scenario.market

        @cache
        def bumped(x: float) -> Outcome:
            spot = market.spot * math.exp(x)
            peak, trough = (
                spot if abs(level) < _ON else price
                for level, price in ((market.log_peak, market.peak), (market.log_trough, market.trough))
            )
            return self._valued(spot, peak, trough) if x else base.outcome

        longest = self._room[side] / 4
        step = side * min(0.1 * _STEP * self.scale, longest)
        return or_failure(base.search, bumped, polynomial((0, 1, 2, 3), 1), step, self.scale, longest)

    def _moved(self, x: float) -> Outcome:
        market = self._base.scenario.market
        if x == 0:
            return self._base.outcome
        scenario = self._base.scenario
        moved, product = scenario.product.at_spot(market, market.spot * math.exp(x))
        return self._base.value(Scenario(moved, scenario.model, product))

    def _valued(self, spot: float, peak: float | None, trough: float | None) -> Outcome:
        base, market = self._base, self._base.scenario.market
        peak, trough = max(peak or market.spot, spot), min(trough or market.spot, spot)
        moved = replace(market, spot=spot, peak=peak, trough=trough)
        product = base.scenario.product.carried(market, moved)
        return base.value(Scenario(moved, base.scenario.model, product))


def _room(levels: Sequence[float], side: int) -> float:
    """How far spot can move to this side before it meets one of `levels`."""
    return min((side * x for x in levels if side * x >= _ON), default=1.0)
