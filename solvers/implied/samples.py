"""The prices found so far along the unknown's axis, and where they meet the target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from solvers.budget import allowance, metered, work_left
from solvers.errors import Unpriceable
from solvers.implied.unknown import Unknown
from solvers.results import Valuation

#: One price may take this part of the work that is left, so that there is always some for the next.
_SHARE = 0.12


class NoPrice(Exception):
    """The request is refused at this value, or the work for it has run out."""


@dataclass(frozen=True)
class Sample:
    """`residual` is the price less the target."""

    x: float
    result: Valuation
    residual: float

    @property
    def error(self) -> float:
        return self.result.error_estimate + 4 * math.ulp(self.result.price)

    @property
    def side(self) -> int:
        """Of the target, or 0 if the price's error leaves that open."""
        return 0 if abs(self.residual) <= self.error else 1 if self.residual > 0 else -1


@dataclass(frozen=True)
class Bracket:
    """Where the price meets the target: between two samples that miss it, or beyond the last that does."""

    below: Sample | None
    inside: tuple[Sample, ...]
    above: Sample | None

    @property
    def samples(self) -> list[Sample]:
        return [each for each in (self.below, *self.inside, self.above) if each is not None]

    @property
    def is_crossing(self) -> bool:
        return self.below is not None and self.above is not None and self.below.side != self.above.side

    def distance_to(self, x: float) -> float:
        return max(self.samples[0].x - x, x - self.samples[-1].x, 0.0)


class Samples:
    def __init__(self, unknown: Unknown, target: float) -> None:
        self.unknown, self.target = unknown, target
        self.refusals: dict[float, Unpriceable] = {}
        #: The work of the first price, and of all.
        self.first_work = self.work = 0.0
        self._found: dict[float, Sample] = {}

    def at(self, x: float, most_work: float = math.inf) -> Sample:
        x = self.unknown.snapped(float(x))
        if x not in self._found and x not in self.refusals:
            with metered() as meter:
                try:
                    task = replace(self.unknown.task_at(x), greeks=False)
                    with allowance(min(most_work, _SHARE * work_left())):
                        result = task.priced()
                    self._found[x] = Sample(x, result, result.price - self.target)
                except Unpriceable as refusal:
                    self.refusals[x] = Unpriceable(refusal.field, refusal.message)
            self.work += meter.spent
            self.first_work = self.first_work or meter.spent
        if x in self.refusals:
            raise NoPrice
        return self._found[x]

    def in_order(self) -> list[Sample]:
        return [self._found[x] for x in sorted(self._found)]

    def brackets(self) -> list[Bracket]:
        """A price that is merely too rough to tell from the target makes none."""
        samples = self.in_order()
        ends = [-1, *(index for index, each in enumerate(samples) if each.side), len(samples)]
        brackets = [
            Bracket(
                samples[first] if first >= 0 else None,
                tuple(samples[first + 1 : last]),
                samples[last] if last < len(samples) else None,
            )
            for first, last in pairwise(ends)
        ]
        return [each for each in brackets if each.is_crossing or any(s.result.converged for s in each.inside)]

    def turns(self) -> Iterator[tuple[Sample, Sample, Sample]]:
        """Each sample that is clearly above both its neighbours, or below both, with them."""
        samples = self.in_order()
        for before, turn, after in zip(samples, samples[1:], samples[2:], strict=False):
            rises = [turn.residual - each.residual for each in (before, after)]
            if rises[0] * rises[1] > 0 and max(map(abs, rises)) > before.error + turn.error + after.error:
                yield before, turn, after
