"""When a power of the price has an infinite mean because a stochastic variance can run away with it.

On the clock ∫ v dt, a large variance and the log price are two Brownian motions, and no rate of discount is
felt. A power's mean is then finite only if it is so with a factor exp(b·v), for some b ≥ 0. That factor turns
the log price's drift into rho·vol_of_vol·b − 1/2, and kills at the rate kappa·b − (vol_of_vol·b)²/2.
"""

import numpy as np

from solvers.models.variance import SquareRootVariance

#: The values of vol_of_vol · b that are tried.
_TILTS = np.append(0.0, np.geomspace(1e-6, 1e4, 4000))


def taming_exponent(variance: SquareRootVariance, power: float, drawdown: float | None) -> float | None:
    """About the least b for S^power, paid at a drawdown or else at any time. None if the mean explodes."""
    if 0 <= power <= 1 or (drawdown is not None and power < 0):
        return 0.0
    vol_of_vol = max(variance.vol_of_vol, 1e-5 * variance.kappa, 1e-12)
    drift = variance.rho * _TILTS - 0.5
    killing = _TILTS * (variance.kappa / vol_of_vol - _TILTS / 2)
    if drawdown is None:
        is_finite = power * (drift + power / 2) <= killing
    else:
        # The peak at a drawdown is exponential, at the rate W′/W of the scale function W.
        root = np.sqrt(drift**2 + 2 * killing + 0j) + 1e-12
        is_finite = (root.imag * drawdown < np.pi) & (power < (root / np.tanh(root * drawdown)).real - drift)
    return float(_TILTS[is_finite.argmax()] / vol_of_vol) if is_finite.any() else None
