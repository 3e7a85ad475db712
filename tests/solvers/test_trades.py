"""Fixings, and the replay of a contract over past closes."""

import csv
import math
from dataclasses import replace
from datetime import date, timedelta

import pytest

import solvers
from solvers import BlackScholes, DrawdownDigital, DrawdownInsurance, Fixings, History, Market, Unpriceable
from solvers.trades import trade_of

MONDAYS = [date(2025, 1, 6) + timedelta(weeks=week) for week in range(10)]
CLOSES = [100, 110, 98, 105, 93, 111, 108]
HISTORY, TODAY = History(MONDAYS[:7], CLOSES), Market(107, 0.05, date=MONDAYS[6] + timedelta(days=1))
WEEKLY = Fixings(dates=MONDAYS)


def days(maturity, today="2025-01-02", **fixings):
    return Fixings(**fixings).days(maturity, date.fromisoformat(today), "product.fixings", "product.maturity")


def test_new_york_has_its_holidays_and_unplanned_closures():
    found = days("2025-01-22", calendar="XNYS", holidays=["2025-01-15"])
    assert [day.day for day in found] == [2, 3, 6, 7, 8, 10, 13, 14, 16, 17, 21, 22]


def test_new_york_has_the_dates_of_the_index_closes(shared):
    with (shared / "prices" / "yfinance-sp500-three-row-header.csv").open(encoding="utf-8") as file:
        closes = [row[0][:10] for row in list(csv.reader(file))[3:]]
    assert [str(day) for day in days(closes[-1], closes[0], calendar="XNYS")] == closes


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        ("weekly", ["04-08", "04-11", "04-17", "04-25", "05-02", "05-06"]),
        ("monthly", ["04-08", "04-30", "05-06"]),
    ],
)
def test_a_period_fixes_on_its_last_trading_day_after_the_start(frequency, expected):
    found = days("2025-05-06", calendar="XNYS", frequency=frequency, start="2025-04-08")
    assert [str(day)[5:] for day in found] == expected


@pytest.mark.parametrize(
    ("maturity", "fixings", "field", "remedy"),
    [
        ("2025-07-04", {"calendar": "XNYS"}, "maturity", "such as 2025-07-03"),
        ("6M", {"calendar": "XNYS"}, "maturity", "must be a date"),
        ("2025-07-03", {"calendar": "XNYS", "start": "2025-01-01"}, "fixings.start", "such as 2025-01-02"),
        ("2025-07-03", {"calendar": "XETR", "start": "2015-06-01"}, "fixings.calendar", "years 2016 to"),
        ("2025-07-03", {"calendar": "New York"}, "fixings.calendar", "XNYS"),
        ("2025-07-03", {"dates": ["2025-06-30"]}, "maturity", "2025-06-30"),
        (None, {"dates": ["2025-06-30", "2025-06-30"]}, "fixings.dates.1", "ascending"),
        (None, {"dates": ["2025-06-30"], "frequency": "daily"}, "fixings.frequency", "Leave it out"),
        (None, {}, "fixings", "either"),
    ],
)
def test_bad_fixings_are_refused_with_the_remedy(maturity, fixings, field, remedy):
    with pytest.raises(Unpriceable, match=remedy) as refusal:
        days(maturity, **fixings)
    assert refusal.value.field == f"product.{field}"


@pytest.mark.parametrize(
    ("terms", "peak", "claims", "left"),
    [
        ({"max_claims": 3}, 111, [2, 4], 1),
        ({"max_claims": 3, "recovery": True}, 111, [2], 2),
        ({}, 111, [2, 4], None),
    ],
)
def test_a_replay_counts_claims_and_resets_or_waits(terms, peak, claims, left):
    trade = trade_of(TODAY, DrawdownInsurance(drawdown=0.1, fixings=WEEKLY, **terms), HISTORY)
    assert (trade.state.peak, trade.state.claims) == (peak, tuple(MONDAYS[each] for each in claims))
    assert (trade.market.peak, trade.product.max_claims, trade.state.is_live) == (peak, left, True)
    assert trade.product.schedule.times.tolist() == [6 / 365, 13 / 365, 20 / 365]


def test_a_replay_finds_the_worst_drawdown():
    option = solvers.MaxDrawdownOption(kind="call", strike=0.1, fixings=WEEKLY)
    trade = trade_of(TODAY, option, HISTORY)
    assert trade.state.realized == pytest.approx(1 - 93 / 110) == trade.product.realized


@pytest.mark.parametrize(
    ("payment", "price"), [("at_event", 0), ("at_maturity", (1 - 93 / 105) * math.exp(-0.05 * 20 / 365))]
)
def test_a_spent_contract_is_worth_only_what_is_still_due(payment, price):
    digital = DrawdownDigital(drawdown=0.1, count=2, payout="loss", payment=payment, fixings=WEEKLY)
    # Closes after its end are not needed.
    found = solvers.price(
        TODAY, BlackScholes(0.2), digital, greeks=True, history=History(MONDAYS[:5], CLOSES[:5])
    )
    assert (found.price, found.state.is_live) == (pytest.approx(price), False)
    assert (found.greeks.delta, found.greeks.theta) == (0, pytest.approx(0.05 * price, rel=1e-3))


def test_an_expired_contract_is_worth_nothing():
    option = solvers.MaxDrawdownOption(kind="call", strike=0.1, fixings=Fixings(dates=MONDAYS[:7]))
    found = solvers.price(TODAY, BlackScholes(0.2), option, greeks=True, history=HISTORY)
    assert (found.price, found.greeks.theta, found.state.is_live) == (0, 0, False)


def test_spot_stands_for_a_missing_close_today_and_no_shift_moves_it():
    market = Market(80, date=MONDAYS[7])
    trade = trade_of(market, DrawdownDigital(drawdown=0.2, fixings=WEEKLY), HISTORY, shifted_from=120)
    assert (trade.market.spot, trade.market.peak, trade.state.claims) == (80, 120, ())
    assert [notice.code for notice in trade.notices] == ["spot_as_fixing"]


@pytest.mark.parametrize(
    ("market", "fixings", "history", "field", "remedy"),
    [
        (TODAY, WEEKLY, None, "market.peak", "began on 2025-01-06"),
        (replace(TODAY, peak=111), WEEKLY, HISTORY, "market.peak", "replay"),
        (TODAY, WEEKLY, History(MONDAYS[:5], CLOSES[:5]), "history", "2025-02-10"),
        (
            replace(TODAY, peak=111),
            Fixings(dates=MONDAYS[8:], start=MONDAYS[7]),
            None,
            "market.peak",
            "sets this",
        ),
        (Market(100), WEEKLY, None, "market.date", "valuation date"),
        (TODAY, None, HISTORY, "history", "fixings"),
    ],
)
def test_a_first_peak_that_is_unknown_or_given_twice_is_refused(market, fixings, history, field, remedy):
    digital = DrawdownDigital(drawdown=0.3, fixings=fixings, maturity=MONDAYS[-1])
    with pytest.raises(Unpriceable, match=remedy) as refusal:
        trade_of(market, digital, history)
    assert refusal.value.field == field
