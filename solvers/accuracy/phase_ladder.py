"""Runs the phase method at rising accuracy, until two runs agree."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.accuracy.attempt import Attempt
from solvers.accuracy.reading import Read, Reading, excess
from solvers.budget import OverBudget
from solvers.models.process import Process
from solvers.phases.marching import Effort
from solvers.phases.reuse import common_distance
from solvers.phases.system import PhaseSystem, phase_system
from solvers.results import Method
from solvers.transform import Transform

_FINEST = 1e-12
# Two runs can agree by chance. Unless the run before agreed too, a fitted jump law is taken to leave this
# many times its nominal accuracy.
_LEAST_ERROR = 5.0


@dataclass(frozen=True)
class PhasePlan:
    """The accuracies of the last runs, coarsest first, and the distances that they were fitted to."""

    accuracies: tuple[float, ...]
    period: float
    nearest: float


def by_phases(
    process: Process, transform: Transform, reading: Reading, tolerance: float, plan: PhasePlan | None
) -> Attempt | None:
    """None if the process has no phase form, or no run succeeds."""
    regimes = process.levy_regimes
    if regimes is None or not transform.suits_phases:
        return None
    is_rational = all(regime.jumps is None or regime.jumps.is_rational for regime in regimes)
    is_plain = len(regimes) == 1 and not transform.marches
    is_exact = is_rational and is_plain
    if plan is None:
        layout = transform.layout()
        accuracies = _accuracies(tolerance, is_rational, is_plain)
        distances = layout.period, max(layout.nearest, 1e-6 * layout.period)
        ladder = PhasePlan(accuracies, *map(common_distance, distances))
    else:
        ladder = plan
    best, previous, system, change = None, None, None, np.array(np.inf)
    for level, accuracy in enumerate(ladder.accuracies):
        if system is None or not (is_rational and len(regimes) == 1):
            system = phase_system(process, accuracy, ladder.period, ladder.nearest)
        read = None if system is None else _run(system, transform, reading, accuracy)
        if system is None or read is None:
            break
        rivals = read.values if previous is None else previous.values
        if previous is not None:
            chance = 0 if is_rational else np.minimum(_LEAST_ERROR * accuracy, change + 0.3 * accuracy)
            change = np.abs(read.values - rivals)
            spatial = change + chance
        else:
            spatial = np.zeros(rivals.shape) if is_exact else np.maximum(np.abs(rivals), 1)
        used = PhasePlan(ladder.accuracies[max(level - 1, 0) : level + 1], ladder.period, ladder.nearest)
        attempt = Attempt(read, spatial, rivals, Method("phases", {"phases": system.size}), used)
        if plan is not None or best is None or attempt.excess(tolerance) < best.excess(tolerance):
            best = attempt
        if plan is None and attempt.excess(tolerance) <= 1:
            break
        tail = excess(read.tail, read.values, tolerance)
        if plan is None and excess(spatial, read.values, tolerance) < tail:
            break
        if plan is None and previous is None and tail > (0.5 if is_plain else 0.3) and reading.can_grow:
            return Attempt(read, spatial, rivals, attempt.method, used, is_rushed=True)
        previous = read
    return best


def _accuracies(tolerance: float, is_rational: bool, is_plain: bool) -> tuple[float, ...]:
    """Runs with few phases are cheap, so they start fine. Dear ones start coarse, in case the budget ends."""
    if is_rational:
        first, step = min(tolerance / 10, 1e-5), 30.0
    else:
        first, step = min(tolerance * (0.5 if is_plain else 72), 1e-3), 12.0
    count = 1 if is_rational and is_plain else max(math.ceil(math.log(first / _FINEST, step)), 2)
    return tuple(first / step**level for level in range(count))


def _run(system: PhaseSystem, transform: Transform, reading: Reading, accuracy: float) -> Read | None:
    try:
        values = transform.on_phases(system, Effort(-math.log10(accuracy)))
    except (OverBudget, np.linalg.LinAlgError):
        return None
    if not np.isfinite(values).all():
        return None
    # Nodes with equal rates were solved as one.
    return reading(values.repeat(transform.killing.nodes // len(values), axis=0))
