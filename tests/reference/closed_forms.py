"""Drawdowns of a Brownian motion with drift, from Taylor's (1975) transform."""

import math

import numpy as np

from tests.reference.estimate import Reference
from tests.reference.laplace import invert

KIND = "closed form"


def _roots(dynamics, q):
    """exp(−up·d) and exp(−down·d) are the transforms of the times to rise and to fall by d."""
    regime, here = dynamics.regimes[0], np.zeros(())
    tilt = regime.mean(here) / regime.variance(here)
    root = np.sqrt(tilt**2 + 2 * q / regime.variance(here))
    larger, smaller = root + abs(tilt), 2 * q / regime.variance(here) / (root + abs(tilt))
    return (smaller, larger) if tilt > 0 else (larger, smaller)


def drawdown_transform(dynamics, q, drawdown, today=0.0):
    """E[exp(−q·τ)] from a drawdown of `today`: (q − L)u = 0, flat at the peak and 1 at the trigger."""
    up, down = _roots(dynamics, q)

    def damped(d):
        return up + down * np.exp(-(up + down) * d)

    return np.exp(-down * (drawdown - today)) * damped(today) / damped(drawdown)


def brownian_claims(dynamics, claims, maturity, rate):
    a = claims.drawdown

    def transform(q):
        fresh, up = drawdown_transform(dynamics, q + rate, a), _roots(dynamics, q + rate)[0]
        cycle = fresh * np.exp(-up * a * claims.recovery)
        if claims.awaiting:
            first = np.exp(-up * claims.peak) * fresh
        else:
            first = drawdown_transform(dynamics, q + rate, a, claims.peak)
        if not claims.every:
            return first * cycle ** (claims.last - 1)
        return first * (1 - (cycle**claims.last if claims.last else 0.0)) / (1 - cycle)

    value, error, _ = invert(transform, maturity, 4000, rate)
    return Reference(float(value), float(error), KIND).scaled(-math.expm1(-a) if claims.loss else 1.0)


def brownian_exceedance(dynamics, peak, maturity):
    return lambda a, _: invert(lambda q: drawdown_transform(dynamics, q, a, peak), maturity, 4000)
