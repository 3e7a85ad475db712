"""Observation on dates: the lattice of the other models, with the variance's nodes as its regimes."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import expm

from tests.reference.dates import KIND, _lindley
from tests.reference.volatility.model import VarianceGrid
from tests.reference.volatility.refinement import refine

BUDGET = 4e9
#: In the tables of a step's law. This bounds the memory.
MOST_ENTRIES = 2e7
#: Between dates the value is smoother in the variance, so the cut of its range is what limits accuracy.
CUT_POWER = 4.0
#: Variances, the deviations that they span, and lattice cells in the deviation of a typical step.
LEVELS = (
    (11, 4.5, 2.0),
    (14, 5.0, 3.0),
    (17, 5.5, 4.5),
    (21, 5.8, 7.0),
    (25, 6.0, 10.0),
    (30, 6.2, 14.0),
    (36, 6.4, 20.0),
)


class Regimes:
    """What the lattice asks of a regime-switching model. One regime is moved onto v0."""

    def __init__(self, model, maturity, step, grid, highest_frequency):
        self.model, self.maturity, self.step, self.switching = model, maturity, step, grid.generator
        self.start = int(np.argmax(grid.today))
        self.regimes = [SimpleNamespace(jumps=None, exponent=lambda z: 0 * z)] * grid.nodes.size
        moved = np.eye(grid.nodes.size)
        moved[self.start] = grid.today
        # A step's law is smooth in the frequency, so a few matrix exponentials give all the others.
        self._unit = 1 / math.sqrt(grid.nodes[-1] * step)
        angles = np.linspace(0, np.pi, 5 * grid.nodes.size)
        places = math.asinh(highest_frequency / self._unit) * (1 - np.cos(angles)) / 2
        z = 1j * self._unit * np.sinh(places)[:, None, None]
        exponent = grid.generator + z * grid.covariance + (z * z - z) / 2 * np.diag(grid.nodes)
        self._laws = moved @ expm(step * exponent) @ np.linalg.inv(moved)
        self._basis = BarycentricInterpolator(places, np.eye(places.size))

    def characteristic(self, z, time):
        weights = self._basis(np.arcsinh(abs(z.imag) / self._unit))
        flat = self._laws.reshape(len(self._laws), -1)
        laws = (weights @ flat.view(float)).view(complex).reshape(z.size, *self.switching.shape)
        laws.imag[z.imag < 0] *= -1
        laws *= np.exp(time * (self.model.drift * z + self.model.jump_exponent(z)))[:, None, None]
        return laws

    def reach(self, time, side, deviations):
        """A variance that lasts for a step can be higher than one that lasts until maturity."""
        variance = self.model.variance_range(self.maturity, 3.5 if time <= self.step else 1.0)[1]
        return min(self.model.reach(time, side, deviations, variance), 16.0)


def solve(model, claims, maturity, count, rate, level):
    """One resolution's value, extrapolated in the square of the lattice's step; an error; and its work."""
    variances, deviations, density = level
    step = maturity / count
    coarsest = density * max(3.0, claims.drawdown / math.sqrt(model.mean_variance(maturity) * step))
    sizes = np.array([round(coarsest * ratio) for ratio in (1, 1.4, 2)])
    grid = VarianceGrid(model, maturity, variances, deviations, CUT_POWER)
    regimes = Regimes(model, maturity, step, grid, 4 * math.pi * (sizes[-1] + 0.5) / claims.drawdown)
    span = sum(regimes.reach(step, side, 7.0) for side in (-1, 1)) / claims.drawdown
    waits = claims.awaiting or (claims.recovery and claims.last != 1)
    depth = 2 * regimes.reach(maturity, 1, 5.5) / claims.drawdown if waits else 1
    entries = sizes.sum() * variances**2 * (span + depth)
    work = 2500 * entries + 50 * sizes.sum() * variances**2 * count * depth * (claims.last or 1)
    if entries > MOST_ENTRIES or work > 50 * BUDGET:
        return 0.0, math.inf, math.inf
    values = [_lindley(regimes, claims, maturity, count, rate, size)[0] for size in sizes]
    squares = 1 / (sizes + 0.5) ** 2
    found, rough = (float(BarycentricInterpolator(squares[n:], values[n:])(0.0)) for n in (0, 1))
    return found, abs(found - rough), work


def slowness(model):
    """A variance that lingers at 0 gives steps narrower than any lattice, and an error of first order."""
    return 2.5 if 8 * model.kappa * model.theta < model.vol_of_vol**2 else 1.0


def value(model, claims, maturity, count, rate):
    def at(level):
        return solve(model, claims, maturity, count, rate, level)

    return refine(at, KIND, LEVELS, BUDGET, slowness(model))
