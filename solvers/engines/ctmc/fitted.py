"""Exit probabilities of a diffusion below each peak, on a grid that is fitted to that window's own breaks.

A diffusion's windows meet only at their ends, so they need not share their inner levels. Nothing is then
interpolated, and the error stays a series in the step wherever the breaks fall.
"""

import numpy as np

from solvers.arrays import Complex, Indices
from solvers.budget import spend
from solvers.claims.killing import StepKilling
from solvers.engines.ctmc.appendix_a_generator import regime_rates
from solvers.engines.ctmc.birth_death import exits_by_elimination
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.grid import MERGE, Grid, shared_out


def fitted_exits(chain: Chain, killing: StepKilling, tops: Indices) -> tuple[Complex, Complex]:
    """The discounted probabilities of leaving each window downwards and upwards, from its top."""
    (dynamics,), period, parts = chain.process.regimes, chain.grid.period, chain.grid.parts
    breaks = period + killing.breaks
    edges = np.array([0.0, *breaks[breaks > MERGE * period], period])
    inner = Grid.of_segments(edges, shared_out(edges, period / (chain.grid.cells // parts))).refined(parts)
    size, peaks = inner.cells, chain.level(tops)
    spend(tops.size * size * (2 * killing.nodes + (600 if dynamics.kinks else 80)))

    # Each level above the trigger has the step below it and the step above it, each within one piece.
    below, above = inner.steps, np.roll(inner.steps, -1)
    rate_below = killing.rates.T[np.searchsorted(breaks, inner.offsets + below / 2)]
    rate_above = np.append(rate_below[1:], rate_below[-1:], axis=0)
    table = rate_above + (below / (below + above))[:, None] * (rate_below - rate_above)

    moves = np.tile(np.stack([-below, np.zeros(size), above], axis=1), (tops.size, 1))
    moves[size - 1 :: size, 2] = chain.level(tops + 1) - peaks
    x = np.maximum(peaks[:, None] + (inner.offsets + below - period), chain.process.floor)
    rates = np.maximum(regime_rates(dynamics, x.ravel(), moves, is_papers=False), 1e-120)
    up, down, lower = rates[:, 2].copy(), rates[:, 0].copy(), size * np.arange(tops.size)
    kinds, weights = np.tile(np.arange(size), (1, tops.size, 1)), np.ones((1, tops.size))
    return exits_by_elimination(up, down, table, kinds, weights, lower, lower + size, lower + size - 1)
