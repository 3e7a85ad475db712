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

    def intrinsic(self, growth: float) -> tuple[float, float]:
        """The payoff at the forward, and its rounding error."""
        forward = math.exp(growth * self.maturity)
        value = forward * max(-self.sign * math.expm1(self.log_strike - growth * self.maturity), 0.0)
        sizes = 1 + abs(self.log_strike) + abs(growth) * self.maturity
        return value, 4 * EPSILON * sizes * (value + forward * (value > 0))

    def allowed_error(self, value: float, tolerance: float) -> float:
        return max(self.negligible, tolerance * value)
