"""Jumps so long that each ends the contract. Their sizes do not matter, so exact phases stand in for them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.engines.phase_type.engine import PhaseTypeEngine
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.kou import ExponentialJumps
from solvers.models.process import Dynamics, Levy

#: A spike of jumps is past a trigger by this many of its deviations. To be chosen, it is past one this many
#: times as far, which leaves room for the bumps of Greeks.
_DEVIATIONS, _ROOM = 6.4, 1.02
#: The stand-in is a sum of exponentials with these means, in triggers. One in 10¹⁰ is short of the trigger.
_MEANS = (70.0, 140.0, 210.0, 280.0)
_SHARES = [math.prod(mean / (mean - other) for other in _MEANS if other != mean) for mean in _MEANS]


class FarJumpEngine(PhaseTypeEngine):
    """Each of its claims pays cash, and ends at the first drawdown or sooner."""

    claims = (RaceClaim, OccupationClaim, ExceedanceClaim)

    def favours(self, job: Job, claim: Any) -> bool:
        return Feature.NARROW_JUMPS in job.process.features

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        drawdown, drawup = _triggers(claim)
        narrow = [levy for levy in job.process.levy_regimes or () if _is_narrow(levy)]
        return bool(narrow) and all(_is_far(levy, _ROOM * drawdown, _ROOM * drawup) for levy in narrow)

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        triggers = max(map(_triggers, claims))
        regimes = [
            _stand_in(levy, *triggers) if _is_far(levy, *triggers) else levy
            for levy in job.process.levy_regimes or ()
        ]
        process = replace(job.process, regimes=tuple(map(Dynamics.of_increments, regimes)))
        return super().solve(replace(job, process=process), claims)


def _triggers(claim: RaceClaim | OccupationClaim | ExceedanceClaim) -> tuple[float, float]:
    """The fall and the rise that end the claim from any state."""
    if isinstance(claim, ExceedanceClaim):
        return claim.level, math.inf
    return claim.drawdown, claim.drawup if isinstance(claim, RaceClaim) else math.inf


def _is_narrow(levy: Levy) -> bool:
    return levy.jumps is not None and Feature.NARROW_JUMPS in levy.jumps.features


def _is_far(levy: Levy, drawdown: float, drawup: float) -> bool:
    if levy.jumps is None or levy.jumps.spike is None:
        return False
    size, deviation = levy.jumps.spike
    return abs(size) - _DEVIATIONS * deviation > (drawup if size > 0 else drawdown)


def _stand_in(levy: Levy, drawdown: float, drawup: float) -> Levy:
    """With the same rate of jumps, and the same drift between them."""
    assert levy.jumps is not None and levy.jumps.spike is not None
    size, rate = levy.jumps.spike[0], levy.jumps.beyond(1e-300, 0)
    trigger = drawup if size > 0 else -drawdown
    phases = tuple((rate * share, trigger * mean) for share, mean in zip(_SHARES, _MEANS, strict=True))
    return Levy(levy.mean + rate * (trigger * sum(_MEANS) - size), levy.variance, ExponentialJumps(phases))
