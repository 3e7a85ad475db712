"""The recursion in the running maximum, stopped at an upper barrier that depends on the opening window."""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.engines.ctmc.exits import Exits


def up_to_barriers(
    opening: Exits, later: Exits, paid: Complex, at_barrier: Complex, barriers: Indices, weights: Real
) -> Complex:
    """Σ weights[w, j] · the value of leaving opening window w upwards, with its barrier at barriers[w, j].

    From there the peak rises through `later`, collecting `paid`. At or above the barrier `at_barrier` is
    paid, unless the barrier is beyond the chain.
    """
    barriers = np.minimum(barriers, opening.chain.size + 1)
    solve = _by_steps if opening.chain.is_birth_death and later.lower.size else _one_by_one
    return solve(opening, later, paid, at_barrier, barriers, weights)


def _one_by_one(
    opening: Exits, later: Exits, paid: Complex, at_barrier: Complex, barriers: Indices, weights: Real
) -> Complex:
    chain, value = opening.chain, np.zeros(opening.nodes, complex)
    for barrier in np.unique(barriers).tolist():
        values = opening.blank()
        if barrier <= chain.size:
            values[chain.states(barrier)] = at_barrier[chain.states(barrier)]
        before_barrier = slice(int(later.upper.searchsorted(barrier, "right")))
        later.part(before_barrier).at_peaks(paid[before_barrier], values)
        masses = (weights * (barriers == barrier)).sum(axis=1)
        (used,) = masses.nonzero()
        value += masses[used] @ opening.part(used).above(values)[:, chain.start_regime]
    return value


def _by_steps(
    opening: Exits, later: Exits, paid: Complex, at_barrier: Complex, barriers: Indices, weights: Real
) -> Complex:
    """A birth-death chain meets a barrier exactly, which only swaps the value there for `at_barrier`."""
    spend(50 * barriers.size * opening.nodes)
    chain, free, ones = opening.chain, later.at_peaks(paid), opening.blank() + 1
    lowest, landings, ends = int(later.upper[0]) - 1, opening.upper, np.minimum(barriers, chain.size)
    log_probabilities = np.zeros((later.upper.size + 1, opening.nodes), complex)
    np.cumsum(np.log(later.above(ones)[:, 0] + 1e-300), axis=0, out=log_probabilities[1:])
    reached = np.exp(log_probabilities[ends - lowest] - log_probabilities[landings - lowest, None])
    swaps = at_barrier[ends + 1] * (barriers <= chain.size)[..., None] - free[ends + 1]
    values = (weights[..., None] * (free[landings + 1, None] + reached * swaps)).sum(axis=1)
    return (opening.above(ones)[:, 0] * values).sum(axis=0)
