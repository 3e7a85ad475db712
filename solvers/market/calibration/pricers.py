"""A model's value for every quote at once, as the shares of `implied_vol`.

With `exact`, values far in the wings keep their relative accuracy, at a cost that a search cannot afford.
"""

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real
from solvers.engines.european.characteristic import Characteristic
from solvers.engines.european.fourier import shared_line, time_values
from solvers.inputs import Market
from solvers.market.calibration.implied_vol import black_share
from solvers.market.calibration.quotes import Surface
from solvers.models.base import Model

_SEARCH_ACCURACY = 1e-11
_SEARCH_PANELS = 120
_NEARLY_LOGNORMAL = 5e-5


def levy_shares(model: Model, surface: Surface, exact: bool) -> Real:
    """A Lévy model sees the rates only through the forward, so quotes with different rates share a solve."""
    process = model.process(Market(1.0))
    if not process.has_jumps:
        variance = float(process.regimes[0].variance(np.zeros(1))[0])
        return black_share(surface.moneyness, np.sqrt(variance * surface.maturities))
    law, caps = Characteristic.of(process, 0.0), np.minimum(np.exp(surface.moneyness), 1.0)
    if exact:
        found = time_values(law, surface.maturities, surface.moneyness, 1e-7 * caps * np.abs(surface.shares))
    else:
        found = shared_line(law, surface.maturities, surface.moneyness, _SEARCH_ACCURACY, _SEARCH_PANELS)
    return found.values / caps


def cev_shares(model: Model, surface: Surface, exact: bool) -> Real:
    """The forward is a CEV process without drift on another clock, for `reference` at spot and beta ≤ 0."""
    parameters = model.parameters()
    beta, moneyness = parameters["beta"], surface.moneyness
    variances = parameters["sigma"] ** 2 * surface.maturities * exprel(2 * beta * surface.log_growths)
    # The closed form slows without limit as beta nears 0, where the volatility's harmonic mean serves.
    deviations = np.sqrt(variances) / exprel(-beta * moneyness)
    shares = black_share(moneyness, deviations * (1 + (beta * deviations) ** 2 / 24))
    skewed = beta**2 * variances > _NEARLY_LOGNORMAL
    if skewed.any():
        shares[skewed] = _chi_square_shares(-1 / beta, beta**2 * variances[skewed], moneyness[skewed])
    return shares


def _chi_square_shares(freedom: float, clocks: Real, moneyness: Real) -> Real:
    """Cox's formula, in noncentral chi-square laws."""
    from scipy.stats import ncx2  # 45 MB and a second, which a server that only prices should not pay

    forward = 1 / clocks
    out_of_reach = (np.sqrt(forward) + np.sqrt(freedom) + 30) ** 2
    strike = np.minimum(np.exp(2 * moneyness / freedom) / clocks, out_of_reach)
    calls, puts, shares = moneyness >= 0, moneyness < 0, np.empty(clocks.size)
    shares[calls] = ncx2.sf(strike[calls], freedom + 2, forward[calls])
    shares[calls] -= np.exp(moneyness[calls]) * ncx2.cdf(forward[calls], freedom, strike[calls])
    shares[puts] = ncx2.sf(forward[puts], freedom, strike[puts])
    shares[puts] -= np.exp(-moneyness[puts]) * ncx2.cdf(strike[puts], freedom + 2, forward[puts])
    return shares
