"""Hard corners. Each bends an ordinary draw: its setting before the contract is drawn, or its terms after."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from benchmarks.validation import models
from benchmarks.validation.draw import Draw, Json, typed
from benchmarks.validation.products import WEIGHTS, Terms


@dataclass(frozen=True)
class Corner:
    weight: float
    before: Callable[[Terms, Json], None] = lambda terms, model: None
    after: Callable[[Draw, Json, Json], None] = lambda draw, market, product: None
    families: Mapping[str, float] = field(default_factory=lambda: models.FAMILIES)
    products: Mapping[str, float] = field(default_factory=lambda: WEIGHTS)


def _tiny_sigma(terms: Terms, model: Json) -> None:
    model["sigma"] = terms.draw.spanning(1e-7, 1e-2)
    terms.market["drift"] = drift = terms.draw.one_of(-1, -1, 1) * terms.draw.uniform(0.05, 0.6)
    terms.spread = 0.6 * abs(drift) * terms.maturity


def _tiny_jumps(terms: Terms, model: Json) -> None:
    draw, size = terms.draw, terms.draw.spanning(1e-4, 1e-2)
    model["intensity"] = draw.spanning(100, 1000)
    if model["type"] == "kou":
        model |= {"eta_up": typed(draw.spanning(1, 2) / size), "eta_down": typed(1 / size)}
    else:
        size *= draw.chance(0.7)
        model |= {"jump_mean": typed(size * draw.uniform(-1, 0.5)), "jump_std": size}
    terms.spread = math.sqrt((model["sigma"] ** 2 + model["intensity"] * size**2) * terms.maturity)


def _ends_of_the_ranges(terms: Terms, model: Json) -> None:
    terms.maturity = terms.draw.one_of(typed(1 / 365), 30.0)
    terms.spread = terms.draw.one_of(1e-3, 20.0)


def _negative_rate(terms: Terms, model: Json) -> None:
    terms.market["rate"] = terms.draw.uniform(-0.06, -0.01)


def _near_a_trigger(draw: Draw, market: Json, product: Json, share: float) -> None:
    """Leaves today's drawdown, or a race's drawup, at `share` of its trigger."""
    spot = market["spot"]
    market |= {"peak": spot, "trough": spot}
    if "drawup" in product and draw.chance(0.5):
        market["trough"] = spot / (1 + product["drawup"]) ** share
    else:
        market["peak"] = spot / (1 - product["drawdown"]) ** share


def _hair(draw: Draw, market: Json, product: Json) -> None:
    _near_a_trigger(draw, market, product, 1 - draw.spanning(1e-7, 1e-3))


def _already_happened(draw: Draw, market: Json, product: Json) -> None:
    _near_a_trigger(draw, market, product, draw.uniform(1.001, 1.5))


def _far_level(draw: Draw, market: Json, product: Json) -> None:
    ratio = draw.spanning(5, 1000)
    if "barrier" in product or "strike" in product:
        product["barrier" if "barrier" in product else "strike"] = typed(
            market["spot"] * ratio ** draw.one_of(-1, 1)
        )
    else:
        product["drawup" if "drawup" in product else "level"] = ratio


_TRIGGERED = {
    name: weight for name, weight in WEIGHTS.items() if not name.startswith(("maximum", "european"))
}
_WITH_A_LEVEL = ("price occupation", "drawup occupation", "drawdown before drawup", "european")

CORNERS = {
    "ordinary": Corner(85),
    "tiny sigma": Corner(3, _tiny_sigma, families={"black_scholes": 5, "kou": 1, "merton": 1, "cev": 1}),
    "tiny jumps": Corner(2.5, _tiny_jumps, families={"kou": 1, "merton": 1}),
    "ends of the ranges": Corner(2.5, _ends_of_the_ranges),
    "negative rate": Corner(1.5, _negative_rate),
    "a hair from the trigger": Corner(2.5, after=_hair, products=_TRIGGERED),
    "already happened": Corner(1.5, after=_already_happened, products=_TRIGGERED),
    "far level": Corner(1.5, after=_far_level, products=dict.fromkeys(_WITH_A_LEVEL, 1)),
}
