"""Lets a caller stop a solve that runs in another thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solvers.errors import Cancelled

_is_withdrawn: ContextVar[Callable[[], bool] | None] = ContextVar("is_withdrawn", default=None)


@contextmanager
def cancellable(is_withdrawn: Callable[[], bool]) -> Iterator[None]:
    """Solves inside this block raise `Cancelled` at their next step once `is_withdrawn()` is true.

    Blocks nest: an outer one still stops the solves in an inner one.
    """
    outer = _is_withdrawn.get()
    token = _is_withdrawn.set(is_withdrawn if outer is None else lambda: outer() or is_withdrawn())
    try:
        yield
    finally:
        _is_withdrawn.reset(token)


def checkpoint() -> None:
    is_withdrawn = _is_withdrawn.get()
    if is_withdrawn is not None and is_withdrawn():
        raise Cancelled
