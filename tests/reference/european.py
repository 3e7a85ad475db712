"""Vanillas: Black's and Schroder's formulas, Lewis's Fourier integral, or the backward equation."""

import math

import numpy as np
from scipy.special import ndtr, spherical_jn
from scipy.stats import ncx2

from tests.reference import closed_forms, continuous
from tests.reference.dynamics import FLOOR, dynamics_of, growth_of
from tests.reference.estimate import USABLE, Reference, refine
from tests.reference.laplace import invert
from tests.reference.mesh import LEVELS, Point
from tests.reference.window import Setting, Window


def value(market, model, product):
    """Each method gives the undiscounted put on a spot of 1, and parity gives the call."""
    maturity, strike, dynamics = (
        product["maturity"],
        product["strike"] / market["spot"],
        dynamics_of(market, model),
    )
    forward = math.exp(growth_of(market) * maturity)
    if model["type"] == "black_scholes":
        put = _black(forward, strike, model["sigma"] * math.sqrt(maturity))
    elif model["type"] == "cev":
        put = _schroder(market, model, strike, maturity)
    else:
        put = (_lewis if dynamics.is_levy else _backward)(dynamics, strike, maturity)
    scale = market["spot"] * math.exp(-market.get("rate", 0.0) * maturity)
    return put.scaled(scale, plus=scale * (forward - strike) * (product["kind"] == "call"))


def _black(forward, strike, deviation):
    d = math.log(strike / forward) / deviation + deviation / 2
    return Reference(float(strike * ndtr(d) - forward * ndtr(d - deviation)), 1e-14, closed_forms.KIND)


def _schroder(market, model, strike, maturity):
    """A price that reaches zero stays there. The floor changes the put by less than its own size."""
    power, growth = -2 * model["beta"], growth_of(market)
    variance = model["sigma"] ** 2 * (model.get("reference", market["spot"]) / market["spot"]) ** power
    clock = -math.expm1(-power * growth * maturity) / (power * growth) if growth else maturity
    forward, unit = math.exp(growth * maturity), 4 / (power**2 * variance * clock)
    spot_term, strike_term = unit, unit * (strike / forward) ** power
    if power < 0:  # the price cannot reach zero, and the two laws change places
        below = ncx2.sf(strike_term, 2 - 2 / power, spot_term)
        put = strike * below - forward * ncx2.cdf(spot_term, -2 / power, strike_term)
        return Reference(float(put), 1e-11, closed_forms.KIND)
    put = strike * ncx2.sf(spot_term, 2 / power, strike_term) - forward * ncx2.cdf(
        strike_term, 2 + 2 / power, spot_term
    )
    absorbed = ncx2.sf(spot_term, 2 / power, 1e-30)
    return Reference(float(put), 1e-11 + float(absorbed) * forward * math.exp(FLOOR), closed_forms.KIND)


def _lewis(dynamics, strike, maturity):
    """The law gathers where the drift between jumps takes it or, with very many jumps, about its mean."""
    regime, here = dynamics.regimes[dynamics.start], np.zeros(())
    for speed in (regime.drift(here), regime.mean(here)):
        found = _filon(dynamics, strike, maturity, maturity * float(speed))
        if found.uncertainty < USABLE * max(1.0, strike):
            break
    return found.trusted_within(USABLE * max(1.0, strike))


def _filon(dynamics, strike, maturity, shift):
    """Filon's rule on panels that grow geometrically, so a slowly decaying, oscillating tail costs little."""

    def at(order):
        edges = np.append(0, np.geomspace(0.1, 1e9, 12 * order))
        points, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(edges)[:, None] / 2
        middle = edges[:-1, None] + half
        u = middle + half * points
        moments = dynamics.characteristic(0.5 + 1j * u, maturity)[..., dynamics.start, :].sum(axis=-1)
        smooth = moments * np.exp(-1j * u * shift) / (u * u + 0.25)
        degrees, frequency = np.arange(order), shift - math.log(strike)
        series = (smooth * weights) @ np.polynomial.legendre.legvander(points, order - 1) * (degrees + 0.5)
        waves = 2 * (1j * np.sign(frequency)) ** degrees * spherical_jn(degrees, abs(frequency) * half)
        integral = (half * np.exp(1j * frequency * middle) * series * waves).sum().real
        return strike - math.sqrt(strike) / math.pi * integral, 1e-12 * strike + abs(smooth[-1, -1]) * 1e9, 0

    return refine(at, "Fourier integral", (16, 24), math.inf)


def _backward(dynamics, strike, maturity):
    kink = math.log(strike)

    def at(level):
        setting = Setting(dynamics, maturity, level)
        low = max(min(kink, 0.0) - dynamics.reach(maturity, -1, level.deviations, min(kink, 0.0)), FLOOR)
        high = max(kink, 0.0) + dynamics.reach(maturity, 1, level.deviations, max(kink, 0.0))
        edges = setting.edges(Point(low), Point(high), (kink, 0.0, *np.arange(-12.5, 0, 2)))
        window = Window(setting, edges)

        def payoff(x):
            return np.maximum(strike - np.exp(np.maximum(x, low)), 0.0)

        return invert(lambda q: window.expectation(q, 0.0, payoff), maturity)

    return refine(at, continuous.KIND, LEVELS[1:], math.inf)
