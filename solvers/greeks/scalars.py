"""Theta, rho and the derivatives to a model's parameters."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from solvers.errors import Unpriceable
from solvers.greeks.bumps import Curve, Position
from solvers.greeks.stencils import Derivative, polynomial
from solvers.job import Job, Outcome
from solvers.models.process import Process

#: Steps, as shares of an input's natural scale: for the first try with two solves, and then with four.
_QUICK_STEP, _STEP = 1e-4, 0.01
#: The scale of a parameter that may be 0.
_LEAST_SCALE = 0.1
_SPOT = np.zeros(1)

#: A derivative, and the natural scale of its input.
Scaled = tuple[Derivative, float]


def theta(position: Position) -> Scaled:
    product, market, time = position.product, position.job.market, position.time_left

    def with_less_time(passed: float) -> Outcome:
        return replace(product, **{product.clock: time - passed}).value(position.job)

    if not product.is_ticking(market):
        return Derivative(0.0), time
    if product.dates is None:
        return _slope(position, with_less_time, time), time
    period, now = time / product.dates, position.outcome
    then = with_less_time(period) if product.dates > 1 else Outcome.known(product.paid_at_expiry(market))
    change = then.value - now.value
    error = 2 * abs(then.rival - now.rival - change) + now.error * 5 / product.dates
    return Derivative(change / period, bias=min(error, now.error + then.error) / period), time


def rho(position: Position) -> Scaled:
    market, time = position.job.market, position.time_left
    variance = min(regime.total_variance(_SPOT)[0] for regime in position.job.process.regimes)
    scale = min(max(math.sqrt(variance / time), 1e-3), 1 / time, 1.0)

    def moved(change: float) -> Outcome:
        return position.value_in(replace(market, rate=market.rate + change), position.product)

    return _slope(position, moved, scale), scale


def to_parameter(position: Position, name: str) -> Scaled:
    model, job = position.model, position.job
    value = model.parameters()[name]

    def job_at(change: float) -> Job:
        process = model.with_parameters(**{name: value + change}).process(job.market)
        return Job(job.market, process, job.numerics, job.plan)

    scale = abs(value) if abs(value) >= _LEAST_SCALE or not _allows(job_at, -value) else _LEAST_SCALE
    if value != 0 or _structure(job_at(_STEP * scale).process) == _structure(job.process):
        return _slope(position, lambda change: position.product.value(job_at(change)), scale), scale
    # Leaving 0 brings in jumps or a dependence on the price, which today's plan has made no room for.
    scale = 1.0
    nudged = position.replanned(job_at(_QUICK_STEP * scale if _allows(job_at, 0) else 0.0))
    curve = cache(lambda change: position.product.value(replace(job_at(change), plan=nudged.job.plan)))
    return _first_that_fits(nudged, curve, (1, -1, 2, -2), (1, 2, 3, 4), scale), scale


def _slope(position: Position, moved: Curve, scale: float) -> Derivative:
    curve = cache(lambda change: moved(change) if change else position.outcome)
    try:
        quick = position.differentiate(curve, polynomial((0, 1, -1), 1), _QUICK_STEP * scale, scale)
        if position.is_good(quick, 1 / scale) or quick.scatter < quick.bias or not position.can_spend:
            return quick
    except Unpriceable:
        pass
    return _first_that_fits(position, curve, (0, 1, -1, 2, -2), (0, 1, 2, 3, 4), scale)


def _first_that_fits(
    position: Position, curve: Curve, central: tuple[int, ...], sided: tuple[int, ...], scale: float
) -> Derivative:
    """A central difference or, next to a value that is refused, one that leans away from it."""
    step = _STEP * scale
    for points, leaning in ((central, step), (sided, step), (sided, -step)):
        try:
            return position.search(curve, [polynomial(points, 1)], leaning, scale)[0]
        except Unpriceable:
            continue
    return Derivative(math.nan)


def _allows(job_at: Callable[[float], Job], change: float) -> bool:
    try:
        job_at(change)
    except Unpriceable:
        return False
    return True


def _structure(process: Process) -> tuple[bool, bool]:
    return process.has_jumps, process.levy_regimes is None
