"""Which of the paper's algorithms solves each quantity."""

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from solvers.arrays import Complex
from solvers.claims import transforms
from solvers.claims.transforms import Transform
from solvers.engines.ctmc import (
    algorithm_1_race,
    algorithm_2_price_occupation,
    algorithm_3_drawdown_occupation,
    algorithm_4_nth_drawdown,
    drawup_occupation,
    exponential_time,
    first_passage,
)
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.layout import Layout

_MOST_ENTRIES, _FEWEST_NODES = 150_000, 4


class Algorithm(Protocol):
    def layout(self, claim: Any) -> Layout: ...

    def solve(self, claim: Any, chain: Chain) -> Complex: ...


ALGORITHMS: dict[type[Transform], Algorithm] = {
    transforms.PassageTransform: first_passage,
    transforms.RaceTransform: algorithm_1_race,
    transforms.PriceOccupationTransform: algorithm_2_price_occupation,
    transforms.DrawdownOccupationTransform: algorithm_3_drawdown_occupation,
    transforms.DrawdownTransform: algorithm_4_nth_drawdown,
    transforms.DrawupOccupationTransform: drawup_occupation,
    transforms.ExponentialTimeTransform: exponential_time,
}


def layout_of(transform: Transform) -> Layout:
    return ALGORITHMS[type(transform)].layout(transform)


def solve_on(chain: Chain, transform: Transform) -> Complex:
    """A few nodes at a time on a long chain, which bounds the memory."""
    solve = ALGORITHMS[type(transform)].solve
    nodes = max(_MOST_ENTRIES // (chain.padded_levels.size * chain.regimes), _FEWEST_NODES)
    if nodes >= transform.killing.nodes:
        return solve(transform, chain)
    rates = np.array_split(transform.steps.rates, math.ceil(transform.killing.nodes / nodes))
    parts = (replace(transform, killing=replace(transform.steps, rates=each)) for each in rates)
    return np.concatenate([solve(part, chain) for part in parts])
