"""The steps from each date to the next. A calendar has only a few kinds of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from solvers.arrays import Indices, Real
from solvers.models.process import Levy, Process
from solvers.models.term_structure import Segment, TermStructure
from solvers.schedules import Schedule
from solvers.times import DAYS_A_YEAR, SAME_TIME

#: Steps that agree to this many decimals are one step, rounded differently.
_DECIMALS = 13

Kind = TypeVar("Kind", bound=Hashable)


def is_uniform(process: Process, schedule: Schedule) -> bool:
    """Whether every step is the same one, and the first starts from an observed price."""
    return schedule.fixings is None and not process.term_structure.features


def lengths_of(schedule: Schedule) -> Real:
    lengths = np.diff(schedule.times, prepend=0.0)
    return np.full(lengths.size, lengths[0]) if schedule.fixings is None else lengths.round(_DECIMALS)


def whole_days(length: float) -> int:
    """The days in this many years, or 0 if they are not whole. A calendar's steps are powers of a day."""
    days = round(length * DAYS_A_YEAR)
    return days if abs(days / DAYS_A_YEAR - length) < SAME_TIME else 0


class Step(NamedTuple):
    """With independent increments, curves and dividends only scale a step's variance and shift its law."""

    length: float
    variance_scale: float
    shift: float

    @property
    def unshifted(self) -> "Step":
        return Step(self.length, self.variance_scale, 0.0) if self.shift else self

    def scaled(self, levy: Levy) -> Levy:
        """The Lévy process whose move over `length` is this step's, before its shift."""
        if self.variance_scale == 1:
            return levy
        return levy.during(Segment(0.0, self.length, 0.0, self.variance_scale, 0.0))


@dataclass(frozen=True)
class Kinds(Generic[Kind]):
    """The step to the first date, and the later ones: `kinds[index]` for each index of `order`."""

    first: Kind
    kinds: tuple[Kind, ...]
    order: Indices

    @classmethod
    def of_each(cls, steps: Sequence[Kind]) -> Self:
        indices: dict[Kind, int] = {}
        order = [indices.setdefault(step, len(indices)) for step in steps[1:]]
        return cls(steps[0], tuple(indices), np.array(order, np.int64))

    @classmethod
    def repeating(cls, step: Kind, dates: int) -> Self:
        return cls(step, (step,) if dates > 1 else (), np.zeros(dates - 1, np.int64))

    @property
    def every_kind(self) -> tuple[Kind, ...]:
        return self.first, *self.kinds

    @property
    def later(self) -> tuple[Kind, ...]:
        """The kinds that meshes are made for."""
        return self.kinds or (self.first,)


class Steps(Kinds[Step]):
    @staticmethod
    @lru_cache(maxsize=16)
    def of(schedule: Schedule, structure: TermStructure) -> "Steps":
        times, lengths = np.append(0.0, schedule.times), lengths_of(schedule)
        if schedule.fixings is None and not structure.features:
            return Steps.repeating(Step(float(lengths[0]), 1.0, 0.0), lengths.size)
        scales = (np.diff(structure.variance_scale.integral(times)) / np.diff(times)).round(_DECIMALS - 4)
        shifts = np.diff(structure.shift(times)[1:], prepend=0.0).round(_DECIMALS)
        return Steps.of_each(list(map(Step, lengths.tolist(), scales.tolist(), shifts.tolist())))

    @property
    def usual(self) -> Step:
        return self.kinds[np.bincount(self.order).argmax()] if self.kinds else self.first

    @property
    def shift_range(self) -> float:
        """The distance between the least and the most that curves and dividends have added on any date."""
        shifts = np.array([step.shift for step in self.kinds])[self.order]
        return float(np.ptp(np.append([0.0, self.first.shift], shifts).cumsum()))
