"""E = E[exp(−∫ k(X, trough) dt) · f(X_τ)] at the drawdown time τ.

While the range from trough to peak is under a, the price widens it at either end, so there is a value at the
peak and a value at the trough for each range. From a on, the trough is fixed, and what is left is quantity B.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Complex, Real
from solvers.chains.chain import Chain
from solvers.chains.exits import Exits, solve_exits
from solvers.chains.peaks import peak_level
from solvers.inputs import Market
from solvers.killing import Rate, StepKilling
from solvers.notices import percent_notices
from solvers.payoffs import Pay
from solvers.phases.marching import Effort, march
from solvers.phases.peaks import climb, trigger_values, value_today
from solvers.phases.system import PhaseSystem
from solvers.phases.window import Window, layered
from solvers.quantities.base import AnyKilling, Killing, bind_killing
from solvers.quantities.occupation import AtDrawdown, UntilDrawdown
from solvers.results import Notice
from solvers.transform import Layout, Transform

# The equations in the range are singular at 0, so they stop at this share of the drawdown.
_NARROWEST = 2e-8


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
        return Layout(
            self.drawdown, pinned, min([-trigger, *breaks]), lower=trigger, peak=self.peak, drawdowns=1
        )

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        a, killing, growth, ups = self.drawdown, self.steps, self.pay.growth, system.ups

        def windows(ranges: Real) -> Window:
            return layered(system, killing.breaks, killing.rates, np.zeros(ranges.size), ranges)

        def coefficients(ranges: Real) -> Complex:
            # Raising the peak follows the slope at the top, and lowering the trough the slope at the bottom.
            window = windows(ranges)
            response = window.response(np.concatenate([window.top(0.0), -window.bottom(growth)], axis=2))
            return np.pad(response, ((0, 0), (0, 0), (0, 0), (0, 1)))

        # Values are per exp(growth · trough), with the trough at 0.
        value = np.empty((killing.nodes, system.size), complex)
        value[:, :ups] = climb(system, killing, a, self.pay, a, effort)
        value[:, ups:] = trigger_values(system, self.pay, a).T
        value *= np.exp(growth * a)
        width = max(self.peak - self.trough, _NARROWEST * a)
        events = [0.0, *killing.breaks[killing.breaks < a], a]
        for lower, upper in zip(events[-2::-1], events[::-1], strict=False):
            if upper > width:
                end = max(lower, width)
                edges = effort.panels(lower, upper, end, windows(np.array([(end + upper) / 2])))
                value = march(coefficients, edges, effort.stages, value)
        today = value_today(windows(np.array([width])), self.peak, value[:, :ups], value[:, ups:])
        return np.exp(growth * self.trough) * today

    def on_chain(self, chain: Chain) -> Complex:
        cells, regimes = chain.grid.cells, chain.regimes
        peak, trough = peak_level(chain, self.peak), chain.at_or_above(self.trough)
        lowest = min(max(peak - cells + 1, 0), trough)
        tops = np.arange(peak, chain.size)
        # at_troughs[m − lowest, M − peak]: the value at a fresh trough m under the peak M, less the payoff at m.
        at_troughs = np.zeros((trough - lowest, min(cells, tops.size), regimes, self.killing.nodes), complex)

        def solved(m: int, tops: Real, starts: Real) -> Exits:
            anchor = self.trough if m == trough else float(chain.level(np.array(m)))
            bottoms = np.maximum(tops - cells + 1, m)
            return solve_exits(chain, self.killing, bottoms, tops + 1, starts, np.full(tops.size, anchor))

        def on_falling(exits: Exits, m: int) -> Complex:
            """Every landing is paid as a drawdown, and those that are only a new trough are then put right."""
            value, count = exits.below(payoff), min(max(m + cells - 1 - peak, 0), exits.lower.size)
            if m > lowest and count:
                nearest = at_troughs[max(m - lowest - chain.reach, 0) : m - lowest, :count][::-1, :, ::-1]
                by_window = np.ascontiguousarray(nearest.swapaxes(0, 1)).reshape(count, -1, exits.nodes)
                value[:count] += exits.part(slice(count)).below_each(by_window)
            return value

        by_level = self.pay(chain.landings)
        payoff = np.repeat(by_level.astype(complex), regimes * self.killing.nodes).reshape(
            -1, self.killing.nodes
        )
        # Below a chain that stops short of the trigger, nothing is paid.
        payoff[chain.states(-chain.reach, 0)] *= peak - cells + 1 >= 0
        for m in range(lowest, trough + 1):
            from_top = solved(m, tops, tops)
            at_peaks = from_top.climb(on_falling(from_top, m))
            if m < trough:
                near = tops[: m + cells - peak]
                from_bottom = solved(m, near, np.full(near.size, m))
                values = on_falling(from_bottom, m) + from_bottom.above(at_peaks)
                at_troughs[m - lowest, : near.size] = values - payoff[chain.states(m, m + 1)]
        today = solved(trough, tops[:1], np.array([chain.spot]))
        return (on_falling(today, trough) + today.above(at_peaks))[0, chain.start_regime][:, None]
