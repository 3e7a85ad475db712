"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from solvers.claims.base import Claim
from solvers.features import Feature
from solvers.job import Job, Solution


class Engine(ABC):
    """A method. It lists what it handles, so a new claim or feature passes it by until someone adds it."""

    name: ClassVar[str]
    claims: ClassVar[tuple[type[Claim], ...]]
    handles: ClassVar[Feature]

    @abstractmethod
    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        """A solution for each claim, or `Unsolved`. The claims are of one class, and differ as that says."""
