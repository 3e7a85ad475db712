"""The paper's Algorithm 1: A, the drawdown before the drawup, here for a drawup of any size.

The paths that leave [m, m + a) with a trough of exactly m are those that leave it, less those that leave
(m, m + a).
"""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.claims.transforms import RaceTransform
from solvers.engines.ctmc.barriers import up_to_barriers
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.exits import solve_exits
from solvers.engines.ctmc.layout import Layout


def layout(claim: RaceTransform) -> Layout:
    rule = claim.rule
    lower, upper = rule.peak - rule.drawdown, rule.trough + rule.drawup
    period = claim.window
    pinned: tuple[float, ...] = (rule.peak, rule.trough)
    # An extreme that spot has left may well stand, so its trigger is worth a place on the grid.
    if rule.peak > 0 if claim.is_mirrored else rule.trough < 0:
        pinned += (lower if claim.is_mirrored else upper,)
    if rule.peak - rule.trough >= period:
        pinned = (rule.trough, lower) if claim.is_mirrored else (rule.peak, upper)
    # The far trigger is interpolated, from levels on both sides of it.
    margin = max(2 * period - max(rule.drawdown, rule.drawup), 0.0)
    return Layout(
        period,
        (*pinned, *claim.pay.kinks),
        lower=lower - margin * claim.is_mirrored,
        upper=upper + margin * (not claim.is_mirrored),
        drawdowns=None if claim.is_mirrored else 1,
        paper_period=rule.drawdown,
        moving=(rule.drawdown, rule.drawup),
    )


def solve(claim: RaceTransform, chain: Chain) -> Complex:
    rule = claim.rule
    if claim.is_mirrored:
        chain, rule = chain.mirrored(), rule.mirrored()
    cells = chain.cells_in(rule.drawdown)
    peak = min(chain.at_or_below(rule.peak), chain.spot + cells - 1)
    trough = chain.at_or_above(rule.trough)
    barrier = max(chain.at_or_above(rule.trough + rule.drawup), chain.spot + 1)
    if peak - trough >= cells:
        lower, upper = np.array([peak - cells + 1]), np.array([min(peak + 1, barrier)])
        barriers, weights = np.array([[barrier]]), np.ones((1, 1))
    else:
        # Windows of full width, with one level less between each two.
        halves = np.arange(2 * (peak - cells + 1), 2 * trough + 1)
        lower, upper = (halves + 1) // 2, halves // 2 + cells
        barriers, weights = _barriers(chain, lower[::2], cells, rule.drawup, barrier)
    opening = solve_exits(chain, claim.killing, lower, upper, np.full(lower.size, chain.spot))
    tops = np.arange(peak + 1, min(barriers.max(), chain.size))
    later = solve_exits(chain, claim.killing, tops - cells + 1, tops + 1, tops)
    payoff = opening.spread(claim.pay(chain.landings))
    signs = 1 - 2 * (np.arange(lower.size) % 2)
    on_falling = payoff * rule.drawdown_wins
    value = signs @ opening.below(on_falling)[:, chain.start_regime]
    trough_of = np.arange(lower.size) // 2
    paid, at_barrier = later.below(on_falling), payoff - on_falling
    value += up_to_barriers(
        opening, later, paid, at_barrier, barriers[trough_of], signs[:, None] * weights[trough_of]
    )
    return value[:, None]


def _barriers(
    chain: Chain, troughs: Indices, cells: int, drawup: float, todays_barrier: int
) -> tuple[Indices, Real]:
    """For each trough, the levels that stand for trough + drawup, and their weights. Today's is last."""
    if chain.is_papers:
        exact = np.append(troughs[:-1] + chain.cells_in(drawup), todays_barrier)
        return exact[:, None], np.ones((troughs.size, 1))
    targets, top = chain.level(troughs) + drawup, chain.level(np.array(chain.size))
    barriers, weights = chain.stencils(np.minimum(targets, top), troughs + cells, np.array(chain.size))
    is_beyond = (targets > top + chain.grid.snap)[:, None]
    return np.where(is_beyond, chain.size + 1, barriers), np.where(is_beyond, 1 / barriers.shape[1], weights)
