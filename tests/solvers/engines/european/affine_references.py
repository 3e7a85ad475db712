"""Heston's and Bates's prices by routes that share no code with the engine."""

import numpy as np
from scipy.integrate import solve_ivp


def jump_exponent(model, z):
    intensity, mean, std = (getattr(model, name, 0.0) for name in ("intensity", "jump_mean", "jump_std"))
    return intensity * (np.exp(z * mean + (z * std) ** 2 / 2) - 1 - z * np.expm1(mean + std**2 / 2))


def riccati_log_moment(model, z, maturity):
    """Integrates the model's own equations, which have no branch to choose."""

    def slopes(_, state):
        of_v0 = state[0]
        drift = (model.rho * model.vol_of_vol * z - model.kappa) * of_v0
        return [
            z * (z - 1) / 2 + drift + (model.vol_of_vol * of_v0) ** 2 / 2,
            model.kappa * model.theta * of_v0,
        ]

    of_v0, rest = solve_ivp(slopes, (0, maturity), [0j, 0j], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return model.v0 * of_v0 + rest + maturity * jump_exponent(model, z)


def textbook_log_moment(model, z, maturity):
    """Gatheral's form, in extended precision. It needs a vol_of_vol well above 0."""
    z, sigma = z.astype(np.clongdouble), np.longdouble(model.vol_of_vol)
    b = model.kappa - model.rho * sigma * z
    d = np.sqrt(b * b - sigma**2 * z * (z - 1))
    g, decay = (b - d) / (b + d), np.exp(-d * maturity)
    rest = model.kappa * model.theta * ((b - d) * maturity - 2 * np.log((1 - g * decay) / (1 - g)))
    of_variance = (model.v0 * (b - d) * (1 - decay) / (1 - g * decay) + rest) / sigma**2
    return of_variance + maturity * jump_exponent(model, z)


def quadrature_price(model, strike, maturity, abscissa=0.5, most_panels=20_000):
    """The out-of-the-money option on a forward of 1, by Gauss's rule on panels shorter than any wave.

    An abscissa other than ½ must be beyond the option's pole. None if the transform decays too slowly.
    """
    k, heights = np.log(strike), np.geomspace(0.02, 1e9, 500)

    def log_integrand(u):
        z = abscissa + 1j * u
        return textbook_log_moment(model, z, maturity) + k * (1 - z) - np.log(z * (z - 1))

    logs = log_integrand(heights)
    masses = logs.real + np.log(heights)
    last = np.flatnonzero(masses > masses.max() - 34)[-1] + 1
    turns = np.abs(np.diff(logs[: last + 1].imag)) + np.diff(heights[: last + 1]) * abs(jump_size(model))
    pieces = np.ceil(turns / 4 + 0.1).astype(int)
    if last == heights.size or pieces.sum() > most_panels:
        return None
    cuts = (np.linspace(heights[i], heights[i + 1], count + 1)[1:] for i, count in enumerate(pieces))
    edges = np.concatenate([[0.0, heights[0]], *cuts])
    points, weights = np.polynomial.legendre.leggauss(12)
    radii = np.diff(edges)[:, None] / 2
    integral = (np.exp(log_integrand(edges[:-1, None] + radii * (1 + points))).real * radii * weights).sum()
    return float(integral / np.pi + (min(strike, 1) if abscissa == 0.5 else 0))


def jump_size(model):
    return getattr(model, "jump_mean", 0.0) * (2 + getattr(model, "intensity", 0.0))


def log_far_price(model, k, maturity):
    """The log of an out-of-the-money price however small, on the best line where the moments are finite."""
    lines = 0.5 + np.copysign(0.5 + np.geomspace(0.01, 5000, 120), k)
    # A moment explodes once cosh(d·t / 2) + b·sinh(d·t / 2) / d has reached 0.
    b = model.kappa - model.rho * model.vol_of_vol * lines
    d = np.sqrt(b**2 - model.vol_of_vol**2 * lines * (lines - 1) + 0j)
    halves = d * np.linspace(0, maturity, 50)[:, None] / 2
    signs = (np.exp(1j * halves.imag) * (1 + b / d + (1 - b / d) * np.exp(-2 * halves))).real
    lines = lines[np.logical_and.accumulate((signs > 0).all(axis=0))][:-1]
    with np.errstate(over="ignore", invalid="ignore"):
        moments = textbook_log_moment(model, lines, maturity).real
    best = lines[np.nanargmin(moments + k * (1 - lines) - np.log(lines * (lines - 1)))]
    return np.log(quadrature_price(model, np.exp(k), maturity, best))
