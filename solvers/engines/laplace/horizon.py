"""The time over which a stochastic variance's nodes must describe it."""

import math

import numpy as np

from solvers.claims.stop import StopTransform
from solvers.claims.transforms import (
    DrawdownTransform,
    ExponentialTimeTransform,
    PassageTransform,
    Transform,
)
from solvers.engines.laplace.inversion import Inversion
from solvers.models.process import Process, StochasticVolatility

#: With no deadline, the horizon is this many times a path's mean life, and at most `_LONGEST` years.
_LIVES, _LONGEST = 6.0, 1000.0


def horizon_of(process: Process, transform: Transform, inversion: Inversion) -> float:
    """The deadline, or else a time by which the killing or the stop has ended nearly every path."""
    if inversion.horizon is not None:
        return inversion.horizon
    rate = max(transform.killing.least_rate, _LIVES / _LONGEST)
    if process.stochastic_volatility is not None:
        rate += 1 / (
            _drawdowns_to_stop(transform) * _drawdown_time(process.stochastic_volatility, transform.window)
        )
    return _LIVES / rate


def _drawdowns_to_stop(transform: Transform) -> float:
    """About how many drawdowns of the claim's window it outlasts."""
    match transform:
        case DrawdownTransform(rule=rule):
            return math.inf if rule.waits or rule.last is None else rule.last
        case PassageTransform():
            return 1.0 if len(transform.ends) == 2 else math.inf
        case StopTransform(rule=rule) if rule.lock < rule.target:
            return max((rule.target - rule.lock) / transform.window, 1.0)
        case ExponentialTimeTransform():
            return math.inf
    return 1.0


def _drawdown_time(stochastic: StochasticVolatility, drawdown: float) -> float:
    """About the mean time to a drawdown: Taylor's (1975) formula, with the mean variance until then."""
    time = 1.0
    for _ in range(6):
        levy = stochastic.at(stochastic.variance.average(time))
        tilt = float(np.clip(2 * levy.mean * drawdown / levy.total_variance, -1e6, 50))
        slowing = 1 + tilt / 3 if abs(tilt) < 1e-4 else 2 * (math.expm1(tilt) - tilt) / tilt**2
        time = min(time**0.3 * (slowing * drawdown**2 / levy.total_variance) ** 0.7, _LONGEST)
    return time
