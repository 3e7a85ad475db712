"""The terms of each product under `heston` and `bates`, and the reference that values them."""

import math
from dataclasses import replace

from tests.reference import closed_forms
from tests.reference.continuous import integrate_levels
from tests.reference.contracts import _discounting, extremes, fall, rise
from tests.reference.dates import date_count
from tests.reference.estimate import Reference
from tests.reference.peaks import Claims
from tests.reference.ranges import Race
from tests.reference.volatility import continuous, dates, european, simulation
from tests.reference.volatility.model import Bates


def reference_price(request):
    market, product = request["market"], request["product"]
    value = _PRODUCTS[product["type"]](Bates.of(market, request["model"]), market, product)
    return value.scaled(product.get("notional", 1.0))


def _claims(model, market, product):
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
    if "observations_per_year" in product:
        later = dates.value(model, claims, product["maturity"], date_count(product), rate)
    else:
        later = continuous.value(model, claims, product["maturity"], rate)
    return later.scaled(factor, plus=now * factor)


def _race(model, market, product):
    prizes = (1.0, 0.0) if product["type"] == "drawdown_before_drawup" else (0.0, 1.0)
    race = Race(fall(product["drawdown"]), rise(product["drawup"]), *extremes(market), prizes)
    rate, factor = _discounting(market, product)
    if race.peak >= race.drawdown or -race.trough >= race.drawup:
        return Reference(factor * prizes[race.peak < race.drawdown], 0.0, closed_forms.KIND)
    return simulation.race(model, race, product["maturity"], rate).scaled(factor)


def _occupation(model, market, product):
    (measure, side), (trough, peak) = product["region"].split("_"), extremes(market)
    drawdown, limit, rate = fall(product["drawdown"]), product["time_limit"], _discounting(market, product)[0]
    if peak >= drawdown:
        return Reference(1.0, 0.0, closed_forms.KIND)
    sign = 1 if side == "above" else -1
    if measure == "drawdown":
        region = continuous.Region(fall(product["level"]), sign)
        return continuous.value(model, Claims(drawdown, peak), limit, rate, region)

    def is_inside(paths):
        if measure == "price":
            return sign * (paths.x - math.log(product["barrier"] / market["spot"])) > 0
        return sign * (paths.x - paths.trough - rise(product["level"])) > 0

    return simulation.occupation(model, drawdown, (trough, peak), is_inside, limit, rate)


def _max_drawdown(model, market, product):
    """A call is the integral of P(M ≥ d) above its strike, and a put that of P(M < d) below it."""
    maturity, peak, strike = product["maturity"], extremes(market)[1], product["strike"]
    realized = product.get("realized", -math.expm1(-peak))
    discount, scale = math.exp(-market.get("rate", 0.0) * maturity), min(model.spread(maturity), 1.0)
    method = dates if "observations_per_year" in product else continuous
    times = (maturity, date_count(product)) if method is dates else (maturity,)

    def chance(level, index):
        return method.solve(model, Claims(level, peak), *times, 0.0, method.LEVELS[index])

    def area(low, high):
        return integrate_levels(chance, low, high, scale, method.KIND, method.BUDGET)

    if product["kind"] == "put":
        if strike <= realized:
            return Reference(0.0, 0.0, closed_forms.KIND)
        return area(fall(realized), fall(strike)).scaled(-discount, plus=discount * (strike - realized))
    low = fall(max(strike, realized))
    high = low + 3 * scale
    # Levels past `high` are worth at most the chance of reaching it, times what is left of the price.
    while (
        cut := abs(continuous.solve(model, Claims(high, peak), maturity, 0.0, continuous.LEVELS[1])[0])
        * math.exp(-high)
    ) > 1e-7:
        high *= 1.6
    found = area(low, high)
    found = replace(found, uncertainty=found.uncertainty + cut)
    return found.scaled(discount, plus=discount * max(realized - strike, 0.0))


_PRODUCTS = {
    "drawdown_digital": _claims,
    "drawdown_insurance": _claims,
    "drawdown_before_drawup": _race,
    "drawup_before_drawdown": _race,
    "occupation_digital": _occupation,
    "max_drawdown_option": _max_drawdown,
    "european": european.value,
}
