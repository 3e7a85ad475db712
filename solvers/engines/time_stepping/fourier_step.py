"""One step of a Markov additive process, applied to moments on cells through its characteristic function.

The weights are transformed, multiplied by exp(length · Ψ(iξ)), and integrated against each outcome: a cell's
polynomial by Parseval's identity, and a half-line by Gil-Pelaez' formula. Spectra are real arrays
[…, part, frequency] of the real and imaginary parts, and their first frequency is 0, for the total mass.
"""

import math
from dataclasses import dataclass, field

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


@dataclass(frozen=True)
class Cells:
    """Polynomials of this degree on cells up to the peak at 0. A claim at `trigger` pays 1, or the loss."""

    edges: tuple[float, ...]
    degree: int
    trigger: float
    pays_loss: bool


@dataclass(frozen=True)
class Regimes:
    """A `MarkovAdditive` that compares by value, so that solves can share what they build from it."""

    system: MarkovAdditive = field(compare=False)
    key: object

    @classmethod
    def of(cls, system: MarkovAdditive) -> "Regimes":
        return cls(system, (system.regimes, system.switching.tobytes(), system.coupling.tobytes()))


class FourierStep:
    """States and outcomes are those of `regime_march`."""

    def __init__(self, regimes: Regimes, step: Step, cells: Cells, rule: FrequencyRule) -> None:
        self._today, self._frequencies = regimes.system.today, _nodes(rule)[0]
        self._states, self._outcomes = _transforms(cells, rule)
        self._law = _law(regimes, rule, step.length, step.variance_scale)
        self._shift = _parts(np.exp(1j * self._frequencies * step.shift))

    def __call__(self, weights: Real) -> Real:
        modes, regimes, states, counts = weights.shape
        spectra = weights.transpose(0, 3, 1, 2).reshape(-1, states) @ self._states
        landed = self._landed(spectra.reshape(modes * counts, regimes, 2, -1))
        return np.ascontiguousarray(landed.reshape(modes, counts, regimes, -1).transpose(0, 2, 3, 1))

    def from_point(self, x: float) -> Real:
        """[regime, outcome], from today's regime. From +∞, as in a forward start, it lands on a new peak."""
        if x == math.inf:
            landed = np.zeros((self._today.size, len(self._outcomes)))
            landed[:, len(self._states) - 1] = self._today @ self._law[:, :, 0, 0]
            return landed
        return self._landed(self._today[None, :, None, None] * _parts(np.exp(1j * self._frequencies * x)))

    def _landed(self, spectra: Real) -> Real:
        moved = _multiplied(spectra, self._shift, self._law)
        return moved.reshape(-1, self._outcomes.shape[1]) @ self._outcomes.T


@remembered
def step_matrix(regimes: Regimes, step: Step, cells: Cells, rule: FrequencyRule) -> Real:
    """[(regime, outcome), (regime, state)]."""
    size = regimes.system.size * len(_transforms(cells, rule)[0])
    identity = np.eye(size).reshape(1, regimes.system.size, -1, size)
    return FourierStep(regimes, step, cells, rule)(identity).reshape(-1, size)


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
def _law(regimes: Regimes, rule: FrequencyRule, length: float, variance_scale: float) -> Real:
    """[from regime, to regime, part, frequency]."""
    system = regimes.system
    if system.size == 1:
        levy = Step(length, variance_scale, 0.0).scaled(system.regimes[0])
        return _parts(np.exp(length * levy.exponent(1j * _nodes(rule)[0])))[None, None]
    assert variance_scale == 1, "only Black–Scholes has a volatility curve"
    days = whole_days(length)
    matrices = _over_days(regimes, rule, days) if days else _characteristic(system, rule, length)
    return _parts(matrices.transpose(1, 2, 0))


@remembered
def _over_days(regimes: Regimes, rule: FrequencyRule, days: int) -> Complex:
    if days == 1:
        return _characteristic(regimes.system, rule, 1 / DAYS_A_YEAR)
    checkpoint()
    return _over_days(regimes, rule, days // 2) @ _over_days(regimes, rule, days - days // 2)


def _characteristic(system: MarkovAdditive, rule: FrequencyRule, length: float) -> Complex:
    balance = system.scales[:, None] / system.scales
    return exponentials(system.exponent(1j * _nodes(rule)[0]) * (length * balance)) / balance


def _parts(values: Complex) -> Real:
    parts = np.empty((*values.shape[:-1], 2, values.shape[-1]))
    parts[..., 0, :], parts[..., 1, :] = values.real, values.imag
    return parts


@kernel
def _multiplied(spectra: Real, shift: Real, law: Real) -> Real:
    """[column, j] = Σ spectra[column, i] · shift · law[i, j], at each frequency."""
    columns, regimes, _, size = spectra.shape
    moved, shifted = np.zeros(spectra.shape), np.empty((2, size))
    for column in range(columns):
        for i in range(regimes):
            shifted[:] = 0.0
            _add_product(spectra[column, i], shift, shifted)
            for j in range(regimes):
                _add_product(shifted, law[i, j], moved[column, j])
    return moved


@kernel
def _add_product(left: Real, right: Real, total: Real) -> None:
    for k in range(total.shape[1]):
        total[0, k] += left[0, k] * right[0, k] - left[1, k] * right[1, k]
    for k in range(total.shape[1]):
        total[1, k] += left[0, k] * right[1, k] + left[1, k] * right[0, k]
