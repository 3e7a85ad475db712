"""The two rules that the engine is built on. One `resolution` refines them both."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from solvers.arrays import Complex, Real
from solvers.models.process import Levy

#: Aliasing is exp(−this).
DAMPING = 23.0
#: The period of an inversion's Fourier series, over the point that it is inverted at.
_PERIOD = 4.0
#: Enough for the terms to fade at a point that is a fifth short of its reach.
_TERMS_A_RADIAN = 0.8


@dataclass(frozen=True)
class Bromwich:
    """f(t) ≈ Re Σ weights · F(nodes), for a real f with Laplace transform F.

    The period is twice Euler summation's, so rounding errors grow only 300-fold and inversions can be nested
    (Choudhury, Lucantoni and Whitt, 1994). The sum's imaginary part diverges at a step of f, which shows one.
    """

    nodes: Complex
    weights: Complex

    @classmethod
    def at(cls, point: float, resolution: float, reach: float | None = None) -> "Bromwich":
        """The terms fade out over `resolution` radians. Points a little short of one `reach` share nodes."""
        period = _PERIOD * (reach or point)
        nodes = (DAMPING + 2j * math.pi * np.arange(resolution * _TERMS_A_RADIAN)) / period
        phases = nodes.imag * point
        weights = np.exp(nodes * point) * erfc((phases - resolution / 2) / math.sqrt(resolution)) / period
        weights[0] /= 2
        return cls(nodes, weights)

    def two_sided(self) -> "Bromwich":
        """With the conjugate terms, for a complex f."""
        return Bromwich(*(np.append(half, half.conj()) for half in (self.nodes, self.weights / 2)))


@dataclass(frozen=True)
class Frequencies:
    """A midpoint rule for ∫ du / 2π over u > 0, in x = asinh(u / lowest), and ψ(iu) at its nodes."""

    nodes: Real
    weights: Real
    exponents: Complex

    @classmethod
    def of(cls, levy: Levy, longest: float, shortest: float, level: float, step: float) -> "Frequencies":
        """For the moves over times from `shortest` to `longest`, and for `level` if it is above 0."""
        spread = math.sqrt(levy.total_variance * longest) + abs(levy.mean) * longest
        low, high = levy.jumps.strip if levy.jumps else (-math.inf, math.inf)
        lowest = min(1 / max(spread, level), -low, high)
        # The end moves out as the step shrinks, so that refinement shows what cutting there leaves out.
        highest = 1e4 / step**4 / min(spread * shortest / longest, level or math.inf)
        x = np.arange(step / 2, math.asinh(highest / lowest), step)
        nodes = lowest * np.sinh(x)
        exponents = levy.exponent(1j * nodes)
        np.minimum(exponents.real, 0.0, out=exponents.real)
        return cls(nodes, step * lowest * np.cosh(x) / (2 * math.pi), exponents)

    def positive_part(self, z: Complex) -> tuple[Complex, Complex]:
        """Matrices (u, z) that give E[exp(z·X⁺)] − ½ from g(u) = E[exp(iuX)] and g(−u), for Re z < 0.

        That is the principal value of ∫ g(u) · z / (iu · (iu − z)) du / 2π.
        """
        w = 1j * self.nodes[:, None]
        scaled = self.weights[:, None] * z / w
        return scaled / (w - z), scaled / (w + z)
