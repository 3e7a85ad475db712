"""How often a series is observed, taken from its dates."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from solvers.arrays import Indices
from solvers.market.series import PriceSeries

DAYS_A_YEAR = 365.25
#: A market may close this long for a holiday, and the return across it is still one step.
_LONGEST_CLOSURE_DAYS = 11.5
_OTHER_FREQUENCY = 3.5


@dataclass(frozen=True)
class Sampling:
    """`is_regular` marks the returns that are one step long. There are `per_year` of those in a year."""

    per_year: float
    is_regular: Indices


def sampling_of(series: PriceSeries) -> Sampling:
    """Counts steps against the calendar: about 252 for an exchange, 365 for crypto, 52 for a weekly file.

    A hole in the data, or a stretch at another frequency, counts neither as steps nor as time.
    """
    gaps = series.gaps
    usual = np.quantile(gaps, 0.5, method="lower")
    is_short = gaps <= max(_LONGEST_CLOSURE_DAYS, 1.75 * usual)
    nearby = median_filter(gaps, size=min(11, len(gaps)), mode="mirror")
    is_regular = is_short & (nearby < _OTHER_FREQUENCY * usual) & (usual < _OTHER_FREQUENCY * nearby)
    if not is_regular.any():
        is_regular = is_short
    return Sampling(float(DAYS_A_YEAR / gaps[is_regular].mean()), is_regular)
