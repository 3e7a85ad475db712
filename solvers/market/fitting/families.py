"""Each model that can be fitted, in the coordinates of its search.

The first coordinate is the drift of one step. Lengths are in the sample's standard deviations, and positive
parameters are searched by their logarithms.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import exp, log

import numpy as np

from solvers.arrays import Real
from solvers.market.fitting import densities
from solvers.market.fitting.sample import Sample
from solvers.models.base import LevyModel
from solvers.models.black_scholes import BlackScholes
from solvers.models.elastic import MAX_INTENSITY
from solvers.models.kou import Kou
from solvers.models.merton import Merton
from solvers.models.nig import NIG
from solvers.models.variance_gamma import VarianceGamma

#: A coordinate's lowest and highest value, and the model's field that it bears on.
Range = tuple[float, float, str]

_DRIFT: Range = (-10.0, 10.0, "drift")
# With no floor on sigma, a spike on any one return has infinite likelihood.
_SIGMA: Range = (log(0.05), log(1.5), "sigma")
_SPREAD: Range = (log(0.05), log(20), "variance")


class Family(ABC):
    names: tuple[str, ...]

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @abstractmethod
    def ranges(self) -> Sequence[Range]: ...

    @abstractmethod
    def starts(self) -> Sequence[Sequence[float]]: ...

    @abstractmethod
    def log_density(self, x: Real, at: Real) -> Real: ...

    @abstractmethod
    def model(self, at: Real) -> LevyModel:
        """The model in the API's annual units."""

    def mean(self, at: Real) -> float:
        """The mean of one step."""
        return float(at[0])

    def group_log_densities(self, at: Real) -> Real:
        return self.log_density(self.sample.points, at)

    def has_pole(self, at: Real) -> bool:
        return False

    def annual_volatility(self, sigma: float) -> float:
        return sigma * self.sample.scale * math.sqrt(self.sample.per_year)

    def intensities(self) -> Range:
        """Several jumps a step look like diffusion, and a hundredth of one in the sample like none."""
        most = min(3.0, 0.49 * MAX_INTENSITY / self.sample.per_year)
        return log(min(0.01 / len(self.sample.values), most / 2)), log(most), "intensity"


class BlackScholesFamily(Family):
    names = ("sigma",)

    def ranges(self) -> Sequence[Range]:
        return _DRIFT, _SIGMA

    def starts(self) -> Sequence[Sequence[float]]:
        return [(float(self.sample.values.mean()), 0.0)]

    def log_density(self, x: Real, at: Real) -> Real:
        return densities.normal(x - at[0], exp(at[1]))

    def group_log_densities(self, at: Real) -> Real:
        # With the spread inside the groups put back, the start is exactly the maximum.
        spread = np.mean(self.sample.values**2) - np.average(
            self.sample.points**2, weights=self.sample.counts
        )
        return super().group_log_densities(at) - 0.5 * spread * exp(-2 * at[1])

    def model(self, at: Real) -> LevyModel:
        return BlackScholes(self.annual_volatility(exp(at[1])))


class MertonFamily(Family):
    """Drift, sigma, jumps a step, and the mean and standard deviation of a jump."""

    names = ("sigma", "intensity", "jump_mean", "jump_std")

    def ranges(self) -> Sequence[Range]:
        size = min(2 * self.sample.reach, 3 / self.sample.scale)
        return (
            _DRIFT,
            _SIGMA,
            self.intensities(),
            (-size, size, "jump_mean"),
            (log(0.02), log(size), "jump_std"),
        )

    def starts(self) -> Sequence[Sequence[float]]:
        shapes = (
            (0.6, 0.5, 0.0, 1.1),
            (0.8, 0.05, -0.5, 2.5),
            (0.9, 0.005, -3.0, 4.0),
            (0.9, 0.02, 2.5, 1.0),
            (0.9, 0.02, -2.5, 1.0),
        )
        return [(0.0, log(sigma), log(rate), mean, log(std)) for sigma, rate, mean, std in shapes]

    def log_density(self, x: Real, at: Real) -> Real:
        return densities.merton(x - at[0], exp(at[1]), exp(at[2]), at[3], exp(at[4]))

    def mean(self, at: Real) -> float:
        return float(at[0] + exp(at[2]) * at[3])

    def model(self, at: Real) -> LevyModel:
        scale, intensity = self.sample.scale, exp(at[2]) * self.sample.per_year
        return Merton(
            self.annual_volatility(exp(at[1])), intensity, float(at[3]) * scale, min(exp(at[4]) * scale, 3.0)
        )


