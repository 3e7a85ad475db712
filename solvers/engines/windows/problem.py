"""A transform under a process, and its setting at each level of refinement."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Complex
from solvers.budget import OverBudget
from solvers.claims.transforms import DrawupOccupationTransform, RaceTransform
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.windows.drawdowns import AtDrawdowns, lowest_peak, rule_of, solve_drawdowns
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.ranges import OnRange, race_of, solve_range
from solvers.engines.windows.reach import Reach
from solvers.engines.windows.setting import Resolution, Setting
from solvers.models.process import Process

#: The thinnest boundary layer that is resolved, as a share of the drawdown and of the way to a trigger.
_THINNEST, _THINNEST_NEAR_TRIGGER = 1e-7, 1e-3
#: What each level adds to the rarity of the paths that are left out.
_RARER = 2.5
#: Inversion magnifies a transform by up to exp(this).
_MAGNIFIED = 12.5
_NODES_AT_ONCE = 96


class Problem:
    def __init__(
        self, process: Process, transform: AtDrawdowns | OnRange, inversion: Inversion, tolerance: float
    ) -> None:
        self._transform, self._floor = transform, process.floor
        self._rarity = 0.5 - math.log(min(tolerance, 1e-4))
        drawdown, steps = transform.window, transform.steps
        sign = -1 if isinstance(transform, RaceTransform) and transform.is_mirrored else 1
        self._drawdowns: int | None = 1
        if isinstance(transform, OnRange):
            race = race_of(transform)
            peak = max(race.peak, race.trough + drawdown)
            self.lowest_trigger = race.peak - drawdown if sign > 0 else -race.trough - race.drawup
        else:
            rule = rule_of(transform)
            peak, self._drawdowns, self.lowest_trigger = rule.peak, rule.last, rule.peak - drawdown
        thinnest = min(_THINNEST * drawdown, max(_THINNEST_NEAR_TRIGGER * transform.nearest, 1e-11))
        self._motion = Motion(process.regimes[0], inversion.shortest_time, thinnest, sign)
        self._reach = Reach(process, inversion.horizon, steps.least_rate, drawdown, peak, sign)
        self._reach_past_breaks = None
        if (
            steps.anchor != "peak"
            and steps.breaks.size
            and (rate := steps.rates[:, -1].real.min()) > steps.least_rate
        ):
            # A trough only falls, and its breaks with it.
            anchor = transform.trough if isinstance(transform, DrawupOccupationTransform) else 0.0
            self._reach_past_breaks = Reach(
                process, None, rate, drawdown, max(peak, anchor + steps.breaks[-1])
            )

    def setting(self, level: int) -> Setting:
        rarity = self._rarity + _RARER * level
        top = self._reach.top(rarity, self._drawdowns)
        if self._reach_past_breaks is not None:
            top = min(top, self._reach_past_breaks.top(rarity + _MAGNIFIED, None), key=lambda each: each.peak)
        return Setting(self._motion, self._reach, Resolution(level), rarity, top, self._floor)

    def reaches_floor(self, setting: Setting) -> bool:
        transform = self._transform
        return not isinstance(transform, OnRange) and (
            lowest_peak(setting, rule_of(transform)) - transform.window < self._floor
        )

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
        if not np.isfinite(values).all():
            raise OverBudget
        return np.asarray(values)
