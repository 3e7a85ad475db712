"""The sample of trailing stops: every shape of the contract, in the other samples' markets and models."""

import math
from dataclasses import replace

from tests.validation.run import cases, corners, volatility
from tests.validation.run.draw import Draw, Json, typed

_DIGITAL = {"digital": 1.0}
#: Corners that bend the market or the model. Those of the contract are drawn here.
_SETTINGS = ("market-like", "tiny sigma", "tiny jumps", "ends of the ranges", "negative rate")
_OF_CONTRACTS = ("barrier at spot", "unlikely race")


def _with_digitals(
    group: dict[str, corners.Corner], share: float, prefix: str = ""
) -> dict[str, corners.Corner]:
    return {
        prefix + name: replace(corner, weight=share * corner.weight, products=_DIGITAL)
        for name, corner in group.items()
    }


_MOSTLY_BROWNIAN = corners.Corner(25, families={"black_scholes": 1.0})
ORDINARY = _with_digitals(
    {name: corners.ORDINARY[name] for name in _SETTINGS} | {"Black–Scholes": _MOSTLY_BROWNIAN}, 1.0
) | _with_digitals(volatility.ORDINARY, 0.15, "variance: ")
WIDE = _with_digitals(
    {name: corner for name, corner in corners.WIDE.items() if name not in _OF_CONTRACTS}, 0.7
) | _with_digitals(volatility.WIDE, 0.1, "variance: ")


def draw_case(seed: int, index: int) -> cases.Case:
    """A drawn digital lends its setting, its maturity and its drawdown."""
    case, draw = cases.draw_case(seed, index, ORDINARY, WIDE), Draw(seed + 2**33, index)
    market, digital = dict(case.request["market"]), case.request["product"]
    spot, level = market["spot"], digital["drawdown"]
    fall = min(level["log"] if isinstance(level, dict) else -math.log1p(-level), 10.0)
    market.pop("trough", None)
    market["peak"] = peak = spot * math.exp(fall * _share_used(draw))
    product: Json = {"type": "trailing_stop", "trail": {"log": fall}, "payment": digital["payment"]}
    if draw.chance(0.5) and fall > 2e-6:
        product["trail"] = {"amount": -peak * math.expm1(-fall)}
    elif fall > 2e-6:
        product["trail"] = -math.expm1(-fall)
    if draw.chance(0.75):
        distance = draw.spanning(1e-5, 0.1) if draw.chance(0.1) else draw.spanning(0.2, 8)
        product["target"] = spot * math.exp(min(fall * distance, 12.0))
        product["pays"] = draw.one_of("stop", "target")
    if draw.chance(0.5):
        product["lock"] = spot * math.exp(fall * draw.one_of(0.0, draw.uniform(-1, 1), draw.uniform(-1.3, 3)))
    if draw.chance(0.7) or product["payment"] == "at_maturity":
        product["maturity"] = digital["maturity"]
    # Under any other model a peak on dates is simulated, which this run does not judge.
    if draw.chance(0.6) and case.model == "black_scholes":
        per_year = draw.spanning(1, 500) / digital["maturity"]
        product["peak_observations_per_year"] = min(max(typed(per_year), 0.01), 100_000)
    request = {"market": market, "model": case.request["model"], "product": product}
    return replace(case, product=_name(product), request=request)


def _share_used(draw: Draw) -> float:
    """Today's drawdown over the trail: none, some, all but a hair, or more than all."""
    shares = (0.0, draw.uniform(0.01, 0.95), 1 - draw.spanning(1e-6, 1e-2), draw.uniform(1.01, 1.5))
    return draw.weighted(dict(zip(shares, (55, 35, 7, 3), strict=True)))


def _name(product: Json) -> str:
    if "peak_observations_per_year" in product:
        return "trailing stop, peak on dates"
    return "trailing stop" if "maturity" in product else "trailing stop, no maturity"
