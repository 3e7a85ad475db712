"""A European option as the numerical methods see it."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Option:
    """Pays (sign · (exp(x) − exp(log_strike)))⁺ at maturity, where x = ln(S / spot).

    `negligible` is the error, in the payoff's units, that is small enough however little the option is worth.
    """

    sign: int
    log_strike: float
    maturity: float
    negligible: float

    def payoff(self, x: Real) -> Real:
        return math.exp(self.log_strike) * np.maximum(self.sign * np.expm1(x - self.log_strike), 0.0)

    def allowed_error(self, value: float, tolerance: float) -> float:
        return max(self.negligible, tolerance * value)
