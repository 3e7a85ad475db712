"""What one discretisation makes of one transform."""

from dataclasses import dataclass
from typing import Any

from solvers.arrays import Real
from solvers.engines.laplace.inversion import Inverted
from solvers.job import Solution
from solvers.numerics.refinement import relative_error
from solvers.results import Method, Notice

#: The fraction of the tolerance, and of the other errors, below which an error is not worth cutting.
_MINOR = 0.3


@dataclass(kw_only=True)
class Attempt(Solution):
    """Values as (times, outputs). Of the errors, `spatial` is the discretisation's and `tail` the series'.

    `is_rushed` marks an attempt given up early, because it needs more Laplace nodes first.
    """

    spatial: Real
    tail: Real
    is_rushed: bool = False

    @classmethod
    def of(
        cls,
        inverted: Inverted,
        spatial: Real,
        lower_order: Real,
        method: Method,
        plan: Any,
        notices: tuple[Notice, ...] = (),
    ) -> "Attempt":
        values, errors = inverted.values, spatial + inverted.tail + inverted.noise
        return cls(values, errors, lower_order, method, plan, notices, spatial=spatial, tail=inverted.tail)

    @property
    def is_limited_by_inversion(self) -> bool:
        """Whether a finer discretisation would hardly cut the error."""
        return relative_error(self.spatial, self.values) < _MINOR * self.relative_error

    def needs_nodes(self, tolerance: float) -> bool:
        """Whether more Laplace nodes would cut much of the error."""
        tail = relative_error(self.tail, self.values)
        return tail > _MINOR * tolerance and tail > 0.2 * relative_error(self.spatial, self.values)
