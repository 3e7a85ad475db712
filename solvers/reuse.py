"""Lets neighbouring solves share what they build, such as a phase-type system and its modes."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import floor, log
from typing import Any, TypeVar

Built = TypeVar("Built")

_RATIO = 4.0
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("reused", default=None)


@contextmanager
def reusing_work() -> Iterator[None]:
    """Keeps all that is built until the block ends, so its solves should share a model and Laplace nodes."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def reused(build: Callable[..., Built], *arguments: Hashable) -> Built:
    kept = _kept.get()
    if kept is None:
        return build(*arguments)
    if arguments not in kept:
        kept[arguments] = build(*arguments)
    return kept[arguments]


def common_distance(distance: float) -> float:
    """While work is reused, a distance rounded down to one that similar contracts will ask for too."""
    return distance if _kept.get() is None else _RATIO ** floor(log(distance, _RATIO))
