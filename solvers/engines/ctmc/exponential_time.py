"""F, by a recursion in the running minimum.

Above each trough, (p + q·1{above the level} − L)·u = p·f.
"""

import numpy as np
from scipy.linalg import solve_banded

from solvers.arrays import Complex
from solvers.budget import OverBudget, spend
from solvers.claims.transforms import ExponentialTimeTransform
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.layout import Layout

_MAX_STATES = 2500


def layout(claim: ExponentialTimeTransform) -> Layout:
    return Layout(claim.window, (claim.trough, *claim.pay.kinks), floor_refusal=claim.pay.floor_refusal())


def solve(claim: ExponentialTimeTransform, chain: Chain) -> Complex:
    return np.array([[_at_node(claim, chain, *rates)] for rates in claim.steps.rates])


def _at_node(claim: ExponentialTimeTransform, chain: Chain, below: complex, above: complex) -> complex:
    """Follows the discounted probability of each fresh trough, from the highest down, and what is paid.

    Levels above the break are eliminated from the top down, and stay so for every lower trough.
    """
    regimes, band, cells = chain.regimes, chain.band, chain.grid.cells
    count = chain.size * regimes
    if count > _MAX_STATES:
        raise OverBudget
    width = min(band, cells * regimes)
    spend(
        3 * count**2 + 5 * count * min(band, count) ** 2 + chain.size * (1e5 + 3 * cells * regimes * width**2)
    )
    matrix = above * np.eye(count) - chain.generator(0, chain.size)
    payoff = np.repeat(claim.pay(chain.landings), regimes)
    # A path that leaves the chain stays where it lands, as it does at the floor.
    stopped = claim.p * payoff / np.where(np.arange(payoff.size) < band, below, above)
    stopped[band:-band] = 0
    rows = chain.rates[np.arange(count) % len(chain.rates)]
    leaving = (rows * np.lib.stride_tricks.sliding_window_view(stopped, 2 * band + 1)).sum(axis=1)
    source = claim.p * payoff[band:-band] + leaving
    arrivals = np.zeros(count, complex)
    arrivals[chain.spot * regimes + chain.start_regime] = 1
    value, end = 0j, count
    trough, first_break = (
        chain.at_or_above(claim.trough),
        chain.at_or_below(claim.trough + claim.killing.breaks[0]),
    )
    for m in range(trough, min(trough, 0) - 1, -1):
        at_break = first_break if m == trough else m + cells
        for state in range(end - 1, max(at_break + 1, 0) * regimes - 1, -1):
            near = slice(max(state - band, 0), state)
            time = arrivals[state] / matrix[state, state]
            value += time * source[state]
            arrivals[near] -= time * matrix[state, near]
            arrivals[state] = 0
            factors = matrix[near, state] / matrix[state, state]
            source[near] -= factors * source[state]
            matrix[near, near] -= np.outer(factors, matrix[state, near])
            end = state
        start = max(m, 0) * regimes
        if start >= end:
            continue
        around = chain.level(at_break + np.arange(-1, 2))
        on_break = 1.0 if chain.is_papers else (around[1] - around[0]) / (around[2] - around[0])
        levels = np.arange(start, end) // regimes
        changes = (below - above) * np.where(levels == at_break, on_break, 1.0)
        times = _solve_left(matrix[start:end, start:end] + np.diag(changes), arrivals[start:end], band)
        value += times @ source[start:end]
        arrivals[start:end] = 0
        arrivals[max(start - band, 0) : start] -= times @ matrix[start:end, max(start - band, 0) : start]
    return complex(value)


def _solve_left(matrix: Complex, row: Complex, band: int) -> Complex:
    """row · matrix⁻¹."""
    if 4 * band > row.size:
        return np.linalg.solve(matrix.T, row)
    diagonals = np.zeros((2 * band + 1, row.size), complex)
    for offset in range(-band, band + 1):
        diagonals[band + offset, max(-offset, 0) : row.size - max(offset, 0)] = matrix.diagonal(offset)
    return solve_banded((band, band), diagonals, row, check_finite=False)
