"""Steps in spot that leave a chain's levels where they are.

Any other step cuts a short segment into the grid. That disturbs a race, whose far trigger is interpolated
across it, and moves the levels past a model's kinks.
"""

import math
from dataclasses import replace

from solvers.accuracy.chain_plan import ChainPlan
from solvers.accuracy.engine import Plan
from solvers.greeks.position import Position

_REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_FEWEST_GRIDS, _MOST_CELLS = 4, 64


def on_lattice(position: Position, longest: float) -> tuple[Position, float] | None:
    """The position on grids that all have one step of at most `longest` as a multiple, and that step.

    None unless it was solved on an even grid.
    """
    plan = position.outcome.plan
    if not (isinstance(plan, Plan) and isinstance(plan.method, ChainPlan) and len(plan.method.cells) == 1):
        return None
    chain, period = plan.method, plan.method.layout.period
    cells = max(math.ceil(period / longest), chain.cells[0])
    if cells > max(_MOST_CELLS, chain.cells[0]):
        return None
    coarser = sum(cells * refinement < chain.cells[0] * chain.refinements[-1] for refinement in _REFINEMENTS)
    chain = replace(chain, cells=(cells,), refinements=_REFINEMENTS[: max(coarser + 1, _FEWEST_GRIDS)])
    outcome = position.setting.value(position.numerics, replace(plan, method=chain))
    # The price's own error bounds this one's too, where fewer grids give a cruder estimate.
    error = min(outcome.error, position.outcome.error + abs(outcome.value - position.outcome.value))
    return replace(position, outcome=replace(outcome, error=error)), period / cells
