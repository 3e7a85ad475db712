"""Which column is read."""

import numpy as np
import pytest

from tests.solvers.market.files import (
    DATES,
    DAYS,
    PRICES,
    assert_is_the_sample,
    read,
    refusal,
    rows,
    table,
    text,
    workbook,
)
from tests.support import codes


@pytest.mark.parametrize(
    "header, line, column",
    [
        ("Date,Close,Adj Close,Volume", "{date},5,{price},100", "Adj Close"),
        ("date,close,adjOpen,adjClose,splitFactor", "{date},5,6,{price},1", "adjClose"),
        ("Date,Close*,Adj Close**", "{date},5,{price}", "Adj Close**"),
        ("Index,AAPL.Open,AAPL.Close,AAPL.Adjusted", "{date},5,6,{price}", "AAPL.Adjusted"),
        ("Date,Close,Adj Close", "{date},{price},", "Close"),
        ("Date,Prev Close,Last Price,Close Price", "{date},5,6,{price}", "Close Price"),
        ("Date,Price,Open,High,Low,Vol.,Change %", "{date},{price},5,6,4,1.2M,0.5%", "Price"),
        ("timestamp,1. open,4. close,5. adjusted close", "{date},5,6,{price}", "5. adjusted close"),
        ("Date,Close,Close SMA", "{date},{price},5", "Close"),
        ("Date,SP500,Volume", "{date},{price},5", "SP500"),
        ("Close,Date", "{price},{date}", "Close"),
        ("As of,Date,Symbol,NAV", "2024-02-01,{date},ACME,{price}", "NAV"),
        ("Open,Close", "{date},5,{price}", "Close"),
        ("Date,Close,Note", '{date},{price},"two,\nlines"', "Close"),
        ("Date,Close,Weekday", "{date},{price},Mon", "Close"),
    ],
)
def test_the_best_column_is_read(header, line, column):
    file = read(text(header, line=line))
    assert_is_the_sample(file)
    assert file.column == column


@pytest.mark.parametrize("header", [",Date,ACME", "No,Date,ACME", "Date,ACME"])
def test_row_numbers_are_not_prices(header):
    assert_is_the_sample(read("\n".join([header, *(f"{number},{row}" for number, row in enumerate(rows()))])))


@pytest.mark.parametrize(
    "header, line, choices",
    [
        ("Date,AAPL,MSFT", "{date},5,{price}", ["MSFT", "msft", "3"]),
        ("Date,HD,LOW", "{date},5,{price}", ["LOW"]),
        ("Date,Gold price,SP500", "{date},5,{price}", ["SP500"]),
        ("Date,AAPL Close,MSFT Close", "{date},5,{price}", ["MSFT Close", "MSFT"]),
        (
            "Price,Close,Close,Open,Open\nTicker,HD,LOW,HD,LOW\nDate,,,,",
            "{date},5,{price},6,7",
            ["Close LOW", "LOW Close"],
        ),
        ("Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,", "{date},5,{price},6,7", ["B"]),
        (",AAPL,,MSFT,\nDate,Open,Close,Open,Close", "{date},5,6,7,{price}", ["MSFT", "Close MSFT"]),
        ("", "{date},5,{price}", ["3", "column 3"]),
    ],
)
def test_several_tickers_side_by_side(header, line, choices):
    data = text(header, line=line)
    error = refusal(data)
    assert error.field == "column"
    assert "Set column to one of" in error.message
    for choice in choices:
        assert_is_the_sample(read(data, column=choice))


def test_a_ticker_that_starts_late_still_counts():
    days = np.datetime64("2020-01-01") + np.arange(500)
    data = table(days, [f"5,{7 if row > 400 else ''}" for row in range(500)], "Date,OLD,NEW")
    assert "'NEW'" in refusal(data).message
    assert read(data, column="NEW").observations == 99


def test_series_side_by_side_keep_their_own_dates():
    lines = [f"2020-01-{number + 10},5,{row}" for number, row in enumerate(rows())]
    assert_is_the_sample(read("\n".join(["Date,A,Date,B", *lines]), column="B"))


@pytest.mark.parametrize(
    "heading, options", [("Symbol", ("ticker", "column")), ("Name", ("ticker", "column"))]
)
def test_several_tickers_one_below_the_other(heading, options):
    data = "\n".join(
        [f"Date,{heading},Close", *rows(line="{date},AAPL,5"), *rows(line="{date},MSFT,{price}")]
    )
    error = refusal(data)
    assert error.field == "ticker"
    assert "'AAPL', 'MSFT'" in error.message
    for option in options:
        assert_is_the_sample(read(data, **{option: "MSFT"}))
    assert "'GOOG'" in refusal(data, ticker="GOOG").message


def test_tickers_that_share_no_date_are_not_joined():
    data = "\n".join(["Date,Ticker,Close", *rows(line="{date},AAPL,5")[:4], *rows(line="{date},MSFT,9")[4:]])
    assert refusal(data).field == "ticker"


@pytest.mark.parametrize("extra, factor", [("{volume}", 1), ("{adjusted},{volume}", 0.5)])
def test_bars_with_no_header(extra, factor):
    lines = [
        f"{date},{before},{max(before, price) + 1},{min(before, price) - 1},{price},"
        + extra.format(adjusted=price / 2, volume=1000 + 777 * (row % 3))
        for row, (date, before, price) in enumerate(zip(DATES, [1200, *PRICES], PRICES, strict=False))
    ]
    file = read("\n".join(lines))
    assert file.series.prices.tolist() == [price * factor for price in PRICES]
    assert codes(file) == ["column_assumed"]


def test_four_tickers_in_the_order_of_a_bar_are_not_one():
    lines = [
        f"{date},{price},{price * 9},{price / 9:.2f},{price * 2}"
        for date, price in zip(DATES, PRICES, strict=True)
    ]
    assert refusal("\n".join(["Date,A,B,C,D", *lines])).field == "column"


def test_an_opening_price_is_read_only_when_asked_for():
    data = text("Date,Open,Volume", line="{date},{price},5")
    assert refusal(data).field == "column"
    assert_is_the_sample(read(data, column="Open"))


def test_an_unknown_column_lists_the_known():
    error = refusal(text(), column="Schluss")
    assert error.field == "column"
    assert "'Schluss'" in error.message
    assert "'Close'" in error.message


def test_several_sheets():
    cells = [["Date", "Close"], *map(list, zip(DAYS, PRICES, strict=True))]
    data = workbook(AAPL=cells[:5], MSFT=cells)
    assert refusal(data).field == refusal(data, sheet="GOOG").field == "sheet"
    assert_is_the_sample(read(data, sheet="MSFT"))
