"""The reference that values each trailing stop."""

import math

from tests.reference import closed_forms
from tests.reference.dynamics import dynamics_of, growth_of
from tests.reference.estimate import Reference
from tests.reference.stops import continuous, dates, simulation
from tests.reference.stops.terms import Stop
from tests.reference.volatility import contracts as volatility
from tests.reference.volatility.model import Bates


def reference_price(request):
    market, model, product = (request[name] for name in ("market", "model", "product"))
    stop, payment = Stop.of(market, product), product.get("payment", "at_event")
    rate = market.get("rate", 0.0) * (payment == "at_event")
    factor = math.exp(-market.get("rate", 0.0) * stop.maturity) if payment == "at_maturity" else 1.0
    if stop.under(stop.peak) >= 0 or stop.target <= 0:
        value = Reference(stop.prizes[int(stop.under(stop.peak) < 0)], 0.0, closed_forms.KIND)
    elif model["type"] == "black_scholes" and stop.period:
        value = dates.value(dynamics_of(market, model), stop, rate)
    elif "v0" not in model and not stop.period:
        value = continuous.value(dynamics_of(market, model), stop, rate)
    elif _is_a_digital(stop):
        digital = {"type": "drawdown_digital", "drawdown": 1 - stop.kept, "maturity": stop.maturity}
        return volatility.reference_price(request | {"product": digital | {"payment": payment}})
    else:
        value = simulation.value(_as_bates(market, model), stop, rate)
    return value.scaled(factor * product.get("notional", 1.0))


def _is_a_digital(stop):
    return stop.lock == stop.target == math.inf > stop.maturity and not (stop.amount or stop.period)


def _as_bates(market, model):
    """For `merton` too, with a variance that stands still."""
    if "v0" in model:
        return Bates.of(market, model)
    jumps = (model[name] for name in ("intensity", "jump_mean", "jump_std"))
    return Bates(growth_of(market), model["sigma"] ** 2, 0.0, model["sigma"] ** 2, 0.0, 0.0, *jumps)
