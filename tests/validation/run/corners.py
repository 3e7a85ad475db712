"""Hard corners. Each bends an ordinary draw: its setting before the contract is drawn, or its terms after."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tests.validation.run import models, wide_models
from tests.validation.run.draw import Draw, Json, typed
from tests.validation.run.products import MOST_DATES, WEIGHTS, Terms


@dataclass(frozen=True)
class Corner:
    weight: float
    before: Callable[[Terms, Json], None] = lambda terms, model: None
    after: Callable[[Draw, Json, Json], None] = lambda draw, market, product: None
    families: Mapping[str, float] = field(default_factory=lambda: models.FAMILIES)
    products: Mapping[str, float] = field(default_factory=lambda: WEIGHTS)
    model: Callable[[Draw, str, float, float], Json] = models.model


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


def _near_the_jumps(terms: Terms, model: Json) -> None:
    """Large jumps swamp the variance. A level matters on the scale of the diffusion, or of one jump."""
    merton = max(model.get("regimes", [model]), key=lambda part: abs(part.get("jump_mean", 0)))
    scales = [terms.spread]
    scales += [merton["sigma"] * math.sqrt(terms.maturity)] if "sigma" in merton else []
    scales += [min(abs(merton["jump_mean"]), 2.0)] if "jump_mean" in merton else []
    terms.spread = terms.draw.one_of(*scales)


def _market_limits(terms: Terms, model: Json) -> None:
    draw, market = terms.draw, terms.market
    for name in ("rate", "dividend_yield", "drift"):
        if draw.chance(0.25):
            market[name] = draw.one_of(-1, 1, 1) * draw.reaching(0.1, 5)
    if draw.chance(0.3) and not {"reference", "prices"} & set(model):
        market["spot"] = draw.spanning(1e-24, 1e24)
    if draw.chance(0.6):
        maturity = draw.one_of(draw.reaching(1e-6, 1 / 365), draw.reaching(30, 100))
        terms.spread *= math.sqrt(maturity / terms.maturity)
        terms.maturity = maturity
    terms.smallest_fall = 2e-5


def _contract_limits(draw: Draw, market: Json, product: Json) -> None:
    if "drawdown" in product and "level" not in product and draw.chance(0.3):
        product["drawdown"] = {"log": draw.reaching(1e-6, 50)}
        product.pop("awaiting_recovery", None)
        market |= {"peak": market["spot"], "trough": market["spot"]}
    for name in ("count", "max_claims"):
        if name in product and draw.chance(0.3):
            product[name] = round(draw.reaching(10, 1000))
    if "observations_per_year" in product:
        rate = draw.spanning(1, MOST_DATES) / product["maturity"]
        product["observations_per_year"] = typed(min(rate, 100_000))


def _barrier_at_spot(draw: Draw, market: Json, product: Json) -> None:
    distance = draw.one_of(-1, 0, 1) * draw.spanning(1e-7, 1e-2)
    product["barrier"] = market["spot"] * math.exp(distance)


def _unlikely_race(draw: Draw, market: Json, product: Json) -> None:
    """One level is moved 2 to 12 times as far away, mostly the one that pays."""
    factor = draw.spanning(2, 12)
    if (product["type"] == "drawdown_before_drawup") == draw.chance(0.8):
        product["drawdown"] = {"log": typed(min(-factor * math.log1p(-product["drawdown"]), 10))}
    else:
        product["drawup"] = {"log": typed(min(factor * math.log1p(product["drawup"]), 10))}


_TRIGGERED = {
    name: weight for name, weight in WEIGHTS.items() if not name.startswith(("maximum", "european"))
}
_WITH_A_LEVEL = ("price occupation", "drawup occupation", "drawdown before drawup", "european")
_RACES = {"drawdown before drawup": 1, "drawup before drawdown": 1}
_LEVY = dict.fromkeys(models.LEVY, 1.0) | {"black_scholes": 0.3}
_MOSTLY_BY_LEVEL = models.FAMILIES | {"cev": 3, "local_vol": 3}

ORDINARY = {
    "market-like": Corner(85),
    "tiny sigma": Corner(3, _tiny_sigma, families={"black_scholes": 5, "kou": 1, "merton": 1, "cev": 1}),
    "tiny jumps": Corner(2.5, _tiny_jumps, families={"kou": 1, "merton": 1}),
    "ends of the ranges": Corner(2.5, _ends_of_the_ranges),
    "negative rate": Corner(1.5, _negative_rate),
    "a hair from the trigger": Corner(2.5, after=_hair, products=_TRIGGERED),
    "already happened": Corner(1.5, after=_already_happened, products=_TRIGGERED),
    "far level": Corner(1.5, after=_far_level, products=dict.fromkeys(_WITH_A_LEVEL, 1)),
}
WIDE = {
    "crash jumps": Corner(
        30,
        _near_the_jumps,
        families={"merton": 6, "regime_switching": 1.5, "elastic_jumps": 1},
        model=wide_models.crash,
    ),
    "calibration's bounds": Corner(22, _near_the_jumps, families=_LEVY, model=wide_models.CALIBRATED),
    "fitting's bounds": Corner(8, families=_LEVY | {"cgmy": 0}, model=wide_models.FITTED),
    "limits of the models": Corner(
        12, _near_the_jumps, families=_LEVY | {"regime_switching": 1.5}, model=wide_models.accepted
    ),
    "limits of the terms": Corner(7, _market_limits, _contract_limits),
    "steep volatility": Corner(
        13, families={"cev": 3, "local_vol": 3, "elastic_jumps": 1}, model=wide_models.steep
    ),
    "barrier at spot": Corner(
        4, after=_barrier_at_spot, families=_MOSTLY_BY_LEVEL, products={"price occupation": 1}
    ),
    "unlikely race": Corner(4, after=_unlikely_race, families=_MOSTLY_BY_LEVEL, products=_RACES),
}
#: The weights of each group add up to 100, so each has half of the requests.
CORNERS = ORDINARY | WIDE
