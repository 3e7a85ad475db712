"""The sample of `heston` and `bates`: parameters like fits to index surfaces, and corners bent from them."""

import math
from collections.abc import Callable

from tests.validation.run import cases
from tests.validation.run.corners import Corner
from tests.validation.run.draw import Draw, Json, typed
from tests.validation.run.products import WEIGHTS, Terms

FAMILIES = {"heston": 2.0, "bates": 1.0}
#: These have only a simulated reference, which confirms nothing, so fewer are drawn than in the main sample.
_SIMULATED = ("drawdown before drawup", "drawup before drawdown", "price occupation", "drawup occupation")
PRODUCTS = WEIGHTS | dict.fromkeys(_SIMULATED, 1.5)


def fitted(draw: Draw, family: str) -> Json:
    """Feller's ratio, 2·kappa·theta / vol_of_vol², is 0.15 to 3."""
    kappa, theta = draw.spanning(0.5, 16), draw.spanning(0.015, 0.15)
    model = {
        "type": family,
        "v0": typed(theta * draw.spanning(0.3, 3)),
        "kappa": kappa,
        "theta": theta,
        "vol_of_vol": typed(math.sqrt(2 * kappa * theta / draw.spanning(0.15, 3))),
        "rho": draw.uniform(-0.85, -0.2),
    }
    if family == "bates":
        model["intensity"], model["jump_mean"] = draw.spanning(0.05, 2), draw.uniform(-0.3, 0.05)
        model["jump_std"] = draw.spanning(0.03, 0.3)
    return model


def _corner(
    weight: float,
    bent: Callable[[Draw], Json] = lambda draw: {},
    before: Callable[[Terms, Json], None] = lambda terms, model: None,
) -> Corner:
    def model(draw: Draw, family: str, spot: float, maturity: float) -> Json:
        return fitted(draw, family) | bent(draw)

    return Corner(weight, before, families=FAMILIES, products=PRODUCTS, model=model)


def _or_zero(draw: Draw, low: float, high: float) -> float:
    return 0.0 if draw.chance(0.25) else draw.spanning(low, high)


def _any_correlation(draw: Draw) -> Json:
    return {"rho": draw.one_of(-1.0, 1.0, draw.uniform(-1, -0.85), draw.uniform(0, 1))}


def _day_or_thirty_years(terms: Terms, model: Json) -> None:
    maturity = terms.draw.one_of(typed(1 / 365), 30.0)
    terms.spread *= math.sqrt(maturity / terms.maturity)
    terms.maturity, terms.smallest_fall = maturity, 1e-3


ORDINARY = {"market-like": _corner(100)}
WIDE = {
    "vol_of_vol near 0": _corner(12, lambda draw: {"vol_of_vol": _or_zero(draw, 1e-6, 0.1)}),
    "vol_of_vol to 5": _corner(16, lambda draw: {"vol_of_vol": draw.reaching(1, 5)}),
    "rho from −1 to 1": _corner(18, _any_correlation),
    "v0 near 0": _corner(14, lambda draw: {"v0": _or_zero(draw, 1e-6, 3e-3)}),
    "v0 far above theta": _corner(14, lambda draw: {"v0": draw.spanning(0.5, 4)}),
    "kappa near 0": _corner(14, lambda draw: {"kappa": _or_zero(draw, 1e-6, 0.1)}),
    "a day or 30 years": _corner(12, before=_day_or_thirty_years),
}


def draw_case(seed: int, index: int) -> cases.Case:
    return cases.draw_case(seed, index, ORDINARY, WIDE)
