"""The seam between the paper's quantities and the two methods that compute them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from solvers.arrays import Complex
from solvers.chains.chain import Chain
from solvers.errors import Unpriceable
from solvers.killing import Rate, StepKilling
from solvers.payoffs import Pay
from solvers.phases.marching import Effort
from solvers.phases.system import PhaseSystem

_MOST_ENTRIES, _FEWEST_NODES = 150_000, 4


@dataclass(frozen=True)
class Layout:
    """Where a quantity lives, in x = ln(S / spot).

    period: the grid repeats with it. `paper_period` is the distance that `grid_points` divides, if another.
    pinned: levels that must be on the grid.
    nearest: the shortest distance that the answer hangs on, such as that from spot to a trigger.
    lower, upper: levels beyond which nothing matters.
    peak: the domain must go up to it.
    drawdowns: how many drawdowns of one period end the story, if any number does.
    recovers: whether a fall matters only if the price comes back.
    ends_near: whether nothing is paid until the price is at `lower` or `upper`, however far it strays.
    moving: the distances of levels that move with the peak or trough, and so cannot be pinned.
    floor_refusal: raised if the result moves with the price's floor, under a model that can reach zero.
    """

    period: float
    pinned: tuple[float, ...]
    nearest: float
    lower: float = -math.inf
    upper: float = math.inf
    peak: float = 0.0
    drawdowns: int | None = None
    recovers: bool = False
    paper_period: float | None = None
    ends_near: bool = False
    moving: tuple[float, ...] = ()
    floor_refusal: Unpriceable | None = None


class Transform(ABC):
    """One quantity at a set of Laplace nodes. Both methods return (nodes, outputs)."""

    killing: Rate
    pay: Pay

    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def on_chain(self, chain: Chain) -> Complex: ...

    @abstractmethod
    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex: ...

    def on_chain_in_parts(self, chain: Chain) -> Complex:
        """As `on_chain`, a few nodes at a time on a long chain, which bounds the memory."""
        nodes = max(_MOST_ENTRIES // (chain.padded_levels.size * chain.regimes), _FEWEST_NODES)
        if nodes >= self.killing.nodes:
            return self.on_chain(chain)
        rates = np.array_split(self.steps.rates, math.ceil(self.killing.nodes / nodes))
        parts = (replace(cast(Any, self), killing=replace(self.steps, rates=each)) for each in rates)
        return np.concatenate([part.on_chain(chain) for part in parts])

    @property
    def suits_phases(self) -> bool:
        return isinstance(self.killing, StepKilling) and bool(self.pay.terms)

    @property
    def is_smooth(self) -> bool:
        """Whether every step and kink is known, so that it can be on the grid. A function's are not."""
        return isinstance(self.killing, StepKilling) and bool(self.pay.terms or self.pay.kinks)

    @property
    def marches(self) -> bool:
        """Whether `on_phases` solves a differential equation, and so depends on its effort."""
        return False

    @property
    def steps(self) -> StepKilling:
        """The killing, where `suits_phases` has vouched for it."""
        assert isinstance(self.killing, StepKilling)
        return self.killing
