"""E[exp(−q·τ)] for the drawdown times of many levels at once, in phase form."""

import numpy as np

from solvers.arrays import Complex
from solvers.budget import factoring_work, spend
from solvers.claims.transforms import ExceedanceTransform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.system import PhaseSystem
from solvers.numerics import linear

#: A mode that decays by this many powers of e across a window is not felt at its other end.
_DEAD = 50.0


def exceedances(claim: ExceedanceTransform, system: PhaseSystem, effort: Effort) -> Complex:
    """The value below a peak is Σ rising modes, scaled to 1 at the peak, and falling ones, 1 at the trigger.

    It is flat at the peak and 1 at the trigger. Solved for the amplitudes at their own ends, these read
    rising = −reflect · (falling, decayed) and falling = paid − absorb · (rising, decayed). Only the decays
    depend on the level, and only the few slowest modes survive them.
    """
    modes, ups, levels = system.modes(claim.steps.rates[:, 0]), system.ups, claim.levels[:, None, None]
    downs = system.size - ups
    spend(claim.killing.nodes * factoring_work(system.size))
    # Rising modes and then falling ones, each slowest first.
    order = [*range(ups - 1, -1, -1), *range(ups, system.size)]
    roots, shapes = modes.rising_first.roots[:, order], modes.rising_first.shapes[:, :, order]
    is_alive = np.abs(roots.real).min(axis=0) * claim.levels.min() < _DEAD
    rises, falls = max(int(is_alive[:ups].sum()), 1), max(int(is_alive[ups:].sum()), 1)
    spend(1e5 + levels.size * claim.killing.nodes * (factoring_work(max(rises, falls)) + 60 * system.size))

    slopes, bottom = shapes[:, :ups] * roots[:, None], shapes[:, ups:]
    reflect = linear.solve_scaled(slopes[..., :ups], slopes[..., ups : ups + falls])
    data = np.concatenate([np.ones((len(roots), downs, 1)), bottom[..., :rises]], axis=2)
    paid, absorb = np.split(linear.solve_scaled(bottom[..., ups:], data), [1], axis=2)

    reflected = reflect[:, :rises] * np.exp(roots[:, ups : ups + falls] * levels)[:, :, None]
    at_trigger = np.exp(-roots[:, :rises] * levels)[..., None] * reflected
    slow = np.linalg.solve(np.eye(falls) - absorb[:, :falls] @ at_trigger, paid[None, :, :falls])
    rising = -reflect @ (np.exp(roots[:, ups : ups + falls] * levels)[..., None] * slow)
    falling = paid + absorb @ (at_trigger @ slow)

    today = system.today(shapes)[:, 0]
    from_peak = today[:, :ups] * np.exp(-roots[:, :ups] * claim.peak)
    from_trigger = today[:, ups:] * np.exp(roots[:, ups:] * (levels - claim.peak))
    return ((from_peak * rising[..., 0]).sum(axis=2) + (from_trigger * falling[..., 0]).sum(axis=2)).T
