"""One investment, reported as returns, profits or a fund's value, has one drawdown."""

import datetime
from itertools import accumulate

import numpy as np
import pytest

from solvers.errors import Unpriceable
from solvers.market.history import analyse
from solvers.market.reader import ReadOptions
from tests.app.support import field_errors
from tests.solvers.market.files import answer, dates_of, read, refusal, table, workbook
from tests.support import codes

RETURNS = np.round(np.random.default_rng(3).normal(0.004, 0.03, 36), 4)
RETURNS[0] = -0.021
PERCENTS = np.round(100 * RETURNS, 2)
GROWTH = np.array(list(accumulate(RETURNS, lambda value, gain: value + value * gain, initial=1.0)))
PROFIT = 5000 * (GROWTH[1:] - 1)
MONTHS = (np.datetime64("2020-02") + np.arange(36)).astype("datetime64[D]") - np.timedelta64(1, "D")
BILLS = np.round(np.linspace(0.0044, 0.0004, 36), 5)


def column(heading, cells, dates=MONTHS):
    return table(dates[: len(cells)], cells, f"Date;{heading}", ";")


def columns(**cells):
    return column(";".join(cells), [";".join(map(str, row)) for row in zip(*cells.values(), strict=True)])


def assert_is_the_investment(file, values, opening=1):
    assert file.series.values == values
    assert file.series.prices == pytest.approx(opening * GROWTH, rel=1e-9)
    assert dates_of(file) == ["2019-12-31", *map(str, MONTHS)]


@pytest.mark.parametrize(
    "heading",
    ["Return", "daily_returns", "Rendite", "收益率", "Total Return", "pct_change", "FUND", "Close", "0"],
)
@pytest.mark.parametrize(
    "cells, values",
    [
        (RETURNS, "returns"),
        ([f"{each:.3e}" for each in RETURNS], "returns"),
        (PERCENTS, "percent_returns"),
        ([f"{each:.3f} %".replace(".", ",") for each in PERCENTS], "percent_returns"),
        ([f"({-each}%)" if each < 0 else f"+{each}%" for each in PERCENTS], "percent_returns"),
    ],
)
def test_returns_are_told_by_their_numbers(heading, cells, values):
    assert_is_the_investment(read(column(heading, cells)), values)


@pytest.mark.parametrize(
    "heading, cells, values",
    [
        ("log_return", np.log1p(RETURNS), "log_returns"),
        ("Log return (%)", 100 * np.log1p(RETURNS), "log_returns"),
        ("Gross Return", 1 + RETURNS, "gross_returns"),
        ("Return", 1 + RETURNS, "gross_returns"),
        ("Gross Return", RETURNS, "returns"),
        ("Return (bps)", 100 * PERCENTS, "returns"),
        ("Fund (%)", PERCENTS, "percent_returns"),
        ("Change %", PERCENTS, "percent_returns"),
        ("BP/ LN", RETURNS, "returns"),
        ("Cumulative Return", GROWTH[1:] - 1, "cumulative_returns"),
        ("cum_ret", [f"{100 * each - 100}%" for each in GROWTH[1:]], "cumulative_percent_returns"),
        ("Cumulative log return", np.log(GROWTH[1:]), "cumulative_log_returns"),
    ],
)
def test_a_heading_names_the_kind(heading, cells, values):
    assert_is_the_investment(read(column(heading, cells)), values)


@pytest.mark.parametrize(
    "values, cells",
    [
        ("returns", RETURNS),
        ("returns", [f"{each}%" for each in PERCENTS]),
        ("percent_returns", PERCENTS),
        ("log_returns", np.log1p(RETURNS)),
        ("gross_returns", 1 + RETURNS),
        ("cumulative_percent_returns", 100 * GROWTH[1:] - 100),
    ],
)
def test_values_settles_it_with_no_warning(values, cells):
    file = read(table(MONTHS[::-1], cells[::-1], "Date,X"), values=values)
    assert_is_the_investment(file, values)
    assert codes(file) == []


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("Total Return", 100 * GROWTH[1:]),
        ("Absolute Return Fund", 100 * GROWTH[1:]),
        ("Return Index", GROWTH[1:]),
        ("Cumulative Return", GROWTH[1:]),
        ("Close", 1.2e-05 * GROWTH[1:]),
        ("EURGBP", 0.85 * GROWTH[1:]),
    ],
)
def test_prices_stay_prices(heading, cells):
    file = read(column(heading, cells))
    assert (file.series.values, file.series.prices.tolist()) == ("prices", cells.tolist())
    assert "looks_like_returns" not in codes(file)


