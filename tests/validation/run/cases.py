"""Seeded requests. Each depends on its seed and index alone, so any run of them is a fair sample."""

import math
from dataclasses import dataclass

from tests.reference.dynamics import dynamics_of
from tests.validation.run import models
from tests.validation.run.corners import CORNERS, WIDE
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

    @property
    def ranges(self) -> str:
        return "wide" if self.corner in WIDE else "ordinary"


def draw_case(seed: int, index: int) -> Case:
    draw = Draw(seed, index)
    corner_name = draw.weighted({name: corner.weight for name, corner in CORNERS.items()})
    corner = CORNERS[corner_name]
    family, product_name = draw.weighted(corner.families), draw.weighted(corner.products)
    maturity = draw.spanning(1 / 365, 30) if draw.chance(0.5) else draw.spanning(0.1, 5)
    market = models.market(draw)
    model = corner.model(draw, family, market["spot"], maturity)
    # A heavy tail inflates the variance, so the spread is capped at what a 120% volatility gives.
    spread = min(dynamics_of(market, model).spread(maturity), 1.2 * math.sqrt(maturity))
    terms = Terms(draw, market, maturity, spread)
    corner.before(terms, model)
    product = PRODUCTS[product_name][1](terms)
    corner.after(draw, market, product)
    return Case(
        seed, index, family, product_name, corner_name, {"market": market, "model": model, "product": product}
    )
