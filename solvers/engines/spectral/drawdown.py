"""The transforms of payments at drawdowns, from the cycles that lead up to them."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform
from solvers.engines.laplace.renewal import sum_renewals
from solvers.engines.spectral.cycle import LaplaceCycle
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.elements import Space
from solvers.reuse import reused

AtDrawdowns = DrawdownTransform | DrawdownOccupationTransform


def solve_transform(transform: AtDrawdowns, system: MarkovAdditive, space: Space, accuracy: float) -> Complex:
    """`accuracy` is that of the iterations. One solve serves every depth below the peak."""
    if isinstance(transform, DrawdownTransform):
        depth, terms = transform.rule.peak, (replace(transform.rule, peak=0.0), transform.times_last)
    else:
        depth, terms = transform.peak, None
    arrays = transform.steps.breaks, transform.steps.rates, space.edges, space.pattern
    key = transform.window, terms, transform.pay, system, accuracy, *(each.tobytes() for each in arrays)
    readings = reused(lambda _: _readings(transform, system, space, accuracy), key)
    today = readings[..., -space.size :] @ space.basis(np.array([-depth]))[0]
    if readings.shape[-1] == space.size:
        return np.asarray(today)
    assert isinstance(transform, DrawdownTransform)
    fresh, today = readings[..., : system.size].swapaxes(1, 2), today[:, None]
    if transform.rule.awaiting_recovery:
        today = today[:, :, : system.size] @ fresh
    return sum_renewals(transform, fresh, today)


def _readings(transform: AtDrawdowns, system: MarkovAdditive, space: Space, accuracy: float) -> Complex:
    """Values as (Laplace nodes, columns, nodes). Where renewals remain to be summed, those at a fresh peak
    in each regime come before the nodes.
    """
    waits = isinstance(transform, DrawdownTransform) and transform.rule.waits
    cycle = LaplaceCycle(system, space, transform.window, waits, transform.steps, accuracy)
    if isinstance(transform, DrawdownOccupationTransform):
        return cycle.at_every_rate(
            cycle.paying(transform.pay(space.nodes)[None]), cycle.accruing, cycle.by_node
        )
    rule = transform.rule
    paid = cycle.paying(np.array([pay(space.nodes) for pay, _, _ in transform.outputs]))
    if rule.last == 1 and not rule.awaiting_recovery:
        return cycle.at_every_rate(paid, cycle.accruing, cycle.by_node)
    # The one solves a column for each drawdown, and the other one for each regime.
    if (rule.last or rule.first) * len(paid) <= system.size:
        return _in_sequence(transform, cycle, paid)
    return cycle.at_every_rate(
        np.concatenate([cycle.restarting(), paid]),
        cycle.accruing,
        lambda states: np.hstack([cycle.at_peak(states), cycle.by_node(states, rule.awaiting_recovery)]),
    )


def _in_sequence(transform: DrawdownTransform, cycle: LaplaceCycle, paid: Complex) -> Complex:
    """A cycle for each drawdown, which the next one follows. With no limit, the last one follows itself."""
    rule, restarts = transform.rule, cycle.restarting()
    looped = np.linalg.inv(np.eye(len(restarts)) - cycle.at_peak(restarts)) if rule.last is None else None

    def joined(states: Complex) -> Complex:
        """Adds all that follows to each cycle's own values, which are (outputs, cycles, nodes, regimes)."""
        if looped is not None:
            states[:, -1] += np.tensordot(cycle.at_peak(states[:, -1]) @ looped, restarts, 1)
        for later in range(states.shape[1] - 1, 0, -1):
            states[:, later - 1] += np.tensordot(cycle.at_peak(states[:, later]), restarts, 1)
        return states

    # A recovery that is awaited today is the end of a cycle 0.
    numbers = np.arange(1 - rule.awaiting_recovery, (rule.last or rule.first) + 1)
    pays = np.array([numbers >= first for _, first, _ in transform.outputs])
    return cycle.at_every_rate(
        joined(pays[:, :, None, None] * paid[:, None].astype(restarts.dtype)),
        lambda states: joined(cycle.accruing(states)),
        lambda states: cycle.by_node(states[:, 0], rule.awaiting_recovery),
    )
