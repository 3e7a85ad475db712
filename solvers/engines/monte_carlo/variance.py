"""A step of Heston's variance, by Andersen's (2008) quadratic-exponential scheme."""

import math
from typing import NamedTuple

from solvers.compiled import kernel

#: The variance of the step's end, over its mean squared, above which its law is taken as exponential.
_SWITCH = 1.5


class Variance(NamedTuple):
    """`SquareRootVariance` for the kernels. `independent` is √(1 − rho²)."""

    v0: float = 0.0
    kappa: float = 0.0
    theta: float = 0.0
    vol_of_vol: float = 0.0
    rho: float = 0.0
    independent: float = 1.0


@kernel
def advance(variance: Variance, v: float, step: float, z: float) -> tuple[float, float, float]:
    """From a standard normal z: v at the step's end, ∫ v dt, and ∫ √v dW.

    The last is the end's own surprise, scaled to its true variance, so nothing is divided by vol_of_vol.
    """
    decay = variance.kappa * step
    reverted = -math.expm1(-decay)
    weight = reverted / decay if decay > 0 else 1.0
    mean = v + (variance.theta - v) * reverted
    if mean < 1e-100:
        return 0.0, 0.0, 0.0
    integral = step * max(variance.theta + (v - variance.theta) * weight, 0.0)
    spread = variance.vol_of_vol**2 * step * weight * (mean - variance.theta * reverted / 2) / mean**2
    root = math.sqrt(spread)
    if spread <= _SWITCH:
        centre = 2 - spread + math.sqrt(4 - 2 * spread)
        surprise = (2 * math.sqrt(centre) * z + root * (z * z - 1)) / (spread + centre)
    else:
        beyond = math.erfc(z / math.sqrt(2)) * (spread + 1) / 4
        surprise = (max(-math.log(beyond), 0.0) * (spread + 1) / 2 - 1) / root
    change = mean * root * surprise
    return max(mean + change, 0.0), max(integral + change * step / 2, 0.0), math.sqrt(integral) * surprise
