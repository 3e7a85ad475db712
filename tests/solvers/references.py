"""Closed forms and simulations that share no code with the solvers."""

import math

import numpy as np

import solvers

MODELS = {
    "black_scholes": solvers.BlackScholes(0.2),
    "kou": solvers.Kou(0.12, 2, 0.3, 25, 12),
    "merton": solvers.Merton(0.12, 0.4, -0.12, 0.18),
    "variance_gamma": solvers.VarianceGamma(0.12, 0.2, -0.14),
    "nig": solvers.NIG(15, -5, 0.5),
    "cgmy": solvers.CGMY(0.05, 5, 8, 1.5),
    "regime_switching": solvers.RegimeSwitching(
        [solvers.BlackScholes(0.15), solvers.Kou(0.3, 2, 0.3, 25, 12)], [[-1, 1], [2, -2]]
    ),
    "cev": solvers.CEV(0.25, -0.5, reference=100),
    "local_vol": solvers.LocalVol([70, 104, 130], [0.3, 0.22, 0.2]),
}


def talbot(transform, time, nodes=22):
    """Inverts a Laplace transform with no singularity off the negative axis (Abate and Valkó, 2004)."""
    angles = np.arange(1, nodes) * math.pi / nodes
    radius, cotangents = 0.4 * nodes / time, 1 / np.tan(angles)
    q = radius * np.append(1, angles * (cotangents + 1j))
    weights = np.append(0.5, 1 + 1j * (angles + (angles * cotangents - 1) * cotangents))
    return radius / nodes * float((weights * np.exp(q * time) * transform(q)).real.sum())


def taylor(q, level, sigma, growth, today=0.0):
    """E[exp(−q·τ)] for a log drawdown of `level`, from one of `today` (Taylor, 1975)."""
    tilt = growth / sigma**2 - 0.5
    root = np.sqrt(tilt**2 + 2 * q / sigma**2)

    def flat_at_peak(depth):
        return (root - tilt) + (root + tilt) * np.exp(-2 * root * depth)

    return np.exp((tilt + root) * (today - level)) * flat_at_peak(today) / flat_at_peak(level)


def brownian_digital(level, maturity, sigma, growth, rate=0.0, today=0.0):
    return talbot(lambda q: taylor(q + rate, level, sigma, growth, today) / q, maturity)


def brownian_exceedance(fraction, horizon, sigma, growth, today=0.0):
    level = -math.log1p(-fraction)
    return 1.0 if level <= today else brownian_digital(level, horizon, sigma, growth, today=today)


def derivative(function, step, order=1, side=0):
    """At 0, from seven points: central, or all on one side."""
    points = side * np.arange(7.0) if side else np.arange(-3.0, 4.0)
    weights = math.factorial(order) * np.linalg.inv(np.vander(points, increasing=True))[order]
    return float(weights @ [function(point * step) for point in points]) / step**order


def kou_drawdowns(model, growth, horizon, dates, peak=0.0, paths=200_000):
    """Exact draws of the observed log drawdown on each date, as (dates, paths)."""
    random, period = np.random.default_rng(7), horizon / dates
    rates = model.intensity * model.p_up, model.intensity * (1 - model.p_up)
    convexity = rates[0] / (model.eta_up - 1) - rates[1] / (model.eta_down + 1)
    steps = random.normal(
        (growth - model.sigma**2 / 2 - convexity) * period, model.sigma * period**0.5, (dates, paths)
    )
    for rate, size in zip(rates, (1 / model.eta_up, -1 / model.eta_down), strict=True):
        steps += size * random.gamma(random.poisson(rate * period, steps.shape))
    prices = steps.cumsum(axis=0)
    return np.maximum(np.maximum.accumulate(prices), peak) - prices


def agrees_with_sample(value, sample):
    return abs(value - sample.mean()) < 4 * sample.std() / math.sqrt(sample.size)
