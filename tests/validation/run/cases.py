"""Seeded requests. Each depends on its seed and index alone, so any run of them is a fair sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from tests.reference.dynamics import dynamics_of
from tests.reference.volatility.model import Bates
from tests.validation.run import models
from tests.validation.run.corners import ORDINARY, WIDE, Corner
from tests.validation.run.draw import Draw, Json
from tests.validation.run.products import PRODUCTS, Terms


@dataclass(frozen=True)
class Case:
    seed: int
    index: int
    model: str
    product: str
    corner: str
    request: Json
    ranges: str


def draw_case(
    seed: int, index: int, ordinary: Mapping[str, Corner] = ORDINARY, wide: Mapping[str, Corner] = WIDE
) -> Case:
    draw, corners = Draw(seed, index), {**ordinary, **wide}
    corner_name = draw.weighted({name: corner.weight for name, corner in corners.items()})
    corner = corners[corner_name]
    family, product_name = draw.weighted(corner.families), draw.weighted(corner.products)
    maturity = draw.spanning(1 / 365, 30) if draw.chance(0.5) else draw.spanning(0.1, 5)
    market = models.market(draw)
    model = corner.model(draw, family, market["spot"], maturity)
    # A heavy tail inflates the variance, so the spread is capped at what a 120% volatility gives.
    dynamics = Bates.of(market, model) if "v0" in model else dynamics_of(market, model)
    spread = min(dynamics.spread(maturity), 1.2 * math.sqrt(maturity))
    terms = Terms(draw, market, maturity, spread)
    corner.before(terms, model)
    product = PRODUCTS[product_name][1](terms)
    corner.after(draw, market, product)
    request = {"market": market, "model": model, "product": product}
    ranges = "wide" if corner_name in wide else "ordinary"
    return Case(seed, index, family, product_name, corner_name, request, ranges)
