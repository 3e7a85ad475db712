"""A process in phase form, and the exponential solutions of its backward equation."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import kernel
from solvers.engines.phase_type.roots import find_modes
from solvers.models.jumps import Exponentials, JumpLaw
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.linear import reciprocal
from solvers.reuse import reused

_NO_JUMPS = Exponentials(np.empty(0), np.empty(0))
# Any real number that is unlikely to be a root: the eigenproblem is solved for 1 / (root − this).
_EIGEN_SHIFT = 0.3719


class Modes(NamedTuple):
    """The solutions shapes[k, :, m] · exp(roots[k, m] · x) of (k − L)u = 0 for each killing rate k.

    A shape has one entry for each phase: the value on crossing a level in that phase. The roots' real parts
    descend, so there is a rising mode for each upward phase, and then a falling one for each downward phase.
    """

    roots: Complex
    shapes: Complex


@dataclass(eq=False)
class PhaseSystem:
    """Phases, upward ones first. Each side begins with one Brownian phase for each regime, of size 0.

    `drift` is a matrix: the regimes' means and the coupling. `length` is the problem's own distance, against
    which other distances count as small or large. `misfit` is the relative error of the exponent that the
    phases give, where that can be measured.
    """

    additive: MarkovAdditive
    drift: Real
    variances: Real
    owners: Indices
    sizes: Complex
    weights: Complex
    ups: int
    length: float
    misfit: float = 0.0
    _known_modes: dict[bytes, Modes] = field(default_factory=dict)

    @property
    def regimes(self) -> int:
        return self.variances.size

    @property
    def size(self) -> int:
        return self.sizes.size

    @property
    def jump_phases(self) -> Indices:
        return self.sizes.nonzero()[0]

    def today(self, by_phase: Complex) -> Complex:
        """Today's values, from those by phase on the second axis, which stays."""
        return (
            by_phase[:, :1] if self.regimes == 1 else self.additive.today[None] @ by_phase[:, : self.regimes]
        )

    def mirrored(self) -> "PhaseSystem":
        """The system of −X."""
        order = np.roll(np.arange(self.size), -self.ups)
        return PhaseSystem(
            self.additive,
            -self.drift,
            self.variances,
            self.owners[order],
            -self.sizes[order],
            self.weights[order],
            self.size - self.ups,
            self.length,
        )

    def landing(self, exponent: float) -> Complex:
        """E[exp(exponent · overshoot); lands in each regime] from each phase, as (phases, regimes)."""
        return _landing(self.sizes, self.owners, self.regimes, complex(exponent))

    def exponent(self, z: float) -> Complex:
        """The matrix Ψ with E[exp(z · X(t)); regime at t] = exp(t · Ψ)."""
        jumps = (self.weights / (1 - z * self.sizes)) @ np.eye(self.regimes)[self.owners]
        return self.additive.switching + z * self.drift + np.diag(z * z * (self.variances / 2 + jumps))

    def modes(self, killing: Complex) -> Modes:
        """The modes for each killing rate. If all rates are equal, one set stands for them all."""
        killing = np.ascontiguousarray(killing, dtype=complex)
        key = killing.tobytes()
        if key not in self._known_modes:
            if key == key[: killing.itemsize] * killing.size:
                killing = killing[:1]
            self._known_modes[key] = self._solve_modes(killing)
        return self._known_modes[key]

    def _solve_modes(self, killing: Complex) -> Modes:
        modes = self._raw_modes(killing)
        if min(killing.real.tolist()) > 1e-6 or np.abs(killing).min() > 1e-6:
            return modes
        # With no killing and no drift, two roots meet at 0. A trace of killing parts them at no visible cost.
        second_smallest = np.sort(np.abs(modes.roots), axis=1)[:, 1]
        merged = second_smallest * self.length < 1e-5
        if merged.any():
            least_variance = min(self.variances + 2 * np.bincount(self.owners, self.weights.real))
            killing = killing + merged * least_variance * (1e-5 / self.length) ** 2
            modes = self._raw_modes(killing)
        for node in np.flatnonzero(killing == 0):
            constant = np.abs(modes.roots[node]).argmin()
            modes.roots[node, constant], modes.shapes[node, :, constant] = 0, 1
        return modes

    def _raw_modes(self, killing: Complex) -> Modes:
        if self.regimes == 1:
            spend(60 * killing.size * self.size**2)
            roots, shapes, are_settled = find_modes(
                self.drift.item(), self.variances.item(), self.sizes, self.weights, killing
            )
            if are_settled:
                return Modes(roots, shapes)
        return self._eigenmodes(killing)

    def _eigenmodes(self, killing: Complex) -> Modes:
        """Solves steady·v = root·moving·v, where v holds the values, their slopes, and the phases' slopes."""
        spend(30 * killing.size * factoring_work(self.size))
        regimes, jumps = np.arange(self.regimes), self.jump_phases
        slopes, rows = self.regimes + regimes, 2 * self.regimes + np.arange(jumps.size)
        owners, sizes = self.regimes + self.owners[jumps], self.sizes[jumps]
        steady = np.zeros((killing.size, self.size, self.size), complex)
        moving = np.zeros((self.size, self.size), complex)
        steady[:, regimes, slopes] = moving[regimes, regimes] = 1
        scales = self.additive.scales
        balance = scales[:, None] / scales
        killed = killing[:, None, None] * np.eye(self.regimes)
        steady[:, slopes[:, None], regimes] = killed - balance * self.additive.switching
        steady[:, slopes[:, None], slopes], moving[slopes, slopes] = -balance * self.drift, self.variances / 2
        moving[owners, rows] = self.weights[jumps]
        steady[:, rows, rows], steady[:, rows, owners], moving[rows, rows] = 1, -1, sizes
        shift = _EIGEN_SHIFT / self.length
        inverses, vectors = np.linalg.eig(np.linalg.solve(steady - shift * moving, moving))
        nodes, order = np.arange(killing.size)[:, None], np.argsort(-(1 / inverses).real, axis=1)
        roots, vectors = shift + 1 / inverses[nodes, order], vectors[nodes, :, order].swapaxes(1, 2)
        # A fast mode's values are tiny beside its slopes, so they are read from the slopes.
        fast = (np.abs(roots) * self.length > 1)[:, None, :]
        slope_rows = self.regimes + self.owners
        slope_rows[jumps] = rows
        from_values = vectors[:, self.owners] + self.sizes[:, None] * vectors[:, slope_rows]
        shapes = np.where(fast, vectors[:, slope_rows], from_values)
        shapes = shapes / np.abs(shapes).max(axis=1, keepdims=True) / scales[self.owners, None]
        return Modes(roots, np.ascontiguousarray(shapes))


