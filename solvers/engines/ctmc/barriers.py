"""Climbs from peak to peak that end at a cap, with a different cap after each opening window."""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.engines.ctmc.exits import Exits


def capped_climbs(
    opening: Exits, later: Exits, paid: Complex, at_cap: Complex, caps: Indices, weights: Real
) -> Complex:
    """Σ weights[w, j] · the value of leaving opening window w upwards, with its cap at level caps[w, j].

    From there `later` is climbed, collecting `paid`. At the cap or above it `at_cap` is paid, unless the cap
    is beyond the chain.
    """
    caps = np.minimum(caps, opening.chain.size + 1)
    solve = _by_steps if opening.chain.is_birth_death and later.lower.size else _cap_by_cap
    return solve(opening, later, paid, at_cap, caps, weights)


def _cap_by_cap(
    opening: Exits, later: Exits, paid: Complex, at_cap: Complex, caps: Indices, weights: Real
) -> Complex:
    chain, value = opening.chain, np.zeros(opening.nodes, complex)
    for cap in np.unique(caps).tolist():
        values = opening.blank()
        if cap <= chain.size:
            values[chain.states(cap)] = at_cap[chain.states(cap)]
        before_cap = slice(int(later.upper.searchsorted(cap, "right")))
        later.part(before_cap).climb(paid[before_cap], values)
        shares = (weights * (caps == cap)).sum(axis=1)
        (used,) = shares.nonzero()
        value += shares[used] @ opening.part(used).above(values)[:, chain.start_regime]
    return value


def _by_steps(
    opening: Exits, later: Exits, paid: Complex, at_cap: Complex, caps: Indices, weights: Real
) -> Complex:
    """A birth-death chain meets its cap exactly, so a cap only swaps the value there for `at_cap`."""
    spend(50 * caps.size * opening.nodes)
    chain, free, ones = opening.chain, later.climb(paid), opening.blank() + 1
    lowest, landings, ends = int(later.upper[0]) - 1, opening.upper, np.minimum(caps, chain.size)
    log_chances = np.zeros((later.upper.size + 1, opening.nodes), complex)
    np.cumsum(np.log(later.above(ones)[:, 0] + 1e-300), axis=0, out=log_chances[1:])
    reached = np.exp(log_chances[ends - lowest] - log_chances[landings - lowest, None])
    swaps = at_cap[ends + 1] * (caps <= chain.size)[..., None] - free[ends + 1]
    values = (weights[..., None] * (free[landings + 1, None] + reached * swaps)).sum(axis=1)
    return (opening.above(ones)[:, 0] * values).sum(axis=0)
