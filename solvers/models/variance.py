"""Heston's variance: the square-root diffusion of Cox, Ingersoll and Ross (1985)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real


@dataclass(frozen=True)
class SquareRootVariance:
    """dv = kappa·(theta − v) dt + vol_of_vol·√v dW from `v0`, where W is correlated with the price by rho."""

    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float

    @property
    def is_degenerate(self) -> bool:
        """Whether values can stand still for three numbers of nodes and then move. Found by experiment."""
        return abs(self.rho) > 0.92

    def mean(self, times: Real) -> Real:
        """E[v(t)]."""
        return self.v0 - (self.theta - self.v0) * np.expm1(-self.kappa * times)

    def average(self, horizon: float) -> float:
        """The mean of v's average until the horizon."""
        decay = self.kappa * horizon
        share = decay / 2 if decay < 1e-8 else 1 - float(exprel(-decay))
        return self.v0 + (self.theta - self.v0) * share

    def extremes(self, times: Real, rarity: Real | float) -> tuple[Real, Real]:
        """Levels that v(t) is below, and above, with a probability under about exp(−rarity)."""
        spread = self.vol_of_vol * np.sqrt(rarity * times * exprel(-self.kappa * times) / 2)
        centre = np.sqrt(self.mean(times))
        return np.maximum(centre - spread, 0.0) ** 2, (centre + spread) ** 2
