"""A contract's paths under one scheme, drawn as they are asked for."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.claims.on_path import STATE
from solvers.engines.monte_carlo.contracts import MOST_PERPETUAL_STEPS, Contract
from solvers.engines.monte_carlo.paths import END, draw_paths
from solvers.engines.monte_carlo.random_numbers import STREAM
from solvers.engines.monte_carlo.scheme import Scheme
from solvers.errors import Unsolved

_CHUNK = 4096
_MOST_STEPS = 2_000_000
#: Measured work: of a path, a jump, a step between dates, a step whose extremes are drawn, and a look-up.
_PATH_WORK, _JUMP_WORK, _STEP_WORK, _BRIDGE_WORK, _LOOK_UP_WORK = 50.0, 35.0, 28.0, 32.0, 18.0
#: What a stochastic variance adds to a step.
_VARIANCE_WORK = 70.0


def too_costly() -> Unsolved:
    return Unsolved(
        "numerics.method",
        "One path takes too many steps to simulate, as it does when a level is tiny beside the price's "
        "range. Use a larger level or a shorter time, or leave method out.",
    )


class Sample:
    """`stranded` counts the paths that were absorbed while a deeper fall could still have mattered."""

    def __init__(self, contract: Contract, scheme: Scheme, seed: int) -> None:
        self.contract, self.scheme, self.seed = contract, scheme, seed
        self.tally = contract.new_tally()
        self.steps = self.stranded = 0
        self.work = 0.0

    def extend_to(self, paths: int) -> None:
        contract, scheme, key = self.contract, self.scheme, np.uint64(self.seed)
        most_steps = MOST_PERPETUAL_STEPS if contract.is_perpetual else _MOST_STEPS
        today, streams = np.array([contract.today], STATE), np.zeros(3, STREAM)
        while (first := self.tally.paths) < paths:
            size = min(paths - first, _CHUNK)
            states, ends = np.empty(size, STATE), np.empty(size, END)
            done = draw_paths(scheme, contract.rule, today, key, first, most_steps, states, ends, streams)
            self._add(states[:done], ends[:done])

    def _add(self, states: Real, ends: Real) -> None:
        scheme, steps = self.scheme, int(ends["steps"].sum())
        a_step = _STEP_WORK + _BRIDGE_WORK * scheme.is_continuous + _LOOK_UP_WORK * (scheme.node_density > 0)
        a_step += _VARIANCE_WORK * scheme.has_variance
        work = _PATH_WORK * ends.size + a_step * steps + _JUMP_WORK * int(ends["jumps"].sum())
        spend(work)
        if not self.contract.is_perpetual and ends["is_cut"].any():
            raise too_costly()
        self.tally.add(states, ends)
        self.steps, self.work = self.steps + steps, self.work + work
        if scheme.is_continuous and scheme.floor > -math.inf:
            is_armed = (states["lower"] > -math.inf) & (states["ended"] == math.inf)
            self.stranded += int((is_armed & (ends["x"] <= scheme.floor)).sum())
