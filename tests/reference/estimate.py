"""A reference value, and how it is sharpened."""

import math
from dataclasses import dataclass

import numpy as np

#: A reference stops refining once it is this sure, relative to max(1, value).
SHARP = 3e-7
#: One that is less sure than this may overrun its budget fivefold.
USABLE = 3e-6


@dataclass(frozen=True)
class Reference:
    """The value of a Laplace-domain quantity is complex."""

    value: float
    uncertainty: float
    kind: str

    def scaled(self, factor, plus=0.0):
        return Reference(plus + factor * self.value, abs(factor) * self.uncertainty, self.kind)


def refine(solve, kind, levels, budget):
    """Climbs `levels` until two agree, or the last one's work passes `budget`.

    `solve(level)` gives a value, an error that refining does not show, and its work. The uncertainty is the
    whole change from the level before, so it is really the error of the coarser of the two.
    """
    previous, found = solve(levels[0])[0], None
    for level in levels[1:]:
        value, unseen, work = solve(level)
        if math.isinf(work) and found:  # too dear: the level before stands
            break
        change, previous = abs(value - previous), value
        found = Reference(np.asarray(value).item(), float(change + unseen), kind)
        size = max(1.0, abs(value))
        if change < max(SHARP * size, unseen) or work > budget * (1 if change < USABLE * size else 5):
            break
    return found
