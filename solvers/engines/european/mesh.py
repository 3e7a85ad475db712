"""A sinh-stretched mesh of log prices, on which the chain for a European option lives."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.arrays import Real
from solvers.engines.european.option import Option
from solvers.models.process import Dynamics, Process

_CELLS_PER_UNIT = 3.0
_FEWEST_CELLS, _MOST_CELLS, _MOST_CELLS_WITH_JUMPS = 12, 1000, 80
_DEVIATIONS = 7.5
_PATH_STEPS = 16
_FARTHEST = 300.0
_JUMP_SIZES = np.geomspace(1e-4, 100.0, 61)
# The mesh follows the drift once that outruns this many standard deviations, or more if it would blur kinks.
_STRONG_DRIFT, _STRONG_DRIFT_WITH_KINKS = 4.0, 16.0


@dataclass(frozen=True)
class Mesh:
    """Nodes at maturity, evenly spaced in Σ asinh((x − focus) / width) between consecutive `anchors`.

    The strike and the model's kinks are anchors, so that errors are a series in the squared spacing.
    A mesh with a `velocity` drifts with the price, which keeps a nearly certain path sharp.
    """

    anchors: Real
    cells: tuple[int, ...]
    foci: Real
    widths: Real
    velocity: float
    steps: int
    log_strike: float
    ends_at_floor: bool

    def nodes(self, refinement: int) -> Real:
        marks = self.stretch(self.anchors)
        counts = refinement * np.cumsum((0, *self.cells))
        wanted = np.interp(np.arange(counts[-1] + 1), counts, marks)
        samples = (self.foci + self.widths * np.sinh(np.linspace(-30, 30, 601))[:, None]).ravel()
        samples = np.sort(samples)
        x = np.interp(wanted, self.stretch(samples), samples)
        for _ in range(3):
            x -= (self.stretch(x) - wanted) / (1 / np.hypot(x[:, None] - self.foci, self.widths)).sum(axis=1)
        x[counts] = self.anchors
        return x

    def stretch(self, x: Real) -> Real:
        return np.arcsinh((x[:, None] - self.foci) / self.widths).sum(axis=1)

    def velocities(self, nodes: Real, maturity: float) -> Real:
        """Each node's speed. A floor stands still, and the node that starts at spot moves at `velocity`."""
        if not self.ends_at_floor:
            return np.full(nodes.size, self.velocity)
        return self.velocity * (nodes - nodes[0]) / (self.velocity * maturity - nodes[0])

    def carried_to(self, option: Option, floor: float) -> "Mesh":
        """The same prices, seen from another spot."""
        shift = option.log_strike - self.log_strike
        anchors = self.anchors + shift
        if self.ends_at_floor and floor < anchors[1]:
            anchors[0] = floor
        return replace(self, anchors=anchors, foci=self.foci + shift, log_strike=option.log_strike)


def design_mesh(process: Process, option: Option, margin: float, highest: float = math.inf) -> Mesh:
    """The coarsest mesh. `margin` scales how far it reaches beyond the likely prices, up to `highest`."""
    dynamics, maturity = process.regimes[0], option.maturity
    path = _central_path(dynamics, maturity, process.floor)
    variances = np.maximum(dynamics.total_variance(path), 1e-20)
    drift_in_deviations = abs(path[-1]) / math.sqrt(variances.min() * maturity)
    strong_drift = _STRONG_DRIFT_WITH_KINKS if dynamics.kinks else _STRONG_DRIFT
    is_moving = dynamics.jumps is None and drift_in_deviations > strong_drift and path[-1] > process.floor
    velocity = path[-1] / maturity if is_moving else 0.0
    centre = velocity * maturity

    low, high = centre + _reach(dynamics, maturity, velocity, process.floor, margin)
    ends_at_floor = min(low, low - centre) <= process.floor
    low, high = process.floor if ends_at_floor else low, min(high, centre + highest)
    foci = np.array([centre, min(max(option.log_strike, low), high)])
    if is_moving:
        spreads = np.full(2, variances.mean())
        steps = 2 + np.abs(np.diff(np.log(variances))).sum() / 2
    else:
        # The payoff's kink is smoothed by the diffusion alone until the first jump.
        spreads = np.maximum(dynamics.variance(foci), 0.01 * _nearby_variance(dynamics, foci))
        spreads = np.clip(spreads, _nearby_variance(dynamics, path[:1]) / 400, variances[0])
        steps = 2 + min(drift_in_deviations, _STRONG_DRIFT_WITH_KINKS) / 2
    widths = np.clip(np.sqrt(spreads * maturity), 1e-10, 1.0)
    mesh = Mesh(
        np.array([low, high]),
        (),
        foci,
        widths,
        velocity,
        math.ceil(min(steps, 40) + min(abs(path[-1]), 20)),
        option.log_strike,
        ends_at_floor,
    )
    return _anchored(mesh, dynamics, [option.log_strike, *(() if is_moving else dynamics.kinks)])


