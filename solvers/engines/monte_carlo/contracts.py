"""Each claim as a simulation sees it: a rule on a path, the scales that steps must resolve, and a payoff."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from solvers.arrays import Real
from solvers.claims import on_path
from solvers.claims.base import Claim
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.european import NO_PARITY, EuropeanClaim, require_martingale
from solvers.claims.maximum import LayerClaim, RiskClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.on_path import PathRule, State, new_state
from solvers.claims.race import RaceClaim
from solvers.claims.stop import StopClaim
from solvers.claims.under_water import RecoveryClaim, UnderWaterClaim
from solvers.engines.monte_carlo.scheme import Scales, time_scale
from solvers.engines.monte_carlo.tallies import MaximumLaw, Means, Payoff, Probabilities, Tally
from solvers.errors import Unsolved
from solvers.inputs import has_reached
from solvers.job import Job
from solvers.models.process import FLOOR, SPOT
from solvers.results import Notice
from solvers.schedules import DATES_FIELD, Schedule

MAX_DATES, MOST_PERPETUAL_STEPS = 200_000, 50_000
#: A perpetual contract is followed until it is discounted by exp(−16), or for this many years.
_DISCOUNTED_AWAY, _FOR_EVER = 16.0, 1e9
#: A call is simulated as it stands if ln E[(S / forward)⁴] is under this, and otherwise as a put.
_TAME_FOURTH_MOMENT = 3.0
#: Within this many standard deviations, a fall to the floor may matter though no path showed one.
_FLOOR_IN_REACH = 5.5
_ANCHORS = {"price": on_path.FROM_PRICE, "peak": on_path.FROM_PEAK, "trough": on_path.FROM_TROUGH}


@dataclass(frozen=True)
class Contract:
    """`is_perpetual` says that the payoff allows for paths that are cut short.

    `paid_to_floor` is what a fall to the floor pays, if a deeper floor would add as much again without end.
    """

    rule: PathRule
    today: State
    scales: Scales
    new_tally: Callable[[], Tally]
    is_perpetual: bool = False
    paid_to_floor: float = 0.0
    notices: tuple[Notice, ...] = ()


def _drawdowns(claim: DrawdownClaim, job: Job) -> Contract:
    maturity = float(claim.schedule.maturity)

    def amounts(states: Real, ends: Real) -> list[Real]:
        if not claim.has_annuity:
            return [states["paid"]]
        lives = np.minimum(states["ended"], maturity)
        return [states["paid"], claim.annuity(lives) if claim.last else np.full(lives.size, whole)]

    whole, dearest, paid_to_floor = float(claim.annuity(maturity)), claim.largest_discount(maturity), 0.0
    nearest = claim.peak if claim.awaiting_recovery else claim.drawdown - claim.peak
    scales = Scales(
        maturity, _dates(claim.schedule), claim.drawdown, claim.drawdown, abs(nearest), claim.rates
    )
    count = _drawdowns_in_a_regime(job, scales)
    if claim.resets and claim.schedule.dates is None and job.process.reaches_zero:
        # On its way to zero, a log price loses this much on average from one drawdown to the next.
        to_floor = -max(job.process.floor, FLOOR) / (math.expm1(-claim.drawdown) + claim.drawdown)
        paid_to_floor = to_floor if claim.last is None else 0.0
        if _is_floor_in_reach(job, maturity):
            count = to_floor
    count = max(min(count, min(claim.last or math.inf, claim.dates or math.inf) - claim.first + 1), 1.0)
    sizes = (count * dearest, whole) if claim.has_annuity else (count * dearest,)
    tally = partial(Means, Payoff(amounts, sizes))
    return Contract(*claim.on_path(), scales, tally, paid_to_floor=paid_to_floor)


def _drawdowns_in_a_regime(job: Job, scales: Scales) -> float:
    """About the most that a stay in another regime brings, which may be too rare for any path to show."""
    process, counts = job.process, [1.0]
    for index, regime in enumerate(process.regimes):
        if index != process.start:
            stay = 1 / max(-process.switching[index][index], 1 / scales.horizon)
            counts.append(stay / time_scale(regime, scales))
    return max(counts)


def _race(claim: RaceClaim, job: Job) -> Contract:
    length = min(claim.drawdown, claim.drawup)
    down, up = abs(claim.drawdown - claim.peak), abs(claim.drawup + claim.trough)
    return Contract(
        *claim.on_path(),
        Scales(
            claim.maturity, _dates(claim.schedule), length, min(length, down + up), min(down, up), claim.rates
        ),
        partial(Means, Payoff(lambda states, ends: [states["paid"]], (claim.bounds[1],))),
    )


def _occupation(claim: OccupationClaim, job: Job) -> Contract:
    rates, drawdown = claim.rates, claim.drawdown
    pillars, last_rate = np.array([0.0, *rates.changes]), rates.values[-1]
    rule = PathRule(
        on_path.OCCUPATION,
        float(claim.rate),
        drawdown,
        anchor=_ANCHORS[claim.anchor],
        edge=claim.edge,
        is_below=claim.is_below,
        time_limit=float(claim.time_limit),
    )

    accrued = rates.integral(pillars)
    # Where forward rates are negative, a later payment is discounted less.
    least_ahead = np.minimum.accumulate([math.inf, *accrued[::-1]])[::-1]

    def unknown(states: Real, ends: Real) -> Real:
        """Half of the most that a path may yet pay, if it was left unfinished."""
        is_open = (states["ended"] == math.inf) & (ends["x"] > job.process.floor)
        if last_rate < 0 and is_open.any():
            raise _unbounded()
        times = ends["time"][is_open, None]
        most = np.zeros(is_open.size)
        most[is_open] = np.exp(-np.minimum(rates.integral(times), least_ahead[pillars.searchsorted(times)]))[
            :, 0
        ]
        return most / 2

    edge = claim.edge + {"price": 0.0, "peak": claim.peak, "trough": claim.trough}[claim.anchor]
    finest = drawdown / 2 if claim.anchor == "price" else min(drawdown / 2, abs(claim.edge))
    scales = Scales(
        horizon=pillars[-1]
        + max(_DISCOUNTED_AWAY - accrued[-1], 0.0) / max(last_rate, _DISCOUNTED_AWAY / _FOR_EVER),
        length=min(drawdown, 4 * finest),
        finest=finest,
        nearest=min(drawdown - claim.peak, max(abs(edge), _spread(job, claim.time_limit))),
        rates=rates,
    )
    payoff = Payoff(
        lambda states, ends: [states["paid"] + unknown(states, ends)], (math.exp(-least_ahead[0]),), unknown
    )
    today = new_state(peak=claim.peak, trough=claim.trough)
    return Contract(rule, today, scales, partial(Means, payoff), is_perpetual=True)


def _stop(claim: StopClaim, job: Job) -> Contract:
    is_perpetual, period, dates = claim.maturity == math.inf, claim.peak_period, None
    horizon = min(claim.maturity, _FOR_EVER)
    if period is not None:
        horizon = MOST_PERPETUAL_STEPS * period if is_perpetual else horizon
        dates = _dates(Schedule(horizon, 1 / period), "product.peak_observations_per_year")
    # Past the last pillar a negative rate has no bound, and an unfinished path is refused.
    dearest = claim.largest_discount(max([0.0, *claim.rates.changes]) if is_perpetual else horizon)

    def unknown(states: Real, ends: Real) -> Real:
        """Half of the most that a path may yet pay, if it was left unfinished."""
        is_open = (states["ended"] == math.inf) & (ends["x"] > job.process.floor) & is_perpetual
        if claim.rates.values[-1] < 0 and is_open.any():
            raise _unbounded()
        return is_open * (ends["time"] < _FOR_EVER) * dearest / 2

    def amounts(states: Real, ends: Real) -> list[Real]:
        has_ended, is_above = states["ended"] < math.inf, ends["x"] >= claim.target
        half, has_target = unknown(states, ends), claim.target < math.inf
        stopped, reached = (has_ended & ~is_above) + half / dearest, is_above + has_target * half / dearest
        return [states["paid"] + half, stopped, reached]

    width = min(claim.peak, claim.target) - claim.stop
    scales = Scales(horizon, None, width, width / 4, min(-claim.stop, claim.target), claim.rates, dates)
    payoff = Payoff(amounts, (dearest, 1.0, 1.0), unknown)
    return Contract(*claim.on_path(), scales, partial(Means, payoff), is_perpetual)


def _unbounded() -> Unsolved:
    return Unsolved(
        "market.rate",
        "Some paths go on too long to simulate, and this negative rate puts no bound on what they "
        'may pay. Use a smaller drawdown, or "payment": "undiscounted".',
    )


def _layer(claim: LayerClaim, job: Job) -> Contract:
    def amounts(states: Real, ends: Real) -> list[Real]:
        return [-math.exp(-claim.lower) * np.expm1(claim.lower - np.minimum(states["worst"], claim.upper))]

    return Contract(
        PathRule(on_path.MAXIMUM),
        new_state(peak=claim.peak, worst=claim.lower),
        Scales(claim.schedule.maturity, _dates(claim.schedule), finest=claim.upper),
        partial(Means, Payoff(amounts, (claim.bounds[1],))),
    )


def _risk(claim: RiskClaim, job: Job) -> Contract:
    horizon, process = claim.schedule.maturity, job.process
    levels = -np.log1p(-claim.points(claim.today + 3 * _spread(job, horizon)))
    finest = min(
        (level for level in levels.tolist() if not has_reached(claim.today, level)), default=math.inf
    )
    longest_fall = 0.0 if process.reaches_zero else max(1.0, -2 / process.strip[0])
    return Contract(
        PathRule(on_path.MAXIMUM),
        new_state(peak=claim.peak, worst=claim.today),
        Scales(horizon, _dates(claim.schedule), finest=10 * finest, nearest=abs(finest - claim.peak)),
        partial(MaximumLaw, claim, longest_fall),
    )


def _under_water(claim: UnderWaterClaim, job: Job) -> Contract:
    horizon = claim.schedule.maturity

    def amounts(states: Real, ends: Real) -> list[Real]:
        # A path that has stopped at the floor stays under water.
        longest = np.maximum(states["worst"], horizon - states["peak_time"])
        return [1.0 * (longest >= threshold) for threshold in claim.thresholds]

    spread = _spread(job, float(np.clip(min(claim.durations), horizon / 50, horizon)))
    scales = Scales(horizon, _dates(claim.schedule), 3 * spread, nearest=abs(claim.peak) or math.inf)
    payoff = Payoff(amounts, (1.0,) * len(claim.durations))
    return Contract(*claim.on_path(), scales, partial(Probabilities, payoff))


def _recovery(claim: RecoveryClaim, job: Job) -> Contract:
    return Contract(
        *claim.on_path(),
        Scales(claim.schedule.maturity, _dates(claim.schedule), nearest=claim.peak),
        partial(Means, Payoff(lambda states, ends: [1.0 - states["is_waiting"]], (1.0,))),
    )


def _european(claim: EuropeanClaim, job: Job) -> Contract:
    """A call's mean can lie in paths too rare to draw, so parity is used unless its tail is short."""
    spot, process = job.market.spot, job.process
    if claim.sign > 0:
        require_martingale(process)
    growth = math.exp(job.market.growth * claim.maturity + process.term_structure.shift(claim.maturity))
    by_parity = claim.sign > 0 and process.grows_at(job.market.growth)
    by_parity = by_parity and not (claim.strike > spot * growth and _is_tame(job, claim.maturity))
    sign = -1 if by_parity else claim.sign

    def amounts(states: Real, ends: Real) -> list[Real]:
        return [np.maximum(sign * (spot * np.exp(np.minimum(ends["x"], 300.0)) - claim.strike), 0.0)]

    # A price that has stopped at the floor no longer grows, which breaks parity by at most this.
    fastest = job.market.growth if job.market.is_flat else max(job.market.forward_growth.values)
    stopped = spot * math.exp(process.floor + max(fastest, 0.0) * claim.maturity)
    parity = (spot * growth - claim.strike, stopped + 1e-15 * spot * growth) if by_parity else ()
    return Contract(
        PathRule(on_path.TERMINAL),
        new_state(),
        Scales(claim.maturity, np.array([float(claim.maturity)])),
        partial(Means, Payoff(amounts, (claim.strike,), None, *parity)),
        notices=(NO_PARITY,) if process.bubble_field else (),
    )


