"""The library's entry point for the paper's Laplace-domain quantities."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from solvers.accuracy.engine import evaluate_transform
from solvers.accuracy.finiteness import stays_finite
from solvers.arrays import Complex
from solvers.errors import require
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.killing import StepKilling
from solvers.models.base import Model
from solvers.notices import input_notices, shortfall_notices
from solvers.payoffs import Pay
from solvers.quantities.base import Quantity, Settled
from solvers.quantities.struck import Struck
from solvers.results import Method, QuantityValue
from solvers.transform import Transform
from solvers.typecheck import checked

# A rate exactly on the pole, such as q = rate − dividend_yield for a sum of prices, may round to either side.
_POLE_MARGIN = 1e-9


@checked
def evaluate(
    market: Market, model: Model, quantity: Quantity, numerics: Numerics = DEFAULT_NUMERICS
) -> QuantityValue:
    """The value of `quantity`. It has converged if its error is within tolerance · max(1, |value|)."""
    job = Job(market, model.process(market), numerics)
    transform = quantity.transform(market)
    notices = input_notices(market, model) + quantity.notices(market)
    if isinstance(transform, Settled):
        notices = tuple(dict.fromkeys((transform.notice, *notices)))
        return QuantityValue(transform.value, 0.0, True, Method("settled"), notices)
    _require_finite_mean(job, transform, quantity.exposure)
    if transform.pay.vanilla is not None and not transform.suits_phases and not job.process.has_diffusion:
        transform = Struck(transform, transform.killing, transform.pay)
    solution = evaluate_transform(job, transform)
    value, error = quantity.paid_now(market) + complex(solution.values[0, 0]), float(solution.errors[0, 0])
    allowed = numerics.tolerance * max(1.0, abs(value))
    notices += solution.notices + shortfall_notices(error, allowed, numerics)
    return QuantityValue(value, error, error <= allowed, solution.method, notices)


def _require_finite_mean(job: Job, transform: Transform, exposure: tuple[bool, bool]) -> None:
    process, pay = job.process, transform.pay
    lowest, highest = process.strip
    powers = [power for _, power in pay.terms]
    require(
        not exposure[0] or min([0.0, *powers]) > lowest,
        "quantity.payoff",
        f"Its mean is infinite, since downward jumps give no finite mean to a power of {lowest:g} or less. "
        "Raise the exponent.",
    )
    require(
        not exposure[1] or pay.growth < highest,
        "quantity.payoff",
        f"Its mean is infinite, since upward jumps give no finite mean to a power of {highest:g} or more. "
        "Lower the exponent.",
    )
    is_capped = np.isfinite(transform.layout().upper)
    require(
        process.bubble_field is None
        or pay.growth <= 0
        or (is_capped and not process.has_jumps)
        or not exposure[1],
        process.bubble_field or "",
        "Above 0 the price is no martingale, and a payoff that grows with it has no reliable mean. "
        "Use a value of 0 or less, or a bounded payoff.",
    )
    if pay.growth == 0 or not isinstance(transform.killing, StepKilling) or (is_capped and pay.growth > 0):
        return
    # The power that bounds the payoff, discounted at the killing's real part, must stay finite.
    envelope = Pay(((1.0, powers[0] if powers else pay.growth),), pay.growth, uses_peak=pay.uses_peak)
    killing = transform.killing.real_part()
    killing = replace(killing, rates=killing.rates * (1 - _POLE_MARGIN))
    job = replace(job, process=process.far_out(1 if pay.growth > 0 else -1))

    def with_extra(extra: Complex) -> Transform:
        more = replace(killing, rates=killing.rates + extra[:, None])
        return cast(Transform, replace(cast(Any, transform), killing=more, pay=envelope))

    safe = _growth_rate(job, pay.growth) - killing.least_rate
    require(
        safe < 0 or stays_finite(job, with_extra, 1.1 * safe + 1e-3),
        "quantity.payoff",
        "This payoff grows faster than it is discounted, so its mean is infinite. Use a smaller power, "
        "or a larger rate.",
    )


def _growth_rate(job: Job, power: float) -> float:
    """The fastest that the mean of S^power grows, at today's price."""
    rates, origin = [], np.zeros(1)
    lowest, highest = job.process.strip
    power = min(max(power, 0.999 * lowest), 0.999 * highest)
    for regime in job.process.regimes:
        if regime.levy is not None:
            rates.append(float(regime.levy.exponent(np.array(power)).real))
        else:
            rates.append(float(power * regime.mean(origin)[0] + power**2 * regime.total_variance(origin)[0]))
    return max(rates)
