"""Greeks, as differences of solves that all repeat one plan, so that their errors all but cancel."""

from solvers.greeks.collection import greeks_of

__all__ = ["greeks_of"]
