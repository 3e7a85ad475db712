"""Lets neighbouring solves use the same phase systems, and so the modes that those have already found."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import floor, log
from typing import Any, TypeVar

Built = TypeVar("Built")

_RATIO = 4.0
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("phase_systems", default=None)


@contextmanager
def reusing_systems() -> Iterator[None]:
    """Keeps every system until the block ends, so its solves should have the same model and Laplace nodes."""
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
    """While systems are reused, a distance rounded down to one that similar contracts will ask for too."""
    return distance if _kept.get() is None else _RATIO ** floor(log(distance, _RATIO))
