"""Tells a finite mean from an infinite one, where the equations alone would return a number for both."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.arrays import Complex
from solvers.claims.killing import StepKilling
from solvers.claims.occupation import OccupationClaim
from solvers.claims.payoffs import Pay
from solvers.claims.stop import StopClaim, StopRule, StopTransform
from solvers.claims.transforms import (
    DrawdownOccupationTransform,
    DrawdownTransform,
    ExponentialTimeTransform,
    PassageTransform,
    RaceTransform,
    Transform,
)
from solvers.errors import Unpriceable, require
from solvers.features import Feature
from solvers.job import Job, Solver
from solvers.models.explosion import taming_exponent
from solvers.models.process import Levy, Process

_FRACTIONS = np.linspace(1, 0, 25) ** 1.5
_ROUGH = 1e-3
# A rate exactly on the pole, such as q = rate − dividend_yield for a sum of prices, may round to either side.
_POLE_MARGIN = 1e-9
#: A distance in log price from which a stop is likely to be touched.
_NEAR = 0.1


def stays_finite(solve: Solver, job: Job, with_extra: Callable[[Complex], Transform], safe: float) -> bool:
    """Whether a positive payoff's mean, finite with `safe` more killing, stays so as that is taken away.

    While it is finite it can only rise. Past a pole the equations' solution comes back from minus infinity,
    and past a branch point it is complex.
    """
    [solution] = solve(job.at_tolerance(_ROUGH), [with_extra((safe * _FRACTIONS).astype(complex))])
    values, errors = solution.values.real, solution.errors
    slack = np.minimum(errors[1:] + errors[:-1], _ROUGH * np.abs(values[:-1])) + 1e-13
    is_real = np.abs(solution.values.imag) <= _ROUGH * np.abs(values) + 1e-13
    return bool((np.diff(values) >= -slack).all() and is_real.all())


def growth_in_time_limit(solve: Solver, job: Job, claim: OccupationClaim) -> float:
    """A rate that outruns the value's growth with the time limit, which a negative interest rate causes."""
    rate = claim.rate
    if rate >= 0:
        return 0.0

    def outside_for_ever(extra: Complex) -> Transform:
        killing = StepKilling.constant(rate + extra)
        return DrawdownOccupationTransform(drawdown=claim.drawdown, peak=0.0, killing=killing)

    # Enough, and far cheaper than the region's own transform: a finite mean with no region at all.
    if job.process.stochastic_volatility is not None and stays_finite(solve, job, outside_for_ever, -rate):
        return -rate
    # Far above a region, however hard that is to reach, only the interest rate is left.
    is_open_above = claim.is_below and claim.anchor != "peak"
    above = replace(job, process=job.process.far_out(1))
    # A region that follows the peak goes there too.
    jobs = (job, above) if claim.anchor == "peak" and above.process is not job.process else (job,)
    if not is_open_above or stays_finite(solve, above, outside_for_ever, -rate):
        for inside in (0.0, 1 / claim.time_limit, 4 / claim.time_limit):

            def with_extra(extra: Complex, inside: float = inside) -> Transform:
                return claim.transform(inside + 1e-9 + extra, rate + extra)

            if all(stays_finite(solve, each, with_extra, -rate) for each in jobs):
                return inside - rate
    raise Unpriceable(
        "market.rate",
        "With this negative rate, waiting outside the region grows the payment faster than "
        "the drawdown comes, so this perpetual contract is worth infinity. Use a smaller drawdown, "
        'or "payment": "undiscounted".',
    )


def require_finite_stop(solve: Solver, job: Job, claim: StopClaim) -> None:
    """With no maturity, a negative rate may grow the payment faster than the stop or the target comes."""
    if claim.rate >= 0 or claim.maturity < math.inf:
        return

    def require_finite(rule: StopRule, is_target: bool) -> None:
        def with_extra(extra: Complex) -> Transform:
            exits = ((claim.rate, is_target),)
            return StopTransform(rule=rule, killing=StepKilling.constant(extra), exits=exits)

        if not stays_finite(solve, job, with_extra, -claim.rate):
            raise infinite_stop()

    require_finite(claim, claim.pays_target)
    if claim.last_peak >= claim.target:
        return
    # What follows the lock may be infinite, and yet too unlikely to show in today's value.
    regimes = (job.process.far_out(1) if claim.target == math.inf else job.process).levy_regimes or ()
    if len(regimes) == 1 and regimes[0].jumps is None:
        require_finite_once_locked(regimes[0], claim)
        return
    width = claim.target - claim.lock
    lock = -(width / 2 if width < math.inf else min(claim.depth, _NEAR))
    locked = StopRule(peak=0.0, lock=lock, target=lock + width)
    if Feature.LOCAL_COEFFICIENTS in job.process.features:
        # The levels must stay where they are. A window that is widened to take in spot errs towards refusing.
        locked = StopRule(peak=0.0, lock=min(claim.lock, -_NEAR / 10), target=claim.target)
    for is_target in {False, width < math.inf}:
        require_finite(locked, is_target)


