"""Refines a scheme's mesh until the values settle or the work runs out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, Protocol

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend, work_left
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.payments import ceilings
from solvers.errors import Unsolved
from solvers.models.variance import SquareRootVariance
from solvers.numerics.refinement import error_from_changes, error_from_slow_changes
from solvers.schedules import DATES_FIELD

_FEWEST_LEVELS, _MAX_LEVELS = 3, 9
#: The first three meshes may cost this many budgets, since fewer give no error estimate.
_OVERDRAFT = 5
#: The fraction of the request's work that one mesh of a comparison may take.
_COMPARING = 0.25
_LEAST_GROWTH = 1.03
#: Empirical. `python -m benchmarks.validation` measures the coverage that they give.
_SAFETY_BY_NEIGHBOURS, _MOST_VOUCHED = 3.0, 5.0
_FAST_SHRINKING, _SAFETY_IF_CREEPING = 8.0, 5.0


class Scheme(Protocol):
    name: str
    #: A stochastic variance whose nodes are refined along with the mesh.
    variance: SquareRootVariance | None

    def mesh(self, claim: DrawdownClaim, level: int) -> Any:
        """Each level has narrower cells and a higher degree than the last."""

    def states(self, claim: DrawdownClaim, mesh: Any) -> int: ...

    def work(self, claim: DrawdownClaim, mesh: Any) -> float:
        """What `values` costs, in the units of `solvers.budget`."""

    def values(self, claim: DrawdownClaim, mesh: Any) -> Real: ...

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """The factor by which changes between meshes may understate the error."""

    def hidden_errors(self, claim: DrawdownClaim, mesh: Any, values: Real) -> Real:
        """Errors that a change of mesh would not show."""


@dataclass(frozen=True)
class Refined:
    """`history` holds the values on each of `meshes`. The last two gave `lower_order` and `values`."""

    values: Real
    errors: Real
    lower_order: Real
    scheme: str
    meshes: tuple[Any, ...]
    history: tuple[Real, ...]
    claim: DrawdownClaim


class _RefinementSequence:
    """One contract's values on ever finer meshes."""

    def __init__(self, scheme: Scheme, claim: DrawdownClaim, begun: Refined | None) -> None:
        self.scheme, self.claim, self.safety_factor = scheme, claim, scheme.safety_factor(claim)
        self.meshes, self.history = (list(begun.meshes), list(begun.history)) if begun else ([], [])
        self.meshes += [scheme.mesh(claim, level) for level in range(len(self.meshes), _FEWEST_LEVELS)]

    def pending_work(self) -> float:
        return sum(self.scheme.work(self.claim, mesh) for mesh in self.meshes[len(self.history) :])

    def extend(self, most_work: float) -> bool:
        """Adds a finer mesh, if one is affordable. One that is no larger would agree for no good reason."""
        if len(self.meshes) == _MAX_LEVELS:
            return False
        scheme, claim = self.scheme, self.claim
        finer = scheme.mesh(claim, len(self.meshes))
        is_larger = scheme.states(claim, finer) > _LEAST_GROWTH * scheme.states(claim, self.meshes[-1])
        if is_larger and scheme.work(claim, finer) <= most_work:
            self.meshes.append(finer)
        return self.meshes[-1] is finer

    def solve_pending(self) -> None:
        self.history += [_values(self.scheme, self.claim, mesh) for mesh in self.meshes[len(self.history) :]]

    def change(self, back: int = 0) -> Real:
        return np.abs(self.history[-1 - back] - self.history[-2 - back])

    def errors(self, neighbours: Sequence["_RefinementSequence"]) -> Real:
        """Two meshes can agree by chance, so earlier changes count too.

        They do not agree by chance for several contracts at once, so neighbours can vouch for them.
        """
        doubt = error_from_changes(self.history)
        if len(neighbours) >= 2:
            nearby = np.max([each.change() for each in neighbours], axis=0)
            doubt = np.clip(_SAFETY_BY_NEIGHBOURS * nearby, doubt / _MOST_VOUCHED, doubt)
        if (variance := self.scheme.variance) is not None:
            doubt = error_from_slow_changes(self.history, variance.is_degenerate)
        rounding = (2e-11 + 2e-13 * self.claim.dates) * np.maximum(1.0, np.abs(self.history[-1]))
        return self.safety_factor * np.maximum(error_from_changes(self.history[-2:]), doubt) + rounding

    def answer(self, errors: Real, is_settled: bool) -> Refined:
        lower_order, values = self.history[-2:]
        hidden = self.scheme.hidden_errors(self.claim, self.meshes[-1], values)
        if not is_settled:
            # Values whose changes do not shrink may be creeping, with most of the way still to go.
            margin = np.where(_FAST_SHRINKING * self.change() < self.change(1), 1.0, _SAFETY_IF_CREEPING)
            errors = np.maximum(errors, margin * np.ptp(self.history[-3:], axis=0))
        bounded = _bounded(self.claim, values, errors + hidden, lower_order)
        return Refined(*bounded, self.scheme.name, tuple(self.meshes), tuple(self.history), self.claim)


