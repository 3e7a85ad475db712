"""The sample of time under water. Each request is one figure of /v1/risk, written as if it were a product."""

import math
from dataclasses import replace
from itertools import count

from app.schemas.requests import RiskRequest
from solvers.budget import allowance
from solvers.claims.under_water import RecoveryClaim, UnderWaterClaim
from solvers.engines import select
from solvers.job import Job
from solvers.risk_report import monitoring
from tests.reference.trades.timeline import Timeline
from tests.validation.run import cases, models, trades, volatility, wide_models
from tests.validation.run.corners import Corner
from tests.validation.run.draw import Draw, Json, typed
from tests.validation.run.products import Terms

_LEVY = dict.fromkeys(models.LEVY, 1.0)
_DATED = 0.08


def _corner(weight: float, families: dict[str, float] = _LEVY, **rest: object) -> Corner:
    return Corner(weight, families=families, products={"digital": 1}, **rest)


def _variance(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    return volatility.fitted(draw, family)


def _far_ends(terms: Terms, model: Json) -> None:
    terms.maturity = terms.draw.one_of(1e-4, 100.0, terms.draw.spanning(1e-4, 100))
    terms.market["drift"] = terms.draw.one_of(-1, 1) * terms.draw.reaching(0.3, 5)


ORDINARY = {"market-like": _corner(100)}
#: What is simulated cannot meet the default tolerance, so it is here too.
WIDE = {
    "crash jumps": _corner(16, {"merton": 1}, model=wide_models.crash),
    "calibration's bounds": _corner(18, model=wide_models.CALIBRATED),
    "fitting's bounds": _corner(12, _LEVY | {"cgmy": 0}, model=wide_models.FITTED),
    "limits of the models": _corner(14, model=wide_models.accepted),
    "limits of the terms": _corner(12, before=_far_ends),
    "price-dependent or switching": _corner(20, {k: w for k, w in models.FAMILIES.items() if k not in _LEVY}),
    "stochastic volatility": _corner(8, volatility.FAMILIES, model=_variance),
}


def draw_case(seed: int, index: int) -> cases.Case:
    draw = Draw(seed + 2**33, index)
    case = _dated(seed, index) if draw.chance(_DATED) else cases.draw_case(seed, index, ORDINARY, WIDE)
    market, terms = dict(case.request["market"]), case.request["product"]
    product = {"type": "under_water", "payment": "undiscounted"}
    product |= {
        name: terms[name] for name in ("maturity", "observations_per_year", "fixings") if name in terms
    }
    horizon = Timeline(case.request).maturity if "date" in market else terms["maturity"]
    if "date" not in market:
        market.pop("peak", None)
        if draw.chance(0.5):
            dates = draw.one_of(1, 2) if draw.chance(0.05) else draw.spanning(3, 3000)
            product["observations_per_year"] = typed(min(max(dates / horizon, 0.01), 1e5))
        if draw.chance(0.45):
            depth = min(0.2 * math.sqrt(horizon) * draw.spanning(0.02, 3), 5)
            market["peak"] = market["spot"] * math.exp(depth)
    name = "recovery"
    if market.get("peak", 0) <= market["spot"] or draw.chance(0.6):
        parts = draw.one_of(2, 3, 4, 5, 7, 12, 12, 40, 100)
        name, product["duration"] = (
            "under water",
            horizon * (math.ceil(parts * draw.one_of(draw.spanning, draw.uniform)(0.01, 1)) / parts),
        )
    name += " on dates" * ("observations_per_year" in product or "fixings" in product)
    return replace(case, product=name, request=case.request | {"market": market, "product": product})


def _dated(seed: int, index: int) -> cases.Case:
    """A case of the sample of trades, under a model that the reference can simulate."""
    drawn = (trades.draw_case(seed, 1000 * index + attempt) for attempt in count())
    case = next(each for each in drawn if not models.has_pure_jumps(each.request["model"]))
    return replace(case, index=index, corner="curves and fixings", ranges="wide")


def answer(request: Json) -> Json:
    """The figure as /v1/risk solves it, without the law of the maximum drawdown, which takes far longer."""
    terms = request["product"]
    body = {name: value for name, value in request.items() if name != "product"} | {
        "horizon": terms["maturity"]
    }
    body |= {name: terms[name] for name in ("observations_per_year", "fixings") if name in terms}
    market, model, horizon, _, _, per_year, numerics, fixings, _ = (
        RiskRequest.model_validate(body).call().args
    )
    peak, schedule = monitoring(market, horizon, per_year, fixings)
    if "duration" in terms:
        claim = UnderWaterClaim(peak=peak, schedule=schedule, durations=(terms["duration"],))
    else:
        claim = RecoveryClaim(peak=peak, schedule=schedule)
    with allowance():
        [solution] = select.solve(
            Job(market, model.process_until(market, schedule.maturity), numerics), [claim]
        )
    return {
        "price": float(solution.values[0]),
        "error_estimate": float(solution.errors[0]),
        "converged": solution.relative_error <= numerics.tolerance,
        "method": {"name": solution.method.name},
    }
