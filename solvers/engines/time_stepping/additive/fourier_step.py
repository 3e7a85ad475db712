"""One step of a Markov additive process, applied to moments on cells through its characteristic function.

The weights are transformed, multiplied by exp(length · Ψ(iξ)), and integrated against each outcome: a cell's
polynomial by Parseval's identity, and a half-line by Gil-Pelaez' formula. Spectra are real arrays
[…, part, frequency] of the real and imaginary parts, and their first frequency is 0, for the total mass.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.cancellation import checkpoint
from solvers.compiled import kernel
from solvers.engines.time_stepping.steps import Step, whole_days
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.exponential import exponentials
from solvers.numerics.fourier import FrequencyRule, legendre_transforms
from solvers.reuse import remembered
from solvers.times import DAYS_A_YEAR

#: This many matrices at a time stay in the processor's cache.
_BATCH = 24


@dataclass(frozen=True)
class Cells:
    """Polynomials of this degree on cells up to the peak at 0. A claim at `trigger` pays 1, or the loss."""

    edges: tuple[float, ...]
    degree: int
    trigger: float
    pays_loss: bool


class FourierStep:
    """States and outcomes are those of `march`."""

    def __init__(self, system: MarkovAdditive, step: Step, cells: Cells, rule: FrequencyRule) -> None:
        self._today, self._frequencies = system.today, _nodes(rule)[0]
        self._states, self._outcomes = _transforms(cells, rule)
        self._law = _law(system, rule, step.length, step.variance_scale)
        self._shift = _parts(np.exp(1j * self._frequencies * step.shift))

    def __call__(self, weights: Real) -> Real:
        modes, regimes, states, counts = weights.shape
        spectra = weights.transpose(0, 3, 1, 2).reshape(-1, states) @ self._states
        landed = self._landed(spectra.reshape(modes * counts, regimes, 2, -1))
        return np.ascontiguousarray(landed.reshape(modes, counts, regimes, -1).transpose(0, 2, 3, 1))

    def from_regime(self, regime: int) -> Real:
        """[(regime, outcome), state], from each state of one regime."""
        spectra = self._states.reshape(len(self._states), 1, 2, -1)
        return self._landed(spectra, slice(regime, regime + 1)).reshape(len(spectra), -1).T

    def from_point(self, x: float, limits: tuple[float, float]) -> Real:
        """[regime, outcome], from today's regime. From beyond the limits, no cell can be reached."""
        if x > limits[1]:
            landed = np.zeros((self._today.size, len(self._outcomes)))
            landed[:, len(self._states) - 1] = self._today @ self._law[:, :, 0, 0]
            return landed
        nearer = max(x, limits[0])
        landed = self._landed(
            self._today[None, :, None, None] * _parts(np.exp(1j * self._frequencies * nearer))
        )
        # What a loss leaves is in proportion to the price.
        landed[:, -1] -= math.expm1(x - nearer) * (landed[:, -2] - landed[:, -1])
        return landed

    def _landed(self, spectra: Real, sources: slice = slice(None)) -> Real:
        moved = _multiplied(spectra, self._shift, self._law[sources])
        return moved.reshape(-1, self._outcomes.shape[1]) @ self._outcomes.T


@remembered
def step_matrix(system: MarkovAdditive, step: Step, cells: Cells, rule: FrequencyRule) -> Real:
    """[(regime, outcome), (regime, state)]."""
    move = FourierStep(system, step, cells, rule)
    blocks = []
    for regime in range(system.size):
        checkpoint()
        blocks.append(move.from_regime(regime))
    return np.ascontiguousarray(np.hstack(blocks))


@remembered
def _nodes(rule: FrequencyRule) -> tuple[Real, Real]:
    frequencies, weights = rule.nodes()
    return np.append(0.0, frequencies), np.append(0.0, weights)


@remembered
def _transforms(cells: Cells, rule: FrequencyRule) -> tuple[Real, Real]:
    """The spectrum of each state, and what each outcome takes from a spectrum."""
    frequencies, weights = _nodes(rule)
    edges, terms, positive = np.array(cells.edges), cells.degree + 1, frequencies[1:]
    means = np.zeros((edges.size - 1, terms, frequencies.size), complex)
    means[..., 1:], means[:, 0, 0] = legendre_transforms(edges, terms, positive), 1.0
    states = (means * (2 * np.arange(terms) + 1)[:, None]).reshape(-1, frequencies.size)
    moments = (means * np.diff(edges)[:, None, None] * weights).reshape(states.shape)

    at_trigger = np.exp(1j * frequencies * cells.trigger)
    above = np.append(0.5, weights[1:] * 1j / positive)
    fallen = np.append(0.5, -(above * at_trigger)[1:])
    recovered = weights * math.exp(cells.trigger) * at_trigger / (1 + 1j * frequencies) * cells.pays_loss
    peak = np.ones(frequencies.size)
    tables = np.vstack([states, peak]), np.vstack([moments, above, fallen, fallen - recovered])
    return np.hstack([tables[0].real, tables[0].imag]), np.hstack([tables[1].real, tables[1].imag])


@remembered
def _law(system: MarkovAdditive, rule: FrequencyRule, length: float, variance_scale: float) -> Real:
    """[from regime, to regime, part, frequency]."""
    if system.size == 1:
        levy = Step(length, variance_scale, 0.0).scaled(system.regimes[0])
        return _parts(np.exp(length * levy.exponent(1j * _nodes(rule)[0])))[None, None]
    assert variance_scale == 1, "only Black–Scholes has a volatility curve"
    if days := whole_days(length):
        checkpoint()
        matrices = np.linalg.matrix_power(_characteristic(system, rule, 1 / DAYS_A_YEAR), days)
    else:
        matrices = _characteristic(system, rule, length)
    return _parts(matrices.transpose(1, 2, 0))


@remembered
def _characteristic(system: MarkovAdditive, rule: FrequencyRule, length: float) -> Complex:
    frequencies, balance = _nodes(rule)[0], system.scales[:, None] / system.scales
    matrices = np.empty((frequencies.size, *balance.shape), complex)
    for first in range(0, frequencies.size, _BATCH):
        checkpoint()
        batch = slice(first, first + _BATCH)
        matrices[batch] = (
            exponentials(system.exponent(1j * frequencies[batch]) * (length * balance)) / balance
        )
    return matrices


def _parts(values: Complex) -> Real:
    parts = np.empty((*values.shape[:-1], 2, values.shape[-1]))
    parts[..., 0, :], parts[..., 1, :] = values.real, values.imag
    return parts


@kernel
def _multiplied(spectra: Real, shift: Real, law: Real) -> Real:
    """[column, j] = Σ spectra[column, i] · shift · law[i, j], at each frequency."""
    columns, sources, _, size = spectra.shape
    moved, shifted = np.zeros((columns, law.shape[1], 2, size)), np.empty((2, size))
    for column in range(columns):
        for i in range(sources):
            shifted[:] = 0.0
            _add_product(spectra[column, i], shift, shifted)
            for j in range(law.shape[1]):
                _add_product(shifted, law[i, j], moved[column, j])
    return moved


@kernel
def _add_product(left: Real, right: Real, total: Real) -> None:
    for k in range(total.shape[1]):
        total[0, k] += left[0, k] * right[0, k] - left[1, k] * right[1, k]
    for k in range(total.shape[1]):
        total[1, k] += left[0, k] * right[1, k] + left[1, k] * right[0, k]
