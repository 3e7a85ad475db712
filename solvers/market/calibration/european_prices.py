"""A model's European prices as arrays, for drawing a fitted surface or for a search of the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.engines.european import trapezoid
from solvers.errors import Unpriceable, require
from solvers.features import Feature
from solvers.inputs import DEFAULT_NUMERICS, MAX_PRICE, MAX_TIME, MIN_PRICE, MIN_TIME, Market, Numerics
from solvers.many import PricingTask, price_many
from solvers.market.calibration.quotes import MAX_LOG_DISTANCE
from solvers.models.affine import AffineLaw
from solvers.models.base import Model
from solvers.models.heston import Heston
from solvers.notices import input_notices
from solvers.products.european import European, OptionKind
from solvers.results import Notice
from solvers.typecheck import checked


@dataclass(frozen=True)
class EuropeanPrices:
    """An entry for each option. `converged` is true if all of them are."""

    prices: Real
    error_estimates: Real
    converged: bool
    warnings: tuple[Notice, ...]


@checked
def price_europeans(
    market: Market,
    model: Model,
    kind: OptionKind,
    strikes: Sequence[float],
    maturities: Sequence[float],
    numerics: Numerics = DEFAULT_NUMERICS,
) -> EuropeanPrices:
    """As `price_many`. Under Heston and Bates with flat rates, it is much quicker: one kernel call."""
    require(
        len(strikes) == len(maturities) > 0,
        "maturities",
        "Give one or more strikes, and one maturity for each.",
    )
    if found := _at_once(market, model, kind, strikes, maturities, numerics):
        return found
    options = (European(kind=kind, strike=k, maturity=t) for k, t in zip(strikes, maturities, strict=True))
    results = []
    for result in price_many([PricingTask(market, model, option, numerics) for option in options]):
        if isinstance(result, Unpriceable):
            raise result
        results.append(result)
    prices, errors = np.array([(each.price, each.error_estimate) for each in results]).T
    warnings = tuple(dict.fromkeys(notice for each in results for notice in each.warnings))
    return EuropeanPrices(prices, errors, all(each.converged for each in results), warnings)


def _at_once(
    market: Market,
    model: Model,
    kind: OptionKind,
    strikes: Sequence[float],
    maturities: Sequence[float],
    numerics: Numerics,
) -> EuropeanPrices | None:
    """None where there is anything to refuse, to warn of or to solve another way."""
    is_plain = market.is_flat and market.drift is None and numerics.features is Feature.AUTO
    if not (is_plain and isinstance(model, Heston)):
        return None
    longest = min(MAX_TIME, MAX_LOG_DISTANCE / (market.fastest_rate + 1e-9))
    if (
        min(strikes) < MIN_PRICE
        or max(strikes) > MAX_PRICE
        or min(maturities) < MIN_TIME
        or max(maturities) > longest
    ):
        return None
    table, is_converged = trapezoid.prices(
        AffineLaw.of(model.variance, model.jump_law()),
        (market.spot, market.zero_rate(1.0), market.growth),
        kind == "call",
        np.array((strikes, maturities)),
        numerics.tolerance,
    )
    return EuropeanPrices(table[0], table[1], True, input_notices(market, model)) if is_converged else None
