"""The steps between dates for a state-dependent process, where it matters when in a step a dividend falls."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.engines.time_stepping.steps import Kinds, lengths_of
from solvers.models.term_structure import TermStructure
from solvers.schedules import Schedule
from solvers.times import SAME_TIME


@dataclass(frozen=True)
class Leg:
    """A part of a step in which nothing changes. The log price has yet to fall by `drop` before the date."""

    length: float
    extra_growth: float
    drop: float


LocalStep = tuple[Leg, ...]


def local_steps(schedule: Schedule, structure: TermStructure) -> Kinds[LocalStep]:
    lengths = lengths_of(schedule)
    if schedule.fixings is None and not structure.features:
        return Kinds.repeating((Leg(float(lengths[0]), 0.0, 0.0),), lengths.size)
    return Kinds.of_each(_steps(structure, schedule.times, lengths))


def length_of(step: LocalStep) -> float:
    return sum(leg.length for leg in step)


def shift_of(step: LocalStep, side: int) -> float:
    """The most that curves and dividends move the log price to this side within the step."""
    return sum(max(side * leg.extra_growth, 0.0) * leg.length for leg in step) + step[0].drop * (side < 0)


def _steps(structure: TermStructure, times: Real, lengths: Real) -> list[LocalStep]:
    starts = np.append(0.0, times[:-1])
    growths = structure.extra_growth.after((starts + times) / 2)
    steps: list[LocalStep] = [
        (Leg(*pair, 0.0),) for pair in zip(lengths.tolist(), growths.tolist(), strict=True)
    ]
    # Only the steps in which a segment ends can differ from that.
    segments = structure.segments(float(times[-1]))
    ends = np.array([segment.end for segment in segments])
    for date in np.unique(times.searchsorted(ends - SAME_TIME)).tolist():
        start, end = float(starts[date]), float(times[date])
        legs, drop = [], 0.0
        for segment in reversed(segments):
            if (length := min(segment.end, end) - max(segment.start, start)) > SAME_TIME:
                drop += segment.drop * (segment.end <= end + SAME_TIME)
                is_whole = length > end - start - SAME_TIME
                legs.append(Leg(float(lengths[date]) if is_whole else length, segment.extra_growth, drop))
        steps[date] = tuple(reversed(legs)) or steps[date]
    return steps
