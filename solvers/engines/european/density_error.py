"""The density error, which refinement does not show: detail in the price's law that every mesh smooths away.

Jumps of nearly one size, with little diffusion, give the density sharp modes. Lewis's formula, with the
coefficients frozen at today's price, says what each frequency is worth to an option.
"""

import math

import numpy as np

from solvers.arrays import Flags, Real
from solvers.engines.european.option import Option
from solvers.models.process import SPOT, Dynamics, ScaledJumps

_FREQUENCIES = np.geomspace(1.0, 1e6, 6000)
#: A wave is lost once it turns by this many radians in a cell, or in a time step.
_MOST_TURN = 1.5


def density_error(dynamics: Dynamics, option: Option, nodes: Real, steps: float) -> float:
    """A bound on the worth of the frequencies that these nodes and time steps cannot carry."""
    jumps, maturity, today = dynamics.jumps, option.maturity, np.zeros(1)
    if not isinstance(jumps, ScaledJumps):
        return 0.0
    z, mean = 0.5 + 1j * _FREQUENCIES, dynamics.mean(today)
    exponents = z * (mean + dynamics.variance(today) * z / 2) + jumps.activity(today) * jumps.law.exponent(z)
    sizes = np.exp(maturity * exponents.real)
    spacing = np.diff(nodes)[is_likely(dynamics, maturity, nodes)].max(initial=0.0)
    turns = np.maximum(_FREQUENCIES * spacing, maturity * np.abs(exponents.imag) / steps)
    # Nodes crowd around the mode of the paths with no jump. The other modes make the transform revive.
    lost = (sizes - np.minimum.accumulate(sizes)) * (turns > _MOST_TURN)
    area = float(np.trapezoid(lost / _FREQUENCIES**2, _FREQUENCIES))
    return 2 * math.exp(option.log_strike / 2) * area / math.pi


def is_likely(dynamics: Dynamics, maturity: float, edges: Real) -> Flags:
    """Whether each cell is within the bulk of the price's law."""
    bulk = np.abs(dynamics.mean(SPOT)) * maturity + 2 * np.sqrt(dynamics.total_variance(SPOT) * maturity)
    return (edges[1:] >= -bulk) & (edges[:-1] <= bulk)
