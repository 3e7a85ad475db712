"""Layers of the maximum drawdown, integrated over the levels before the inversion.

Where a falling drift makes a step in the law, the probability at a level near it takes thousands of Laplace
nodes. The area under the law is smooth in time, unless the layer ends at the step.
"""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from solvers.arrays import Complex, Flags, Real
from solvers.budget import factoring_work, spend
from solvers.claims.maximum import LayerClaim
from solvers.claims.transforms import ExceedanceTransform, LayerTransform
from solvers.engines.laplace.inversion import Inversion, Inverted
from solvers.engines.phase_type.engine import PhaseTypeEngine, solve_in_phases
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import DEAD
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.numerics.elements import lobatto, to_series
from solvers.results import Method

_DEGREE = 12
#: The first panels end at these heights above today's drawdown, since the law is a power of that height.
_HEIGHTS = 5.0 ** np.arange(-8, 2)
#: A level is at least this far above today's drawdown.
_NEAREST = 1e-10
#: The integral's error, and that of leaving out the highest levels, as fractions of a run's accuracy.
_QUADRATURE, _LEFT_OUT = 0.5, 0.01
#: A front is sharp if some wave travels this many radians with it, and is damped by less than exp(−this).
_RADIANS, _DAMPING = 300.0, 5.0
#: The waves that are tried, per deviation of the log price at maturity.
_FREQUENCIES = np.geomspace(10.0, 1e6, 24)
#: Jumps of this log size make few steps that matter. Those of this many deviations take too many phases.
_LONG_JUMP, _SHARPEST = 1.5, 45.0


class LayerEngine(PhaseTypeEngine):
    claims = (LayerClaim,)
    _BATCHED = claims

    def favours(self, job: Job, claim: Any) -> bool:
        """Short, narrow jumps make many steps in the law. Under regimes, each level would take a mesh."""
        features = job.process.features
        if Feature.NARROW_JUMPS in features:
            return Feature.REGIMES in features and all(size < _LONG_JUMP for size, _ in _spikes(job))
        return not job.process.has_diffusion and _holds_step(job, claim)

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return all(size < _SHARPEST * deviation for size, deviation in _spikes(job))

    def budgets(self, job: Job, claim: Any) -> float:
        """It solves hundreds of levels."""
        return 2.5

    def _inverted(
        self,
        transform: Any,
        system: PhaseSystem,
        inversion: Inversion,
        accuracy: float,
        kept: dict[Hashable, Any],
    ) -> tuple[Inverted, Method] | None:
        """Halves the panels whose last coefficients matter after the inversion."""
        top = transform.lowers.max() - math.log(_LEFT_OUT * accuracy)
        pending = _first_panels(transform, top)
        panels, errors = np.empty((0, 2)), np.empty(0)
        areas = np.empty((transform.killing.nodes, 0), complex)
        while pending.size:
            if (series := _series(transform, system, accuracy, pending)) is None:
                return None
            last = inversion(series[:, :, -3:].reshape(len(series), -1))
            errors = np.append(errors, (np.abs(last.values) + last.tail).reshape(-1, 3).max(axis=1))
            panels, areas = np.vstack([panels, pending]), np.hstack([areas, series[:, :, 0]])
            is_rough = _largest(errors, _QUADRATURE * accuracy)
            lows, highs = panels[is_rough].T
            pending = np.column_stack([lows, (lows + highs) / 2, (lows + highs) / 2, highs]).reshape(-1, 2)
            panels, errors, areas = panels[~is_rough], errors[~is_rough], areas[:, ~is_rough]
        is_within = _within(transform, panels)
        values, tail, noise = inversion(areas @ is_within)
        noise = noise + errors @ is_within + math.exp(-top) * (transform.uppers > top)
        details = {"phases": system.size, "drawdown_levels": 1 + _DEGREE * len(panels), "panels": len(panels)}
        return Inverted(values, tail, noise), Method(self.name, details)


def _spikes(job: Job) -> list[tuple[float, float]]:
    """The length and the deviation of each regime's jumps, where they crowd near one size."""
    spikes = filter(None, (regime.spike for regime in job.process.regimes))
    return [(abs(size), deviation) for size, deviation in spikes]


def _holds_step(job: Job, claim: LayerClaim) -> bool:
    """Whether the drift carries a sharp front into the layer by maturity, in today's regime."""
    levy, maturity = job.process.regimes[job.process.start].levy, claim.schedule.maturity
    assert levy is not None
    frequencies = _FREQUENCIES / math.sqrt(levy.total_variance * maturity + 1e-300)
    exponents = maturity * levy.exponent(1j * frequencies)
    is_sharp = (exponents.imag < -_RADIANS) & (exponents.real > -_DAMPING)
    fronts = claim.peak - (exponents.imag / frequencies)[is_sharp]
    return bool(((fronts > claim.lower) & (fronts < claim.upper)).any())


def _first_panels(transform: LayerTransform, top: float) -> Real:
    """As (panels, ends). Each lies in some layer, and no layer ends inside one."""
    edges = np.concatenate([transform.lowers, transform.uppers, transform.peak + _HEIGHTS])
    edges = np.unique(np.minimum(edges, top))
    panels = np.column_stack([edges[:-1], edges[1:]])
    return np.asarray(panels[_within(transform, panels).any(axis=1)])


def _within(transform: LayerTransform, panels: Real) -> Real:
    """As (panels, layers): 1 where the panel lies in the layer."""
    return np.asarray((panels[:, :1] >= transform.lowers) & (panels[:, 1:] <= transform.uppers), float)


def _series(transform: LayerTransform, system: PhaseSystem, accuracy: float, panels: Real) -> Complex | None:
    """The integrand's Legendre series times each panel's width, as (Laplace nodes, panels, orders)."""
    widths = np.diff(panels)
    levels = np.maximum(panels[:, :1] + widths * (lobatto(_DEGREE) + 1) / 2, transform.peak + _NEAREST)
    # Levels are charged for as if most modes died out across them, which those of narrow jumps do not.
    decays = np.abs(system.modes(transform.steps.rates[:, 0]).roots[0].real)
    surviving = (np.outer(levels, decays) < DEAD).sum(axis=1)
    spend(transform.killing.nodes * sum(map(factoring_work, surviving.tolist())) / 3)
    at_levels = ExceedanceTransform(levels=levels.ravel(), peak=transform.peak, killing=transform.killing)
    if (values := solve_in_phases(at_levels, system, accuracy)) is None:
        return None
    return np.asarray((values.reshape(-1, *levels.shape) * widths * np.exp(-levels)) @ to_series(_DEGREE).T)


def _largest(errors: Real, allowed: float) -> Flags:
    """Marks the fewest errors that leave at most half of `allowed`, or none if all of them are within it."""
    order = errors.argsort()
    is_marked = np.zeros(errors.size, bool)
    if errors.sum() > allowed:
        is_marked[order] = errors[order].cumsum() > allowed / 2
    return is_marked
