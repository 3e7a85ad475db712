"""The terms of each product, read from a request, and the reference that values them."""

import math
from dataclasses import replace
from itertools import pairwise

from tests.reference import closed_forms, continuous, dates, european, simulation
from tests.reference.dynamics import dynamics_of
from tests.reference.estimate import Reference
from tests.reference.peaks import Claims
from tests.reference.ranges import Race


def reference_price(request):
    market, product = request["market"], request["product"]
    value = _PRODUCTS[product["type"]](market, request["model"], product)
    return value.scaled(product.get("notional", 1.0))


def fall(level):
    return level["log"] if isinstance(level, dict) else -math.log1p(-level)


def rise(level):
    return level["log"] if isinstance(level, dict) else math.log1p(level)


def extremes(market):
    return tuple(math.log(market.get(name, market["spot"]) / market["spot"]) for name in ("trough", "peak"))


def _discounting(market, product):
    """The rate that runs until a payment, and the factor that applies to all of them."""
    payment, rate = product.get("payment", "at_event"), market.get("rate", 0.0)
    factor = math.exp(-rate * product["maturity"]) if payment == "at_maturity" else 1.0
    return rate if payment == "at_event" else 0.0, factor


def _claims(market, model, product):
    every = product["type"] == "drawdown_insurance"
    claims = Claims(
        fall(product["drawdown"]),
        extremes(market)[1],
        product.get("max_claims") if every else product.get("count", 1),
        every,
        product.get("recovery", False),
        product.get("awaiting_recovery", False),
        product.get("payout") == "loss",
    )
    (rate, factor), now = _discounting(market, product), 0.0
    if claims.peak >= claims.drawdown and not claims.awaiting:
        now = (-math.expm1(-claims.peak) if claims.loss else 1.0) * (every or claims.last == 1)
        if claims.last == 1:
            return Reference(now * factor, 0.0, closed_forms.KIND)
        last, peak = claims.last and claims.last - 1, claims.peak * claims.recovery
        claims = replace(claims, last=last, peak=peak, awaiting=claims.recovery)
    dynamics, maturity = dynamics_of(market, model), product["maturity"]
    if "observations_per_year" in product:
        later = dates.claims_value(dynamics, claims, maturity, dates.date_count(product), rate)
    elif model["type"] == "black_scholes":
        later = closed_forms.brownian_claims(dynamics, claims, maturity, rate)
    else:
        later = continuous.expiring(dynamics, claims, maturity, rate)
    return later.scaled(factor, plus=now * factor)


def _race(market, model, product):
    prizes = (1.0, 0.0) if product["type"] == "drawdown_before_drawup" else (0.0, 1.0)
    race = Race(fall(product["drawdown"]), rise(product["drawup"]), *extremes(market), prizes)
    rate, factor = _discounting(market, product)
    if race.peak >= race.drawdown or -race.trough >= race.drawup:
        return Reference(factor * prizes[race.peak < race.drawdown], 0.0, closed_forms.KIND)
    return continuous.expiring(dynamics_of(market, model), race, product["maturity"], rate).scaled(factor)


def _occupation(market, model, product):
    region = product["region"]
    if extremes(market)[1] >= fall(product["drawdown"]):
        return Reference(1.0, 0.0, closed_forms.KIND)
    if "barrier" in product:
        level = math.log(product["barrier"] / market["spot"])
    else:
        level = (rise if region.startswith("drawup") else fall)(product["level"])
    contract = continuous.occupation(fall(product["drawdown"]), *extremes(market), region, level)
    rate, _ = _discounting(market, product)
    dynamics = dynamics_of(market, model)
    found = continuous.expiring(dynamics, contract, product["time_limit"], rate)
    if rate > 0 or dynamics.is_levy:
        return found
    # The solver takes the drawdown for certain, but a price that calms as it rises may escape it.
    escape = continuous.escape_chance(dynamics, fall(product["drawdown"]), extremes(market)[1])
    return replace(found, uncertainty=found.uncertainty + escape)


def _max_drawdown(market, model, product):
    """A call is the integral of P(M ≥ d) above its strike, and a put that of P(M < d) below it."""
    dynamics, maturity, peak = dynamics_of(market, model), product["maturity"], extremes(market)[1]
    strike, realized = product["strike"], product.get("realized", -math.expm1(-peak))
    discount, scale = math.exp(-market.get("rate", 0.0) * maturity), min(dynamics.spread(maturity), 1.0)
    if "observations_per_year" in product:
        count, sign = dates.date_count(product), 1 if product["kind"] == "call" else -1
        if not dynamics.is_levy:
            worst, doubtful = simulation.worst_on_dates(dynamics, peak, maturity, count)
            return simulation.mean_of(discount * (sign * (worst.clip(realized) - strike)).clip(0), doubtful)
        chance, kind = dates.exceedance(dynamics, peak, maturity, count), dates.KIND
    elif model["type"] == "black_scholes":
        chance, kind = closed_forms.brownian_exceedance(dynamics, peak, maturity), closed_forms.KIND
    else:
        chance, kind = continuous.exceedance(dynamics, peak, maturity), continuous.KIND
    if product["kind"] == "put":
        if strike <= realized:
            return Reference(0.0, 0.0, closed_forms.KIND)
        area = _between_steps(dynamics, peak, chance, fall(realized), fall(strike), scale, kind)
        return area.scaled(-discount, plus=discount * (strike - realized))
    low = fall(max(strike, realized))
    high = low + min(dynamics.reach(maturity, -1, 7.0), 13.0 - low if not dynamics.is_levy else 18.0)
    area = _between_steps(dynamics, peak, chance, low, high, scale, kind)
    # Levels past `high` are worth at most the chance of reaching it, times what is left of the price.
    cut = abs(chance(high, 0)[0]) * math.exp(-high)
    area = replace(area, value=area.value + cut / 2, uncertainty=area.uncertainty + cut / 2)
    return area.scaled(discount, plus=discount * max(realized - strike, 0.0))


def _between_steps(dynamics, peak, chance, low, high, scale, kind):
    """Narrow jumps make the law fall in steps, on which two rules of quadrature can agree by chance."""
    strides = [-size for regime in dynamics.regimes if regime.jumps for size, _ in regime.jumps.strides]
    steps = {start + size for size in strides for start in (0.0, peak) if low < start + size < high}
    areas = [
        continuous.integrate_levels(chance, *ends, scale, kind, continuous.BUDGET / (1 + len(steps)))
        for ends in pairwise([low, *sorted(steps), high])
    ]
    return Reference(sum(each.value for each in areas), sum(each.uncertainty for each in areas), kind)


_PRODUCTS = {
    "drawdown_digital": _claims,
    "drawdown_insurance": _claims,
    "drawdown_before_drawup": _race,
    "drawup_before_drawdown": _race,
    "occupation_digital": _occupation,
    "max_drawdown_option": _max_drawdown,
    "european": european.value,
}
