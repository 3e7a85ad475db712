"""One figure of /v1/risk. The request's `product` has the horizon as `maturity`, the monitoring, and a
`duration` unless it is the recovery that is wanted."""

import math

from tests.reference.contracts import extremes
from tests.reference.dynamics import dynamics_of
from tests.reference.estimate import Reference
from tests.reference.trades.timeline import Timeline
from tests.reference.under_water import levy
from tests.reference.under_water.simulation import simulated


def reference_price(request):
    market, model, duration = request["market"], request["model"], request["product"].get("duration")
    timeline = Timeline(request | {"market": {"date": "2025-01-02"} | market})
    peak, horizon = -math.inf if timeline.is_forward_start else extremes(market)[1], timeline.maturity
    if duration is not None and duration > horizon:
        return Reference(0.0, 0.0, "closed form")
    if "date" not in market and "v0" not in model:
        dynamics = dynamics_of(market, model)
        if timeline.fixings is None and duration is None:
            return levy.recovery(dynamics, peak, horizon)
        if dynamics.is_levy and len(dynamics.regimes) == 1:
            if timeline.fixings is None:
                return levy.observed_continuously(dynamics, peak, horizon, duration)
            dates = len(timeline.fixings)
            length = duration and math.ceil(duration / horizon * dates * (1 - 1e-9))
            return levy.on_dates(dynamics, peak, horizon, dates, length)
    return simulated(market, model, timeline, peak, duration)
