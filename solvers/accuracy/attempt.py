"""What one method makes of one transform."""

from dataclasses import dataclass
from typing import Any

from solvers.accuracy.reading import Read, excess
from solvers.arrays import Real
from solvers.lazy import cached_property
from solvers.results import Method


@dataclass(frozen=True)
class Attempt:
    """`spatial` bounds the method's own error. `rivals` and `plan` are as in `Solution`.

    `is_rushed` marks an attempt given up early, because it needs more Laplace nodes first.
    """

    read: Read
    spatial: Real
    rivals: Real
    method: Method
    plan: Any
    is_rushed: bool = False

    @cached_property
    def errors(self) -> Real:
        return self.spatial + self.read.tail + self.read.noise

    @cached_property
    def _relative_error(self) -> float:
        return excess(self.errors, self.read.values, 1.0)

    def excess(self, tolerance: float) -> float:
        return self._relative_error / tolerance

    def needs_nodes(self, tolerance: float) -> bool:
        """Whether the inversion, more than the method, is what keeps this from converging."""
        if self.excess(tolerance) <= 0.3:
            return False
        tail = excess(self.read.tail, self.read.values, tolerance)
        return tail > 0.3 and tail > 0.2 * excess(self.spatial, self.read.values, tolerance)
