"""What an engine is given besides its claims, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from solvers.arrays import Real
from solvers.budget import SOLVE_BUDGET
from solvers.inputs import Market, Numerics
from solvers.models.process import Process
from solvers.numerics.refinement import Estimate
from solvers.results import Method, Notice

#: In a simulation's error estimate.
STANDARD_ERRORS = 4.0


@dataclass(frozen=True)
class Job:
    """The setting of one solve. `budget` is the work that an engine may spend on one claim.

    `plans` are those of earlier solutions, one for each claim. With them an engine repeats those solutions'
    grids and sizes, so that the result is a smooth function of the inputs, as Greeks need. `resumes` are
    plans of the same claims at a looser tolerance, or None, whose work an engine need not do again.
    """

    market: Market
    process: Process
    numerics: Numerics
    plans: Sequence[Any] = ()
    resumes: Sequence[Any] = ()
    budget: float = SOLVE_BUDGET
    #: False where the value is one of many that must fit together, which noise would spoil.
    may_simulate: bool = True

    @property
    def plan(self) -> Any:
        """The first claim's plan, if there is one."""
        return self.plans[0] if self.plans else None

    def at_tolerance(self, tolerance: float) -> "Job":
        """A fresh solve in the same setting, by whichever engine suits it."""
        return Job(self.market, self.process, Numerics(tolerance), budget=self.budget)


@dataclass(frozen=True)
class Sampling:
    """The parts of a simulated value's error, which a difference of such values needs.

    `scatter` is each batch of paths' part in the noise, and its norm is the standard error. `unseen` allows
    for what no path showed. The bias is within `safety` times the distance to the lower-order estimate.
    """

    scatter: Real
    unseen: float
    safety: float

    def scaled(self, factor: float) -> "Sampling":
        return Sampling(factor * self.scatter, abs(factor) * self.unseen, self.safety)


@dataclass
class Solution(Estimate):
    """A claim's values. `is_final` says that no other discretisation of the price would do better."""

    method: Method
    plan: Any = None
    notices: tuple[Notice, ...] = ()
    is_final: bool = field(default=False, kw_only=True)
    sampling: Sampling | None = field(default=None, kw_only=True)

    def with_plan(self, plan: Any) -> Self:
        """As `replace`, at a tenth of the cost, which tells when a law is sampled at hundreds of levels."""
        solution = object.__new__(type(self))
        vars(solution).update(vars(self), plan=plan)
        return solution


#: Solves claims of one class, as `engines.select.solve` does.
Solver = Callable[[Job, Sequence[Any]], list[Solution]]
