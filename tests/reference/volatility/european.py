"""Vanillas, by Lewis's integral on Gauss panels that follow its oscillation."""

import math

import numpy as np

from tests.reference.estimate import refine
from tests.reference.mesh import subdivided

_MOST_PANELS = 20_000


def value(model, market, product):
    maturity, strike = product["maturity"], product["strike"] / market["spot"]

    def integrand(u):
        return model.moment(0.5 + 1j * u, maturity) * strike ** (0.5 - 1j * u) / (math.pi * (u * u + 0.25))

    edges = np.append(0, np.geomspace(0.1, 1e9, 120))
    tails = np.maximum.accumulate((abs(integrand(edges)) * edges)[::-1])[::-1]
    frequency = abs(math.log(strike) - model.drift * maturity) + model.spread(maturity)
    kept = (np.roll(tails, 1) > 1e-13) & (edges * frequency < 4 * _MOST_PANELS)
    edges = subdivided(np.append(0, edges[kept]), 4 / frequency)

    def put(order):
        points, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(edges)[:, None] / 2
        integral = (integrand(edges[:-1, None] + half * (points + 1)) * half * weights).sum().real
        return strike - integral, 1e-12 * strike + tails[kept][-1], 0

    forward = math.exp(model.growth * maturity)
    scale = market["spot"] * math.exp(-market.get("rate", 0.0) * maturity)
    found = refine(put, "Fourier integral", (12, 20), math.inf)
    return found.scaled(scale, plus=scale * (forward - strike) * (product["kind"] == "call"))
