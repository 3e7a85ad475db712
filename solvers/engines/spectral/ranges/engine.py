"""Solves a sequence of windows with ever more variance nodes, finer windows and finer panels."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.killing import StepKilling
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.claims.stop import StopClaim, StopTransform
from solvers.claims.transforms import Transform
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.horizon import horizon_of
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.engines.spectral.cycle import on_line
from solvers.engines.spectral.engine import SpectralEngine
from solvers.engines.spectral.mesh import (
    VARIANCE_NODES,
    Region,
    boundary_layer,
    mesh,
    variance_mesh,
    with_resolvable_layer,
)
from solvers.engines.spectral.ranges.march import March
from solvers.engines.spectral.ranges.panels import Panels
from solvers.engines.spectral.ranges.sequence import WindowSequence
from solvers.engines.spectral.ranges.window import Window
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import MarkovAdditive, markov_additive
from solvers.models.process import Levy, Process
from solvers.numerics.elements import Space
from solvers.numerics.grading import graded, joined
from solvers.numerics.krylov import solve_shifted
from solvers.results import Method

_MOST_PANELS = 12
#: A break nearer to a window's end than this share of its width is on that end.
_SNAP = 1e-7


class RangeEngine(LaplaceEngine):
    name = SpectralEngine.name
    claims = (RaceClaim, OccupationClaim, StopClaim)
    handles = (
        Feature.AUTO
        | Feature.CONTINUOUS
        | Feature.PRICE_LEVELS
        | Feature.JUMPS
        | Feature.NARROW_JUMPS
        | Feature.REGIMES
        | Feature.STOCHASTIC_VOLATILITY
    )

    #: One factorisation serves every Laplace node, so more of them cost little.
    _REGROWTH = 4.0

    def favours(self, job: Job, claim: Any) -> bool:
        if Feature.NARROW_JUMPS not in job.process.features:
            return False
        regimes = job.process.levy_regimes
        is_sharp = regimes is None or any(levy.jumps is not None and levy.jumps.is_sharp for levy in regimes)
        return is_sharp or isinstance(claim, StopClaim) or not job.process.has_diffusion

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """Phases are quicker without jumps, or with the one Laplace node of a stop that has no maturity.

        But a trail that shrinks without end takes them many steps.
        """
        process = job.process
        if isinstance(claim, StopClaim):
            is_dear = process.has_jumps or (claim.amount > 0 and claim.last_peak == math.inf)
            is_dear &= process.stochastic_volatility is not None or Feature.NARROW_JUMPS in process.features
            is_suited = is_dear and claim.maturity < math.inf
        else:
            is_suited = process.has_jumps and (isinstance(claim, RaceClaim) or claim.anchor != "peak")
        return is_suited and super().is_worth_trying(job, claim, best)

    def budgets(self, job: Job, claim: Any) -> float:
        """It solves dozens of windows."""
        return 2.0

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        solutions = super().solve(job, claims)
        if job.process.stochastic_volatility is not None:
            return solutions
        # Phases may afford more Laplace nodes.
        return [replace(each, is_final=False) for each in solutions]

    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        horizon = horizon_of(process, transform, inversion)
        time = min(inversion.shortest_time, horizon)

        def solve(level: int) -> Level:
            accuracy = 0.1 * min(tolerance, 1e-4) / 4**level + 1e-13
            system = markov_additive(process, VARIANCE_NODES[level], horizon)
            if (stochastic := process.stochastic_volatility) is None:
                usual = tuple(with_resolvable_layer(levy, transform.window) for levy in system.regimes)
                system, details = replace(system, regimes=usual), {}
                space_of = partial(mesh, usual, time=time, level=level)
            else:
                usual = (stochastic.at(stochastic.variance.average(time)),)
                details = {"variance_nodes": system.size}
                space_of = partial(variance_mesh, stochastic, system.regimes[0], time=time, level=level)
            sequence = WindowSequence.of(transform, level)
            panels = _panels(sequence, usual, time, level)
            values, states = _solve(transform, sequence, system, space_of, panels, accuracy)
            return Level(values, Method(self.name, {"states": states, "phases": 0, **details}))

        return attempts_by_level(process, solve, range(len(VARIANCE_NODES)), inversion, tolerance, plan)


def _solve(
    transform: Transform,
    sequence: WindowSequence,
    system: MarkovAdditive,
    space_of: Callable[[Region], Space],
    panels: Panels,
    accuracy: float,
) -> tuple[Complex, int]:
    killing = (
        StepKilling.constant(transform.rates) if isinstance(transform, StopTransform) else transform.steps
    )
    rates, direction, shifts = on_line(killing)

    @cache
    def shaped(width: float, breaks: tuple[float, ...], lowest_piece: int) -> Window:
        space = space_of(Region(width, breaks, width, False))
        pieces = lowest_piece + np.searchsorted(breaks, (space.edges[1:] + space.edges[:-1]) / 2)
        return Window(system, space, rates[pieces], direction[pieces], accuracy)

    def window_at(span: float) -> Window:
        low, high = sequence.window(span)
        width, breaks = float(f"{high - low:.12e}"), sequence.breaks - high
        is_below = breaks < (_SNAP - 1) * width
        return shaped(width, tuple(breaks[~is_below & (breaks < -_SNAP * width)]), int(is_below.sum()))

    march = March(system, sequence, panels, window_at)

    def states(vectors: Complex) -> Complex:
        return vectors.reshape(-1, len(march.norms), system.size) / march.norms

    def value_of(prizes: tuple[float, float]) -> Complex:
        return solve_shifted(
            lambda vector: (march.accruing(states(vector)[0]) * march.norms).reshape(1, -1),
            (march.paying(prizes) * march.norms).reshape(1, -1),
            shifts,
            lambda vectors: march.today(states(vectors))[:, None],
            accuracy,
        )[..., 0]

    values = value_of(sequence.prizes)
    if isinstance(transform, StopTransform):
        reached = 0 * values if sequence.is_endless else value_of((0.0, 1.0))
        values = transform.outputs(np.hstack([values, reached]))
    return values, len(march.norms) * system.size


def _panels(sequence: WindowSequence, regimes: tuple[Levy, ...], time: float, level: int) -> Panels:
    """Graded towards each event, down to the layer that the price diffuses across.

    In a race the values start from a prize at each event, and so turn more sharply. They also turn while the
    window is only a few layers wide.
    """
    layer = min(boundary_layer(levy, time) for levy in regimes)
    low, high = sequence.window(sequence.today)
    first, layer = high - low + 3 * layer, min(layer, 0.25 * min(sequence.drawdown, sequence.drawup))
    events, thinnest = sequence.events, layer * (1.0 if sequence.is_endless else 0.15)
    grading = (1.2 if sequence.is_endless else 1.6) * 0.95**level

    def size(spans: Real) -> Real:
        to_turn = np.abs(spans - sequence.turns[:, None, None]).min(axis=0)
        return np.asarray(grading * np.minimum(to_turn + thinnest, spans - sequence.today + first))

    if events.size == 1:
        return Panels(events, 3 + level)
    fixed = joined(events, np.concatenate([_copies(sequence, levy) for levy in regimes]), 0.1 * thinnest)
    return Panels(graded(fixed, size, _MOST_PANELS), 3 + level)


def _copies(sequence: WindowSequence, levy: Levy) -> Real:
    """The ranges at which one narrow jump just spans the window, or reaches a break or an event."""
    if levy.jumps is None or levy.jumps.spike is None or Feature.NARROW_JUMPS not in levy.jumps.features:
        return np.empty(0)
    size = abs(levy.jumps.spike[0])
    breaks = sequence.breaks
    origins = np.concatenate([[0.0], breaks, breaks + sequence.drawdown, sequence.events[1:]])
    return np.concatenate([origins + size, origins - size])
