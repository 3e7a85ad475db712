"""The paper's Algorithm 4: Hₙ, the n-th drawdown, where each resets the peak. Algorithm 5 shares its loop."""

import math

import numpy as np

from solvers.arrays import Complex
from solvers.budget import spend
from solvers.claims.transforms import (
    DrawdownTransform,
)
from solvers.engines.ctmc import birth_death
from solvers.engines.ctmc.algorithm_5_recovery import levy_recovery, recoveries
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.exits import Exits, step_rates
from solvers.engines.ctmc.layout import Layout
from solvers.engines.ctmc.peaks import LevyWindows, paid_on_falling, peak_level, peak_windows, todays_window
from solvers.engines.ctmc.repeats import Repeats
from solvers.engines.laplace.renewal import sum_renewals


def layout(claim: DrawdownTransform) -> Layout:
    rule = claim.rule
    is_single = rule.last == 1 and not rule.awaiting_recovery
    return Layout(
        rule.drawdown,
        (rule.peak, *claim.pay.kinks),
        lower=rule.peak - rule.drawdown if is_single else -math.inf,
        peak=rule.peak,
        drawdowns=rule.last,
        recovers=rule.recovery,
        floor_refusal=claim.floor_refusal(),
    )


def solve(claim: DrawdownTransform, chain: Chain) -> Complex:
    rule = claim.rule
    top = chain.at_or_above(rule.peak) if rule.awaiting_recovery else peak_level(chain, rule.peak)
    if chain.is_levy and claim.pay.terms and not chain.is_birth_death:
        return _on_levy_chain(claim, chain, top - chain.spot)
    is_single = rule.last == 1 and not rule.awaiting_recovery
    peaks = peak_windows(chain, claim.killing, top if rule.recovery or is_single else 0)
    today = peaks.part(slice(1))
    if not rule.awaiting_recovery:
        today = todays_window(peaks, claim.killing, top, rule.peak)
    repeats: Repeats = Resets(peaks)
    if rule.recovery and not is_single:
        repeats = recoveries(peaks, today, claim.steps.rates[:, 0])
    results = []
    for pay, first, last in claim.outputs:
        paid = paid_on_falling(peaks, pay)
        if last is None:
            values = after_first = repeats.total(paid)
        else:
            values, after_first = _partial_sums(peaks, repeats, paid, first, last)
        if rule.awaiting_recovery:
            results.append(repeats.await_peak(values))
            continue
        result = today.above(values)[0] + (paid_on_falling(today, pay)[0] if first == 1 else 0)
        if last != 1:
            result += repeats.carry_first(today, after_first)
        results.append(result[chain.start_regime])
    return np.stack(results, axis=1)


def _on_levy_chain(claim: DrawdownTransform, chain: Chain, depth: int) -> Complex:
    rule, is_awaiting = claim.rule, claim.rule.awaiting_recovery
    windows = LevyWindows(chain, claim.killing, claim.pay, *((0, 0.0) if is_awaiting else (depth, rule.peak)))
    restart = windows.growing
    if rule.waits:
        regained = levy_recovery(chain, claim.steps.rates[:, 0], claim.pay.growth, chain.spot + depth)
        restart = windows.fresh.blank()
        restart[chain.states(0, chain.spot)] = regained[depth:]
    columns = [windows.values(windows.fresh.below(restart), windows.today.below(restart))]
    columns += [windows.paying(pay) for pay, _, _ in claim.outputs]
    fresh, today = (np.stack(values, axis=1)[:, None] for values in zip(*columns, strict=True))
    if is_awaiting and depth:
        today = np.exp(claim.pay.growth * chain.level(np.array(chain.spot + depth))) * fresh
        today *= regained[-depth, :, None, None]
    return sum_renewals(claim, fresh, today)


class Resets(Repeats):
    """After a drawdown the peak is the price. `exits` must have a window for every level of the chain."""

    def __init__(self, exits: Exits) -> None:
        self.exits = exits

    def carry(self, values: Complex) -> Complex:
        return self.exits.below(values)

    def carry_first(self, first: Exits, values: Complex) -> Complex:
        return first.below(values)[0]

    def total(self, paid: Complex) -> Complex:
        exits, chain = self.exits, self.exits.chain
        if not chain.is_birth_death:
            return super().total(paid)
        up, down = step_rates(chain)
        cells = chain.grid.cells
        spend(15 * paid.size)
        downs, ups = exits.downs[:, 0, 0] * down[exits.lower, None], exits.ups[:, 0, 0] * up[:, None]
        values = exits.blank()
        values[1:-1] = birth_death.sum_with_resets(downs, ups, np.ascontiguousarray(paid[:, 0]), cells)
        return values


def _partial_sums(
    peaks: Exits, repeats: Repeats, paid: Complex, first: int, last: int
) -> tuple[Complex, Complex]:
    """Σ V_n and Σ V_(n−1) from `first` to `last`, where V_n is claim n's value at fresh peaks, or 0."""
    values = peaks.at_peaks(paid)
    total, earlier = values * (first == 1), peaks.blank()
    negligible = 1e-15 * np.abs(values).max()
    for count in range(2, last + 1):
        previous, values = values, peaks.at_peaks(repeats.carry(values))
        if count >= first:
            total += values
            earlier += previous
        if np.abs(values).max() <= negligible:
            break
    return total, earlier
