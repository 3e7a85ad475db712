"""The transforms of payments at drawdowns, from the cycles that lead up to them."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform
from solvers.engines.laplace.renewal import sum_renewals
from solvers.engines.spectral.cycle import LaplaceCycle
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.elements import Space


def solve_transform(
    transform: DrawdownTransform | DrawdownOccupationTransform,
    system: MarkovAdditive,
    space: Space,
    accuracy: float,
) -> Complex:
    """`accuracy` is that of the iterations."""
    waits = isinstance(transform, DrawdownTransform) and transform.rule.waits
    cycle = LaplaceCycle(system, space, transform.window, waits, transform.steps, accuracy)
    if isinstance(transform, DrawdownOccupationTransform):
        return _first(cycle, cycle.paying(transform.pay(space.nodes)[None]), transform.peak)
    rule = transform.rule
    paid = cycle.paying(np.array([pay(space.nodes) for pay, _, _ in transform.outputs]))
    if rule.last == 1 and not rule.awaiting_recovery:
        return _first(cycle, paid, rule.peak)
    # The one solves a column for each drawdown, and the other one for each regime.
    is_few = (rule.last or rule.first) * len(paid) <= system.size
    return (_in_sequence if is_few else _by_renewal)(transform, cycle, paid)


def _first(cycle: LaplaceCycle, paid: Complex, depth: float) -> Complex:
    return cycle.at_every_rate(paid, cycle.accruing, lambda states: cycle.today(states, depth)[:, None])[
        ..., 0
    ]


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
        lambda states: cycle.today(states[:, :1], rule.peak, rule.awaiting_recovery),
    )[..., 0]


def _by_renewal(transform: DrawdownTransform, cycle: LaplaceCycle, paid: Complex) -> Complex:
    rule, restarts = transform.rule, cycle.restarting()

    def read(states: Complex) -> Complex:
        return np.column_stack(
            [cycle.at_peak(states), cycle.today(states, rule.peak, rule.awaiting_recovery)]
        )

    values = cycle.at_every_rate(np.concatenate([restarts, paid]), cycle.accruing, read).swapaxes(1, 2)
    fresh, today = values[:, :-1], values[:, -1:]
    if rule.awaiting_recovery:
        today = today[:, :, : len(restarts)] @ fresh
    return sum_renewals(transform, fresh, today)
