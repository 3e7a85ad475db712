"""P, the exit problem of the paper's Section 2, on which all its algorithms are built."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import PassageTransform
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.exits import solve_exits
from solvers.engines.ctmc.layout import Layout


def layout(claim: PassageTransform) -> Layout:
    inside = [level for level in claim.killing.breaks if claim.lower < level < claim.upper]
    return Layout(
        claim.window,
        (*claim.ends, *inside, *claim.pay.kinks),
        claim.lower,
        claim.upper,
        paper_period=sum(map(abs, claim.ends)),
        ends_near=len(claim.ends) == 1,
    )


def solve(claim: PassageTransform, chain: Chain) -> Complex:
    lower = min(chain.at_or_below(max(claim.lower, -1e4)) + 1, chain.spot)
    upper = max(chain.at_or_above(min(claim.upper, 1e4)), chain.spot + 1)
    exits = solve_exits(chain, claim.killing, np.array([lower]), np.array([upper]), np.array([chain.spot]))
    values = exits.spread(claim.pay(chain.landings))
    result = claim.pays_below * exits.below(values) + (
        claim.pays_above and upper <= chain.size
    ) * exits.above(values)
    return result[0, chain.start_regime][:, None]
