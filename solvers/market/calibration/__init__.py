"""Least squares on option quotes."""

from solvers.market.calibration.families import FAMILIES
from solvers.market.calibration.least_squares import Objective
from solvers.market.calibration.quotes import MAX_MATURITIES, MAX_QUOTES, Quote
from solvers.market.calibration.search import Calibration, calibrate

__all__ = ["FAMILIES", "MAX_MATURITIES", "MAX_QUOTES", "Calibration", "Objective", "Quote", "calibrate"]
