"""A reference value, and how it is sharpened."""

import math
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

#: A reference stops refining once it is this sure, relative to max(1, value).
SHARP = 3e-7
#: One that is less sure than this may overrun its budget fivefold.
USABLE = 3e-6
#: Multiplies every budget, and divides the doubt at which refining stops.
EFFORT = ContextVar("effort", default=1)


@contextmanager
def with_effort(effort):
    token = EFFORT.set(effort)
    try:
        yield
    finally:
        EFFORT.reset(token)


@dataclass(frozen=True)
class Reference:
    """The value of a Laplace-domain quantity is complex."""

    value: float
    uncertainty: float
    kind: str

    def scaled(self, factor, plus=0.0):
        return Reference(plus + factor * self.value, abs(factor) * self.uncertainty, self.kind)

    def trusted_within(self, limit):
        """Levels that are further apart have not begun to converge, so the reference fails."""
        return self if self.uncertainty < limit else Reference(self.value, math.inf, self.kind)


def refine(solve, kind, levels, budget, is_steady=True):
    """Climbs `levels` until two agree, or the last one's work passes `budget`.

    `solve(level)` gives a value, an error that refining does not show, and its work. The uncertainty is the
    whole change from the level before, so it is really the error of the coarser of the two. Where
    convergence is not steady, that error shrinks with the level too, and is no reason to stop.
    """
    previous, _, work = solve(levels[0])
    change, changes, found = 0.0, [], Reference(0.0, math.inf, kind)
    sharp, budget = SHARP / EFFORT.get(), budget * EFFORT.get()
    for level in levels[1:]:
        if math.isfinite(work):
            value, unseen, work = solve(level)
        if math.isinf(work):  # too dear: the level before stands
            break
        # A change is taken for chance if it falls a hundredfold, or by more than the last fall squared.
        change = max(abs(value - previous), change / 100, _expected_after(changes))
        changes, previous = [*changes, abs(value - previous)], value
        found = Reference(np.asarray(value).item(), float(change + unseen), kind)
        size = max(1.0, abs(value))
        doubt, floor = (change, unseen) if is_steady else (change + unseen, 0.0)
        if doubt < max(sharp * size, floor) or work > budget * (1 if doubt < USABLE * size else 5):
            break
    return found


def _expected_after(changes):
    if len(changes) < 2:
        return 0.0
    return changes[-1] * (changes[-1] / changes[-2] if changes[-1] < changes[-2] else 1.0) ** 2
