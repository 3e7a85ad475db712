"""E = E[exp(−∫ k(X, trough) dt) · f(X_τ)] at the drawdown time τ.

While the range from trough to peak is under a, the price widens it at either end, so there is a value at the
peak and a value at the trough for each range. From a on, the trough is fixed, and what is left is quantity B.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Complex, Real
from solvers.chains.chain import Chain
from solvers.chains.troughs import over_troughs
from solvers.inputs import Market
from solvers.killing import Rate, StepKilling
from solvers.notices import percent_notices
from solvers.payoffs import Pay
from solvers.phases.marching import Coefficients, Effort, march
from solvers.phases.peaks import climb, trigger_values, until_full_range, value_today
from solvers.phases.straddle import Straddle
from solvers.phases.system import PhaseSystem
from solvers.phases.window import Window, layered
from solvers.quantities.base import AnyKilling, Killing, bind_killing
from solvers.quantities.occupation import AtDrawdown, UntilDrawdown
from solvers.results import Notice
from solvers.transform import Layout, Transform


@dataclass(frozen=True, kw_only=True)
class DrawupOccupation(AtDrawdown):
    killing: AnyKilling

    def notices(self, market: Market) -> tuple[Notice, ...]:
        levels = self.killing.breaks if isinstance(self.killing, Killing) else ()
        return tuple(notice for level in levels[-1:] for notice in percent_notices(level, "The last break"))

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "trough", market)

    def _running(self, drawdown: float, market: Market, killing: Rate, pay: Pay) -> Transform:
        return above_trough(drawdown, market.log_peak, market.log_trough, killing, pay)


def above_trough(drawdown: float, peak: float, trough: float, killing: Rate, pay: Pay) -> Transform:
    if isinstance(killing, StepKilling) and (peak - trough >= drawdown or not killing.breaks.size):
        return UntilDrawdown(
            drawdown, peak, replace(killing, breaks=trough + killing.breaks, anchor="price"), pay
        )
    return AboveTrough(drawdown, peak, trough, killing, pay)


@dataclass(frozen=True)
class AboveTrough(Transform):
    drawdown: float
    peak: float
    trough: float
    killing: Rate
    pay: Pay

    @property
    def marches(self) -> bool:
        return True

    def layout(self) -> Layout:
        trigger, breaks = self.peak - self.drawdown, self.killing.breaks
        todays_breaks = self.trough + breaks if self.peak > self.trough else breaks[:0]
        pinned = (self.peak, self.trough, *todays_breaks, *self.pay.kinks)
        nearest = min([-trigger, *breaks])
        return Layout(self.drawdown, pinned, nearest, trigger, peak=self.peak, drawdowns=1, moving=(*breaks,))

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        a, killing, growth, ups = self.drawdown, self.steps, self.pay.growth, system.ups

        def window_of(width: float) -> Window:
            return layered(system, killing.breaks, killing.rates, np.zeros(1), np.array([width]))

        def across(window: Window) -> Coefficients:
            straddle, fixed = Straddle(window), window.widths[0, :-1]

            def coefficients(ranges: Real) -> Complex:
                # Raising the peak follows the slope at the top, and lowering the trough that at the bottom.
                slopes = straddle.slopes(np.full(ranges.size, fixed[0]), ranges - fixed.sum(), 0.0, growth)
                slopes[:, :, ups:] *= -1
                return np.pad(slopes, ((0, 0), (0, 0), (0, 0), (0, 1)))

            return coefficients

        # Values are per exp(growth · trough), with the trough at 0.
        value = np.empty((killing.nodes, system.size), complex)
        value[:, :ups] = climb(system, killing, a, self.pay, a, effort)
        value[:, ups:] = trigger_values(system, self.pay, a).T
        value *= np.exp(growth * a)
        width, events = self.peak - self.trough, [*killing.breaks[killing.breaks < a], a]
        for lower, upper in zip(events[-2::-1], events[::-1], strict=False):
            if upper > width:
                end = max(lower, width)
                window = window_of((end + upper) / 2)
                value = march(across(window), effort.panels(lower, upper, end, window), effort.stages, value)
        at_ends = value[:, :ups], value[:, ups:]
        if width < events[0]:
            return until_full_range(window_of(events[0]), growth, self.peak, self.trough, *at_ends)
        return np.exp(growth * self.trough) * value_today(window_of(width), self.peak, *at_ends)

    def on_chain(self, chain: Chain) -> Complex:
        return over_troughs(chain, self.killing, self.pay, self.peak, self.trough)[:, None]