class KouFamily(Family):
    """Drift, sigma, and for each side the jumps a step and their mean size."""

    names = ("sigma", "intensity", "p_up", "eta_up", "eta_down")

    def ranges(self) -> Sequence[Range]:
        size = 1.5 * self.sample.reach
        up = log(0.05), log(min(size, 0.9 / self.sample.scale)), "eta_up"  # the price must have a mean
        return _DRIFT, _SIGMA, self.intensities(), up, self.intensities(), (log(0.05), log(size), "eta_down")

    def starts(self) -> Sequence[Sequence[float]]:
        shapes = ((0.5, 0.4, 0.7), (0.8, 0.03, 1.7), (0.9, 0.003, 4.0))
        return [(0.0, log(sigma), *(log(rate), log(size)) * 2) for sigma, rate, size in shapes]

    def log_density(self, x: Real, at: Real) -> Real:
        return densities.kou(x - at[0], *np.exp(at[1:]))

    def mean(self, at: Real) -> float:
        return float(at[0] + exp(at[2] + at[3]) - exp(at[4] + at[5]))

    def model(self, at: Real) -> LevyModel:
        sigma, up_rate, up, down_rate, down = map(exp, at[1:])
        rate, scale = up_rate + down_rate, self.sample.scale
        return Kou(
            self.annual_volatility(sigma),
            rate * self.sample.per_year,
            up_rate / rate,
            1 / (up * scale),
            1 / (down * scale),
        )


class VarianceGammaFamily(Family):
    """Drift, standard deviation, a step's gamma shape, and the log ratio of the upper tail to the lower."""

    names = ("sigma", "nu", "theta")

    def ranges(self) -> Sequence[Range]:
        return _DRIFT, _SPREAD, (log(2e-3), log(50), "nu"), (-3.0, 3.0, "theta")

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.0, 0.0, log(shape), 0.0) for shape in (0.2, 2.0)]

    def _law(self, at: Real) -> tuple[float, float, float]:
        shape = exp(at[2])
        size = exp(at[1]) / math.sqrt(2 * shape * math.cosh(at[3]))
        return shape, size * exp(at[3] / 2), size * exp(-at[3] / 2)

    def log_density(self, x: Real, at: Real) -> Real:
        return densities.variance_gamma(x - at[0], *self._law(at))

    def group_log_densities(self, at: Real) -> Real:
        """Near the centre a group counts by its probability, which stays smooth at a cusp or a pole."""
        sample, result = self.sample, super().group_log_densities(at)
        central = np.flatnonzero(np.abs(sample.points) < 1)
        places = sample.places[central]
        edges = sample.edges[places[0] : places[-1] + 2]
        averages = densities.variance_gamma_masses(edges - at[0], *self._law(at)) - np.log(np.diff(edges))
        result[central] = averages[places - places[0]]
        return result

    def has_pole(self, at: Real) -> bool:
        return exp(at[2]) <= 0.5

    def mean(self, at: Real) -> float:
        shape, up, down = self._law(at)
        return float(at[0]) + shape * (up - down)

    def model(self, at: Real) -> LevyModel:
        shape, up, down = self._law(at)
        nu = 1 / (shape * self.sample.per_year)
        return VarianceGamma(
            self.annual_volatility(math.sqrt(2 * shape * up * down)), nu, (up - down) * self.sample.scale / nu
        )


class NIGFamily(Family):
    """The mean, the standard deviation, δ·√(α² − β²) for a step, and artanh(β / α)."""

    names = ("alpha", "beta", "delta")

    def ranges(self) -> Sequence[Range]:
        return _DRIFT, _SPREAD, (log(1e-4), log(100), "delta"), (-2.0, 2.0, "beta")

    def starts(self) -> Sequence[Sequence[float]]:
        return [(float(self.sample.values.mean()), 0.0, log(shape), 0.0) for shape in (0.05, 2.0)]

    def _law(self, at: Real) -> tuple[float, float, float]:
        gamma = exp(at[2] / 2 - at[1]) * math.cosh(at[3])
        return gamma * math.cosh(at[3]), gamma * math.sinh(at[3]), exp(at[2]) / gamma

    def log_density(self, x: Real, at: Real) -> Real:
        alpha, beta, delta = self._law(at)
        return densities.nig(x - at[0] + delta * math.sinh(at[3]), alpha, beta, delta)

    def model(self, at: Real) -> LevyModel:
        alpha, beta, delta = self._law(at)
        scale = self.sample.scale
        return NIG(alpha / scale, beta / scale, delta * scale * self.sample.per_year)


FAMILIES: dict[str, type[Family]] = {
    "black_scholes": BlackScholesFamily,
    "merton": MertonFamily,
    "kou": KouFamily,
    "variance_gamma": VarianceGammaFamily,
    "nig": NIGFamily,
}
