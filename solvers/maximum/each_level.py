"""E[exp(−q·τ)] for the drawdown times of many levels at once, in phase form."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import OverBudget, factoring_work, spend
from solvers.chains.chain import Chain
from solvers.killing import StepKilling
from solvers.payoffs import CASH, Pay
from solvers.phases.marching import Effort
from solvers.phases.system import PhaseSystem
from solvers.transform import Layout, Transform

#: A mode that decays by this many powers of e across a window is not felt at its other end.
_DEAD = 50.0


@dataclass(frozen=True)
class EachLevel(Transform):
    """The value below a peak is Σ rising modes, scaled to 1 at the peak, and falling ones, 1 at the trigger.

    It is flat at the peak and 1 at the trigger. Solved for the amplitudes at their own ends, these read
    rising = −reflect · (falling, decayed) and falling = paid − absorb · (rising, decayed). Only the decays
    depend on the level, and only the few slowest modes survive them.
    """

    levels: Real
    peak: float
    killing: StepKilling
    pay: Pay = CASH

    def layout(self) -> Layout:
        deepest, nearest = float(self.levels.max()), float(self.levels.min()) - self.peak
        return Layout(deepest, (self.peak,), nearest, lower=self.peak - deepest, peak=self.peak, drawdowns=1)

    def on_chain(self, chain: Chain) -> Complex:
        # A chain's grid fits one level only.
        raise OverBudget

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        modes, ups, levels = system.modes(self.killing.rates[:, 0]), system.ups, self.levels[:, None, None]
        downs = system.size - ups
        spend(self.killing.nodes * factoring_work(system.size))
        order = np.argsort(modes.roots.real, axis=1)
        # Rising modes and then falling ones, each slowest first.
        order = np.concatenate([order[:, downs:], order[:, downs - 1 :: -1]], axis=1)
        roots = np.take_along_axis(modes.roots, order, axis=1)
        shapes = np.take_along_axis(modes.shapes, order[:, None], axis=2)
        is_alive = np.abs(roots.real).min(axis=0) * self.levels.min() < _DEAD
        rises, falls = max(int(is_alive[:ups].sum()), 1), max(int(is_alive[ups:].sum()), 1)
        spend(1e5 + levels.size * self.killing.nodes * (factoring_work(max(rises, falls)) + 60 * system.size))

        slopes, bottom = shapes[:, :ups] * roots[:, None], shapes[:, ups:]
        reflect = _solved(slopes[..., :ups], slopes[..., ups : ups + falls])
        data = np.concatenate([np.ones((len(roots), downs, 1)), bottom[..., :rises]], axis=2)
        paid, absorb = np.split(_solved(bottom[..., ups:], data), [1], axis=2)

        reflected = reflect[:, :rises] * np.exp(roots[:, ups : ups + falls] * levels)[:, :, None]
        at_trigger = np.exp(-roots[:, :rises] * levels)[..., None] * reflected
        slow = np.linalg.solve(np.eye(falls) - absorb[:, :falls] @ at_trigger, paid[None, :, :falls])
        rising = -reflect @ (np.exp(roots[:, ups : ups + falls] * levels)[..., None] * slow)
        falling = paid + absorb @ (at_trigger @ slow)

        today = shapes[:, system.start]
        from_peak = today[:, :ups] * np.exp(-roots[:, :ups] * self.peak)
        from_trigger = today[:, ups:] * np.exp(roots[:, ups:] * (levels - self.peak))
        return ((from_peak * rising[..., 0]).sum(axis=2) + (from_trigger * falling[..., 0]).sum(axis=2)).T


def _solved(matrix: Complex, data: Complex) -> Complex:
    scale = 1 / np.abs(matrix).max(axis=2, keepdims=True)
    return np.linalg.solve(matrix * scale, data * scale)
