"""A trailing stop under any Markov process.

The value v(y) at a fresh peak is a piecewise polynomial. Under each of its nodes a chain runs on levels that
are fitted between the stop and that peak, until it is stopped or lands higher, where it is worth v. So the
stop may be any function of the peak, and the error is a series in the square of the step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.claims.stop import StopClaim, StopRule, StopTransform
from solvers.engines.ctmc.appendix_a_generator import regime_rates
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.errors import Unsolved
from solvers.features import ANY_MARKOV_PROCESS, Feature
from solvers.job import Job, Solution
from solvers.lazy import cached_property
from solvers.models.process import SPOT, Process
from solvers.numerics.elements import Space, radau
from solvers.numerics.grading import graded, joined
from solvers.numerics.interpolation import lagrange_weights
from solvers.numerics.refinement import relative_error
from solvers.results import Method

#: The cells under each peak. A level extrapolates from three of these.
_CELLS = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
#: With no target, the peak is followed this far in log price, and this many times further on each finer grid.
_LONGEST_RISE, _FURTHER = 8.0, 1.3
#: Empirical: a slow error, as a multiple of the last change.
_CHANGES_LEFT = 5.0
_MOST_PANELS, _MOST_KINKS = 24, 16


class StopChainEngine(LaplaceEngine):
    name = "markov_chain"
    claims = (StopClaim, StopTransform)
    handles = Feature.AUTO | Feature.CONTINUOUS | ANY_MARKOV_PROCESS

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """With no diffusion its error falls too slowly to estimate, so it only tests for a finite mean."""
        is_sound = job.process.has_diffusion or isinstance(claim, StopTransform)
        return is_sound and super().is_worth_trying(job, claim, best)

    def budgets(self, job: Job, claim: Any) -> float:
        return 3.0 if job.process.has_jumps and job.process.levy_regimes is None else 1.0

    def attempts(
        self, process: Process, transform: Any, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        if transform.rule.stop <= process.floor:
            raise Unsolved("product", "The stop is below a millionth of spot, where this price is absorbed.")

        @cache
        def on_grid(grid: int) -> Complex:
            return _solved(process, transform, grid)

        def solve(level: int) -> Level | None:
            grids = range(level - 2, level + 1)
            try:
                values = np.array([on_grid(grid) for grid in grids])
            except np.linalg.LinAlgError:
                return None  # under a negative rate, a window's pivots can underflow
            squares = np.array([[_CELLS[grid] ** -2.0 for grid in grids]])
            limit = np.tensordot(lagrange_weights(squares, np.zeros(1))[0], values, 1)
            method = Method(self.name, {"grid_points": [_CELLS[grid] for grid in grids]})
            rule, misfit = transform.rule, _misfit(process, squares[0], inversion.each(values).real)
            is_blind = _is_in_a_layer(process, rule, level - 2) or _outruns_the_trail(process, rule)
            return Level(limit, method, 1.0 if is_blind else misfit)

        return attempts_by_level(process, solve, range(2, len(_CELLS)), inversion, tolerance, plan)


def _is_in_a_layer(process: Process, rule: StopRule, grid: int) -> bool:
    """Whether spot is in the stop's boundary layer, and that is too thin for the grid to show."""
    regime, cell = process.regimes[process.start], rule.depth * (math.pi / 2 / _CELLS[grid]) ** 2
    drift = regime.mean(SPOT)[0] - regime.jumps_beyond(cell, 1)
    return bool(-rule.stop < 4 * cell and regime.variance(SPOT)[0] < cell * abs(drift))


def _outruns_the_trail(process: Process, rule: StopRule) -> bool:
    """Whether the drift still beats the diffusion across an amount's trail, at the highest peak."""
    if not rule.amount or rule.last_peak < math.inf:
        return False
    regime, top = process.regimes[process.start], np.array([rule.peak + _LONGEST_RISE])
    return bool(regime.variance(top)[0] < rule.depths(top)[0] * regime.mean(top)[0])


def _misfit(process: Process, squares: Real, values: Real) -> float:
    """Where diffusion is missing or too weak for the grids, an error is left that falls only slowly."""
    before, last = np.diff(values, axis=0)
    expected = before * (squares[2] - squares[1]) / (squares[1] - squares[0])
    is_slow = (np.abs(last - expected) > 0.2 * np.abs(last)) | (not process.has_diffusion)
    return _CHANGES_LEFT * relative_error(is_slow * np.abs(last), values[-1])