def _nearby_variance(dynamics: Dynamics, x: Real) -> Real:
    """The total variance, with each fall counted as at most 1: a longer one smooths nothing more."""
    variance = dynamics.total_variance(x)
    if dynamics.jumps is not None:
        rate, second = (dynamics.jumps.tail(x, np.array([[-1.0]]), power)[:, 0] for power in (0, 2))
        variance = variance - second + rate
    return np.maximum(variance, 1e-20)


def _anchored(mesh: Mesh, dynamics: Dynamics, candidates: list[float]) -> Mesh:
    """Adds the candidates that are inside the mesh and not on top of an earlier one, and counts the cells."""
    anchors, marks = list(mesh.anchors), mesh.stretch(mesh.anchors)
    for candidate, mark in zip(candidates, mesh.stretch(np.array(candidates)), strict=True):
        if marks[0] < mark < marks[1] and np.abs(marks - mark).min() > 1e-5:
            anchors.append(candidate)
            marks = np.append(marks, mark)
    points = np.sort(anchors)
    needs = _CELLS_PER_UNIT * np.diff(np.sort(marks))
    if dynamics.kinks and not mesh.velocity:
        needs = np.maximum(needs, np.abs(np.diff(np.log(np.maximum(dynamics.variance(points), 1e-20)))))
    most = _MOST_CELLS if dynamics.jumps is None else _MOST_CELLS_WITH_JUMPS
    needs *= min(max(needs.sum(), _FEWEST_CELLS), most) / needs.sum()
    return replace(mesh, anchors=points, cells=tuple(math.ceil(need) for need in needs))


def _central_path(dynamics: Dynamics, maturity: float, floor: float) -> Real:
    """Roughly the log of the forward price, at equal steps to maturity."""
    if dynamics.jumps is not None:
        return np.linspace(0.0, np.clip(dynamics.mean(np.zeros(1))[0] * maturity, floor, _FARTHEST), 2)
    step, path = maturity / _PATH_STEPS, [0.0]
    for _ in range(_PATH_STEPS):
        x = path[-1] + np.array([0.0, 1e-3])
        variance = dynamics.variance(x)
        # Where the variance is vast, its half and the mean cancel to noise.
        here, above = np.where(variance < 1e6, dynamics.mean(x) + variance / 2, 0.0)
        reversion = max((here - above) / 1e-3, 0.0)
        path.append(min(max(path[-1] + here * step / (1 + reversion * step), floor), _FARTHEST))
    return np.array(path)


def _reach(dynamics: Dynamics, maturity: float, velocity: float, floor: float, margin: float) -> Real:
    """How far below and above the moving centre the price can plausibly go."""
    sides, offsets = np.array([-1.0, 1.0]), np.zeros(2)
    if dynamics.jumps is not None:
        for index, side in enumerate(sides):
            probabilities = maturity * dynamics.jumps.tail(np.zeros(1), side * _JUMP_SIZES[None, :], 0)[0]
            matters = probabilities * np.exp(max(side, 0.0) * _JUMP_SIZES) > 1e-12
            offsets[index] = side * margin * _JUMP_SIZES[matters].max(initial=0.0)
    walk = np.zeros(2)
    for early, late in pairwise(np.linspace(0.0, math.sqrt(maturity), _PATH_STEPS + 1)):
        x = np.clip(walk + velocity * early**2, floor, _FARTHEST)
        variance = dynamics.total_variance(x)
        # A call's value comes from paths weighted by the price, and those drift up faster by the variance.
        outward = np.maximum(sides * (dynamics.mean(x) - velocity + variance * (sides > 0)), 0.0)
        move = outward * (late**2 - early**2) + margin * _DEVIATIONS * np.sqrt(variance) * (late - early)
        walk = np.clip(walk + sides * np.maximum(move, 1e-10), -_FARTHEST, _FARTHEST)
    return np.clip(walk + offsets, -_FARTHEST, _FARTHEST)