@pytest.mark.parametrize("cells", [BILLS, 100 * BILLS, 1 + RETURNS, 20 + np.abs(PROFIT - PROFIT[0])])
def test_what_could_be_prices_is_read_so_with_a_warning(cells):
    file = read(column("X", cells), decimal=".")
    assert (file.series.values, codes(file)) == ("prices", ["looks_like_returns"])


@pytest.mark.parametrize("unit, values", [(1, "returns"), (100, "percent_returns")])
def test_a_bill_among_funds_is_a_return_in_their_unit(unit, values):
    file = read(columns(A=unit * RETURNS, B=unit * RETURNS[::-1], RF=unit * BILLS), column="RF")
    assert file.series.values == values
    assert file.series.prices[-1] == pytest.approx(np.prod(1 + BILLS))


def test_a_tiny_price_beside_its_own_returns_is_a_price():
    data = columns(DOGE=0.002 * GROWTH[1:], ret=RETURNS, log_ret=np.log1p(RETURNS))
    assert read(data).series.values == "prices"


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("X", [0.4, -0.6, 0.8, -0.3, 0.7, -0.5]),
        ("Return", [0.4, -0.6, 0.8, -0.3, 0.7, -0.5]),
        ("Return (%)", RETURNS),
        ("RET", [*RETURNS[:20], -66.0]),
        ("X", [0, 120, 340, 210, 90, 400]),
        ("X", np.round(np.diff(PROFIT), 2)),
        ("Return", [f"{each:.2f}%" for each in np.linspace(-1, 60, 36)]),
        ("Yield", [f"{each:.2f}%" for each in np.linspace(4, 5, 36)]),
    ],
)
def test_an_unclear_unit_is_refused_at_values(heading, cells):
    assert refusal(column(heading, cells)).field == "values"


def test_a_percent_that_a_workbook_stores_as_a_fraction():
    rows = list(zip(MONTHS.tolist(), RETURNS.tolist(), strict=True))
    assert_is_the_investment(read(workbook(Data=[["Date", "Return"], *rows])), "returns")
    assert refusal(workbook(Data=[["Date", "Return %"], *rows])).field == "values"


def test_a_bare_number_among_percents_is_refused_unless_it_is_zero():
    assert read(column("Return", ["1%", "0", "-2%"])).series.prices[-1] == pytest.approx(1.01 * 0.98)
    assert "Line 3: '0.5' has no % sign" in refusal(column("Return", ["1%", "0.5", "-2%"])).message


@pytest.mark.parametrize(
    "heading, cells, values",
    [
        *((name, PROFIT, "pnl") for name in ("Cumulative PnL", "P&L", "Profit/Loss", "累计盈亏", "X")),
        ("Daily P/L", np.diff(PROFIT, prepend=0), "period_pnl"),
    ],
)
def test_profit_needs_capital(heading, cells, values):
    data = column(heading, cells)
    assert refusal(data).field == ("values" if heading == "X" else "capital")
    assert_is_the_investment(read(data, capital=5000), values, 5000)


def test_a_profit_that_may_be_each_rows_own_is_not_taken_for_a_total():
    assert refusal(column("PnL", np.diff(PROFIT)), capital=5000).field == "values"


def test_a_statement_of_trades_is_one_account():
    trades = ["2024-01-02,EURUSD,-50,950", "2024-01-02,XAUUSD,-50,900", "2024-01-03,EURUSD,30,930"]
    data = "\n".join(["Time,Symbol,Profit,Balance", *trades])
    assert read(data, values="period_pnl", capital=1000).series.prices.tolist() == [1000, 950, 900, 930]
    assert "duplicates=all" in refusal(data).message
    for rows in (trades, trades[::-1]):
        file = read("\n".join(["Time,Symbol,Profit,Balance", *rows]), duplicates="all")
        assert (file.series.prices.tolist(), file.duplicate_dates) == ([950, 900, 930], ("2024-01-02",))


def test_options_pick_the_column_that_they_describe():
    data = columns(Close=50 + PERCENTS, Return=RETURNS, PnL=PROFIT)
    assert (read(data).column, codes(read(data))) == ("Close", ["column_assumed"])
    assert_is_the_investment(read(data, values="returns"), "returns")
    assert_is_the_investment(read(data, capital=5000), "pnl", 5000)


def test_one_series_twice_over_is_read_and_two_are_asked_about():
    file = read(columns(cum_return=GROWTH[1:] - 1, returns=RETURNS, drawdown=-np.abs(RETURNS)))
    assert_is_the_investment(file, "returns")
    assert refusal(columns(strategy_return=RETURNS, SPY=RETURNS[::-1])).field == "column"
    assert refusal(columns(strategy_return=RETURNS, market_return=RETURNS[::-1])).field == "column"


