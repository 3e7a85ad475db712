"""Takes a transform to its values: chooses the method, the number of Laplace nodes, and the budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.accuracy.attempt import Attempt
from solvers.accuracy.chain_ladder import by_chain, on_papers_chain
from solvers.accuracy.chain_plan import ChainPlan
from solvers.accuracy.inversion import FEWEST_TERMS, MOST_TERMS, Inversion
from solvers.accuracy.phase_ladder import PhasePlan, by_phases
from solvers.accuracy.reading import AsIs, Inverted, Reading
from solvers.arrays import Complex, Real
from solvers.budget import SECOND, OverBudget, limited_to
from solvers.errors import Unpriceable
from solvers.job import Job, Solution
from solvers.killing import StepKilling
from solvers.models.process import Process
from solvers.notices import FLOOR_REACHED
from solvers.results import Method
from solvers.transform import Transform

_BUDGET = 2 * SECOND
_PAPERS_BUDGET = 20 * SECOND


@dataclass(frozen=True)
class Plan:
    terms: int
    method: PhasePlan | ChainPlan


def per_node(nodes: Complex) -> Complex:
    """Turns the transform of an event's time into that of its chance by a deadline."""
    return 1 / nodes[:, None]


def invert(
    job: Job,
    transform_at: Callable[[Complex], Transform],
    times: Sequence[float],
    *,
    shift: float = 0.0,
    factors: Sequence[float] | None = None,
    weigh: Callable[[Complex], Complex] = per_node,
    is_deadline: bool = True,
    repeats_every: float | None = None,
) -> Solution:
    """factors · the inverse Laplace transform of weigh(q) · transform_at(q), as (times, outputs).

    `is_deadline` says that nothing after a time matters to its value. `repeats_every` is the fall between
    claims, if there can be many.
    """
    tolerance, moments = job.numerics.tolerance, np.array(times, float)
    ripples = _ripples(job.process, repeats_every, moments, tolerance) if repeats_every else 0.0
    terms = job.plan.terms if job.plan else min(FEWEST_TERMS + 8 * math.ceil(ripples), MOST_TERMS)
    scales = np.ones(moments.size) if factors is None else np.array(factors)
    horizon = max(moments.tolist()) if is_deadline else None

    def posed(terms: int, can_grow: bool) -> tuple[Transform, Reading]:
        inversion = Inversion(moments, terms, tolerance, shift, may_ripple=bool(ripples > 0))
        return transform_at(inversion.nodes), Inverted(inversion, weigh, scales, horizon, can_grow)

    best, best_terms = None, terms
    with np.errstate(all="ignore"), limited_to(_BUDGET * moments.size) as budget:
        while True:
            before = budget.left
            attempt = _best_attempt(job, *posed(terms, job.plan is None and terms <= MOST_TERMS // 2))
            if attempt is not None and attempt.is_rushed and 8 * (before - budget.left) > budget.left:
                attempt = _best_attempt(job, *posed(terms, False)) or attempt
            if attempt is None:
                break
            if best is None or best.is_rushed or attempt.excess(tolerance) < best.excess(tolerance):
                best, best_terms = attempt, terms
            can_grow = (
                job.plan is None and terms <= MOST_TERMS // 2 and 2 * (before - budget.left) < budget.left
            )
            if not can_grow or not (attempt.is_rushed or attempt.needs_nodes(tolerance)):
                break
            terms += terms // 2 if terms == FEWEST_TERMS else terms
    return _solution(job, best, best_terms, lambda: posed(best_terms, False))


def evaluate_transform(job: Job, transform: Transform) -> Solution:
    """The transform's own values, as (nodes, outputs)."""
    killing = transform.killing
    reading = AsIs(float(np.abs(killing.rates).max()) if isinstance(killing, StepKilling) else 1.0)
    with np.errstate(all="ignore"), limited_to(_BUDGET):
        attempt = _best_attempt(job, transform, reading)
    return _solution(job, attempt, killing.nodes, lambda: (transform, reading))


def _best_attempt(job: Job, transform: Transform, reading: Reading) -> Attempt | None:
    """Phases where they apply, and the chain where they do not or fall short."""
    process, tolerance = job.process, job.numerics.tolerance
    plan = job.plan.method if job.plan else None
    if isinstance(plan, ChainPlan):
        return by_chain(process, transform, reading, tolerance, plan)
    phases = by_phases(process, transform, reading, tolerance, plan)
    if phases is not None and (
        plan
        or phases.is_rushed
        or phases.excess(tolerance) <= 1
        or phases.needs_nodes(tolerance)
        or not process.is_smooth
    ):
        return phases
    attempts = [
        each for each in (phases, by_chain(process, transform, reading, tolerance, None)) if each is not None
    ]
    return min(attempts, key=lambda attempt: attempt.excess(tolerance), default=None)


def _solution(
    job: Job, attempt: Attempt | None, nodes: int, posed: Callable[[], tuple[Transform, Reading]]
) -> Solution:
    if attempt is None or not math.isfinite(attempt.excess(1.0)):
        raise Unpriceable(
            "model",
            "Under this model the request is beyond the work that one solve may take: the price moves over a "
            "range far wider than the contract's levels. Use wider levels, a shorter time, or a model whose "
            "parameters do not depend on the price.",
        )
    values, grid_points = attempt.read.values, job.numerics.grid_points
    if grid_points is None:
        method = Method(attempt.method.name, {**attempt.method.details, "laplace_nodes": nodes})
        notices = (FLOOR_REACHED,) * (isinstance(attempt.plan, ChainPlan) and attempt.plan.floor_matters)
        return Solution(values, attempt.errors, attempt.rivals, method, Plan(nodes, attempt.plan), notices)
    try:
        with np.errstate(all="ignore"), limited_to(_PAPERS_BUDGET):
            on_grid = on_papers_chain(job.process, *posed(), grid_points)
    except OverBudget:
        on_grid = np.array(np.nan)
    if not np.isfinite(on_grid).all():
        message = (
            "The paper's chain on this grid is beyond the work that one solve may take. Lower grid_points."
        )
        raise Unpriceable("numerics.grid_points", message)
    method = Method("paper_chain", {"grid_points": [grid_points], "laplace_nodes": nodes})
    return Solution(on_grid, np.abs(on_grid - values) + attempt.errors, values, method)


def _ripples(process: Process, fall: float, times: Real, tolerance: float) -> float:
    """About how many steps the count of claims takes by the last time, if they stay sharp enough to matter.

    A steady fall makes claims as regular as a clock. The steps blur as the price's law does, at their
    wavelength.
    """
    most, frequency, origin = 0.0, 2 * math.pi / fall, np.zeros(1)
    for regime in process.regimes:
        if regime.levy is not None:
            exponent = complex(regime.levy.exponent(np.array(1j * frequency)))
        else:
            exponent = complex(
                -0.5 * regime.variance(origin)[0] * frequency**2, regime.mean(origin)[0] * frequency
            )
        for time in times.tolist():
            # A step lies in the series at about twice its number of terms, so the first few are always seen.
            steps = -exponent.imag * time / (2 * math.pi)
            if steps > 2 and exponent.real * time > math.log(tolerance / 100):
                most = max(most, steps)
    return most
