"""The paper's Algorithm 3: C, whose killing moves with the peak, and Q.

It is Algorithm 2's recursion with a killing for each window, which `killing` and `fitted` lay out. On a Lévy
chain one window stands for all.
"""

from solvers.arrays import Complex
from solvers.claims.killing import StepKilling
from solvers.claims.transforms import DrawdownOccupationTransform
from solvers.engines.ctmc import algorithm_2_price_occupation
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.layout import Layout
from solvers.engines.ctmc.peaks import LevyWindows, peak_level


def layout(claim: DrawdownOccupationTransform) -> Layout:
    # Below a fresh peak the breaks are interpolated. Today's window alone needs them on the grid.
    todays_breaks = claim.peak + claim.breaks if claim.peak > 0 else ()
    return Layout(
        claim.drawdown,
        (claim.peak, *todays_breaks, *claim.pay.kinks),
        claim.peak - claim.drawdown,
        peak=claim.peak,
        drawdowns=1,
        moving=tuple(claim.killing.breaks),
    )


def solve(claim: DrawdownOccupationTransform, chain: Chain) -> Complex:
    if not (chain.is_levy and isinstance(claim.killing, StepKilling) and claim.pay.terms):
        return algorithm_2_price_occupation.solve(claim, chain)
    windows = LevyWindows(
        chain, claim.killing, claim.pay, peak_level(chain, claim.peak) - chain.spot, claim.peak
    )
    return windows.paying(claim.pay)[1][:, None]
