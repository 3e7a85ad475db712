"""However short a file is, its steps are counted per trading year."""

import numpy as np
import pytest

from solvers.market.history import analyse
from solvers.market.sampling import sampling_of
from solvers.market.series import PriceSeries
from tests.support import codes

MONDAY = np.datetime64("2024-01-08")


def bars(days, minutes, first=MONDAY, week="1111100"):
    """A price at each of these minutes after midnight, on so many trading days."""
    opens = np.busday_offset(first, np.arange(days), weekmask=week).astype("datetime64[us]")
    times = (opens[:, None] + np.array(minutes, "timedelta64[m]")).ravel()
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.002, times.size).cumsum())
    return PriceSeries(times, prices, np.arange(times.size))


@pytest.mark.parametrize("days", [1, 2, 5, 6, 21, 60])
@pytest.mark.parametrize("first", ["2024-01-08", "2024-01-12"])
@pytest.mark.parametrize(
    "minutes",
    [
        range(600, 961, 30),
        range(570, 960),
        [*range(575, 691, 5), *range(785, 901, 5)],  # with a lunch break
        range(1350, 1740, 15),  # across midnight, on a foreign clock
        [570, 810],
    ],
)
def test_an_exchange_has_252_sessions(days, first, minutes):
    sampling = sampling_of(bars(days, minutes, np.datetime64(first)))
    assert sampling.per_year == 252 * len(minutes)
    assert sampling.is_regular.all()


def test_sessions_cut_short_at_either_end_do_not_count():
    series = bars(3, range(600, 961, 30))
    assert sampling_of(series.take(np.arange(9, 30))).per_year == 252 * 13


@pytest.mark.parametrize(
    "days, week, sessions",
    [(1, "1111111", 365.25), (9, "1111111", 365.25), (5, "1111100", 252), (12, "1111100", 252)],
)
def test_round_the_clock(days, week, sessions):
    assert sampling_of(bars(days, range(0, 1440, 60), week=week)).per_year == pytest.approx(24 * sessions)


def test_a_few_weeks_of_closes():
    assert sampling_of(bars(15, [0])).per_year == 252


def test_the_fit_and_its_percentile_run_on_trading_time():
    series = bars(5, range(600, 961, 30))
    history = analyse(series, "black_scholes")
    returns = np.diff(np.log(series.prices))
    assert history.fit.parameters["sigma"] == pytest.approx(returns.std() * (13 * 252) ** 0.5)
    assert "trading_year_assumed" in codes(history)
    mean = (history.market.drift - history.fit.parameters["sigma"] ** 2 / 2) / (13 * 252)
    paths = np.random.default_rng(1).normal(mean, returns.std(), (40_000, returns.size)).cumsum(axis=1)
    worst = -np.expm1(-(np.maximum.accumulate(paths.clip(0), axis=1) - paths).max(axis=1))
    expected = np.mean(worst < history.drawdowns.depths.max())
    assert history.max_drawdown_percentile == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize("days", [2, 4])
@pytest.mark.parametrize("minutes", [range(1080, 2460, 15), range(60, 1320, 15), range(0, 1380, 60)])
def test_futures_that_only_pause_have_252_sessions_within_one_week(days, minutes):
    assert sampling_of(bars(days, minutes)).per_year == 252 * len(minutes)
