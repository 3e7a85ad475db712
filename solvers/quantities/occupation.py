"""Q, B and C: E[exp(−∫ k dt) · f(X_τ)] at the drawdown time τ.

k is a constant for Q, a function of the price for B, and a function of the drawdown for C. The value V at a
fresh peak y is what leaving (y − a, y] is worth: f below, and V at the new peak above.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex
from solvers.chains.chain import Chain
from solvers.chains.peaks import LevyWindows, paid_on_falling, peak_level, peak_windows, todays_window
from solvers.inputs import Level, Market, fall, has_reached
from solvers.killing import Rate
from solvers.notices import already_triggered
from solvers.payoffs import Pay
from solvers.phases.marching import Effort
from solvers.phases.peaks import climb, stationary, trigger_values, value_today, window_below
from solvers.phases.system import PhaseSystem
from solvers.quantities.base import AnyKilling, Quantity, Settled, bind_killing, constant, require_node
from solvers.transform import Layout, Transform


@dataclass(frozen=True, kw_only=True)
class AtDrawdown(Quantity):
    """A quantity that stops at the first drawdown."""

    drawdown: Level

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")

    def _killing(self, market: Market) -> Rate:
        raise NotImplementedError

    def _running(self, drawdown: float, market: Market, killing: Rate, pay: Pay) -> Transform:
        return UntilDrawdown(drawdown, market.log_peak, killing, pay)

    def transform(self, market: Market) -> Transform | Settled:
        drawdown, killing, pay = (
            fall(self.drawdown, "quantity.drawdown"),
            self._killing(market),
            self.pay(market),
        )
        if has_reached(market.log_peak, drawdown):
            return Settled(
                complex(pay(np.zeros(1))[0]), already_triggered("drawdown", "it counts as happening now")
            )
        return self._running(drawdown, market, killing, pay)


@dataclass(frozen=True, kw_only=True)
class DrawdownTime(AtDrawdown):
    q: complex

    def __post_init__(self) -> None:
        super().__post_init__()
        require_node(self.q)

    def _killing(self, market: Market) -> Rate:
        return constant(self.q)


@dataclass(frozen=True, kw_only=True)
class PriceOccupation(AtDrawdown):
    killing: AnyKilling

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "price", market)


@dataclass(frozen=True, kw_only=True)
class DrawdownOccupation(AtDrawdown):
    killing: AnyKilling

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "peak", market)


@dataclass(frozen=True)
class UntilDrawdown(Transform):
    drawdown: float
    peak: float
    killing: Rate
    pay: Pay

    @property
    def marches(self) -> bool:
        return self.killing.anchor == "price" and self.killing.breaks.size > 0

    def layout(self) -> Layout:
        trigger, breaks = self.peak - self.drawdown, self.killing.breaks
        nearest = -trigger
        if self.killing.anchor == "peak":
            breaks = breaks[breaks > -self.drawdown]
            nearest = min([nearest, *-breaks, *(breaks + self.drawdown)])
            # Below a fresh peak the breaks are interpolated. Today's window alone needs them on the grid.
            breaks = self.peak + breaks if self.peak > 0 else breaks[:0]
        pinned = (self.peak, *breaks[breaks > trigger], *self.pay.kinks)
        moving = tuple(self.killing.breaks) if self.killing.anchor == "peak" else ()
        return Layout(self.drawdown, pinned, nearest, trigger, peak=self.peak, drawdowns=1, moving=moving)

    def on_chain(self, chain: Chain) -> Complex:
        top = peak_level(chain, self.peak)
        if chain.is_levy and self.suits_phases and not self.marches:
            return LevyWindows(chain, self.killing, self.pay, top - chain.spot, self.peak).paying(self.pay)[
                1
            ][:, None]
        peaks = peak_windows(chain, self.killing, top)
        values = peaks.climb(paid_on_falling(peaks, self.pay))
        if self.peak == 0:
            return values[chain.states(top)][chain.start_regime][:, None]
        today = todays_window(peaks, self.killing, top, self.peak)
        return (paid_on_falling(today, self.pay) + today.above(values))[0, chain.start_regime][:, None]

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        at_trigger, scale = (
            trigger_values(system, self.pay, self.drawdown),
            np.exp(self.pay.growth * self.peak),
        )
        if not self.marches:
            window = window_below(system, self.steps, self.drawdown, 0.0)
            return (
                scale
                * (window.at_depth(self.peak) @ stationary(window, self.pay.growth, at_trigger))[0, :, 0]
            )
        at_peak = climb(system, self.steps, self.drawdown, self.pay, self.peak, effort)
        if self.peak == 0:
            return at_peak[:, system.start, None]
        window = window_below(system, self.steps, self.drawdown, self.peak)
        return scale * value_today(window, self.peak, at_peak, at_trigger.T)
