"""Bounds the work of a request. Work is counted, not timed, so a request always gets the same answer."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Self

from solvers.cancellation import checkpoint
from solvers.errors import SolverError, Unsolved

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
    """As a context, it is what `spend` draws on."""

    left: float

    def __enter__(self) -> Self:
        self._token = _current.set(self)
        return self

    def __exit__(self, *failure: object) -> None:
        _current.reset(self._token)


@dataclass
class Meter:
    """As a context, it adds up the work of all the solves in the block."""

    limit: float
    spent: float = 0.0
    #: Whether solves plan to stay within the limit, rather than run into it.
    is_allowance: bool = False

    def __enter__(self) -> Self:
        self._token = _meters.set((*_meters.get(), self))
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        _meters.reset(self._token)
        if self.is_allowance and isinstance(error, OverLimit) and self.spent > self.limit:
            raise beyond_request() from None


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)
_meters: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


def metered(limit: float = math.inf) -> Meter:
    """Each solve in the block still has a budget of its own."""
    return Meter(limit)


def allowance(work: float = REQUEST_BUDGET) -> Meter:
    """The solves in the block share this work. Each gives its best within what is left, or is refused."""
    return Meter(work, is_allowance=True)


def beyond_request() -> Unsolved:
    return Unsolved(
        "model",
        "Under this model the answer is beyond the work that one request may take. Use a shorter time, "
        "fewer dates, or a model whose parameters do not depend on the price.",
    )


def work_left() -> float:
    """What the request may still spend."""
    lefts = [meter.limit - meter.spent for meter in _meters.get() if meter.is_allowance]
    return max(min(lefts), 0.0) if lefts else REQUEST_BUDGET


def limited_to(work: float) -> Budget:
    return Budget(min(work, work_left()))


@contextmanager
def portion(fraction: float) -> Iterator[None]:
    """Limits the block to a fraction of what is left of the budget."""
    whole = _current.get()
    assert whole is not None
    with limited_to(fraction * whole.left) as part:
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
    meters = _meters.get()
    for meter in meters:
        if meter.spent + work > meter.limit:
            # The step is not taken, so only the meter that it would exhaust records it.
            meter.spent += work
            raise OverLimit
    for meter in meters:
        meter.spent += work
    checkpoint()


def factoring_work(size: float) -> float:
    """The work to build and factor one complex matrix."""
    return 300 + size * size * (25 + 0.1 * size)
