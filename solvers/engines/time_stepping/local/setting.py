"""What all the claims on one schedule share under a state-dependent process: its steps and its range."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.engines.time_stepping.local.coefficients import LocalCoefficients
from solvers.engines.time_stepping.local.steps import LocalStep, length_of, local_steps, shift_of
from solvers.engines.time_stepping.local.visits import Visits
from solvers.lazy import cached_property
from solvers.models.process import Process
from solvers.schedules import Schedule

#: In deviations of a step. Past this much growth, the series in `diffusion_step` loses digits.
_GENTLE = 0.5


def rarity_at(level: float) -> float:
    """A mesh of this level leaves out prices whose probability is about exp(−this)."""
    return 13.0 + 2 * level


class LocalSetting:
    """A forward start has no peak. Today's price then stands for it, and the first may be anywhere."""

    def __init__(self, process: Process, schedule: Schedule, peak: float) -> None:
        self._structure, self._schedule = process.term_structure, schedule
        self.steps = local_steps(schedule, self._structure)
        self.local = LocalCoefficients(process, min(map(length_of, self.steps.later)))
        # A peak below the floor is passed on the first date, as that of a forward start is.
        self.has_peak = peak > self.local.floor
        self.peak = peak if self.has_peak else 0.0
        #: That of a step from the peak.
        self.deviation = float(self.local.deviation(np.array([self.peak]))[0])
        self._kinks = self.local.sharpest_kinks(schedule.maturity)
        self._extents: dict[float, tuple[float, float]] = {}

    @staticmethod
    @lru_cache(maxsize=4)
    def of(process: Process, schedule: Schedule, peak: float) -> "LocalSetting":
        return LocalSetting(process, schedule, peak)

    @cached_property
    def visits(self) -> Visits:
        return Visits(self.local, self._schedule, self._structure)

    @cached_property
    def is_gentle(self) -> bool:
        """Whether there is a peak, and a step's growth is small beside its deviation at all likely prices."""
        x = np.linspace(*self.extent(0), 50)
        variance = self.local.variance(x)
        growth = self.local.drift(x) + variance / 2
        return self.has_peak and all(
            ((growth + leg.extra_growth) ** 2 * leg.length <= _GENTLE**2 * variance).all()
            for leg in {leg for step in self.steps.every_kind for leg in step}
        )

    def extent(self, level: float) -> tuple[float, float]:
        """The range of prices. Both estimates err on the wide side, and either can be the tighter."""
        if level not in self._extents:
            rarity = rarity_at(level)
            low, high = (
                float(self.local.travel(np.array([shift]), self._schedule.maturity, side, rarity)[0])
                for shift, side in zip(self.visits.shifts, (-1, 1), strict=True)
            )
            seen_low, seen_high = self.visits.extent(rarity)
            self._extents[level] = max(low, seen_low), min(high, seen_high)
        return self._extents[level]

    def sharpest_kinks(self, count: int) -> Real:
        return self._kinks[:count]

    def peak_rarity(self, offset: Real) -> Real:
        """Today's peak is certain, and a claim may reset it to any price between it and today's."""
        x = self.peak + offset
        return np.where((x >= 0) & (offset <= 0), 0.0, self.visits.rarity(x))

    def highest_peak(self, level: float) -> float:
        """Measured from today's peak."""
        return max(self.extent(level)[1] - self.peak, min(self.deviation, 1.0))

    def step_end(
        self, x: Real, steps: Sequence[LocalStep], side: int, level: int, by_jumps: bool = True
    ) -> Real:
        """How far any of these steps goes from x to one side."""
        local, rarity = self.local, rarity_at(level) + math.log(len(self.steps.order) + 1)
        length, shift = max(map(length_of, steps)), side * max(shift_of(step, side) for step in steps)
        free = local.travel(x + shift, length, side, rarity, by_jumps)
        if local.jump_sizes is None:
            return free
        # Jumps need no room where the price never goes. The end must still stand clear of the step's start.
        lowest, highest = self.extent(level)
        outermost = np.minimum(x, lowest) if side < 0 else np.maximum(x, highest)
        bound = local.travel(outermost + shift, length, side, rarity, by_jumps=False)
        return np.maximum(free, bound) if side < 0 else np.minimum(free, bound)
