"""Refinement by numbered levels, each of which is finer than the last in every respect."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Complex
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.inversion import Inversion
from solvers.models.process import Process
from solvers.numerics.refinement import error_from_changes, error_from_slow_changes, relative_error
from solvers.results import Method


@dataclass(frozen=True)
class Level:
    """A transform's values. `misfit` is a relative error that changes between levels would not show."""

    values: Complex
    method: Method
    misfit: float = 0.0


def attempts_by_level(
    process: Process,
    solve: Callable[[int], Level | None],
    levels: range,
    inversion: Inversion,
    tolerance: float,
    plan: int | None,
    may_be_slow: bool = False,
) -> Iterator[Attempt]:
    """An attempt's plan is its level. The error from a variance's nodes always `may_be_slow` to fall."""
    history, may_be_slow = [], may_be_slow or process.stochastic_volatility is not None
    is_degenerate = has_degenerate_variance(process)
    for level in levels if plan is None else (plan - 1, plan):
        if (found := solve(level)) is None:
            return
        inverted = inversion(found.values)
        history.append(inverted.values)
        sizes = np.maximum(np.abs(inverted.values), 1)
        if (
            len(history) == 2
            and inversion.can_grow
            and relative_error(inverted.tail, sizes) > 0.5 * tolerance
        ):
            # More Laplace nodes will be needed, so the dearer levels can wait for them.
            yield replace(Attempt.of(inverted, sizes, history[0], found.method, level), is_rushed=True)
            return
        if len(history) < (3 + is_degenerate if plan is None else 2):
            continue
        errors = (
            error_from_slow_changes(history, is_degenerate) if may_be_slow else error_from_changes(history)
        )
        attempt = Attempt.of(inverted, errors + found.misfit * sizes, history[-2], found.method, level)
        yield attempt
        if attempt.is_limited_by_inversion:
            return


def has_degenerate_variance(process: Process) -> bool:
    stochastic = process.stochastic_volatility
    return stochastic is not None and stochastic.variance.is_degenerate
