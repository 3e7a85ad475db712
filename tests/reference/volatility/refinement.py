"""Refinement where convergence is only algebraic, as it is at a variance of 0."""

import math

from tests.reference.estimate import EFFORT, Reference

_SHARP, _USABLE = 1e-6, 3e-6
#: A value that is not yet usable may overrun its budget this many times.
_OVERRUN = 10


def refine(solve, kind, levels, budget, slowness=1.0):
    """As `estimate.refine`, but errors of either sign can cancel: a change may fall only eightfold.

    `slowness` is how many times its last change a value may still have to go.
    """
    found, values = Reference(0.0, math.inf, kind), []
    sharp, budget = _SHARP / EFFORT.get(), budget * EFFORT.get()
    for level in levels:
        value, unseen, work = solve(level)
        if math.isinf(work):
            break
        values.append(value)
        if len(values) < 2:
            continue
        change = abs(value - values[-2])
        change = max(change, abs(values[-2] - values[-3]) / 8) if len(values) > 2 else 2 * change
        found = Reference(float(value), float(slowness * change + unseen), kind)
        doubt = found.uncertainty / max(1.0, abs(value))
        if (doubt < sharp and len(values) > 2) or work > budget * (1 if doubt < _USABLE else _OVERRUN):
            break
    # Levels this far apart have not begun to converge, so their changes say nothing.
    return found if found.uncertainty < 2e-3 * max(1.0, abs(found.value)) else Reference(0.0, math.inf, kind)