def require_finite_once_locked(brownian: Levy, claim: StopClaim) -> None:
    """The chance of staying between the lock and the target must decay faster than the payment grows."""
    if claim.last_peak < claim.target:
        variance, width = brownian.variance, claim.target - claim.lock
        if brownian.mean**2 / variance + variance * (math.pi / width) ** 2 < -2 * claim.rate:
            raise infinite_stop()


def infinite_stop() -> Unpriceable:
    return Unpriceable(
        "market.rate",
        "With this negative rate the payment grows faster than the contract ends, so with no maturity it is "
        'worth infinity. Give a maturity, or use "payment": "undiscounted".',
    )


def require_finite_mean(solve: Solver, job: Job, transform: Transform) -> None:
    """Refuses a quantity whose payoff has an infinite mean."""
    process, pay = job.process, transform.pay
    lowest, highest = process.strip
    powers = [power for _, power in pay.terms]
    # Whether jumps down, and jumps up, can carry the price any distance before it is paid on.
    falls, rises, is_capped = (
        True,
        not isinstance(transform, RaceTransform),
        isinstance(transform, RaceTransform),
    )
    if isinstance(transform, PassageTransform):
        falls, rises, is_capped = transform.pays_below, transform.pays_above, transform.upper < np.inf
    require(
        not falls or min([0.0, *powers]) > lowest,
        "quantity.payoff",
        f"Its mean is infinite, since downward jumps give no finite mean to a power of {lowest:g} or less. "
        "Raise the exponent.",
    )
    require(
        not rises or pay.growth < highest,
        "quantity.payoff",
        f"Its mean is infinite, since upward jumps give no finite mean to a power of {highest:g} or more. "
        "Lower the exponent.",
    )
    require(
        process.bubble_field is None or pay.growth <= 0 or (is_capped and not process.has_jumps) or not rises,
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
        return replace(
            transform, killing=replace(killing, rates=killing.rates + extra[:, None]), pay=envelope
        )

    safe = _growth_rate(job.process, pay.growth) + _variance_growth(process, transform) - killing.least_rate
    require(
        safe < 0 or stays_finite(solve, job, with_extra, 1.1 * safe + 1e-3),
        "quantity.payoff",
        "This payoff grows faster than it is discounted, so its mean is infinite. Use a smaller power, "
        "or a larger rate.",
    )


def _variance_growth(process: Process, transform: Transform) -> float:
    """The rate that a stochastic variance adds to the growth of the payoff's mean. Refuses an explosion."""
    if process.stochastic_volatility is None or isinstance(transform, PassageTransform | RaceTransform):
        return 0.0
    variance, power, drawdown = process.stochastic_volatility.variance, transform.pay.growth, transform.window
    if isinstance(transform, DrawdownTransform):
        # With recovery, no drawdown is paid far below today's peak.
        is_endless = transform.rule.last is None and not (transform.rule.recovery and power < 0)
    else:
        is_endless = isinstance(transform, ExponentialTimeTransform)
    exponent = taming_exponent(variance, power, None if is_endless else drawdown)
    if exponent is None:
        raise Unpriceable(
            "quantity.payoff",
            f"Its mean is infinite at any rate of discount, since the price's moment of order {power:g} "
            "explodes: the variance can run away with the price. Use a power nearer to 0 or 1, "
            "or a lower vol_of_vol.",
        )
    return variance.kappa * variance.theta * exponent


def _growth_rate(process: Process, power: float) -> float:
    """The fastest that the mean of S^power grows, at today's price, apart from a stochastic variance."""
    rates, origin = [], np.zeros(1)
    lowest, highest = process.strip
    power = min(max(power, 0.999 * lowest), 0.999 * highest)
    if process.stochastic_volatility is not None:
        return max(float(process.stochastic_volatility.rest.exponent(np.array(power)).real), 0.0)
    for regime in process.regimes:
        if regime.levy is not None:
            rates.append(float(regime.levy.exponent(np.array(power)).real))
        else:
            rates.append(float(power * regime.mean(origin)[0] + power**2 * regime.total_variance(origin)[0]))
    return max(rates)
