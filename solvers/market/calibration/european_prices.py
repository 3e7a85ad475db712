"""A model's European prices as arrays, for drawing a fitted surface or for a search of the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.engines.european.heston import mean_payoffs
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
    if found := _at_once(
        market, model, kind, np.array(strikes, float), np.array(maturities, float), numerics
    ):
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
    market: Market, model: Model, kind: OptionKind, strikes: Real, maturities: Real, numerics: Numerics
) -> EuropeanPrices | None:
    """None where there is anything to refuse, to warn of or to solve another way."""
    if not market.is_flat or market.drift is not None or numerics.features != Feature.AUTO:
        return None
    longest = min(MAX_TIME, MAX_LOG_DISTANCE / (market.fastest_rate + 1e-9))
    are_usual = (
        (strikes >= MIN_PRICE) & (strikes <= MAX_PRICE) & (maturities >= MIN_TIME) & (maturities <= longest)
    )
    if not isinstance(model, Heston) or not are_usual.all():
        return None
    volatility = model.process(market).stochastic_volatility
    assert volatility is not None
    signs, log_strikes = np.full(strikes.size, 1.0 if kind == "call" else -1.0), np.log(strikes / market.spot)
    allowed = numerics.tolerance / market.spot, numerics.tolerance
    payoffs = mean_payoffs(AffineLaw.of(volatility), market.growth, signs, log_strikes, maturities, *allowed)
    prices, errors = payoffs[:, :2].T * (market.spot * np.exp(-market.zero_rate(1.0) * maturities))
    if not (errors <= numerics.tolerance * np.maximum(prices, 1.0)).all():
        return None
    return EuropeanPrices(prices, errors, True, input_notices(market, model))