def _solved(process: Process, transform: StopTransform, grid: int) -> Complex:
    rule, killing, regimes, cells = transform.rule, transform.rates, len(process.regimes), _CELLS[grid]
    if rule.last_peak == rule.peak:
        rule = StopRule(peak=0.0, lock=rule.stop, target=rule.target)  # a fixed stop needs no past
    peaks = _peaks(process, rule, grid)
    tops, size = peaks.nodes[:-1], (peaks.size - 1) * regimes
    spend(killing.size * factoring_work(size))

    # A value is what is `paid`, and `onward` of those at the nodes. The last row is spot's.
    paid = np.zeros((killing.size, size + 1, 2), complex)
    onward = np.zeros((killing.size, size + 1, peaks.size, regimes), complex)
    for node, (peak, depth) in enumerate(zip(tops, rule.depths(tops), strict=True)):
        window = _Window(process, peak, depth, peaks.edges[-1] - peak, cells)
        rows, starts = [*range(node * regimes, (node + 1) * regimes)], window.at_peak
        if node == 0:
            rows, starts = [*rows, size], np.vstack([starts, window.at_spot])
            paid[:, size, 0] = window.weights_at_spot[0]
        stopped, landed = window.exits(killing, starts)
        paid[:, rows, 0] += stopped
        onward[:, rows] = peaks.basis(peak + window.rises).T @ landed

    at_top = onward[:, :, -1].sum(axis=-1)
    if rule.target < math.inf:
        paid[..., 1] = at_top
    elif rule.lock == math.inf and not process.reaches_zero:
        paid[killing == 0, :, 0] += at_top[killing == 0]  # the volatility lasts, so the stop must come
    inner = onward[:, :, :-1].reshape(killing.size, size + 1, size)
    at_nodes = np.linalg.solve(np.eye(size) - inner[:, :size], paid[:, :size])
    return transform.outputs((paid[:, size:] + inner[:, size:] @ at_nodes)[:, 0])


def _peaks(process: Process, rule: StopRule, grid: int) -> Space:
    """Panels that shrink towards today's peak, the lock and the target, with edges where v is not smooth."""
    top, is_shrinking = rule.target, rule.amount > 0 and rule.lock == math.inf
    if top == math.inf:
        top = rule.peak + _LONGEST_RISE * _FURTHER ** (min(grid, 2) if is_shrinking else grid)
    kinks = np.array([x for regime in process.regimes for x in regime.kinks])
    # A model's kink tells as it passes the peak, and again as it passes the stop.
    kinks = np.append(kinks, np.log(np.exp(kinks[kinks < rule.lock] + rule.drawdown) + rule.amount))
    kinks = kinks[(rule.peak < kinks) & (kinks < min(top, rule.peak + 10 * rule.depth))]
    wanted = [rule.last_peak, *(kinks if kinks.size <= _MOST_KINKS else ())]
    fixed = joined((rule.peak, top), wanted, 1e-3 * rule.depth)
    above_pole = rule.peak - math.log(rule.amount) if rule.amount else math.inf
    # Jumps over the target make a layer under it, which only diffusion keeps thick.
    layer = rule.depth * (0.53 if not process.has_jumps else 0.37 * 0.6**grid)
    locked_depth = float(rule.depths(np.array(min(rule.last_peak, top))))
    # Panels must shrink too, or the changes between grids would not show their error. Under jumps each is
    # dear, so that waits until the degree has stopped rising.
    grading = 1.7 * (0.8 ** max(grid - 7, 0) if process.has_jumps else 0.88**grid)

    def size(peaks: Real) -> Real:
        from_peak = peaks - rule.peak + min(0.93 * rule.depth, above_pole / 2, 0.47)
        from_lock = np.where(peaks > rule.last_peak, peaks - rule.last_peak + 0.93 * locked_depth, math.inf)
        return grading * np.minimum(np.minimum(from_peak, from_lock), rule.target - peaks + layer)

    return Space(graded(fixed, size, _MOST_PANELS), radau(min(4 + grid, 11)))


