"""European prices under Heston and Bates by the trapezoidal rule, which is quickest at ordinary tolerances.

The integral is that of `fourier`, along z = a + i·u. With a step of 2π / period, the rule gives the sum of
its values at k + n · period, each times exp((a − 1) · n · period). An unwanted term is its intrinsic part,
which is known, plus a call to the right or a put to the left, which a moment bounds.
"""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import kernel
from solvers.engines.european.option import EPSILON
from solvers.models.affine import (
    LEAST_KAPPA,
    AffineLaw,
    explosion_time,
    exponential,
    inverse,
    log_envelope,
    log_moment,
)

#: A law that needs more has heavy tails or a sharp peak, for which panels are quicker.
_MOST_NODES = 2000
#: The shares of the allowed error that go to each wing's options, and to the nodes left out.
_FOR_A_WING, _FOR_THE_TAIL = 0.1, 0.7
#: With no noise in the variance, the transform falls as a normal law's does, and more digits cost little.
_EXTRA_DIGITS = 1e-4
#: An option at the money is seldom worth fewer deviations than this. Under a normal law it is worth 0.4.
_AT_THE_MONEY = 0.27
#: On a line where the integrand's logarithm passes this, too much would cancel.
_HIGHEST_LEVEL = 3.0


@kernel
def fill_prices(
    prices: Real,
    errors: Real,
    is_call: bool,
    spot: float,
    rate: float,
    dividend_yield: float,
    tolerance: float,
    fields: tuple[float, ...],
) -> bool:
    """`prices` come in as strikes, and `errors` as maturities. Returns whether all meet the tolerance.

    `fields` are those of an `AffineLaw`, which Numba is slower to take from Python.
    """
    law, count = AffineLaw(fields[0], max(fields[1], LEAST_KAPPA), *fields[2:]), prices.size
    maturities, moneyness, calls = errors.copy(), np.empty(count), np.empty(count)
    errors[:], aim = math.inf, tolerance if law.vol_of_vol else _EXTRA_DIGITS * tolerance
    for first, maturity in enumerate(maturities):
        if errors[first] < math.inf:
            continue
        size = 0
        for index in range(first, count):
            if maturities[index] == maturity:
                moneyness[size] = math.log(prices[index] / spot) - (rate - dividend_yield) * maturity
                size += 1
        unit, place = spot * math.exp(-dividend_yield * maturity), 0
        error = unit * _fill_calls(calls, law, maturity, moneyness[:size], aim, 1 / unit)
        for index in range(first, count):
            if maturities[index] == maturity:
                call, gain = calls[place], -math.expm1(moneyness[place])
                prices[index] = unit * (min(max(call, gain, 0.0), 1.0) - (0.0 if is_call else gain))
                errors[index], place = error + 1e-13 * prices[index], place + 1
                if not (errors[index] <= tolerance * max(prices[index], 1.0) and math.isfinite(call)):
                    return False
    return True


@kernel
def _fill_calls(
    calls: Real, law: AffineLaw, maturity: float, moneyness: Real, aim: float, least: float
) -> float:
    """In units of the forward. Returns their error, which aims at a share of their value, or of `least`."""
    lowest, highest, no_slopes = moneyness.min(), moneyness.max(), np.empty(0, np.complex128)
    variance = -8 * log_moment(law, complex(0.5), maturity, no_slopes).real
    likely = _AT_THE_MONEY * math.sqrt(min(max(variance, 0.0), 1.0)) - max(-lowest, highest)
    allowed = min(aim * max(likely, least), 1e-3)
    left, left_excess = _wing(law, maturity, -1.0, highest, variance, _FOR_A_WING * allowed, no_slopes)
    right, right_excess = _wing(law, maturity, 1.0, lowest, variance, _FOR_A_WING * allowed, no_slopes)
    if not left_excess + right_excess < math.inf:
        return math.inf
    # The line that asks the same period of both wings takes fewest nodes, unless it is near a pole.
    for a in (left + (right - left) * left_excess / (left_excess + right_excess), 0.5):
        scale = max((1 - a) * lowest, (1 - a) * highest)
        level = scale + log_moment(law, complex(a), maturity, no_slopes).real
        if abs(a - 0.5) > 1 and level < _HIGHEST_LEVEL:
            break
    period = max(left_excess / (a - left), right_excess / (right - a))
    step, terms = 2 * math.pi / period, np.empty(_MOST_NODES, np.complex128)
    terms[0], most = math.exp(level) / (2 * a * (a - 1)), math.pi * _FOR_THE_TAIL * allowed
    for count in range(1, _MOST_NODES):
        z = complex(a, count * step)
        moment = exponential(scale + log_moment(law, z, maturity, no_slopes))
        terms[count] = moment * inverse(z * (z - 1))
        # Past a height u, the rest is at most the envelope over π·u.
        is_small = moment.real**2 + moment.imag**2 < (most * z.imag) ** 2
        if is_small and math.exp(scale + log_envelope(law, z, maturity, no_slopes)) < most * z.imag:
            break
    else:
        return math.inf
    of_forward, of_strike = 1 / math.expm1((a - 1) * period), 1 / math.expm1(a * period)
    for index, k in enumerate(moneyness):
        turn, total = exponential(complex(0.0, -step * k)), 0j
        for node in range(count, -1, -1):
            total = total * turn + terms[node]
        integral = math.exp((1 - a) * k - scale) * step / math.pi * total.real
        calls[index] = integral - of_forward + math.exp(k) * of_strike
    sizes = (1 + step) * math.exp(level) + abs(of_forward) + math.exp(highest) * abs(of_strike)
    rounding = EPSILON * sizes * (50 + count + abs(scale) + law.intensity * maturity)
    return (2 * _FOR_A_WING + _FOR_THE_TAIL) * allowed + rounding


@kernel
def _wing(
    law: AffineLaw, maturity: float, side: float, k: float, variance: float, target: float, no_slopes: Complex
) -> tuple[float, float]:
    """A power p, and what |p − a| · period must exceed for this side's options to add under `target`.

    With d = |p − 1/2| ≥ 1, the option at x is worth at most E[exp(p·Y)] · exp((1 − p)·x) / (2·d).
    """
    # This d is the best under a normal law, and heavier tails want less.
    d = min(math.sqrt(-2 * math.log(target) / max(variance, 1e-12)), 1e4)
    best, best_excess, nearest = 0.0, math.inf, math.inf
    while d >= 1:
        power = 0.5 + side * d
        # Once one moment is finite, so are those nearer the poles.
        if nearest < math.inf or explosion_time(law, power) > maturity:
            moment = log_moment(law, complex(power), maturity, no_slopes).real
            excess = max(moment + (1 - power) * k - math.log(d * target), 1.0)
            if excess / d > nearest:
                break
            if excess / d <= nearest:  # and is no NaN
                best, best_excess, nearest = power, excess, excess / d
        d *= 0.75
    return best, best_excess
