"""Heston's and Bates's dynamics, and the variance's generator by collocation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import exprel, log1p, roots_jacobi

from tests.reference.dynamics import dynamics_of, growth_of

_FINE_POINTS = 300


@dataclass(frozen=True)
class Bates:
    growth: float
    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float
    intensity: float = 0.0
    jump_mean: float = 0.0
    jump_std: float = 0.0

    @classmethod
    def of(cls, market, model):
        return cls(growth_of(market), **{name: value for name, value in model.items() if name != "type"})

    @property
    def drift(self):
        """Of the log price, when the variance is 0."""
        return self.growth - self.intensity * math.expm1(self.jump_mean + self.jump_std**2 / 2)

    @property
    def jumps(self):
        sizes = {"intensity": self.intensity, "jump_mean": self.jump_mean, "jump_std": self.jump_std}
        return dynamics_of({"spot": 1}, {"type": "merton", **sizes}).regimes[0].jumps

    def jump_exponent(self, z):
        return self.intensity * np.expm1(self.jump_mean * z + (self.jump_std * z) ** 2 / 2)

    def mean_variance(self, time):
        return self.theta + (self.v0 - self.theta) * exprel(-self.kappa * time)

    def spread(self, time):
        jumps = self.intensity * (self.jump_mean**2 + self.jump_std**2)
        return math.sqrt((self.mean_variance(time) + jumps) * time)

    def moment(self, z, time):
        """E[exp(z·X)], in the form of Albrecher et al. (2007), with no division by `vol_of_vol`."""
        square, b, s = self.vol_of_vol**2, self.kappa - self.rho * self.vol_of_vol * z, z * z - z
        d = np.sqrt(b * b - square * s)
        root, faded = s / (b + d), -np.expm1(-d * time)
        w = root * faded / (2 * d)
        logarithm = log1p(square * w) / square if square else w
        from_theta = self.kappa * self.theta * (root * time - 2 * logarithm)
        from_v0 = self.v0 * s * faded / (2 * d * (1 + square * w))
        return np.exp(from_theta + from_v0 + time * (self.drift * z + self.jump_exponent(z)))

    def variance_range(self, time, deviations):
        """The root of the variance is about normal, with a deviation that does not depend on its level."""
        times = time * np.geomspace(1e-4, 1, 40)
        mean = self.theta + (self.v0 - self.theta) * np.exp(-self.kappa * times)
        noise = deviations * self.vol_of_vol / 2 * np.sqrt(times * exprel(-self.kappa * times))
        low, high = (np.sqrt(mean) - noise).clip(0).min() ** 2, (np.sqrt(mean) + noise).max() ** 2
        # Where the drift outruns the noise, it has to point inwards at both ends.
        if deviations * np.ptp(np.sqrt(mean)) > noise[-1]:
            low, high = min(low, self.theta), max(high, self.theta)
        return 0.9 * low, 1.1 * high

    def likelihood(self, v, time):
        """Roughly the chance that the variance visits each level, by that normal law, a little blurred."""
        times = time * np.geomspace(1e-4, 1, 80)[:, None]
        mean = self.theta + (self.v0 - self.theta) * np.exp(-self.kappa * times)
        noise = self.vol_of_vol**2 / 4 * times * exprel(-self.kappa * times) + 0.01 * mean + 1e-30
        return np.exp(-((np.sqrt(v) - np.sqrt(mean)) ** 2 / (2 * noise)).min(axis=0)) + 1e-10

    def climb(self, time, deviations):
        """A fall too deep to regain. A martingale regains one of d with a chance of at most exp(−d)."""
        rise = self.reach(time, 1, deviations, self.variance_range(time, deviations)[1])
        return min(rise, 3 * deviations + max(self.growth, 0) * time)

    def reach(self, time, side, deviations, variance):
        """How far the log price can rise (`side` 1) or fall (−1) while its variance is at most `variance`."""
        expected = self.intensity * time
        jumps = (expected + deviations * math.sqrt(expected) + 1) * (expected > 0)
        trend = max(side * self.drift, 0) * time + max(side * self.jump_mean, 0) * jumps
        trend += variance * time / 2 * (side < 0)
        return trend + deviations * math.sqrt(variance * time + self.jump_std**2 * max(expected, jumps > 0))


class VarianceGrid:
    """Points in asinh(v / scale), on a range at whose ends the value is taken as linear in v.

    `generator` moves the variance, `covariance` is rho·vol_of_vol·v·∂/∂v, and `today` interpolates at v0.
    `crowding` below 1 draws the points towards 0.
    """

    def __init__(self, model, time, count, deviations, cut_power=2.0, crowding=1.0):
        low, high = model.variance_range(time, deviations)
        # Feller's ratio, with what is left of v0 counted as a further inflow.
        inflow = 2 * model.kappa * model.theta + model.v0 * math.exp(-model.kappa * time) / time
        feller = min(inflow / (model.vol_of_vol**2 + 1e-30), 1.0)
        # The further Feller's condition is broken, the more happens near 0.
        scale = np.clip(feller / 2, 0.02, 0.3) * model.mean_variance(time) * crowding
        first, last = np.arcsinh([low / scale, high / scale])
        # Lobatto's points for a weight like the variance's density, so that errors stay where paths are rare.
        # Near 0 that is v to the power of Feller's ratio less 1.
        fine, weights = roots_jacobi(_FINE_POINTS, cut_power, cut_power if low else feller)
        weights *= model.likelihood(scale * np.sinh(first + (last - first) * (fine + 1) / 2), time)
        inner = _gauss_points(fine, weights, count - 2)
        y = first + (last - first) * np.concatenate([[0], (inner + 1) / 2, [1]])
        basis = BarycentricInterpolator(y, np.eye(count))
        self.nodes = v = scale * np.sinh(y)
        self.today = basis(math.asinh(model.v0 / scale))
        # Derivatives in v, by the chain rule.
        stretch = (scale * np.cosh(y))[:, None]
        in_y = basis.derivative(y)
        slope = in_y / stretch
        curvature = (in_y @ in_y - np.tanh(y)[:, None] * in_y) / stretch**2
        pull, noise = model.kappa * (model.theta - v), v.copy()
        pull[0], pull[-1], noise[[0, -1]] = max(pull[0], 0), min(pull[-1], 0), 0
        self.generator = pull[:, None] * slope + model.vol_of_vol**2 / 2 * noise[:, None] * curvature
        self.covariance = model.rho * model.vol_of_vol * noise[:, None] * slope


def _gauss_points(points, weights, count):
    """The eigenvalues of multiplying by x, among the polynomials that the weights make orthonormal."""
    polynomials = np.polynomial.chebyshev.chebvander(points, count - 1)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * polynomials)[0]
    return np.linalg.eigvalsh(basis.T @ (points[:, None] * basis))
