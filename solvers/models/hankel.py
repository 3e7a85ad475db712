"""Writes a jump law with short tails as damped, oscillating exponentials."""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.models.jumps import Exponentials, JumpLaw

_SAMPLES = 48


def fit_exponentials(law: JumpLaw, support: tuple[float, float], accuracy: float) -> Exponentials:
    """Fits K(y) = ∫ (|w| − |y|)⁺ ν(dw) on each side, whose two-sided Laplace transform is exponent(z) / z².

    K is continuous even where ν has an atom, so the fit degrades gently as the jumps narrow.
    """
    sizes, weights = [np.empty(0)], [np.empty(0)]
    most = round(-3.2 * math.log10(accuracy))
    for side, reach in ((-1, -support[0]), (1, support[1])):
        if reach <= 0:
            continue
        step = reach / (_SAMPLES - 1.5)
        y = side * np.maximum(step * np.arange(2 * _SAMPLES), 1e-12 * step)
        excess = side * (law.tail(y, 1) - y * law.tail(y, 0))
        ratios, amplitudes = _fit_samples(excess, 0.01 * accuracy * law.variance / step, most)
        lengths = -step / np.log(ratios)
        sizes.append(side * lengths)
        weights.append(amplitudes * lengths)
    kept = np.concatenate(weights)
    return Exponentials(np.concatenate(sizes), kept, law.variance - 2 * kept.sum().real)


def _fit_samples(samples: Real, threshold: float, most: int) -> tuple[Complex, Complex]:
    """Kung's method: samples[k] ≈ Σ amplitudes · ratios^k, from the Hankel matrix's leading eigenvectors."""
    index = np.arange(_SAMPLES)
    strengths, vectors = np.linalg.eigh(samples[index[:, None] + index])
    order = np.argsort(-np.abs(strengths))[:most]
    leading = vectors[:, order[np.abs(strengths[order]) > threshold]]
    ratios = np.linalg.eigvals(leading[:-1].T @ leading[1:]).astype(complex)
    # A ratio on the negative axis is noise at the sampling frequency, and has no conjugate partner.
    ratios = ratios[(ratios.imag != 0) | (ratios.real > 1e-8)]
    if not ratios.size:
        return ratios, ratios
    return ratios, np.linalg.lstsq(ratios ** np.arange(samples.size)[:, None], samples, rcond=None)[0]