def refine(
    scheme: Scheme,
    contracts: Sequence[DrawdownClaim],
    tolerance: float,
    budget: float,
    judged: int,
    begun: Sequence[Refined | None] = (),
) -> list[Refined]:
    """Refines contracts in step, on one budget. Only the first `judged` values need meet the tolerance."""
    sequences = {
        index: _RefinementSequence(scheme, *pair) for index, pair in enumerate(zip_longest(contracts, begun))
    }
    spent = sum(sequence.pending_work() for sequence in sequences.values())
    budget = min(budget, work_left())
    if spent > min(_OVERDRAFT * budget, work_left()):
        raise Unsolved(
            DATES_FIELD,
            f"{contracts[0].dates:,} dates take too much work for this model and contract. Observe less "
            "often, count fewer claims, or leave it out to observe continuously.",
        )
    answers: dict[int, Refined] = {}
    while sequences:
        for sequence in sequences.values():
            sequence.solve_pending()
        for index, sequence in sequences.items():
            errors = sequence.errors(_neighbours(sequence, sequences.values()))
            allowed = tolerance * np.maximum(1.0, np.abs(sequence.history[-1]))
            is_settled = bool((errors <= allowed)[:judged].all())
            if not is_settled and sequence.extend(budget - spent):
                spent += sequence.pending_work()
            else:
                answers[index] = sequence.answer(errors, is_settled)
        sequences = {index: sequence for index, sequence in sequences.items() if index not in answers}
    return [answers[index] for index in range(len(contracts))]


def _neighbours(
    sequence: _RefinementSequence, others: Iterable[_RefinementSequence]
) -> list[_RefinementSequence]:
    """The nearest contracts on each side that are far enough off to have errors of their own."""

    def gap(other: _RefinementSequence) -> float:
        return abs(math.log(other.claim.drawdown / sequence.claim.drawdown))

    alike = (other for other in others if len(other.history) == len(sequence.history))
    near = sorted((other for other in alike if 0.05 < gap(other) < 0.7), key=gap)
    below = [other for other in near if other.claim.drawdown < sequence.claim.drawdown]
    return below[:1] + [other for other in near if other not in below][:1]


def repeat(scheme: Scheme, claim: DrawdownClaim, earlier: Refined) -> Refined:
    """Solves on the meshes of an earlier answer, whose errors stand unless the two now differ by more."""
    meshes = earlier.meshes[-2:]
    if claim.drawdown != earlier.claim.drawdown:
        meshes = tuple(mesh.stretched(earlier.claim.drawdown, claim.drawdown) for mesh in meshes)
    lower_order, values = (_values(scheme, claim, mesh) for mesh in meshes)
    values, errors, lower_order = _bounded(
        claim, values, np.maximum(earlier.errors, np.abs(values - lower_order)), lower_order
    )
    return replace(earlier, values=values, errors=errors, lower_order=lower_order)


def differs(scheme: Scheme, claim: DrawdownClaim, earlier: Refined, tolerance: float) -> bool:
    """Whether this scheme moves an earlier answer by over the tolerance. Coarse meshes usually tell."""
    allowed, is_different = tolerance * max(1.0, earlier.values[0]), False
    for level, before in enumerate(earlier.history):
        mesh = scheme.mesh(claim, level)
        if scheme.work(claim, mesh) > _COMPARING * work_left():
            break
        change = abs(_values(scheme, claim, mesh)[0] - before[0])
        noise = 3 * abs(before[0] - earlier.values[0]) + earlier.errors[0]
        is_different = change > allowed + earlier.errors[0]
        if change <= allowed or change > allowed + noise:
            break
    return bool(is_different)


def _values(scheme: Scheme, claim: DrawdownClaim, mesh: Any) -> Real:
    spend(scheme.work(claim, mesh))
    # A mesh too coarse for the drift can be unstable. Its values then stand far from any other mesh's.
    with np.errstate(over="ignore", invalid="ignore"):
        values = scheme.values(claim, mesh)
    wild = 3 * ceilings(claim) + 1
    return np.clip(np.where(np.isfinite(values), values, wild), -wild, wild)


def _bounded(claim: DrawdownClaim, values: Real, errors: Real, lower_order: Real) -> tuple[Real, Real, Real]:
    """A value that is further outside its bounds than its error allows has failed, and says nothing."""
    most = ceilings(claim)
    kept = np.clip(values, 0.0, most)
    widest = np.maximum(kept, most - kept)
    errors = np.where(np.abs(values - kept) > errors, widest, np.minimum(errors, widest))
    return kept, errors, np.clip(lower_order, 0.0, most)
