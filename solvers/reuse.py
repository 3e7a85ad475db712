"""Lets neighbouring solves share what they build, such as a phase-type system and its modes."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from math import floor, log
from threading import Lock
from typing import Any, ParamSpec, TypeVar, cast

from cachetools import FIFOCache

Built = TypeVar("Built")
Arguments = ParamSpec("Arguments")

_RATIO = 4.0
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("reused", default=None)


def _bytes_of(arrays: Any) -> int:
    """With an allowance for the key."""
    return 2000 + sum(each.nbytes for each in (arrays if isinstance(arrays, tuple) else (arrays,)))


_REMEMBERED_BYTES = 48 * 2**20
_remembered: FIFOCache[Hashable, Any] = FIFOCache(_REMEMBERED_BYTES, _bytes_of)
_lock = Lock()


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


def remembered(build: Callable[Arguments, Built]) -> Callable[Arguments, Built]:
    """Keeps a pure function's latest arrays between requests. Callers must not write to them."""

    @wraps(build)
    def recall(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Built:
        return recalled((build, arguments, tuple(keywords.items())), lambda: build(*arguments, **keywords))

    return recall


def recalled(key: Hashable, build: Callable[[], Built]) -> Built:
    """As `remembered`, where `key` stands for all that the arrays depend on."""
    with _lock, suppress(KeyError):
        return cast(Built, _remembered[key])
    built = build()
    with _lock, suppress(ValueError):  # one that is larger than the whole cache is not kept
        _remembered[key] = built
    return built


def common_distance(distance: float) -> float:
    """While work is reused, a distance rounded down to one that similar contracts will ask for too."""
    return distance if _kept.get() is None else _RATIO ** floor(log(distance, _RATIO))
