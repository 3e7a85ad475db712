"""A model's log normalised time value for every quote at once, however far in the wings.

A value that was cut off, or left to rounding error, would no longer move with the parameters. Its quote would
stop pulling on the search, which would then come to rest short of the minimum.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real
from solvers.budget import spend
from solvers.engines.european import heston
from solvers.engines.european.black import black
from solvers.engines.european.cev import LEAST_TAIL, cox
from solvers.engines.european.characteristic import CharacteristicFunction
from solvers.engines.european.fourier import time_values
from solvers.errors import require
from solvers.features import Feature
from solvers.inputs import Market
from solvers.market.calibration.quotes import Surface
from solvers.models.affine import AffineLaw
from solvers.models.base import Model
from solvers.models.cev import CEV
from solvers.models.heston import Heston

#: Below this beta² · variance, Cox's formula is slow and its expansion is as good.
_NEARLY_LOGNORMAL = 5e-5
#: Of each quote under stochastic volatility.
_WORK_A_NODE = 25
_UNIT_MARKET = Market(1.0)


class Precision(NamedTuple):
    """Of a Fourier price: on the line that all quotes share, and then relative to each quote's own value."""

    absolute: float
    relative: float
    most_panels: int


ROUGH, FINE = Precision(1e-11, 1e-2, 120), Precision(1e-13, 1e-5, 600)
#: Prices that are never differenced can be rougher still.
_ROUGH_WITH_SLOPES = ROUGH._replace(absolute=1e-7)


def model_log_values(model: Model, surface: Surface, precision: Precision, negligible: float) -> Real:
    if isinstance(model, Heston):
        return heston_log_values(model, surface, precision, negligible)[0]
    pricer = cev_log_values if isinstance(model, CEV) else levy_log_values
    return pricer(model, surface, precision, negligible)


def levy_log_values(model: Model, surface: Surface, precision: Precision, negligible: float) -> Real:
    """A Lévy model sees the rates only through the forward, so quotes with different rates share a solve.

    An error below `negligible`, in units of the forward, is enough however small the value.
    """
    process, moneyness = model.process(_UNIT_MARKET), surface.moneyness
    require(
        Feature.LOCAL_COEFFICIENTS not in process.features,
        "model_type",
        "This model depends on the price, so it has no characteristic function to fit with. Choose another.",
    )
    if process.features == Feature.NONE:
        variance = float(process.regimes[0].variance(np.zeros(1))[0])
        return black(moneyness, np.sqrt(variance * surface.maturities))[0]
    law = CharacteristicFunction.of(process, 0.0)
    found = time_values(law, surface.maturities, moneyness, negligible, *precision)
    # Where a value is lost in its error, that bounds it, and moves with the parameters as the value does.
    return found.log_units + np.log(np.maximum(found.values, found.errors)) - np.minimum(moneyness, 0.0)


def heston_log_values(
    model: Model, surface: Surface, precision: Precision, negligible: float, slopes: int = 0
) -> tuple[Real, Real]:
    """As `levy_log_values`, and their derivatives to the model's first fields, a column for each."""
    volatility, moneyness = model.process(_UNIT_MARKET).stochastic_volatility, surface.moneyness
    assert volatility is not None
    law, allowed = (
        AffineLaw.of(volatility.variance, volatility.rest.jumps),
        np.full(moneyness.size, negligible),
    )
    if precision is ROUGH:
        precision = _ROUGH_WITH_SLOPES
    table = heston.time_values(law, surface.maturities, moneyness, allowed, *precision, slopes)
    spend(_WORK_A_NODE * (1 + slopes / 4) * float(table[:, heston.NODES].sum()))
    values = np.maximum(table[:, heston.VALUE], table[:, heston.ERROR])
    log_values = table[:, heston.LOG_UNIT] + np.log(values) - np.minimum(moneyness, 0.0)
    return log_values, table[:, heston.SLOPES :] / values[:, None]


def cev_log_values(model: Model, surface: Surface, precision: Precision, negligible: float) -> Real:
    """For `reference` at spot and beta ≤ 0. Cox's formula, or where that fails its short-time expansion."""
    parameters = model.parameters()
    beta, moneyness = parameters["beta"], surface.moneyness
    variances = parameters["sigma"] ** 2 * surface.maturities * surface.mean_forward_powers(2 * beta)
    # The harmonic mean of the volatility between forward and strike, with its first correction in time.
    deviations = np.sqrt(variances) / exprel(-beta * moneyness)
    is_skewed = beta**2 * variances > _NEARLY_LOGNORMAL
    log_values = black(moneyness, deviations * (1 + (beta * deviations) ** 2 / 24))[0]
    if is_skewed.any():
        values = cox(beta, variances[is_skewed], moneyness[is_skewed])[0]
        log_values[is_skewed] = np.log(values, out=log_values[is_skewed], where=values > LEAST_TAIL)
    return log_values