@pytest.mark.parametrize(
    "options, field",
    [
        ({"values": "pnl"}, "capital"),
        ({"values": "returns", "capital": 5}, "capital"),
        ({"capital": 0}, "capital"),
        ({"capital": float("nan")}, "capital"),
        ({"values": "yields"}, "values"),
        ({"start": "01/02/2020"}, "start"),
        ({"end": "2020-02-30"}, "end"),
        ({"start": "2021", "end": "2020"}, "end"),
    ],
)
def test_options_that_make_no_sense(options, field):
    with pytest.raises(Unpriceable) as caught:
        ReadOptions(**options)
    assert caught.value.field == field


@pytest.mark.parametrize("heading, cells", [("Close", GROWTH[1:]), ("Return", RETURNS)])
def test_capital_is_never_ignored(heading, cells):
    assert refusal(column(heading, cells), capital=5000).field == "capital"


@pytest.mark.parametrize(
    "heading, cells, options",
    [
        ("Equity", [1000, 1200, 400, 0, 0], {}),
        ("X", [1000, 1100, 900, -5, -5], {}),
        ("Return", [0.01, 0.02, -0.05, -1, 0], {"values": "returns"}),
        ("Cum PnL", [10, 20, -50, -120, 30], {"capital": 100}),
    ],
)
def test_a_ruin_is_reported_and_its_remedy_works(heading, cells, options):
    data = column(heading, cells)
    error = refusal(data, **options)
    assert (error.field, error.message[:18]) == ("file", "Line 5, 2020-04-30")
    assert "lost everything" in error.message
    assert "end=2020-03-31" in error.message
    assert dates_of(read(data, end="2020-03-31", **options))[-1] == "2020-03-31"


@pytest.mark.parametrize("cells", [PERCENTS, [1e20] * 30])
def test_values_that_the_numbers_contradict(cells):
    assert refusal(column("X", cells), values="returns").field == "values"


@pytest.mark.parametrize("cells", [1 + RETURNS, 0.2 * PERCENTS.clip(-4)])
def test_values_that_the_numbers_make_unlikely_are_followed_with_a_warning(cells):
    days = np.busday_offset("2024-01-02", np.arange(36))
    file = read(column("X", cells, days), values="returns", decimal=".")
    assert (file.series.values, codes(file)) == ("returns", ["values_doubted"])


@pytest.mark.parametrize(
    "start, end",
    [("2021", "2021"), ("2021-01", "2021-12"), (datetime.date(2021, 1, 31), datetime.date(2021, 12, 31))],
)
def test_start_and_end_cut_the_file(start, end):
    prices = read(column("Close", GROWTH[1:]), start=start, end=end)
    assert (prices.series.prices.tolist(), prices.skipped_rows) == (GROWTH[13:25].tolist(), 0)
    returns = read(column("Return", RETURNS), start=start, end=end)
    assert returns.series.prices == pytest.approx(GROWTH[12:25] / GROWTH[12])
    assert dates_of(returns)[0] == "2020-12-31"
    profits = read(column("Daily PnL", np.diff(PROFIT, prepend=0)), start=start, end=end, capital=5000)
    assert profits.series.prices == pytest.approx(5000 * GROWTH[12:25])


def test_a_cut_by_time_of_day():
    data = table([f"2024-01-0{day}T{hour}:00+01:00" for day in (2, 3) for hour in (10, 11, 12)], range(1, 7))
    assert read(data, end="2024-01-02").series.prices.tolist() == [1, 2, 3]
    assert read(data, start="2024-01-02T12:00", end="2024-01-03T10:00Z").series.prices.tolist() == [3, 4, 5]
    assert "runs from 2024-01-02 to 2024-01-03" in refusal(data, start="2025").message


def test_faults_outside_the_cut_do_not_count():
    file = read(column("Close", ["-5", "1.2K", "", "10", "11"]), start="2020-04")
    assert (file.series.prices.tolist(), codes(file)) == ([10, 11], [])


def test_returns_open_on_the_empty_row_that_pandas_leaves():
    data = table(["2024-01-02", "2024-01-05", "2024-01-08"], ["", -0.02, 0.01], ",returns")
    assert dates_of(read(data)) == ["2024-01-02", "2024-01-05", "2024-01-08"]


def test_returns_are_fitted_whole_and_are_never_a_split():
    history = analyse(read(column("Return", [*RETURNS[:-1], -0.5])).series, "black_scholes")
    assert history.fit.returns == 36
    assert {"large_move", "possible_split"} & set(codes(history)) == {"large_move"}


