"""Claims' values on ever finer meshes, with the errors that the changes between them suggest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import tee
from typing import Any

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend, work_left
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.payments import ceilings
from solvers.engines.time_stepping.scheme import Scheme
from solvers.errors import Unsolved
from solvers.numerics.refinement import (
    Estimate,
    error_from_changes,
    error_from_slow_changes,
    refine,
    relative_error,
)
from solvers.schedules import DATES_FIELD

_FEWEST_LEVELS, _MAX_LEVELS = 3, 9
#: The first three meshes may cost this many budgets, since fewer give no error estimate.
_OVERDRAFT = 5
#: The fraction of the request's work that one mesh of a comparison may take.
_COMPARING = 0.25
_LEAST_GROWTH = 1.03
#: Empirical. The validation run measures the coverage that they give.
_SAFETY_BY_NEIGHBOURS, _MOST_VOUCHED = 3.0, 5.0
_FAST_SHRINKING, _SAFETY_IF_CREEPING = 8.0, 5.0


@dataclass
class Refined(Estimate):
    """The claim's value, and its annuity if it has one. `history` holds both on each of `meshes`."""

    scheme: str
    meshes: tuple[Any, ...]
    history: tuple[Real, ...]
    claim: DrawdownClaim


def refined(
    scheme: Scheme, claims: Sequence[DrawdownClaim], tolerance: float, budget: float, begun: Sequence[Any]
) -> list[Refined]:
    """Claims that differ in their drawdown, on one budget. `begun` may have earlier answers."""
    copies = tee(_rounds(scheme, claims, tolerance, min(budget, work_left()), begun), len(claims))
    answers = []
    for index, rounds in enumerate(copies):
        best = refine((each[index] for each in rounds if index in each), tolerance)
        assert best is not None
        hidden = scheme.hidden_errors(best.claim, best.meshes[-1], best.history[-1])
        answers.append(_bounded(best, best.errors + hidden[: best.errors.size]))
    return answers


def repeated(scheme: Scheme, claim: DrawdownClaim, earlier: Refined) -> Refined:
    """Solves on the meshes of an earlier answer, whose errors stand unless the two now differ by more."""
    meshes = earlier.meshes[-2:]
    if claim.drawdown != earlier.claim.drawdown:
        meshes = tuple(mesh.stretched(earlier.claim.drawdown, claim.drawdown) for mesh in meshes)
    lower_order, values = _values(scheme, claim, meshes)[:, : earlier.values.size]
    errors = np.maximum(earlier.errors, np.abs(values - lower_order))
    return _bounded(replace(earlier, values=values, lower_order=lower_order, claim=claim), errors)


def differs(scheme: Scheme, claim: DrawdownClaim, earlier: Refined, tolerance: float) -> bool:
    """Whether this scheme moves an earlier answer by over the tolerance. Coarse meshes usually tell."""
    allowed, is_different = tolerance * max(1.0, earlier.values[0]), False
    for level, before in enumerate(earlier.history):
        mesh = scheme.mesh(claim, level)
        if scheme.work(claim, mesh) > _COMPARING * work_left():
            break
        change = abs(_values(scheme, claim, [mesh])[0, 0] - before[0])
        noise = 3 * abs(before[0] - earlier.values[0]) + earlier.errors[0]
        is_different = change > allowed + earlier.errors[0]
        if change <= allowed or change > allowed + noise:
            break
    return bool(is_different)


def _rounds(
    scheme: Scheme, claims: Sequence[DrawdownClaim], tolerance: float, budget: float, begun: Sequence[Any]
) -> Iterator[dict[int, Refined]]:
    """For each level from the third, by index, the claims that have yet to settle and can afford it."""
    meshes = [list(each.meshes) if each else [] for each in begun or [None] * len(claims)]
    history = [list(each.history) if each else [] for each in begun or [None] * len(claims)]
    spent = 0.0
    for claim, own in zip(claims, meshes, strict=True):
        for level in range(len(own), _FEWEST_LEVELS):
            own.append(scheme.mesh(claim, level))
            spent += scheme.work(claim, own[-1])
    if spent > min(_OVERDRAFT * budget, work_left()):
        raise Unsolved(
            DATES_FIELD,
            f"{claims[0].dates:,} dates take too much work for this model and contract. Observe less "
            "often, count fewer claims, or leave it out to observe continuously.",
        )
    active, outputs = list(range(len(claims))), 1 + claims[0].has_annuity
    for count in range(_FEWEST_LEVELS, _MAX_LEVELS + 1):
        for index in active:
            if len(meshes[index]) < count:
                spent += _extend(scheme, claims[index], meshes[index], budget - spent)
            history[index] += list(_values(scheme, claims[index], meshes[index][len(history[index]) :]))
        if not (active := [index for index in active if len(meshes[index]) >= count]):
            return
        table = np.array([history[index][:count] for index in active])[..., :outputs].swapaxes(0, 1)
        errors, is_settled = _errors(scheme, [claims[index] for index in active], table, tolerance)
        for row, index in enumerate(active if begun else ()):
            # Meshes that were made for a looser tolerance keep the errors that they were found to have.
            if begun[index] and count <= len(begun[index].meshes):
                errors[row] = np.maximum(errors[row], begun[index].errors)
                is_settled[row] = relative_error(errors[row], table[-1, row]) <= tolerance
        yield {
            index: Refined(
                table[-1, row],
                errors[row],
                table[-2, row],
                scheme.name,
                tuple(meshes[index][:count]),
                tuple(history[index][:count]),
                claims[index],
            )
            for row, index in enumerate(active)
        }
        active = [index for index, is_done in zip(active, is_settled, strict=True) if not is_done]