CONTRACTS: dict[type[Claim], Callable[[Any, Job], Contract]] = {
    DrawdownClaim: _drawdowns,
    RaceClaim: _race,
    OccupationClaim: _occupation,
    StopClaim: _stop,
    LayerClaim: _layer,
    RiskClaim: _risk,
    UnderWaterClaim: _under_water,
    RecoveryClaim: _recovery,
    EuropeanClaim: _european,
}


def _dates(schedule: Schedule, field: str = DATES_FIELD) -> Real | None:
    if schedule.dates is None:
        return None
    if schedule.dates > MAX_DATES:
        message = f"A simulation takes at most {MAX_DATES:,} dates. Use fewer, or observe continuously."
        raise Unsolved(field, message)
    return schedule.times


def _spread(job: Job, time: float) -> float:
    process = job.process.averaged(time).with_mean_variance(time)
    return math.sqrt(process.regimes[process.start].total_variance(SPOT)[0] * time)


def _is_floor_in_reach(job: Job, time: float) -> bool:
    x = np.linspace(FLOOR, 0, 101)
    variances = job.process.regimes[job.process.start].total_variance(x) * time
    return bool(np.trapezoid((variances + 1e-300) ** -0.5, x) < _FLOOR_IN_REACH)


def _is_tame(job: Job, maturity: float) -> bool:
    usual = replace(job.process.term_structure.averaged(maturity), extra_growth=0.0)
    regimes = job.process.during(usual).levy_regimes
    if regimes is None or job.process.strip[1] <= 4:
        return False
    fastest = max(float(regime.exponent(np.array(4.0)).real) for regime in regimes)
    return (fastest - 4 * job.market.growth) * maturity < _TAME_FOURTH_MOMENT
