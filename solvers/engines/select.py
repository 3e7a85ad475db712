"""The only place that chooses an engine."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from solvers.budget import OverLimit
from solvers.claims.base import Claim
from solvers.engines.base import Engine
from solvers.engines.closing_peak import ClosingPeakEngine
from solvers.engines.ctmc.engine import MarkovChainEngine
from solvers.engines.ctmc.fixed_grid import PaperChainEngine
from solvers.engines.ctmc.trailing_stop import StopChainEngine
from solvers.engines.european.engine import EuropeanEngine, ShiftedForwardEngine
from solvers.engines.maximum.engine import MaximumLawEngine, PaperLawEngine
from solvers.engines.monte_carlo.engine import MonteCarloEngine
from solvers.engines.phase_type.engine import PhaseTypeEngine
from solvers.engines.phase_type.far_jumps import FarJumpEngine
from solvers.engines.phase_type.layers import LayerEngine
from solvers.engines.phase_type.variance import (
    JumpVariancePhaseEngine,
    VarianceExceedanceEngine,
    VariancePhaseEngine,
)
from solvers.engines.scale_functions import ScaleFunctionEngine
from solvers.engines.spectral.engine import SpectralEngine
from solvers.engines.spectral.pillars.engine import PillarEngine
from solvers.engines.spectral.ranges.engine import RangeEngine
from solvers.engines.steady_fall import SteadyFallEngine
from solvers.engines.time_stepping.engine import (
    DiffusionDatesEngine,
    FourierDatesEngine,
    LindleyEngine,
    LocalDatesEngine,
)
from solvers.engines.wiener_hopf.engine import WienerHopfEngine
from solvers.engines.windows.engine import WindowsEngine
from solvers.errors import Unsolved
from solvers.features import SOURCES, Feature
from solvers.job import Job, Solution
from solvers.notices import simulated
from solvers.numerics.refinement import better
from solvers.results import Notice


class Plan(NamedTuple):
    """An engine's own plan, with the engine that can follow it."""

    engine: Engine
    details: Any


def solve(job: Job, claims: Sequence[Claim]) -> list[Solution]:
    """Solves claims of one class. Each goes on to the next engine that handles it, until it has converged."""
    claims[0].require_finite(job.process)
    features = job.process.features | claims[0].features | job.numerics.features
    engines = _capable(type(claims[0]), features, job.may_simulate)
    if job.plans:
        # A bump can bring in a feature that the plan's engine does not handle.
        if all(plan.engine in engines for plan in job.plans):
            return _repeated(job, claims)
        job = replace(job, plans=())
    in_order = sorted(engines, key=lambda engine: not engine.favours(job, claims[0]))
    return _in_turn(in_order, job, claims, features)


def _for_an_engine(job: Job, claims: Sequence[Claim]) -> list[Solution]:
    return solve(replace(job, may_simulate=False), claims)


#: In order of preference.
ENGINES: tuple[Engine, ...] = (
    SteadyFallEngine(),
    PhaseTypeEngine(),
    FarJumpEngine(),
    WienerHopfEngine(),
    VarianceExceedanceEngine(),
    ScaleFunctionEngine(),
    SpectralEngine(),
    RangeEngine(),
    VariancePhaseEngine(),
    JumpVariancePhaseEngine(),
    WindowsEngine(),
    MarkovChainEngine(),
    StopChainEngine(),
    ClosingPeakEngine(),
    PillarEngine(),
    FourierDatesEngine(),
    LindleyEngine(),
    DiffusionDatesEngine(),
    LocalDatesEngine(),
    EuropeanEngine(),
    ShiftedForwardEngine(),
    MaximumLawEngine(_for_an_engine),
    LayerEngine(),
    PaperChainEngine(_for_an_engine),
    PaperLawEngine(_for_an_engine),
    MonteCarloEngine(_for_an_engine),
)


def aligned(plan: Plan | None, longest: float) -> tuple[Plan, float] | None:
    """As `Engine.aligned`."""
    if plan is None or (found := plan.engine.aligned(plan.details, longest)) is None:
        return None
    return Plan(plan.engine, found[0]), found[1]


def next_plan(plan: Plan | None) -> Plan | None:
    """As `Engine.next_plan`."""
    if plan is None or (details := plan.engine.next_plan(plan.details)) is None:
        return None
    return Plan(plan.engine, details)


