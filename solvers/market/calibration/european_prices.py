"""A model's European prices as arrays, for drawing a fitted surface or for a search of the user's own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.engines.european.trapezoid import fill_prices
from solvers.errors import Unpriceable, require
from solvers.inputs import DEFAULT_NUMERICS, MAX_PRICE, MAX_TIME, MIN_PRICE, MIN_TIME, Market, Numerics
from solvers.many import PricingTask, price_many
from solvers.models.base import Model
from solvers.models.bates import Bates
from solvers.models.black_scholes import BlackScholes
from solvers.models.heston import Heston
from solvers.models.merton import Merton
from solvers.notices import PLAUSIBLE_RATES
from solvers.products.european import European, OptionKind
from solvers.results import Notice
from solvers.typecheck import checked

_LISTS, _NUMBERS = (list, tuple), (float, int)


class EuropeanPrices(NamedTuple):
    """An entry for each option. `converged` is true if all of them are."""

    prices: Real
    error_estimates: Real
    converged: bool
    warnings: tuple[Notice, ...]


def price_europeans(
    market: Market,
    model: Model,
    kind: OptionKind,
    strikes: Sequence[float],
    maturities: Sequence[float],
    numerics: Numerics = DEFAULT_NUMERICS,
) -> EuropeanPrices:
    """As `price_many`. With flat rates, Black–Scholes, Merton, Heston and Bates take one kernel call."""
    found = _at_once(market, model, kind, strikes, maturities, numerics)
    return found or _from_any_inputs(market, model, kind, strikes, maturities, numerics)


@checked
def _from_any_inputs(
    market: Market,
    model: Model,
    kind: OptionKind,
    strikes: Sequence[float],
    maturities: Sequence[float],
    numerics: Numerics,
) -> EuropeanPrices:
    require(
        len(strikes) == len(maturities) > 0,
        "maturities",
        "Give one or more strikes, and one maturity for each.",
    )
    # Arrays and NumPy's numbers have become plain.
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
    """None where there is anything to convert, to refuse, to warn of or to solve another way.

    One option takes less time to price than `checked` takes, so the inputs may be anything.
    """
    if not (type(market) is Market and type(numerics) is Numerics and type(kind) is str):
        return None
    rate, dividend_yield, (lowest, highest) = market.rate, market.dividend_yield, PLAUSIBLE_RATES
    if not (
        kind in ("call", "put")
        and type(rate) is type(dividend_yield) is float
        and lowest <= rate <= highest
        and lowest <= dividend_yield <= highest
        and market.drift is None
        and not market.dividends
        and numerics.method == "auto"
        and numerics.grid_points is None
        and _are_within(strikes, MIN_PRICE, MAX_PRICE)
        and _are_within(maturities, MIN_TIME, MAX_TIME)
        and len(strikes) == len(maturities) > 0
        and (law := _as_bates(model))
        and not model.percentages(market)
    ):
        return None
    prices, errors = np.array(strikes, float), np.array(maturities, float)
    if fill_prices(
        prices, errors, kind == "call", market.spot, rate, dividend_yield, numerics.tolerance, law
    ):
        return EuropeanPrices(prices, errors, True, ())
    return None


def _are_within(values: Sequence[float], least: float, most: float) -> bool:
    if type(values) not in _LISTS:
        return False
    for value in values:  # noqa: SIM110, since a generator is slow to start
        if not (type(value) in _NUMBERS and least <= value <= most):
            return False
    return True


def _as_bates(model: Model) -> tuple[float, ...] | None:
    """The fields of the Bates model with the same law. Two have a variance that stands still."""
    if type(model) is Heston:
        return model.v0, model.kappa, model.theta, model.vol_of_vol, model.rho, 0.0, 0.0, 0.0
    if type(model) is Bates:
        jumps = model.intensity, model.jump_mean, model.jump_std
        return model.v0, model.kappa, model.theta, model.vol_of_vol, model.rho, *jumps
    if type(model) is BlackScholes and type(model.sigma) is float:
        return model.sigma**2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if type(model) is Merton and model.beta == model.intensity_beta == 0:
        return model.sigma**2, 0.0, 0.0, 0.0, 0.0, model.intensity, model.jump_mean, model.jump_std
    return None
