"""Bounds the work of one solve. Work is counted, not timed, so a request always gets the same answer."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from solvers.cancellation import checkpoint
from solvers.errors import SolverError

#: Work is in units of about a nanosecond on a current core.
SECOND = 1e9
#: What an engine may spend on one claim, and what all the solves of one request may.
SOLVE_BUDGET, REQUEST_BUDGET = 2 * SECOND, 12 * SECOND


class OverBudget(SolverError):
    """The next step would cost more than is left. Whoever set the budget catches this."""


class OverLimit(SolverError):
    """The next step would pass a meter's limit. Unlike `OverBudget`, no method catches this."""


@dataclass
class Budget:
    left: float


@dataclass
class Meter:
    limit: float
    spent: float = 0.0


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)
_meters: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


@contextmanager
def metered(limit: float = math.inf) -> Iterator[Meter]:
    """Adds up the work of all the solves in the block, each of which has a budget of its own."""
    meter = Meter(limit)
    token = _meters.set((*_meters.get(), meter))
    try:
        yield meter
    finally:
        _meters.reset(token)


@contextmanager
def limited_to(work: float) -> Iterator[Budget]:
    budget = Budget(work)
    token = _current.set(budget)
    try:
        yield budget
    finally:
        _current.reset(token)


@contextmanager
def portion(share: float) -> Iterator[None]:
    """Limits the block to a share of what is left of the budget."""
    whole = _current.get()
    assert whole is not None
    with limited_to(share * whole.left) as part:
        allowed = part.left
        try:
            yield
        finally:
            whole.left -= allowed - part.left


def spend(work: float) -> None:
    """Call before a costly step. The checkpoint comes last, so that a caller can stop a step for its cost."""
    budget = _current.get()
    if budget is not None:
        if work > budget.left:
            raise OverBudget
        budget.left -= work
    for meter in _meters.get():
        meter.spent += work
        if meter.spent > meter.limit:
            raise OverLimit
    checkpoint()


def factoring_work(size: float) -> float:
    """The work to build and factor one complex matrix."""
    return 300 + size * size * (25 + 0.1 * size)