@cache
def _capable(kind: type[Claim], features: Feature, may_simulate: bool) -> tuple[Engine, ...]:
    """The engines that list the claim and every feature, in order of preference."""
    listing = _listing(kind, may_simulate)
    if capable := [engine for engine in listing if features in engine.handles]:
        return tuple(capable)
    field, words = _at_fault(listing, features)
    raise Unsolved(field, f"No method solves this request with {words}. Leave that out.")


def _listing(kind: type[Claim], may_simulate: bool) -> list[Engine]:
    listing = [engine for engine in ENGINES if kind in engine.claims]
    return [engine for engine in listing if may_simulate or Feature.SIMULATION not in engine.handles]


def _at_fault(listing: Sequence[Engine], features: Feature) -> tuple[str, str]:
    """What the nearest of the engines lacks: its field, and it in words."""
    order = list(SOURCES)
    lacking = [sorted(map(order.index, features & ~engine.handles)) for engine in listing]
    if not lacking:
        return "product", "this product"
    return SOURCES[order[min(lacking, key=lambda places: (len(places), places))[0]]]


def _in_turn(
    engines: Sequence[Engine], job: Job, claims: Sequence[Claim], features: Feature
) -> list[Solution]:
    best: dict[int, Solution] = {}
    unsettled: Sequence[int] = range(len(claims))
    refusals: list[Exception] = []
    for engine in engines:
        tried = [index for index in unsettled if engine.is_worth_trying(job, claims[index], best.get(index))]
        if not tried:
            continue
        resumes = [_details(job.resumes[index], engine) for index in tried] if job.resumes else ()
        try:
            found = _checked(engine, replace(job, resumes=resumes) if resumes else job, claims, tried)
        except (Unsolved, OverLimit) as refusal:
            refusals.append(refusal)
            continue
        for index, solution in zip(tried, found, strict=True):
            if solution.sampling is not None and Feature.SIMULATION not in features:
                cause = _why_simulated(claims[index], features, refusals)
                solution = replace(solution, notices=(cause, *solution.notices))
            best[index] = better(best.get(index), solution)
        tolerance = job.numerics.tolerance
        unsettled = [each for each in unsettled if each not in best or best[each].relative_error > tolerance]
        if not unsettled:
            break
    if len(best) < len(claims):
        raise refusals[0]
    return [best[index] for index in range(len(claims))]


def _why_simulated(claim: Claim, features: Feature, refusals: Sequence[Exception]) -> Notice:
    others = _listing(type(claim), may_simulate=False)
    if not any(features in engine.handles for engine in others):
        field, words = _at_fault(others, features)
        return Notice(
            "simulated", f"This is simulated because of {field}: no other method solves it with {words}."
        )
    beyond_work = Unsolved("model", "The other methods would take too much work under this model.")
    return simulated(next((each for each in refusals if isinstance(each, Unsolved)), beyond_work))


def _repeated(job: Job, claims: Sequence[Claim]) -> list[Solution]:
    solutions: dict[int, Solution] = {}
    for engine in dict.fromkeys(plan.engine for plan in job.plans):
        own = [index for index, plan in enumerate(job.plans) if plan.engine is engine]
        planned = replace(job, plans=[job.plans[index].details for index in own])
        found = _checked(engine, planned, claims, own)
        if len(found) == len(claims):
            return found
        solutions.update(zip(own, found, strict=True))
    return [solutions[index] for index in range(len(claims))]


def _details(plan: Plan | None, engine: Engine) -> Any:
    return plan.details if plan is not None and plan.engine is engine else None


def _checked(engine: Engine, job: Job, claims: Sequence[Claim], indices: Sequence[int]) -> list[Solution]:
    """The engine's solutions of some of the claims, held against what each can be worth."""
    chosen = [claims[index] for index in indices]
    if (budgets := engine.budgets(job, chosen[0])) != 1:
        job = replace(job, budget=budgets * job.budget)
    return [
        _within(claim.bounds, solution).with_plan(Plan(engine, solution.plan))
        for claim, solution in zip(chosen, engine.solve(job, chosen), strict=True)
    ]


def _within(bounds: tuple[float, float] | None, solution: Solution) -> Solution:
    """A value that is further outside its bounds than its error allows has failed, and says nothing."""
    value = solution.values.item(0)
    if bounds is None or bounds[0] <= value <= bounds[1]:
        return solution
    values, errors = solution.values.copy(), solution.errors.copy()
    values[0] = min(max(value, bounds[0]), bounds[1])
    if abs(value - values[0]) > errors[0] + 1e-14 * abs(value):
        width = bounds[1] - bounds[0]
        errors[0] = width if width < math.inf else max(abs(value), 1.0)
    return replace(solution, values=values, errors=errors, is_final=False)
