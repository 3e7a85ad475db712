"""The paper's Algorithm 2: B, by the recursion in the running maximum.

The value V at a fresh peak y is what leaving (y − a, y] is worth: f below, and V at the new peak above.
"""

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownOccupationTransform, PriceOccupationTransform
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.layout import Layout
from solvers.engines.ctmc.peaks import paid_on_falling, peak_level, peak_windows, todays_window


def layout(claim: PriceOccupationTransform) -> Layout:
    trigger, breaks = claim.peak - claim.drawdown, claim.killing.breaks
    pinned = (claim.peak, *breaks[breaks > trigger], *claim.pay.kinks)
    return Layout(claim.drawdown, pinned, trigger, peak=claim.peak, drawdowns=1)


def solve(claim: PriceOccupationTransform | DrawdownOccupationTransform, chain: Chain) -> Complex:
    top = peak_level(chain, claim.peak)
    peaks = peak_windows(chain, claim.killing, top)
    values = peaks.at_peaks(paid_on_falling(peaks, claim.pay))
    if claim.peak == 0:
        return values[chain.states(top)][chain.start_regime][:, None]
    today = todays_window(peaks, claim.killing, top, claim.peak)
    return (paid_on_falling(today, claim.pay) + today.above(values))[0, chain.start_regime][:, None]
