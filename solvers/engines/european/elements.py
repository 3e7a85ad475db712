"""Jumps that depend on the price: the backward equation on spectral elements, in cells that adapt.

Jumps of nearly one size copy the payoff's kink, and the drift between them carries each copy along. So cells
are halved wherever the price is likely to be while the value there is rough.

The unknown is the mean of min(S, strike), which is bounded, and gives both the put and the call.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.budget import OverBudget, limited_to, portion, spend
from solvers.engines.european.density_error import density_error, is_likely
from solvers.engines.european.option import EPSILON, Option
from solvers.engines.european.stepping import DenseStep, advance_dense
from solvers.job import Job, Solution
from solvers.models.process import SPOT, Dynamics, ScaledJumps
from solvers.numerics.distribution import gauss
from solvers.numerics.elements import Space, differentiation, lobatto, to_series
from solvers.numerics.grading import around, graded, joined
from solvers.numerics.refinement import error_from_changes, refine
from solvers.results import Method

_DEGREES = range(6, 16, 2)
_MOST_NODES, _MOST_FIRST_CELLS = 1600, 40
#: Cells adapt at the lowest degree, until their roughness adds up to this many allowed errors. Empirical.
_ROUGHNESS = 10.0
#: This share of it may be detail that the cells smooth away at every degree. Empirical.
_UNSEEN = 0.03
_BUDGETS, _SHARE_TO_ADAPT = 3.0, 0.3
#: The mesh ends where a martingale goes with a chance of exp(−this).
_RARITY = 30.0
#: The edges below the floor, where a jump may land.
_DEPTHS = np.array([16.0, 8.0, 3.0, 0.0])
_FEWEST_STEPS, _STEPS_A_JUMP, _MORE_STEPS = 8, 5, 1.3
_MANY_JUMPS = 10.0
_ANY_JUMP = np.array([[-1e-300, 1e-300]])


@dataclass(frozen=True)
class ElementsPlan:
    """The cells above the floor, and the time steps at the lowest degree."""

    edges: Real
    steps: int
    log_strike: float
    degree: int = _DEGREES[0]
    roughness: float = 0.0

    def carried_to(self, option: Option) -> "ElementsPlan":
        """The same prices, seen from another spot. The floor moves with spot."""
        shares = np.interp(self.edges, [self.edges[0], min(self.log_strike, 0.0)], [0.0, 1.0])
        edges = self.edges + (option.log_strike - self.log_strike) * shares
        return replace(self, edges=edges, log_strike=option.log_strike)


def suits_elements(job: Job, option: Option) -> bool:
    process, jumps = job.process, job.process.regimes[0].jumps
    return (
        isinstance(jumps, ScaledJumps)
        and jumps.panels is not None
        and -math.inf < process.floor < option.log_strike - 1
        and process.grows_at(job.market.growth)
    )


def elements_value(job: Job, option: Option) -> Solution | None:
    """None if the work runs out before there is an estimate. A call needs the price to be a martingale."""
    with limited_to(_BUDGETS * job.budget):
        if isinstance(job.plan, ElementsPlan):
            plan, last = job.plan.carried_to(option), job.plan.degree
            return refine(_by_degree(job, option, plan, range(last - 4, last + 1, 2)), math.inf)
        adaptations = []
        with suppress(OverBudget), portion(_SHARE_TO_ADAPT):
            for adaptation in _adaptations(job, option):
                adaptations.append(adaptation)
        if not adaptations:
            return None
        plan, value = adaptations[-1]
        allowed = option.allowed_error(value, job.numerics.tolerance) / 2
        return refine(_by_degree(job, option, plan, _DEGREES), allowed / max(value, 1.0))


def _adaptations(job: Job, option: Option) -> Iterator[tuple[ElementsPlan, float]]:
    """Cells and steps that suit the option ever better, each with its rough value."""
    plan = ElementsPlan(_first_edges(job, option), _first_steps(job, option), option.log_strike)
    while (plan.edges.size + _DEPTHS.size) * _DEGREES[2] <= _MOST_NODES:
        equation = _Equation(job, option, plan)
        value, roughness = equation.roughness(plan.steps)
        yield replace(plan, roughness=float(roughness.sum())), value
        allowed = option.allowed_error(value, job.numerics.tolerance)
        is_hasty = abs(equation.value(plan.steps // 2) - value) > max(allowed, roughness.sum() / _ROUGHNESS)
        is_rough = roughness > max(_ROUGHNESS * allowed / roughness.size, roughness.max() / 100)
        is_rough &= roughness.sum() > _ROUGHNESS * allowed
        if _lost_ripples(job, option, Space(plan.edges, lobatto(_DEGREES[2])), math.inf) > allowed / 4:
            widths = np.diff(plan.edges) * is_likely(job.process.regimes[0], option.maturity, plan.edges)
            is_rough |= widths > widths.max() / 2
        if not (is_hasty or is_rough.any()):
            return
        edges = np.union1d(plan.edges, (plan.edges[:-1] + np.diff(plan.edges) / 2)[is_rough])
        plan = replace(plan, edges=edges, steps=plan.steps << int(is_hasty))


def _first_edges(job: Job, option: Option) -> Real:
    """Graded towards spot and the strike, with an edge on each kink."""
    dynamics, floor, strike = job.process.regimes[0], job.process.floor, option.log_strike
    top = max(strike, 0.0) + max(job.market.growth * option.maturity, 0.0) + _RARITY
    width = min(max(math.sqrt(dynamics.variance(SPOT)[0] * option.maturity), 1e-6), 0.5)
    size = around([(2 * width, 0.0, 0.0), (2 * width, strike, strike)], 1.2, 1.0)
    return graded(joined((floor, strike, top), dynamics.kinks, 1e-9), size, _MOST_FIRST_CELLS)


def _first_steps(job: Job, option: Option) -> int:
    """Long steps would damp the ripples of jumps of nearly one size before any cell showed them."""
    dynamics, steps, most = job.process.regimes[0], _FEWEST_STEPS, _STEPS_A_JUMP * _jump_count(job, option)
    while steps < most and density_error(dynamics, option, SPOT, steps) > option.negligible:
        steps *= 2
    return steps


def _lost_ripples(job: Job, option: Option, space: Space, steps: float) -> float:
    """The copies of a few jumps show as rough cells. Those of many are each too faint, but they add up."""
    if _jump_count(job, option) < _MANY_JUMPS:
        return 0.0
    return density_error(job.process.regimes[0], option, space.nodes, steps)


def _jump_count(job: Job, option: Option) -> float:
    jumps = job.process.regimes[0].jumps
    assert jumps is not None
    return option.maturity * float(jumps.tail(SPOT, _ANY_JUMP, 0).sum())


def _by_degree(job: Job, option: Option, plan: ElementsPlan, degrees: range) -> Iterator[Solution]:
    """Each degree has shorter time steps too."""
    history, grids = [], []
    for degree in degrees:
        equation = _Equation(job, option, replace(plan, degree=degree))
        steps = math.ceil(plan.steps * _MORE_STEPS ** (degree - _DEGREES[0]))
        history.append(np.array([max(equation.value(steps), 0.0)]))
        grids.append(equation.space.size)
        if len(history) >= 3:
            unseen = _UNSEEN * plan.roughness + _lost_ripples(job, option, equation.space, steps)
            errors = error_from_changes(history) + unseen + equation.rounding
            method = Method("spectral_elements", {"grids": grids[-3:]})
            yield Solution(history[-1], errors, history[-2], method, replace(plan, degree=degree))


class _Equation:
    """The backward equation on one mesh."""

    def __init__(self, job: Job, option: Option, plan: ElementsPlan) -> None:
        floor, strike = job.process.floor, math.exp(option.log_strike)
        self.space = Space(np.append(floor - _DEPTHS, plan.edges[1:]), lobatto(plan.degree))
        if self.space.size > _MOST_NODES:
            raise OverBudget
        self._maturity, self._at_spot = option.maturity, self.space.basis(SPOT)[0]
        self._generator = _generator(job.process.regimes[0], self.space)
        self._capped = np.exp(np.minimum(self.space.nodes, option.log_strike))
        stopped = np.arange(self.space.node_at(floor) + 1)
        self._generator[stopped] = 0.0
        if option.sign > 0:
            # The forward counts a price that has stopped as if it grew on, so that much is taken back.
            self._generator[stopped, stopped] = job.market.growth
            self._whole = math.exp(job.market.growth * option.maturity)
        else:
            self._capped[stopped], self._whole = math.exp(floor), strike
        self.rounding = 64 * EPSILON * self.space.size * self._whole

    def value(self, steps: int) -> float:
        spend(self._work(steps))
        capped = advance_dense(self._generator, self._capped, self._maturity, steps)
        return self._whole - float(self._at_spot @ capped)

    def roughness(self, steps: int) -> tuple[float, Real]:
        """The value, and how rough each cell above the floor ever is.

        That is the size of its series' last terms, times the chance that the price is in it at that time.
        """
        spend(self._work(2 * steps))
        step, degree = DenseStep(self._generator, self._maturity / steps), self.space.degree
        values, chances = [self._capped], [self._at_spot]
        for _ in range(steps):
            values.append(step.back(values[-1]))
            chances.append(step.forward(chances[-1]))
        cells = np.arange(_DEPTHS.size - 1, self.space.edges.size - 1)
        nodes = degree * cells[:, None] + np.arange(degree + 1)
        last_terms = np.abs(np.array(values)[:, nodes] @ to_series(degree)[-2:].T).sum(axis=2)
        visits = np.abs(chances)[::-1, nodes].sum(axis=2)
        return self._whole - float(self._at_spot @ values[-1]), (last_terms * visits).max(axis=0)

    def _work(self, steps: int) -> float:
        size = self.space.size
        return size**2 * (20 + 0.03 * size) + steps * (1e5 + 2 * size**2)


def _generator(dynamics: Dynamics, space: Space) -> Real:
    """By Galerkin's method with Lobatto's rule. The ends reflect."""
    jumps, x, degree = dynamics.jumps, space.nodes, space.degree
    assert isinstance(jumps, ScaledJumps)
    generator = _landings(jumps, space)
    drift = dynamics.mean(x) - jumps.tail(x, _ANY_JUMP, 1).sum(axis=1)
    weights, slopes = to_series(degree)[0, :, None], differentiation(lobatto, degree)
    # A diffusion of the highest order alone damps the sawtooth that a drift leaves, at no cost in order.
    highest = 2 * legendre.legder(to_series(degree))[-1]
    upwinding = np.outer(highest, highest) / (2 * degree * (2 * degree - 1))
    stiffness, variance = slopes.T @ (weights * slopes), dynamics.variance(x)
    for cell, width in enumerate(np.diff(space.edges)):
        own = slice(cell * degree, (cell + 1) * degree + 1)
        local = drift[own, None] * weights * slopes - variance[own, None] / (2 * width) * stiffness
        generator[own, own] += (local - np.abs(drift[own, None]) * upwinding) / space.masses[own, None]
    generator[np.diag_indices(x.size)] -= generator.sum(axis=1)
    return generator


def _landings(jumps: ScaledJumps, space: Space) -> Real:
    """[node, node]: the rate of jumps from one, weighted by the other's basis function where they land."""
    panels, x, degree = jumps.panels, space.nodes, space.degree
    assert panels is not None
    (points, weights), landings = gauss(6 + degree // 2), np.zeros((x.size, x.size))
    # A jump past either end lands on it.
    bounds = np.concatenate([[-math.inf], space.edges[1:-1], [math.inf]])
    for cell, width in enumerate(np.diff(space.edges)):
        cuts = np.clip(panels, bounds[cell] - x[:, None], bounds[cell + 1] - x[:, None])
        rows, panel = np.diff(cuts).nonzero()
        spend(1e5 + 10 * rows.size * points.size * degree)
        halves = np.diff(cuts)[rows, panel, None] / 2
        sizes = cuts[rows, panel, None] + halves * (points + 1)
        places = np.clip((x[rows, None] + sizes - space.edges[cell]) * 2 / width - 1, -1.0, 1.0)
        rates = jumps.density(x[rows], sizes) * halves * weights
        moments = np.einsum("rp,rpk->rk", rates, legendre.legvander(places, degree))
        np.add.at(landings[:, cell * degree : (cell + 1) * degree + 1], rows, moments @ to_series(degree))
    return landings
