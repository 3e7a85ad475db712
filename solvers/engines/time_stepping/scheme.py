"""What a scheme on dates is: a sequence of meshes, and a claim's values on each."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.models.variance import SquareRootVariance


class Scheme(ABC):
    name: ClassVar[str]
    #: A stochastic variance whose nodes are refined along with the mesh.
    variance: SquareRootVariance | None = None

    @abstractmethod
    def mesh(self, claim: DrawdownClaim, level: int) -> Any:
        """Each level has a higher degree than the last, or narrower cells, or both."""

    @abstractmethod
    def states(self, claim: DrawdownClaim, mesh: Any) -> int: ...

    @abstractmethod
    def work(self, claim: DrawdownClaim, mesh: Any) -> float:
        """What `values` costs, in the units of `solvers.budget`."""

    @abstractmethod
    def values(self, claim: DrawdownClaim, mesh: Any) -> Real:
        """As `present_values`."""

    def values_on(self, claim: DrawdownClaim, meshes: Sequence[Any]) -> list[Real]:
        """On successive meshes, which may be able to share some work."""
        return [self.values(claim, mesh) for mesh in meshes]

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """The factor by which changes between meshes may understate the error."""
        return 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: Any, values: Real) -> Real:
        """Errors that a change of mesh would not show. There are none if every range grows with it."""
        return np.zeros(2)