def _extend(scheme: Scheme, claim: DrawdownClaim, meshes: list[Any], most_work: float) -> float:
    """The work of a finer mesh, if it adds one. One that is no larger would agree for no good reason."""
    finer = scheme.mesh(claim, len(meshes))
    work = scheme.work(claim, finer)
    if work > most_work or scheme.states(claim, finer) <= _LEAST_GROWTH * scheme.states(claim, meshes[-1]):
        return 0.0
    meshes.append(finer)
    return work


def _errors(scheme: Scheme, claims: list[DrawdownClaim], table: Real, tolerance: float) -> tuple[Real, Real]:
    """From values by [mesh, claim, output]: the last mesh's errors, and whether each claim has settled."""
    history, sizes = list(table), np.maximum(np.abs(table[-1]), 1.0)
    before, last = np.abs(np.diff(table[-3:], axis=0))
    if scheme.variance is None:
        doubt = _vouched_for(error_from_changes(history), last, np.log([each.drawdown for each in claims]))
    else:
        doubt = error_from_slow_changes(history, scheme.variance.is_degenerate)
    safety = np.array([[scheme.safety_factor(claim)] for claim in claims])
    rounding = (2e-11 + 2e-13 * claims[0].dates) * sizes
    errors = safety * np.maximum(error_from_changes(history[-2:]), doubt) + rounding
    is_settled = (errors <= tolerance * sizes).all(axis=1)
    # Values whose changes do not shrink may be creeping, with most of the way still to go.
    creep = np.where(_FAST_SHRINKING * last < before, 1.0, _SAFETY_IF_CREEPING) * np.ptp(table[-3:], axis=0)
    return np.where(is_settled[:, None], errors, np.maximum(errors, creep)), is_settled


def _vouched_for(doubt: Real, changes: Real, places: Real) -> Real:
    """Two meshes can agree by chance, but not for several claims at once. So a claim's doubt is eased by the
    changes of the nearest on each side that are far enough off to have errors of their own.
    """
    if places.size < 3:
        return doubt
    gaps = np.array([places - places[:, None], places[:, None] - places])
    gaps[(gaps <= 0.05) | (gaps >= 0.7)] = np.inf
    nearby = changes[gaps.argmin(axis=2)].max(axis=0)
    eased = np.clip(_SAFETY_BY_NEIGHBOURS * nearby, doubt / _MOST_VOUCHED, doubt)
    return np.where(np.isfinite(gaps.min(axis=2)).all(axis=0)[:, None], eased, doubt)


def _values(scheme: Scheme, claim: DrawdownClaim, meshes: Sequence[Any]) -> Real:
    """[mesh, output]."""
    if not meshes:
        return np.empty((0, 2))
    spend(sum(scheme.work(claim, mesh) for mesh in meshes))
    # A mesh too coarse for the drift can be unstable. Its values then stand far from any other mesh's.
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(scheme.values_on(claim, meshes))
    wild = 3 * ceilings(claim) + 1
    return np.maximum(np.fmin(values, wild), -wild)


def _bounded(found: Refined, errors: Real) -> Refined:
    """A value that is further outside its bounds than its error allows has failed, and says nothing."""
    most = ceilings(found.claim)[: errors.size]
    values, lower_order = np.minimum(np.maximum([found.values, found.lower_order], 0.0), most)
    widest = np.maximum(values, most - values)
    errors = np.where(np.abs(found.values - values) > errors, widest, np.minimum(errors, widest))
    return Refined(values, errors, lower_order, found.scheme, found.meshes, found.history, found.claim)
