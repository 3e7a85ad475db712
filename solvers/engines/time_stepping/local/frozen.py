"""A state-dependent price that mostly drifts, which finite elements cannot follow.

Its path is all but certain. So its coefficients are frozen at today's price, and then at their extremes along
that path. The answers usually agree, and their spread bounds the error when they do not.
"""

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.additive.lindley import LindleyScheme
from solvers.engines.time_stepping.additive.lindley_mesh import LevyMesh
from solvers.engines.time_stepping.local.coefficients import HIGHEST, STEEPEST
from solvers.engines.time_stepping.steps import is_uniform
from solvers.errors import Unsolved
from solvers.job import Job
from solvers.models.process import Dynamics, Levy, Process
from solvers.models.reach import reach
from solvers.schedules import DATES_FIELD

_RARITY = 28.0
_WIDEST_SPREAD = 0.05


class FrozenCoefficientScheme(LindleyScheme):
    name = "dates_frozen"

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        dynamics = job.process.regimes[0]
        if dynamics.jumps is not None or not is_uniform(job.process, claim.schedule):
            raise _too_steep()
        super().__init__(job, (_at(dynamics, 0.0),), claim)
        self._bounds = [LindleyScheme(job, (levy,), claim) for levy in _extremes(job.process, claim.maturity)]

    def hidden_errors(self, claim: DrawdownClaim, mesh: LevyMesh, values: Real) -> Real:
        spread = np.max([np.abs(bound.values(claim, mesh) - values) for bound in self._bounds], axis=0)
        if not spread[0] <= _WIDEST_SPREAD * max(1.0, values[0]):
            raise _too_steep()
        return super().hidden_errors(claim, mesh, values) + 2 * spread


def _at(dynamics: Dynamics, x: float) -> Levy:
    place = np.array([x])
    return Levy(float(dynamics.mean(place)[0]), max(float(dynamics.variance(place)[0]), 1e-20), None)


def _extremes(process: Process, horizon: float) -> tuple[Levy, ...]:
    """The coefficients where each is least and greatest, over a range that none of them can leave."""
    dynamics, low, high = process.regimes[0], 0.0, 0.0
    for _ in range(12):
        x = np.concatenate([np.linspace(low, high, 200), np.clip(dynamics.kinks, low, high)])
        places = [
            x[pick(each(x))] for each in (dynamics.mean, dynamics.variance) for pick in (np.argmin, np.argmax)
        ]
        extremes = tuple(dict.fromkeys(_at(dynamics, place) for place in places))
        fall, rise = (reach(extremes, horizon, side, _RARITY) for side in (-1, 1))
        if low <= -fall and rise <= high:
            return extremes
        low, high = min(low, -1.05 * fall), max(high, 1.05 * rise)
        if low < process.floor or high > HIGHEST:
            break
    raise _too_steep()


def _too_steep() -> Unsolved:
    return Unsolved(
        DATES_FIELD,
        f"Between dates the price drifts over {STEEPEST:g} times as far as it diffuses, which is too steep "
        "for this model and contract. Observe more often, raise the volatility, or use a model that does not "
        "depend on the price.",
    )
