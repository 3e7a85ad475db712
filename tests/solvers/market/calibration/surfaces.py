"""Quotes from formulas that share nothing with the library's pricers."""

import math

import numpy as np
from scipy import integrate, stats

from solvers.inputs import Market
from solvers.market.calibration import Quote

MARKET = Market(100.0, rate=0.03, dividend_yield=0.01)
POINTS = [(years, 100 * math.exp(z * years**0.5)) for years in (0.25, 1) for z in np.linspace(-0.4, 0.3, 6)]


def forward(maturity, rate=MARKET.rate):
    return MARKET.spot * math.exp((rate - MARKET.dividend_yield) * maturity)


def black_call(maturity, strike, vol, rate=MARKET.rate):
    deviation, mean = vol * maturity**0.5, forward(maturity, rate)
    upper = math.log(mean / strike) / deviation + deviation / 2
    return math.exp(-rate * maturity) * (
        mean * stats.norm.cdf(upper) - strike * stats.norm.cdf(upper - deviation)
    )


#: ln E[exp(z·X(1))], up to a drift.
EXPONENTS = {
    "black_scholes": lambda z, sigma: (sigma * z) ** 2 / 2,
    "merton": lambda z, sigma, intensity, jump_mean, jump_std: (
        (sigma * z) ** 2 / 2 + intensity * (np.exp(jump_mean * z + (jump_std * z) ** 2 / 2) - 1)
    ),
    "kou": lambda z, sigma, intensity, p_up, eta_up, eta_down: (
        (sigma * z) ** 2 / 2 + intensity * z * (p_up / (eta_up - z) - (1 - p_up) / (eta_down + z))
    ),
    "variance_gamma": lambda z, sigma, nu, theta: -np.log(1 - nu * (theta * z + (sigma * z) ** 2 / 2)) / nu,
    "nig": lambda z, alpha, beta, delta: (
        delta * (math.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + z) ** 2))
    ),
    "cgmy": lambda z, c, g, m, y: (
        c * math.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)
        if y
        else -c * (np.log(1 - z / m) + np.log(1 + z / g))
    ),
}


def levy_call(model_type, parameters, maturity, strike, rate=MARKET.rate):
    """Lewis's formula, by Simpson's rule."""
    exponent, mean = EXPONENTS[model_type], forward(maturity, rate)
    z = 0.5 + 1j * np.sinh(np.linspace(0, 8.5, 20_001))
    transform = np.exp(maturity * (exponent(z, **parameters) - z * exponent(1.0, **parameters)))
    integrand = (transform * (strike / mean) ** (1 - z) / (z * (z - 1))).real
    return math.exp(-rate * maturity) * mean * (1 + integrate.simpson(integrand, x=z.imag) / math.pi)


def levy_quotes(model_type, parameters):
    return [
        Quote(maturity=maturity, strike=strike, price=levy_call(model_type, parameters, maturity, strike))
        for maturity, strike in POINTS
    ]


def smile(vols, maturity=1.0, strikes=(80, 90, 100, 110, 120)):
    return [Quote(maturity=maturity, strike=k, implied_vol=vol) for k, vol in zip(strikes, vols, strict=True)]
