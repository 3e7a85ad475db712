"""Maximum likelihood on a history's log returns."""

from solvers.market.fitting.families import FAMILIES
from solvers.market.fitting.search import Fit, fit_returns

__all__ = ["FAMILIES", "Fit", "fit_returns"]