@kernel
def _landing(sizes: Complex, owners: Indices, regimes: int, exponent: complex) -> Complex:
    landing = np.zeros((sizes.size, regimes), np.complex128)
    for phase in range(sizes.size):
        # A pole is only met on a side that the payoff does not reach, whose entries go unused.
        landing[phase, owners[phase]] = reciprocal(1 - exponent * sizes[phase])
    return landing


def phase_system(
    additive: MarkovAdditive, accuracy: float, length: float, nearest: float
) -> PhaseSystem | None:
    """The phase form, good to about `accuracy` down to distances of `nearest`, or None if there is none."""
    if additive.size > 1:
        # A different length at each accuracy rounds the eigenproblem differently, so that rounding shows.
        length *= 1 - 0.02 * math.log10(accuracy)
    return reused(_built, additive, accuracy, length, nearest)


def _built(additive: MarkovAdditive, accuracy: float, length: float, nearest: float) -> PhaseSystem | None:
    regimes, count = additive.regimes, additive.size
    sides: list[list[tuple[int, complex, complex]]] = [
        [(index, 0, 0) for index in range(count)] for _ in range(2)
    ]
    drifts, variances, misfit = additive.coupling.copy(), np.empty(count), 0.0
    for index, regime in enumerate(regimes):
        jumps = _exponentials(regime.jumps, accuracy, nearest) if regime.jumps else _NO_JUMPS
        if jumps is None:
            return None
        drift = regime.mean
        drifts[index, index] += drift
        for size, weight in zip(jumps.sizes.tolist(), jumps.weights.tolist(), strict=True):
            if abs(weight) > 1e-20 * abs(size) ** 2:
                sides[size.real < 0].append((index, size, weight))
                drift -= (weight / size).real
        # A boundary layer thinner than this moves no price, and rounding would lose its root.
        thinnest = (1e-11 if count > 1 else 1e-15) * length
        variances[index] = max(regime.variance + jumps.variance, 0.5 * regime.variance, abs(drift) * thinnest)
        if regime.jumps and regime.variance > 0 and not regime.jumps.is_rational:
            rest = max(jumps.variance, -0.5 * regime.variance)
            misfit = max(
                misfit, _misfit(regime.jumps, replace(jumps, variance=rest), regime.variance, nearest)
            )
    owners, sizes, weights = zip(*sides[0], *sides[1], strict=True)
    return PhaseSystem(
        additive=additive,
        drift=drifts,
        variances=variances,
        owners=np.array(owners),
        sizes=np.array(sizes, complex),
        weights=np.array(weights, complex),
        ups=len(sides[0]),
        length=length,
        misfit=misfit,
    )


@lru_cache(maxsize=256)
def _exponentials(law: JumpLaw, accuracy: float, length: float) -> Exponentials | None:
    return law.exponentials(accuracy, length)


def _misfit(law: JumpLaw, fit: Exponentials, variance: float, nearest: float) -> float:
    """The fit's largest relative error in the exponent. Waves much shorter than `nearest` count for less."""
    if not fit.sizes.size:
        return 1.0
    poles = np.abs(1 / fit.sizes)
    frequencies = np.concatenate(
        [
            np.linspace(0, 2 * poles.max(), 6 * poles.size)[1:],
            np.geomspace(0.1 * poles.min(), 1e3 * poles.max(), 24),
        ]
    )
    z, squares = 1j * frequencies, frequencies**2
    fitted = -squares * (fit.variance / 2 + (1 / (1 - z[:, None] * fit.sizes)) @ fit.weights)
    intensity = law.beyond(1e-12, 0)
    scale = variance * squares / 2 + np.minimum(law.variance * squares / 2, intensity)
    return float((np.abs(fitted - law.exponent(z)) / scale / (1 + 0.1 * frequencies * nearest)).max())
