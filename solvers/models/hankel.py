"""Writes a jump law with short tails as damped, oscillating exponentials."""

from functools import lru_cache

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.models.jumps import Exponentials, JumpLaw

_FEWEST_SAMPLES, _MOST_SAMPLES = 48, 192
#: The share of the samples that a fit may take as exponentials. With more, it would fit their aliases.
_MOST_TERMS = 0.55


def fit_exponentials(law: JumpLaw, support: tuple[float, float], accuracy: float) -> Exponentials:
    """Fits K(y) = ∫ (|w| − |y|)⁺ ν(dw) on each side, whose two-sided Laplace transform is exponent(z) / z².

    K is continuous even where ν has an atom. Narrow jumps may still miss the accuracy, so callers measure it.
    """
    sizes, weights = [np.empty(0)], [np.empty(0)]
    # An atom would take thousands of terms for any accuracy, though a price seldom needs so many.
    affordable = round(4 * accuracy ** (-1 / 6))
    for side, reach in ((-1, -support[0]), (1, support[1])):
        if reach <= 0:
            continue
        count = _FEWEST_SAMPLES
        while True:
            step, samples, strengths, vectors = _sampled(law, side * reach, count)
            terms = min(int((strengths > 0.01 * accuracy * law.variance / step).sum()), affordable)
            if terms <= _MOST_TERMS * count or count == _MOST_SAMPLES:
                break
            count *= 2
        ratios, amplitudes = _fit_samples(samples, vectors[:, : min(terms, int(_MOST_TERMS * count))])
        lengths = -step / np.log(ratios)
        sizes.append(side * lengths)
        weights.append(amplitudes * lengths)
    kept = np.concatenate(weights)
    return Exponentials(np.concatenate(sizes), kept, law.variance - 2 * kept.sum().real)


@lru_cache(maxsize=32)
def _sampled(law: JumpLaw, reach: float, count: int) -> tuple[float, Real, Real, Real]:
    """The step, K's samples, and their Hankel matrix's singular values and vectors, largest first."""
    spend(2 * count**3)
    step = reach / (count - 1.5)
    y = step * np.maximum(np.arange(2 * count), 1e-12)
    samples, index = np.sign(reach) * (law.tail(y, 1) - y * law.tail(y, 0)), np.arange(count)
    eigenvalues, vectors = np.linalg.eigh(samples[index[:, None] + index])
    order = np.argsort(-np.abs(eigenvalues))
    strengths = np.abs(eigenvalues[order])
    # Below this they are rounding errors.
    return abs(step), samples, strengths * (strengths > 3e-15 * strengths[0]), vectors[:, order]


def _fit_samples(samples: Real, leading: Real) -> tuple[Complex, Complex]:
    """samples[k] ≈ Σ amplitudes · ratios^k, by the shift invariance of the leading singular vectors."""
    spend(10 * samples.size * leading.shape[1] ** 2)
    ratios = np.linalg.eigvals(leading[:-1].T @ leading[1:]).astype(complex)
    # A ratio on the negative axis is noise at the sampling frequency, and has no conjugate partner.
    ratios = ratios[((ratios.imag != 0) | (ratios.real > 1e-8)) & (np.abs(ratios) < 1)]
    if not ratios.size:
        return ratios, ratios
    return ratios, np.linalg.lstsq(ratios ** np.arange(samples.size)[:, None], samples, rcond=None)[0]
