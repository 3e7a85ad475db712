"""How often a series is observed, taken from its dates."""

import calendar
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import percentile_filter

from solvers.arrays import Indices, Real
from solvers.market.series import PriceSeries

#: With leap years, unlike the day count of a contract.
DAYS_A_MEAN_YEAR = 365.25
#: A market may close this long for a holiday, and the return across it is still one step.
_LONGEST_CLOSURE_DAYS = 11.5
_OTHER_FREQUENCY = 3.5
_SESSIONS_A_YEAR = 252.0
#: In days. A pause this long ends a session; a lunch break does not.
_NIGHT = 4 / 24
_DAILY_PAUSE = 0.75 / 24
_SHORTEST_SESSION, _USUAL_SESSION = 4 / 24, 6.5 / 24
#: Files of fewer days than these hold too few nights and weekends for the calendar to count their steps.
_SHORT_INTRADAY, _SHORT_DAILY = 180, 31


@dataclass(frozen=True)
class Sampling:
    """`is_regular` marks the returns that are one step long. There are `per_year` of those in a year.

    `sessions` is the number of trading days in a year, where a file is too short to show it.
    """

    per_year: float
    is_regular: Indices
    sessions: float | None = None


def sampling_of(series: PriceSeries) -> Sampling:
    """Counts steps against the calendar: about 252 for an exchange, 365 for crypto, 52 for a weekly file.

    A hole in the data, or a stretch at another frequency, counts neither as steps nor as time. A short file
    is counted by sessions instead, in which a night or a weekend is one step.
    """
    gaps = series.gaps
    usual = np.quantile(gaps[gaps > 0], 0.5, method="lower")
    is_short = (gaps > 0) & (gaps <= max(_LONGEST_CLOSURE_DAYS, 1.75 * usual))
    # With two or three bars a session, half of the steps may be nights.
    rank = 30 if 1 / 12 <= usual < 0.5 else 50
    nearby = percentile_filter(gaps, rank, size=min(11, len(gaps)), mode="mirror")
    is_regular = is_short & (nearby < _OTHER_FREQUENCY * usual) & (usual < _OTHER_FREQUENCY * nearby)
    if not is_regular.any():
        is_regular = is_short
    steps = gaps[is_regular]
    if usual < 0.9 and steps.sum() < _SHORT_INTRADAY:
        return _by_sessions(series, float(usual), is_regular)
    is_each_weekday = (
        usual < 1.1 and steps.mean() < 1.75 and not _weekdays(series) & {calendar.SATURDAY, calendar.SUNDAY}
    )
    if is_each_weekday and steps.sum() < _SHORT_DAILY:
        return Sampling(_SESSIONS_A_YEAR, is_regular, _SESSIONS_A_YEAR)
    return Sampling(float(DAYS_A_MEAN_YEAR / steps.mean()), is_regular)


def _by_sessions(series: PriceSeries, bar: float, is_regular: Indices) -> Sampling:
    """Bars in a session, times sessions in a year. `bar` is a bar's length in days."""
    days = np.concatenate([[0.0], series.gaps[int(series.has_opening) :].cumsum()])
    weekdays, step = _weekdays(series), float(series.gaps[is_regular].mean())
    opens = _opens(days, bar)
    if len(opens) == 1 and days[-1] + 1.5 * bar > 1:
        # Round the clock. Currencies stop on Friday night, and coins never do.
        is_working_week = days[-1] > 4 and calendar.SATURDAY not in weekdays and calendar.FRIDAY in weekdays
        sessions = _SESSIONS_A_YEAR if is_working_week else DAYS_A_MEAN_YEAR
        return Sampling(sessions / step, is_regular, sessions)
    # The 24 hours from an open hold one session's bars, even if the file starts in the middle of one.
    counts = np.searchsorted(days, days[opens] + 1 - bar / 2) - opens
    bars = float(np.quantile(counts, 0.5, method="higher"))
    if days[-1] + bar < _SHORTEST_SESSION:
        bars = _USUAL_SESSION / step
    sessions = DAYS_A_MEAN_YEAR if {calendar.SATURDAY, calendar.SUNDAY} <= weekdays else _SESSIONS_A_YEAR
    return Sampling(bars * sessions, is_regular, sessions)


def _opens(days: Real, bar: float) -> Indices:
    """The bars that follow a night. Futures have none, but pause for a while at the same time each day."""
    gaps = np.diff(days, prepend=-np.inf)
    opens, pauses = (np.flatnonzero(gaps > max(length, 1.5 * bar)) for length in (_NIGHT, _DAILY_PAUSE))
    is_daily = len(pauses) > int(days[-1]) > 0 and np.allclose(np.diff(days[pauses[1:]]), 1, atol=bar)
    return pauses if len(opens) == 1 and is_daily else opens


def _weekdays(series: PriceSeries) -> set[int]:
    days = series.times.astype("datetime64[D]").astype(np.int64)
    return set(np.flatnonzero(np.bincount((days + 3) % 7)).tolist())  # 1970 began on a Thursday
