"""Calls and puts in phase form, as Fourier integrals of power payoffs.

With φ(z) the quantity for the payoff exp(z·x), and k the log strike, a put is
strike · (φ(0)/2 + ∫ φ(iu)·exp(−iuk) / (iu·(iu − 1)) du / 2π), as a principal value.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.claims.payoffs import Pay
from solvers.claims.transforms import Transform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.system import PhaseSystem

_POINTS, _WEIGHTS = legendre.leggauss(16)
#: Takes a panel's values to its last two Legendre coefficients.
_LAST_COEFFICIENTS = 15 * legendre.legvander(_POINTS, 15)[:, -2:].T * _WEIGHTS


PhaseSolver = Callable[[Any, PhaseSystem, Effort], Complex]


def fourier_in_strike(solve: PhaseSolver, claim: Transform, system: PhaseSystem, effort: Effort) -> Complex:
    """`solve` gives the claim's value under a power payoff."""
    vanilla, is_real = claim.pay.vanilla, not claim.steps.rates.imag.any()
    assert vanilla is not None

    def power(z: Any) -> complex:
        spend(2e5)
        transform = replace(claim, pay=Pay(((1.0, z),), z))
        return complex(solve(transform, system, effort)[0, 0] * np.exp(-z * vanilla.log_strike))

    def both_signs(u: float) -> complex:
        above = power(1j * u) / (1j * u * (1j * u - 1))
        below = above.conjugate() if is_real else power(-1j * u) / (1j * u * (1j * u + 1))
        return (above + below) / (2 * np.pi)

    cash = power(0.0)
    put = cash / 2 + _integral(both_signs, 10**-effort.digits, system.length)
    return np.array([[vanilla.strike * (put + (power(1.0) - cash if vanilla.sign > 0 else 0))]])


def _integral(function: Callable[[float], complex], accuracy: float, length: float) -> complex:
    """∫ from 0 to infinity. The tail oscillates, so it is faded out, further and further until that tells."""
    end = 4 / length
    points, terms = _panels(function, 0.0, end, accuracy)
    sums = [complex(np.inf), complex(np.inf), complex(terms @ _fade(points / end))]
    while abs(sums[-1] - sums[-2]) > accuracy or abs(sums[-2] - sums[-3]) > 30 * accuracy:
        more_points, more_terms = _panels(function, end, 2 * end, accuracy)
        points, terms, end = np.append(points, more_points), np.append(terms, more_terms), 2 * end
        sums.append(complex(terms @ _fade(points / end)))
    return sums[-1]


def _panels(
    function: Callable[[float], complex], lower: float, upper: float, accuracy: float
) -> tuple[Real, Complex]:
    """Gauss points and weighted values, on panels that are halved until each is resolved."""
    half = (upper - lower) / 2
    points = lower + half * (1 + _POINTS)
    values = half * np.array([function(point) for point in points.tolist()])
    # The rule is exact to twice the degree of the last coefficients, so its error is about their square.
    if not np.abs(_LAST_COEFFICIENTS @ values).max() ** 2 > 0.1 * accuracy * np.abs(values).max():
        return points, _WEIGHTS * values
    left, right = (_panels(function, start, start + half, accuracy) for start in (lower, lower + half))
    return np.append(left[0], right[0]), np.append(left[1], right[1])


def _fade(fraction: Real) -> Real:
    return np.exp(-12 * fraction**6)
