"""The law of one step's log return under each model. x is measured from the step's own drift."""

import math

import numpy as np
from scipy import fft, ndimage, special

from solvers.arrays import Real

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_TINY = 1e-300


def normal(x: Real, sigma: Real | float) -> Real:
    return -0.5 * (x / sigma) ** 2 - np.log(sigma) - _LOG_ROOT_TWO_PI


def merton(x: Real, sigma: float, intensity: float, mean: float, std: float) -> Real:
    """A Poisson mixture of normal laws."""
    jumps = np.arange(12 + math.ceil(6 * intensity))
    log_weights = jumps * math.log(intensity) - intensity - special.gammaln(jumps + 1)
    return special.logsumexp(
        log_weights + normal(x[:, None] - jumps * mean, np.sqrt(sigma**2 + jumps * std**2)), axis=1
    )


def kou(x: Real, sigma: float, up_rate: float, up: float, down_rate: float, down: float) -> Real:
    """By Fourier inversion, on a period wide enough that the tails do not wrap round to x."""
    period = 2 * (np.abs(x).max() + 10 * sigma) + 25 * max(up, down)
    size = 2 ** min(math.ceil(math.log2(16 * period / sigma)), 18)
    # Past this frequency the Brownian factor is under e^-40.
    z = 2j * np.pi / period * np.arange(min(int(1.43 * period / sigma) + 1, size // 2))
    exponent = (
        0.5 * (sigma * z) ** 2 + up_rate * z * up / (1 - z * up) - down_rate * z * down / (1 + z * down)
    )
    density = fft.irfft(np.exp(exponent).conj(), size) * (size / period)
    at_x = ndimage.map_coordinates(density, [x * (size / period) % size], order=3, mode="grid-wrap")
    return np.log(np.maximum(at_x, 1e-15))


def nig(x: Real, alpha: float, beta: float, delta: float) -> Real:
    """Barndorff-Nielsen (1997): α·δ·K₁(α·r) / (π·r) · exp(δ·√(α² − β²) + β·x), with r² = δ² + x²."""
    radius = np.hypot(delta, x)
    exponent = delta * math.sqrt((alpha - beta) * (alpha + beta)) + beta * x - alpha * radius
    return np.log(alpha * delta / math.pi * special.k1e(alpha * radius) / radius) + exponent


def variance_gamma(x: Real, shape: float, up: float, down: float) -> Real:
    """The difference of two gamma variables of one shape, with scales `up` and `down`.

    At x = 0 it has a cusp for shapes below 1, and a pole for shapes of ½ or less.
    """
    decay, tilt, order = (1 / up + 1 / down) / 2, (1 / down - 1 / up) / 2, shape - 0.5
    # The floor keeps the Bessel function in range, where the density is flat anyway.
    scaled = np.maximum(decay * np.abs(x), 1e-12 if shape < 10 else 1e-3)
    constant = -shape * math.log(up * down) - special.gammaln(shape) - 0.5 * math.log(math.pi)
    return (
        constant
        + order * np.log(scaled / (2 * decay**2))
        + np.log(special.kve(order, scaled))
        - scaled
        + tilt * x
    )


def variance_gamma_masses(edges: Real, shape: float, up: float, down: float) -> Real:
    """The log probability between successive edges, as a mixture of normal laws over the gamma clock."""
    first, last = special.gammaincinv(shape, 1e-10), special.gammainccinv(shape, 1e-10)
    log_clock, step = np.linspace(math.log(max(first, 1e-9 / (up * down))), math.log(last), 80, retstep=True)
    clock = np.exp(log_clock)
    weights = step * np.exp(shape * log_clock - clock - special.gammaln(shape))
    weights[0] += max(1 - weights.sum(), 0.0)  # a clock that has all but stood still
    below = special.ndtr((edges[:, None] - (up - down) * clock) / np.sqrt(2 * up * down * clock)) @ weights
    return np.log(np.maximum(np.diff(below), _TINY))