@dataclass(frozen=True)
class _Window:
    """The chain under one peak, from which the price can rise by `room`. Its levels crowd at both ends.

    A state is a level above the stop and a regime, the regime fastest.
    """

    process: Process
    peak: float
    depth: float
    room: float
    cells: int

    @cached_property
    def _shares(self) -> Real:
        return np.sin(np.linspace(0, np.pi / 2, self.cells + 1)) ** 2

    @cached_property
    def rises(self) -> Real:
        """How far above the peak the chain can land. The first step up mirrors the last one below."""
        shares = self._shares[1:]
        rises = self.depth * shares / (1 - shares + shares * self.depth / self.room)
        return rises if self.process.has_jumps else rises[:1]

    @property
    def at_peak(self) -> Real:
        regimes = len(self.process.regimes)
        return np.eye(regimes, self.cells * regimes, (self.cells - 1) * regimes)

    @cached_property
    def weights_at_spot(self) -> Real:
        """Barycentric interpolation among Chebyshev's points, the stop first."""
        signs = (-1.0) ** np.arange(self.cells + 1)
        signs[[0, -1]] /= 2
        weights = signs / (self.depth * self._shares[::-1] - self.peak + 1e-100)
        return weights / weights.sum()

    @property
    def at_spot(self) -> Real:
        return np.kron(self.weights_at_spot[1:], np.eye(len(self.process.regimes))[self.process.start])

    def exits(self, killing: Complex, starts: Real) -> tuple[Complex, Complex]:
        """From each start, the discounted probabilities of the stop, and of each rise in each regime."""
        cells, regimes = self.cells, len(self.process.regimes)
        rates = self._rates()
        generator = np.kron(np.eye(cells), self.process.switching)
        for regime in range(regimes):
            generator[regime::regimes, regime::regimes] += rates[regime, :, 1 : cells + 1]
        band = generator.shape[0] if self.process.has_jumps else regimes
        times = _occupation(generator, band, killing, starts).reshape(killing.size, -1, cells, regimes)
        stopped = np.einsum("ksir,ri->ks", times, rates[..., 0])
        landed = times.transpose(3, 0, 1, 2) @ rates[:, None, :, cells + 1 :]
        return stopped, np.moveaxis(landed, 0, -1)

    def _rates(self) -> Real:
        """As (regimes, levels, destinations): the stop, the levels, and the rises."""
        cells = self.cells
        offsets = np.append(-self.depth * self._shares[::-1], self.rises)
        reach = offsets.size if self.process.has_jumps else 1
        spend(len(self.process.regimes) * (3e5 + 150 * cells * reach))
        # Levels past either end only round the jumps that leave, and share that end's value.
        beyond = np.arange(1, reach + 1)
        below, above = beyond[::-1] * (offsets[0] - offsets[1]), beyond * (offsets[-1] - offsets[-2])
        padded = np.concatenate([offsets[0] + below, offsets, offsets[-1] + above])
        levels = np.arange(1, cells + 1)[:, None]
        ends = levels + np.arange(-reach, reach + 1)
        moves = padded[ends + reach] - offsets[levels]
        places = ((levels - 1) * offsets.size + ends.clip(0, offsets.size - 1)).ravel()
        by_move = (
            regime_rates(dynamics, self.peak + offsets[1 : cells + 1], moves, is_papers=False)
            for dynamics in self.process.regimes
        )
        rates = [np.bincount(places, each.ravel(), cells * offsets.size) for each in by_move]
        return np.reshape(rates, (-1, cells, offsets.size))


def _occupation(generator: Real, band: int, killing: Complex, starts: Real) -> Complex:
    """starts · (k − generator)⁻¹ for each killing rate k: the discounted time spent in each state."""
    size = len(generator)
    if band >= size:
        spend(killing.size * factoring_work(size))
        return np.linalg.solve(killing[:, None, None] * np.eye(size) - generator.T, starts.T[None]).swapaxes(
            1, 2
        )
    spend(size * size + 60 * killing.size * size * band**2)
    # The systems of all the rates make one banded system.
    diagonals = np.zeros((2 * band + 1, killing.size, size), complex)
    for shift in range(-band, band + 1):
        diagonals[band + shift, :, max(-shift, 0) : size - max(shift, 0)] = -generator.diagonal(shift)
    diagonals[band] += killing[:, None]
    sources = np.tile(starts.T, (killing.size, 1))
    solved = solve_banded((band, band), diagonals.reshape(2 * band + 1, -1), sources, check_finite=False)
    return np.asarray(solved.reshape(killing.size, size, -1).swapaxes(1, 2))
