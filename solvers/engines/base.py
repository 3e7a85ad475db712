"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

from solvers.claims.base import Claim
from solvers.features import Feature
from solvers.job import Job, Solution, Solver


class Engine(ABC):
    """A method. It lists what it handles, so a new claim or feature passes it by until someone adds it."""

    name: ClassVar[str]
    claims: ClassVar[tuple[type[Claim], ...]]
    handles: ClassVar[Feature]

    @abstractmethod
    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        """A solution for each claim, or `Unsolved`. The claims are of one class, and differ as that says."""

    def favours(self, job: Job, claim: Any) -> bool:
        """Whether to try this engine before those that do not. Claims that are solved together agree."""
        return False

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """`best` is from the engines tried before, and has missed the tolerance."""
        return best is None or not best.is_final

    def budgets(self, job: Job, claim: Any) -> float:
        """The work that such a claim may take, as a multiple of the job's budget."""
        return 1.0

    def batch_of(self, plan: Any) -> Hashable:
        """Equal for the plans that one solve repeats. A discretisation is fitted to its claims."""
        return id(plan)

    def aligned(self, plan: Any, longest: float) -> tuple[Any, float] | None:
        """For a method with a grid: a plan on which spot can move by whole cells of `longest` or less, and
        the cell. Any other move disturbs such a method's error, which a second difference would magnify.
        """
        return None

    def next_plan(self, plan: Any) -> Any:
        """The plan one refinement on, if that costs a move of spot much less than a tighter tolerance."""
        return None


class DelegatingEngine(Engine):
    """Builds its answer from other claims, and leaves the choice of their engines to `select`."""

    def __init__(self, select: Solver) -> None:
        self._select = select
