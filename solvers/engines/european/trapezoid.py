"""European prices under Heston and Bates by the trapezoidal rule, which is quickest at ordinary tolerances.

With Y = ln(S / forward) and k = ln(strike / forward), Lewis's (2001) formula is

    g(k) = exp(−k / 2) · E[min(exp(Y), exp(k))] = ∫ Re(E[exp(z·Y)] · exp(−i·u·k)) / (u² + 1/4) du / π,

over z = 1/2 + i·u for u > 0. With a step of 2π / period, the rule gives the sum of g at k + n · period. Each
unwanted term is its intrinsic part, which is known, less a time value, which a moment bounds.
"""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import kernel
from solvers.engines.european.option import EPSILON
from solvers.models.affine import AffineLaw, explosion_time, exponential, log_envelope, log_moment

#: A law that needs more has heavy tails or a sharp peak, for which panels are quicker.
_MOST_NODES = 2000


@kernel
def prices(
    law: AffineLaw, market: tuple[float, float, float], is_call: bool, terms: Real, tolerance: float
) -> tuple[Real, bool]:
    """Prices and errors as two rows, and whether all meet the tolerance.

    `market` is spot, the rate and the growth. `terms` has a row of strikes and one of maturities.
    """
    (spot, rate, growth), count = market, terms.shape[1]
    table, is_pending = np.empty((2, count)), np.ones(count, np.bool_)
    chosen, moneyness, minimums = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for first in range(count):
        if not is_pending[first]:
            continue
        maturity, size = terms[1, first], 0
        for index in range(first, count):
            if terms[1, index] == maturity:
                chosen[size], moneyness[size] = index, math.log(terms[0, index] / spot) - growth * maturity
                is_pending[index], size = False, size + 1
        unit = spot * math.exp((growth - rate) * maturity)
        error = unit * _mean_minimums(law, maturity, moneyness[:size], 0.5 * tolerance / unit, minimums)
        for place in range(size):
            strike = math.exp(moneyness[place])
            price = unit * ((1.0 if is_call else strike) - min(max(minimums[place], 0.0), 1.0, strike))
            table[0, chosen[place]], table[1, chosen[place]] = price, error + 1e-13 * price
            if not (error + 1e-13 * price <= tolerance * max(price, 1.0) and math.isfinite(minimums[place])):
                return table, False
    return table, True


@kernel
def _mean_minimums(law: AffineLaw, maturity: float, moneyness: Real, allowed: float, found: Real) -> float:
    """Fills `found` with E[min(exp(Y), exp(k))]. Returns their error: about `allowed`, or infinity."""
    lowest, highest = 0.0, 0.0
    for k in moneyness:
        lowest, highest = min(lowest, k), max(highest, k)
    # A third each is for the two wings' time values and for the nodes left out.
    target, no_slopes = min(allowed, 1e-3) * math.exp(-highest / 2) / 3, np.empty(0, np.complex128)
    at_zero = log_moment(law, complex(0.5), maturity, no_slopes).real
    period = max(
        _wing(law, maturity, 1.0, -8 * at_zero, target, no_slopes) - lowest,
        _wing(law, maturity, -1.0, -8 * at_zero, target, no_slopes) + highest,
    )
    step, terms = 2 * math.pi / period, np.empty(_MOST_NODES, np.complex128)
    terms[0] = 2 * math.exp(at_zero)
    for count in range(1, _MOST_NODES if step > 0 else 0):
        z = complex(0.5, count * step)
        logarithm = log_moment(law, z, maturity, no_slopes)
        terms[count] = term = exponential(logarithm) * (1 / (z.imag**2 + 0.25))
        # Past a height u, the rest is at most the envelope over π·u.
        is_small = (abs(term.real) + abs(term.imag)) * z.imag < math.pi * target
        if is_small and math.exp(log_envelope(law, z, maturity, no_slopes)) < math.pi * target * z.imag:
            break
    else:
        return math.inf
    for index, k in enumerate(moneyness):
        turn, total = exponential(complex(0.0, -step * k)), 0j
        for node in range(count, -1, -1):
            total = total * turn + terms[node]
        intrinsic = 2 * math.cosh(k / 2) / math.expm1(period / 2)
        found[index] = math.exp(k / 2) * (step / math.pi * total.real - intrinsic)
    rounding = EPSILON * (1 + step) * (50 + count + law.intensity * maturity)
    return math.exp(highest / 2) * (3 * target + rounding)


@kernel
def _wing(
    law: AffineLaw, maturity: float, side: float, variance: float, target: float, no_slopes: Complex
) -> float:
    """A distance past which the time values on this side add under `target` to g, or infinity.

    For any d ≥ 1, that at x adds at most E[exp((1/2 + side·d) · Y)] · exp(−d·x) / (2·d).
    """
    # This d is the best under a normal law, and heavier tails want less.
    d, best = min(math.sqrt(-2 * math.log(target) / max(variance, 1e-12)), 1e4), math.inf
    while d >= 1:
        if explosion_time(law, 0.5 + side * d) > maturity:
            moment = log_moment(law, complex(0.5 + side * d), maturity, no_slopes).real
            distance = max(moment - math.log(d * target), 1.0) / d
            if distance > best:
                break
            best = min(best, distance)
        d *= 0.75
    return best
