"""Contracts observed on equally spaced dates."""

from solvers.dates.contract import MAX_DATES, DatedClaims, date_count
from solvers.dates.solve import claims_on_dates, exceedance_on_dates, warm_up

__all__ = ["MAX_DATES", "DatedClaims", "claims_on_dates", "date_count", "exceedance_on_dates", "warm_up"]
