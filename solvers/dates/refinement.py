"""Refines a scheme's mesh until the values settle or the work runs out."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.dates.contract import FIELD, DatedClaims
from solvers.errors import require

_MAX_LEVELS = 9
#: The first three meshes may cost this many budgets, since fewer give no error estimate.
_OVERDRAFT = 5


class Scheme(Protocol):
    name: str

    def mesh(self, claims: DatedClaims, level: int) -> Any:
        """Each level has narrower cells and a higher degree than the last."""

    def states(self, claims: DatedClaims, mesh: Any) -> int: ...

    def work(self, claims: DatedClaims, mesh: Any) -> float:
        """What `values` costs, in units of about one multiplication in a plain loop."""

    def values(self, claims: DatedClaims, mesh: Any) -> Real: ...

    def hidden_errors(self, claims: DatedClaims, mesh: Any, values: Real) -> Real:
        """Errors that a change of mesh would not show."""


@dataclass(frozen=True)
class Refined:
    """`meshes` are those behind the rivals and the values."""

    values: Real
    errors: Real
    rivals: Real
    meshes: tuple[Any, Any]


def refine(scheme: Scheme, claims: DatedClaims, tolerance: float, budget: float, judged: int) -> Refined:
    """Only the first `judged` values need meet the tolerance."""
    meshes = [scheme.mesh(claims, level) for level in range(3)]
    spent = sum(scheme.work(claims, mesh) for mesh in meshes)
    require(
        spent <= _OVERDRAFT * budget,
        FIELD,
        f"{claims.dates:,} dates take too much work for this model and contract. Observe less often, count "
        "fewer claims, or leave it out to observe continuously.",
    )
    history = [_values(scheme, claims, mesh) for mesh in meshes]
    while True:
        errors = _errors(history, claims)
        allowed = tolerance * np.maximum(1.0, np.abs(history[-1]))
        settled = bool((errors <= allowed)[:judged].all())
        if settled or len(meshes) == _MAX_LEVELS:
            break
        finer = scheme.mesh(claims, len(meshes))
        spent += scheme.work(claims, finer)
        if spent > budget:
            break
        meshes.append(finer)
        history.append(_values(scheme, claims, finer))
    if not settled:
        # Values that will not settle may be creeping, with most of the way still to go.
        errors = np.maximum(errors, 5 * np.ptp(history[-3:], axis=0))
    errors = errors + scheme.hidden_errors(claims, meshes[-1], history[-1])
    return _bounded(claims, history[-1], errors, history[-2], (meshes[-2], meshes[-1]))


def repeat(scheme: Scheme, claims: DatedClaims, earlier: Refined) -> Refined:
    """Solves on the meshes of an earlier answer, whose errors stand unless the two meshes now differ by more."""
    rivals, values = (_values(scheme, claims, mesh) for mesh in earlier.meshes)
    return _bounded(
        claims, values, np.maximum(earlier.errors, np.abs(values - rivals)), rivals, earlier.meshes
    )


def _values(scheme: Scheme, claims: DatedClaims, mesh: Any) -> Real:
    spend(scheme.work(claims, mesh))
    # A mesh too coarse for the drift can be unstable. Its values then stand far from any other mesh's.
    with np.errstate(over="ignore", invalid="ignore"):
        values = scheme.values(claims, mesh)
    wild = 3 * claims.ceilings() + 1
    return np.clip(np.where(np.isfinite(values), values, wild), -wild, wild)


def _errors(history: list[Real], claims: DatedClaims) -> Real:
    """Two meshes can agree by chance, so the change before the last counts too."""
    last, earlier = np.abs(history[-1] - history[-2]), np.abs(history[-2] - history[-3])
    rounding = (2e-11 + 2e-13 * claims.dates) * np.maximum(1.0, np.abs(history[-1]))
    return np.maximum(2 * last, earlier / 3) + rounding


def _bounded(
    claims: DatedClaims, values: Real, errors: Real, rivals: Real, meshes: tuple[Any, Any]
) -> Refined:
    ceilings = claims.ceilings()
    kept = np.clip(values, 0.0, ceilings)
    errors = np.minimum(np.maximum(errors, np.abs(values - kept)), np.maximum(kept, ceilings - kept))
    return Refined(kept, errors, np.clip(rivals, 0.0, ceilings), meshes)