@pytest.mark.parametrize("title, first", [("Annual Factors", "2020"), ("Equal Weighted", "202001")])
def test_a_library_file_of_several_tables(title, first):
    cells = ["-99.99", *PERCENTS[1:]]
    monthly = table([f"{day:%Y%m}" for day in MONTHS.tolist()], cells, ",Food")
    file = read(f"Missing data are -99.99.\n\n{monthly}\n\n  {title}\n,Food\n  {first},  29.47\n")
    assert file.series.prices == pytest.approx(GROWTH[1:] / GROWTH[1])
    assert {"table_assumed", "missing_prices"} <= set(codes(file))


def test_a_calendar_of_returns():
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    years = [
        f"{2020 + at},{','.join(f'{each}%' for each in row)},9.9%"
        for at, row in enumerate(PERCENTS.reshape(3, 12))
    ]
    file = read("\n".join([f"Year,{months},YTD", "2023,0%,-,,,,,,,,,,,0%", *years[::-1]]))
    assert file.series.prices == pytest.approx([*GROWTH, GROWTH[-1]])
    assert (file.column, dates_of(file)[-1]) == ("Jan to Dec", "2023-01-01")


@pytest.mark.parametrize(
    "unit_value, with_payouts",
    [
        ("单位净值", "累计净值"),
        ("累计净值", "复权单位净值"),
        ("unit_nav", "accum_nav"),
        ("基準価額(円)", "分配金再投資基準価額(円)"),
        ("NAV", "NAV (dividends reinvested)"),
        ("Net Asset Value", "Total Return"),
        ("Anteilwert", "Wert inkl. Ausschüttungen"),
    ],
)
def test_a_funds_value_with_payouts_is_preferred(unit_value, with_payouts):
    paid_out = GROWTH[1:] * np.where(np.arange(36) < 20, 1, 0.8)
    assert read(columns(**{unit_value: paid_out, with_payouts: GROWTH[1:]})).column == with_payouts


def test_payouts_that_no_column_counts_are_pointed_out():
    assert codes(read(columns(NAV=[10, 8, 9], Distribution=["", 2, ""]))) == ["payouts_left_out"]
    assert codes(read(columns(NAV=[10, 8, 9], Distribution=[0, 0, 0]))) == []


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("kept, warnings", [(1, []), (0.95, ["column_assumed"])])
def test_a_return_that_counts_a_payout_is_pointed_out(step, kept, warnings):
    unit_values = GROWTH[1:] * np.where(np.arange(36) < 20, 1, kept)
    header, *rows = columns(NAV=unit_values.round(4), Return=PERCENTS).splitlines()
    assert codes(read("\n".join([header, *rows[::step]]))) == warnings


def test_over_http_the_opening_one_can_be_the_peak(service):
    data = column("X", [-0.1, -0.1, 0.05])
    history = answer(service.post("/v1/history?values=returns&end=2020-02", content=data))
    expected = {"values": "returns", "start": "2020-01-31", "distinct_dates": 2, "peak": 1}
    assert {name: history[name] for name in expected} == expected
    assert history["max_drawdown"] == pytest.approx(0.19)
    assert history["episodes"][0]["peak_date"] == "2019-12-31"
    for query in ("capital=nan", "capital=-1", "capital=much", "values=yields", "start=soon"):
        errors = field_errors(service.post(f"/v1/history?{query}", content=data))
        assert list(errors) == [query.split("=")[0]]


@pytest.mark.parametrize(
    "profits", [[250, 100, 400], [120, 340, 210, 560], [5000, 5400, 4700, 6100, 5900, 7000, 6400, 7300]]
)
def test_a_short_profit_that_stays_positive_is_doubted(profits):
    days = np.busday_offset("2023-03-01", np.arange(len(profits)))
    [notice] = [
        each for each in read(column("Book7", profits, days)).warnings if each.code == "looks_like_returns"
    ]
    assert "values=pnl" in notice.message
    assert "looks_like_returns" not in codes(read(column("Close", profits, days)))


def test_interest_in_percent_is_doubted_though_it_moves_like_a_currency():
    rates = np.round(0.7 + 0.05 * np.sin(np.arange(36) / 5), 2)
    assert codes(read(column("RF", rates))) == ["looks_like_returns"]
    assert "looks_like_returns" not in codes(read(column("AUDUSD", rates)))


def test_a_calm_funds_percents_are_not_taken_for_a_wild_funds_fractions():
    percents = np.round(PERCENTS / 10, 2)
    with pytest.raises(Unpriceable, match="unit of 'Return' is unclear"):
        read(column("Return", percents))
    assert read(column("Return", np.round(RETURNS, 2))).series.values == "returns"


def test_headings_that_say_how_returns_compound():
    logs = np.log1p(RETURNS)
    assert_is_the_investment(read(column("Continuously compounded return", logs)), "log_returns")
    assert_is_the_investment(read(column("ITD return", GROWTH[1:] - 1)), "cumulative_returns")
