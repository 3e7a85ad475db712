"""A transform under a process, and its setting at each level of refinement."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Complex
from solvers.budget import OverBudget
from solvers.claims.drawdown import DrawdownRule
from solvers.claims.transforms import DrawupOccupationTransform, RaceTransform
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.windows.drawdowns import AtDrawdowns, reaches_floor, rule_of, solve_drawdowns
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.ranges import OnRange, race_of, solve_range
from solvers.engines.windows.reach import Reach
from solvers.engines.windows.setting import Extent, Resolution, Setting
from solvers.lazy import cached_property
from solvers.models.process import Process

#: The thinnest boundary layer that is resolved, as a share of the drawdown and of the way to a trigger.
_THINNEST, _THINNEST_NEAR_TRIGGER = 1e-7, 1e-3
#: What each level adds to the rarity of the paths that are left out.
_RARER = 2.5
#: Inversion magnifies a transform by up to exp(this).
_MAGNIFIED = 12.5
#: A fall that brings claims without limit must be exp(this) times rarer, to be left out.
_MANY_CLAIMS = 3.0
#: With more weight than this beyond any range of prices, the value may be infinite.
_MOST_LEAK = 1e-3
_FEW_KNOTS = 7
_NODES_AT_ONCE = 48


class Problem:
    def __init__(
        self, process: Process, transform: AtDrawdowns | OnRange, inversion: Inversion, tolerance: float
    ) -> None:
        self._process, self._transform, self._inversion = process, transform, inversion
        self._rarity = 0.5 - math.log(min(tolerance, 1e-4))
        drawdown = transform.window
        sign = -1 if isinstance(transform, RaceTransform) and transform.is_mirrored else 1
        if isinstance(transform, OnRange):
            race = race_of(transform)
            self._rule = DrawdownRule(drawdown=drawdown, peak=max(race.peak, race.trough + drawdown))
            trigger = race.peak - drawdown if sign > 0 else -race.trough - race.drawup
        else:
            self._rule, trigger = rule_of(transform), 0.0
        #: The integral over troughs does not know of the floor.
        self.is_solvable = trigger > process.floor
        thinnest = min(_THINNEST * drawdown, max(_THINNEST_NEAR_TRIGGER * transform.nearest, 1e-11))
        self._motion = Motion(process.regimes[0], inversion.shortest_time, thinnest, sign)

    def extent(self, level: int) -> Extent:
        rule, reach, rarity = self._rule, self._reach, self._rarity + _RARER * level
        top, fall = reach.top(rarity, rule.last), 0.0
        if self._reach_past_breaks is not None:
            top = min(top, self._reach_past_breaks.top(rarity + _MAGNIFIED, None), key=lambda each: each.peak)
        if top.leak > _MOST_LEAK:
            raise OverBudget
        if rule.waits:
            fall = min(reach.fall(rarity, None), reach.fall_and_return(rarity))
        elif rule.resets:
            fall = reach.fall(rarity, rule.last - 1) if rule.last else reach.fall(rarity + _MANY_CLAIMS, None)
        return Extent(rule.peak, top, fall, min(reach.smooth_length, (top.peak - rule.peak) / 3))

    def setting(self, level: int, extent: Extent) -> Setting:
        resolution = Resolution(level, is_crowded=len(self._motion.dynamics.kinks) > _FEW_KNOTS)
        return Setting(self._motion, resolution, extent.moved_to(self._rule.peak), self._process.floor)

    def reaches_floor(self, setting: Setting) -> bool:
        return reaches_floor(setting, self._rule)

    @cached_property
    def _reach(self) -> Reach:
        horizon, rate, rule = self._inversion.horizon, self._transform.steps.least_rate, self._rule
        return Reach(self._process, horizon, rate, rule.drawdown, rule.peak, self._motion.sign)

    @cached_property
    def _reach_past_breaks(self) -> Reach | None:
        """If the killing is faster above some price."""
        transform, steps = self._transform, self._transform.steps
        rate = float(steps.rates[:, -1].real.min())
        if steps.anchor == "peak" or rate <= steps.least_rate:
            return None
        # A trough only falls, and its breaks with it.
        price = steps.breaks[-1] + (
            transform.trough if isinstance(transform, DrawupOccupationTransform) else 0
        )
        return Reach(self._process, None, rate, transform.window, max(self._rule.peak, price))

    def solve(self, setting: Setting) -> Complex:
        """A few Laplace nodes at a time, which bounds the memory."""
        transform, steps = self._transform, self._transform.steps
        solve: Any = solve_range if isinstance(transform, OnRange) else solve_drawdowns
        if steps.nodes <= _NODES_AT_ONCE:
            values = solve(setting, transform)
        else:
            parts = np.split(steps.rates, range(_NODES_AT_ONCE, steps.nodes, _NODES_AT_ONCE))
            killings = (replace(steps, rates=rates) for rates in parts)
            values = np.concatenate([solve(setting, replace(transform, killing=each)) for each in killings])
        if np.count_nonzero(np.isfinite(values)) < values.size:
            raise OverBudget
        return np.asarray(values)
