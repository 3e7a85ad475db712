"""Prices of European options by routes that share nothing with the solvers."""

import math

import numpy as np
from scipy import integrate, special, stats


def black(forward, strike, variance, sign):
    deviation = np.sqrt(variance)
    upper = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * special.ndtr(sign * upper) - strike * special.ndtr(sign * (upper - deviation)))


def cev(market, sigma, beta, sign, strike, maturity):
    """Schroder (1989), with the price absorbed at zero."""
    growth = market.rate - market.dividend_yield
    forward = market.spot * math.exp(growth * maturity)
    clock = (sigma * beta) ** 2 * maturity * special.exprel(-2 * beta * growth * maturity)
    near = math.exp(-2 * beta * growth * maturity) / clock
    far = (strike / market.spot) ** (-2 * beta) / clock
    shares, cash = stats.ncx2(2 - 1 / beta, near), stats.ncx2(-1 / beta, far)
    if sign > 0:
        value = forward * shares.sf(far) - strike * cash.cdf(near)
    else:
        value = strike * cash.sf(near) - forward * shares.cdf(far)
    return math.exp(-market.rate * maturity) * value


def cev_bubble(market, sigma, beta, sign, strike, maturity):
    """Emanuel and MacBeth's (1982) put for beta > 0. The call's mean lacks what the price's own does."""
    growth = market.rate - market.dividend_yield
    forward = market.spot * math.exp(growth * maturity)
    near = 1 / ((sigma * beta) ** 2 * maturity * special.exprel(2 * beta * growth * maturity))
    far = near * (strike / forward) ** (-2 * beta)
    put = strike * stats.ncx2.sf(far, 2 + 1 / beta, near) - forward * stats.ncx2.cdf(near, 1 / beta, far)
    mean = forward * special.gammainc(0.5 / beta, near / 2)
    return math.exp(-market.rate * maturity) * (put + (mean - strike) * (sign > 0))


def variance_gamma_put(market, sigma, nu, theta, strike, maturity):
    """Black's put, averaged over the gamma clock."""
    shape, load = maturity / nu, theta + sigma**2 / 2
    start = market.spot * math.exp(market.growth * maturity + shape * math.log1p(-nu * load))
    at_rest = max(strike - start, 0.0)

    def integrand(log_time):
        time = np.exp(log_time)
        density = np.exp(shape * np.log(time / nu) - time / nu - special.gammaln(shape))
        forward = start * np.exp(np.clip(load * time, -600, 600))
        return density * (black(forward, strike, sigma**2 * time, -1) - at_rest)

    log_times = np.linspace(-70, math.log(nu * (60 + 3 * shape)), 40001)
    return math.exp(-market.rate * maturity) * (
        at_rest + integrate.trapezoid(integrand(log_times), log_times)
    )


def two_volatilities(market, sigmas, leaving, sign, strike, maturity):
    """Black's price, averaged over the time spent in the first of two regimes (Pedler, 1971)."""
    forward = market.spot * math.exp(market.growth * maturity)
    out, back = leaving

    def given(time):
        return black(forward, strike, sigmas[0] ** 2 * time + sigmas[1] ** 2 * (maturity - time), sign)

    def density(time):
        rest = maturity - time
        x = 2 * math.sqrt(out * back * time * rest)
        bessels = out * special.i0e(x) + 2 * out * back * time * special.i1e(x) / x
        return math.exp(x - out * time - back * rest) * bessels

    switched = integrate.quad(
        lambda t: density(t) * given(t), 0, maturity, epsabs=1e-12, epsrel=1e-12, limit=200
    )
    return math.exp(-market.rate * maturity) * (math.exp(-out * maturity) * given(maturity) + switched[0])
