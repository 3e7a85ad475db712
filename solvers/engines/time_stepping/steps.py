"""The steps from each date to the next. A calendar has only a few kinds of them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Indices
from solvers.models.process import Levy, Process
from solvers.models.term_structure import Segment, TermStructure
from solvers.schedules import Schedule
from solvers.times import DAYS_A_YEAR, SAME_TIME

#: Steps that agree to this many decimals are one step, rounded differently.
DECIMALS = 13


def is_uniform(process: Process, schedule: Schedule) -> bool:
    """Whether every step is the same one, and the first starts from an observed price."""
    return schedule.fixings is None and not process.term_structure.features


def whole_days(length: float) -> int:
    """The days in this many years, or 0 if they are not whole. A calendar's steps are powers of a day."""
    days = round(length * DAYS_A_YEAR)
    return days if abs(days / DAYS_A_YEAR - length) < SAME_TIME else 0


@dataclass(frozen=True)
class Step:
    """With independent increments, curves and dividends only scale a step's variance and shift its law."""

    length: float
    variance_scale: float
    shift: float

    def scaled(self, levy: Levy) -> Levy:
        """The Lévy process whose move over `length` is this step's, before its shift."""
        return levy.during(Segment(0.0, self.length, 0.0, self.variance_scale, 0.0))


@dataclass(frozen=True)
class Steps:
    """The step to the first date, and the later ones: `kinds[index]` for each index of `order`."""

    first: Step
    kinds: tuple[Step, ...]
    order: Indices
    #: The distance between the least and the most that curves and dividends have added on any date.
    shift_range: float

    @staticmethod
    @lru_cache(maxsize=16)
    def of(schedule: Schedule, structure: TermStructure) -> "Steps":
        times = np.append(0.0, schedule.times)
        lengths = np.diff(times)
        if schedule.fixings is None and not structure.features:
            step = Step(float(lengths[0]), 1.0, 0.0)
            return Steps(step, (step,) if lengths.size > 1 else (), np.zeros(lengths.size - 1, np.int64), 0.0)
        scales = (np.diff(structure.variance_scale.integral(times)) / lengths).round(DECIMALS - 4)
        shifts = np.diff(structure.shift(times)[1:], prepend=0.0).round(DECIMALS)
        lengths = np.full(lengths.size, lengths[0]) if schedule.fixings is None else lengths.round(DECIMALS)
        first, *later = zip(lengths.tolist(), scales.tolist(), shifts.tolist(), strict=True)
        indices: dict[tuple[float, float, float], int] = {}
        order = [indices.setdefault(step, len(indices)) for step in later]
        kinds, shift_range = tuple(Step(*step) for step in indices), np.ptp(np.append(0.0, shifts.cumsum()))
        return Steps(Step(*first), kinds, np.array(order, np.int64), float(shift_range))

    @property
    def usual(self) -> Step:
        return self.kinds[np.bincount(self.order).argmax()] if self.kinds else self.first

    @property
    def every_kind(self) -> tuple[Step, ...]:
        return self.first, *self.kinds
