"""The terms of each product, read from a request with `market.date`, and the reference that values them."""

import math

from tests.reference import contracts
from tests.reference.dynamics import dynamics_of
from tests.reference.trades import continuous, fixings
from tests.reference.trades.timeline import Timeline, flattened
from tests.reference.volatility import contracts as volatility
from tests.reference.volatility.model import Bates
from tests.reference.volatility.refinement import refine


def reference_price(request):
    market, product, flat = request["market"], request["product"], flattened(request)
    is_stochastic = "v0" in request["model"]
    if product["type"] == "european":
        return (volatility if is_stochastic else contracts).reference_price(flat)
    timeline = Timeline(request)
    model = (Bates.of if is_stochastic else dynamics_of)({"spot": market["spot"]}, flat["model"])
    method = continuous if timeline.fixings is None else fixings
    is_option = product["type"] == "max_drawdown_option"
    payment = "at_maturity" if is_option else product.get("payment", "at_event")

    def solve(claims, level):
        return method.solve(model, timeline, claims, payment == "at_event", level)

    def value_of(claims):
        return refine(lambda level: solve(claims, level), method.KIND, method.LEVELS, method.BUDGET)

    if is_option:
        found = volatility.option_on_maximum(market, product, model.spread(timeline.maturity), method, solve)
    elif "fixings" in product:  # spot is no fixing
        found = value_of(volatility.claims_of(market, product))
    else:
        found = volatility.with_todays_claim(volatility.claims_of(market, product), value_of)
    discount = math.exp(-timeline.discounting(timeline.maturity)) if payment == "at_maturity" else 1.0
    return found.scaled(discount * product.get("notional", 1.0))
