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
from tests.reference.volatility.drawdown import Region
from tests.reference.volatility.model import Bates


def reference_price(request):
    market, product = request["market"], request["product"]
    value = _PRODUCTS[product["type"]](Bates.of(market, request["model"]), market, product)
    return value.scaled(product.get("notional", 1.0))


def claims_of(market, product):
    every = product["type"] == "drawdown_insurance"
    return Claims(
        fall(product["drawdown"]),
        extremes(market)[1],
        product.get("max_claims") if every else product.get("count", 1),
        every,
        product.get("recovery", False),
        product.get("awaiting_recovery", False),
        product.get("payout") == "loss",
    )


def with_todays_claim(claims, value_of):
    """A drawdown that is past its trigger counts now. `value_of` values the claims that are left."""
    if claims.peak < claims.drawdown or claims.awaiting:
        return value_of(claims)
    now = (-math.expm1(-claims.peak) if claims.loss else 1.0) * (claims.every or claims.last == 1)
    if claims.last == 1:
        return Reference(now, 0.0, closed_forms.KIND)
    last, peak = claims.last and claims.last - 1, claims.peak * claims.recovery
    return value_of(replace(claims, last=last, peak=peak, awaiting=claims.recovery)).scaled(1.0, plus=now)


def _claims(model, market, product):
    rate, factor = _discounting(market, product)

    def value_of(claims):
        if "observations_per_year" in product:
            return dates.value(model, claims, product["maturity"], date_count(product), rate)
        return continuous.value(model, claims, product["maturity"], rate)

    return with_todays_claim(claims_of(market, product), value_of).scaled(factor)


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
        region = Region(fall(product["level"]), sign)
        return continuous.value(model, Claims(drawdown, peak), limit, rate, region)

    def is_inside(paths):
        if measure == "price":
            return sign * (paths.x - math.log(product["barrier"] / market["spot"])) > 0
        return sign * (paths.x - paths.trough - rise(product["level"])) > 0

    return simulation.occupation(model, drawdown, (trough, peak), is_inside, limit, rate)


def option_on_maximum(market, product, spread, method, solve):
    """Undiscounted. A call is the integral of P(M ≥ d) above its strike, and a put that of P(M < d) below it.

    `solve` takes a claim and one of `method`'s levels.
    """
    peak, strike, scale = extremes(market)[1], product["strike"], min(spread, 1.0)
    realized = product.get("realized", -math.expm1(-peak))

    def chance(level, index):
        return solve(Claims(level, peak), method.LEVELS[index])

    def area(low, high):
        return integrate_levels(chance, low, high, scale, method.KIND, method.BUDGET)

    if product["kind"] == "put":
        if strike <= realized:
            return Reference(0.0, 0.0, closed_forms.KIND)
        return area(fall(realized), fall(strike)).scaled(-1.0, plus=strike - realized)
    low = fall(max(strike, realized))
    high = low + 3 * scale
    # Levels past `high` are worth at most the chance of reaching it, times what is left of the price.
    while (cut := abs(chance(high, 0)[0]) * math.exp(-high)) > 1e-7:
        high *= 1.6
    found = area(low, high)
    return Reference(found.value + max(realized - strike, 0.0), found.uncertainty + cut, found.kind)


def _max_drawdown(model, market, product):
    maturity = product["maturity"]
    method = dates if "observations_per_year" in product else continuous
    times = (maturity, date_count(product)) if method is dates else (maturity,)

    def solve(claims, level):
        return method.solve(model, claims, *times, 0.0, level)

    found = option_on_maximum(market, product, model.spread(maturity), method, solve)
    return found.scaled(math.exp(-market.get("rate", 0.0) * maturity))


_PRODUCTS = {
    "drawdown_digital": _claims,
    "drawdown_insurance": _claims,
    "drawdown_before_drawup": _race,
    "drawup_before_drawdown": _race,
    "occupation_digital": _occupation,
    "max_drawdown_option": _max_drawdown,
    "european": european.value,
}
