"""The ranges of contracts. Most levels are near the model's own spread, so that few prices are 0 or 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tests.validation.run.draw import Draw, Json, typed

SMALLEST_FALL, LARGEST_FALL = -math.log(0.99), -math.log(0.01)
MOST_DATES = 800


@dataclass
class Terms:
    """What one contract is drawn from. Drawing a running contract adds its extremes to `market`."""

    draw: Draw
    market: Json
    maturity: float
    spread: float
    smallest_fall: float = SMALLEST_FALL

    def fall(self, low: float = 0.5, high: float = 2.5) -> float:
        if self.draw.chance(0.08):
            return -math.log1p(-self.draw.uniform(0.01, 0.99))
        return min(max(self.spread * self.draw.spanning(low, high), self.smallest_fall), LARGEST_FALL)

    def share(self) -> float:
        """How far a running contract has gone towards a trigger: sometimes all but a hair."""
        return 1 - self.draw.spanning(1e-4, 1e-2) if self.draw.chance(0.1) else self.draw.uniform(0.01, 0.95)

    def price_at(self, distance: float) -> float:
        return float(f"{self.market['spot'] * math.exp(distance):.9g}")

    def payment(self, *others: str) -> Json:
        return {"payment": self.draw.one_of("at_event", "at_event", "undiscounted", *others)}

    def dates(self) -> Json:
        allowed = [rate for rate in (12, 52, 252) if rate * self.maturity <= MOST_DATES] or [4]
        return {"observations_per_year": self.draw.one_of(*allowed, allowed[-1])}


def _fraction(fall: float) -> float:
    return float(f"{-math.expm1(-fall):.7g}")


def _claims(terms: Terms, kind: str, on_dates: bool = False) -> Json:
    draw = terms.draw
    product: Json = {"type": kind, "maturity": terms.maturity, **terms.payment("at_maturity")}
    if kind == "drawdown_digital":
        product["count"] = count = draw.weighted({1: 12, 2: 4, 3: 2, 5: 1, 5 if on_dates else 20: 0.5})
        fall = terms.fall(0.5 / math.sqrt(count), 2.5 / math.sqrt(count))
    else:
        fall = terms.fall(0.2, 2.0)
        product |= {"max_claims": draw.one_of(1, 2, 3, 5, 10)} if draw.chance(0.4) else {}
    product |= {"drawdown": _fraction(fall), "recovery": draw.chance(0.4)}
    product |= {"payout": "loss"} if draw.chance(0.2) else {}
    if product["recovery"] and draw.chance(0.25):
        product["awaiting_recovery"] = True
        terms.market["peak"] = terms.price_at(fall * draw.uniform(0.05, 1.5))
    elif draw.chance(0.35):
        terms.market["peak"] = terms.price_at(
            fall * (draw.uniform(1.01, 1.5) if draw.chance(0.06) else terms.share())
        )
    return product | terms.dates() if on_dates else product


def _running_range(terms: Terms, fall: float, rise: float) -> None:
    """Extremes that a path could have left without firing either event."""
    if terms.draw.chance(0.4):
        below, above = (
            rise * terms.share() * terms.draw.chance(0.7),
            fall * terms.share() * terms.draw.chance(0.7),
        )
        shrink = min(1.0, 0.9999 * max(fall, rise) / (below + above + 1e-30))
        terms.market |= {"trough": terms.price_at(-below * shrink), "peak": terms.price_at(above * shrink)}


def _race(terms: Terms, kind: str) -> Json:
    fall = terms.fall(0.4, 2.0)
    rise = fall * terms.draw.spanning(0.4, 2.5)
    _running_range(terms, fall, rise)
    levels = {"drawdown": _fraction(fall), "drawup": float(f"{math.expm1(rise):.7g}")}
    return {"type": kind, **levels, "maturity": terms.maturity, **terms.payment("at_maturity")}


def _occupation(terms: Terms, measure: str) -> Json:
    draw, fall = terms.draw, terms.fall(0.6, 2.0)
    product: Json = {"type": "occupation_digital", "drawdown": _fraction(fall), **terms.payment()}
    product["region"] = f"{measure}_{draw.one_of('above', 'below')}"
    product["time_limit"] = typed(max(terms.maturity * draw.spanning(0.15, 1), min(terms.maturity, 1 / 365)))
    if measure == "drawup":
        rise = fall * draw.spanning(0.2, 2)
        _running_range(terms, fall, 1.5 * rise)
        return product | {"level": typed(math.expm1(rise))}
    if draw.chance(0.35):
        terms.market["peak"] = terms.price_at(fall * terms.share())
    if measure == "price":
        return product | {"barrier": terms.price_at(fall * draw.uniform(-0.9, 1.2) * draw.chance(0.9))}
    return product | {"level": _fraction(fall * draw.uniform(0.05, 0.95))}


def _max_drawdown(terms: Terms, on_dates: bool = False) -> Json:
    draw, kind = terms.draw, terms.draw.one_of("call", "call", "put")
    fall = terms.fall(0.3, 1.8) if kind == "call" else terms.fall(0.8, 3)
    product = {
        "type": "max_drawdown_option",
        "kind": kind,
        "strike": _fraction(fall),
        "maturity": terms.maturity,
    }
    if draw.chance(0.35):
        today = fall * draw.uniform(0.05, 0.9)
        terms.market["peak"] = terms.price_at(today)
        product |= {"realized": _fraction(today * draw.uniform(1.02, 1.6))} if draw.chance(0.5) else {}
    return product | terms.dates() if on_dates else product


def _european(terms: Terms) -> Json:
    strike = terms.price_at(min(terms.spread, 1.0) * terms.draw.uniform(-2, 2))
    return {
        "type": "european",
        "kind": terms.draw.one_of("call", "put"),
        "strike": strike,
        "maturity": terms.maturity,
    }


PRODUCTS: dict[str, tuple[float, Callable[[Terms], Json]]] = {
    "digital": (22, partial(_claims, kind="drawdown_digital")),
    "insurance": (20, partial(_claims, kind="drawdown_insurance")),
    "drawdown before drawup": (6, partial(_race, kind="drawdown_before_drawup")),
    "drawup before drawdown": (5, partial(_race, kind="drawup_before_drawdown")),
    "drawdown occupation": (10, partial(_occupation, measure="drawdown")),
    "price occupation": (6, partial(_occupation, measure="price")),
    "drawup occupation": (4, partial(_occupation, measure="drawup")),
    "maximum drawdown": (6, _max_drawdown),
    "european": (9, _european),
    "digital on dates": (5, partial(_claims, kind="drawdown_digital", on_dates=True)),
    "insurance on dates": (5, partial(_claims, kind="drawdown_insurance", on_dates=True)),
    "maximum drawdown on dates": (2, partial(_max_drawdown, on_dates=True)),
}
WEIGHTS = {name: weight for name, (weight, _) in PRODUCTS.items()}
