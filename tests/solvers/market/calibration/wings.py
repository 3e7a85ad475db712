"""Out-of-the-money prices that keep their relative accuracy, by routes that share nothing with the library.

The forward is 1, rates are 0, and every price is a logarithm.
"""

import math
from types import SimpleNamespace

import numpy as np
from scipy import optimize, special, stats

from tests.solvers.engines.european.affine_references import log_far_price
from tests.solvers.market.calibration.surfaces import EXPONENTS

_STEP = 0.04
_LENGTHS = np.exp(np.arange(-32, 32, _STEP))


def log_black(k, deviation, sign):
    upper = sign * (deviation / 2 - k / deviation)
    share, cash = special.log_ndtr(upper), k + special.log_ndtr(upper - sign * deviation)
    return np.maximum(share, cash) + np.log(-np.expm1(-np.abs(share - cash) - 1e-300))


def implied_vol(k, maturity, log_price):
    def gap(deviation):
        return log_black(k, deviation, math.copysign(1, k)) - log_price

    return optimize.brentq(gap, 1e-6, 60, xtol=1e-15) / math.sqrt(maturity)


def log_price(model_type, parameters, k, maturity):
    sign = math.copysign(1, k)
    if model_type == "black_scholes":
        return log_black(k, parameters["sigma"] * math.sqrt(maturity), sign)
    if model_type in ("merton", "cev"):
        return (_merton if model_type == "merton" else _cev)(k, maturity, sign, **parameters)
    if model_type in ("heston", "bates"):
        return log_far_price(SimpleNamespace(**parameters), k, maturity)
    return _along_a_ray(model_type, parameters, k, maturity)


def _merton(k, maturity, sign, sigma, intensity, jump_mean, jump_std):
    counts, growth = np.arange(400 + int(3 * intensity * maturity)), jump_mean + jump_std**2 / 2
    log_forwards = counts * growth - intensity * maturity * math.expm1(growth)
    terms = log_black(k - log_forwards, np.sqrt(sigma**2 * maturity + counts * jump_std**2), sign)
    return special.logsumexp(stats.poisson.logpmf(counts, intensity * maturity) + log_forwards + terms)


def _cev(k, maturity, sign, sigma, beta, reference=None):
    """The payoff against the transition density of the Bessel process r ∝ S^(−beta)."""
    order, start = -1 / (2 * beta), 1 / (-beta * sigma * math.sqrt(maturity))
    edge = start * math.exp(-beta * k)
    distances = _LENGTHS if sign > 0 else edge * _LENGTHS / (1 + _LENGTHS)
    widths = _STEP * distances / (1 if sign > 0 else 1 + _LENGTHS)
    r, widths = (edge + sign * distances)[distances < 200], widths[distances < 200]
    density = r * special.ive(order, r * start) * widths
    payoff = np.abs((r / start) ** (2 * order) - math.exp(k))
    alive = special.logsumexp(-((r - start) ** 2) / 2 - order * np.log(r / start), b=density * payoff)
    absorbed = special.gammaincc(order, start**2 / 2) if sign < 0 else 0.0
    return np.logaddexp(alive, k + math.log(absorbed)) if absorbed else alive


def _along_a_ray(model_type, p, k, maturity):
    """Lewis's integral, from its saddle point along a ray that leans to the side where it decays."""
    exponent = EXPONENTS[model_type]
    if model_type == "kou":
        strip = -p["eta_down"], p["eta_up"]
    elif model_type == "variance_gamma":
        strip = np.sort(np.roots([p["sigma"] ** 2 / 2, p["theta"], -1 / p["nu"]]))
    else:
        strip = (
            (-p["g"], p["m"]) if model_type == "cgmy" else (-p["alpha"] - p["beta"], p["alpha"] - p["beta"])
        )
    drift = -exponent(1.0, **p)

    def log_integrand(z):
        return maturity * (exponent(z, **p) + z * drift) + k * (1 - z) - np.log(z * (z - 1))

    side = (strip[0], 0) if math.copysign(1, k) < 0 else (1, strip[1])
    saddle = optimize.minimize_scalar(log_integrand, bounds=side, method="bounded").x

    def terms(lean):
        steps = (lean + 1j) * _LENGTHS
        with np.errstate(all="ignore"):
            return np.exp(log_integrand(saddle + steps) - log_integrand(saddle)) * steps

    rays = [terms(lean) for lean in (math.copysign(0.4, k - drift * maturity), 0)]
    ray = rays[0] if np.abs(rays[0]).sum() < 10 * np.abs(rays[1]).sum() else rays[1]
    return log_integrand(saddle) + math.log(ray.sum().imag * _STEP / math.pi)


def residuals(model_type, parameters, quotes, objective):
    """For quotes by implied volatility, with spot at 1."""
    found = []
    for quote in quotes:
        k, maturity = math.log(quote.strike), quote.maturity
        value = log_price(model_type, parameters, k, maturity)
        if objective == "implied_vol":
            found.append(implied_vol(k, maturity, value) - quote.implied_vol)
        else:
            quoted = log_price("black_scholes", {"sigma": quote.implied_vol}, k, maturity)
            found.append(math.exp(value) - math.exp(quoted))
    return np.array(found)
