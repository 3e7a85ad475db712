"""One series of bars, written in the layouts of vendors, exchanges and libraries."""

import calendar
import datetime
import io
import zipfile

import numpy as np
import pytest

from solvers.market.history import analyse
from tests.solvers.market.files import dates_of, read, refusal, table, workbook
from tests.support import codes

RANDOM = np.random.default_rng(1)
DAYS = np.busday_offset("2023-11-20", np.arange(60)).tolist()
CLOSES = np.round(1000 * np.exp(RANDOM.normal(0, 0.012, 60).cumsum()), 2).tolist()
VOLUMES = RANDOM.integers(10**6, 2 * 10**6, 60).tolist()


def export(header, line, footer="", step=1):
    """In `line`, c is the price to be read, and x the same before an adjustment."""
    rows = [
        line.format(
            d=day,
            later=day + datetime.timedelta(2),
            s=calendar.timegm(day.timetuple()),
            serial=(day - datetime.date(1899, 12, 30)).days,
            o=before,
            h=round(max(before, close) + 3, 2),
            l=round(min(before, close) - 3, 2),
            c=close,
            x=round(1.1 * close, 2),
            v=volume,
        )
        for day, before, close, volume in zip(DAYS, [1001, *CLOSES], CLOSES, VOLUMES, strict=False)
    ]
    return "\n".join([header, *rows[::step], footer]).lstrip("\n")


def assert_is_the_series(file, warnings=()):
    assert dates_of(file) == [day.isoformat() for day in DAYS]
    assert file.series.prices.tolist() == CLOSES
    assert codes(file) == list(warnings)


@pytest.mark.parametrize(
    "header, line",
    [
        ("open_time,open,close,volume,close_time,quote_volume", "{s}000,{o},{c},{v},{s}999,{v}"),
        ("snapped_at,price,market_cap,total_volume", "{d} 00:00:00 UTC,{c},{v},{v}"),
        ("timeOpen;timeClose;name;open;close", '"{d}T00:00:00.000Z";"{d}T23:59:59.999Z";"2781";{o};{c}'),
        ("Currency,Date,Closing Price (USD),24h Open (USD)", "BTC,{d},{c},{o}"),
        ("v,vw,o,c,h,l,t", "{v},{x},{o},{c},{h},{l},{s}000"),
        ("c,h,l,o,s,t,v", "{c},{h},{l},{o},ok,{s},{v}"),
        ("<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<CLOSE>", "SBER;D;{d:%y%m%d};000000;{o};{c}"),
        ("PERMNO,date,TICKER,PRC,VOL,SHROUT", "14593,{d:%Y%m%d},ACME,{c},{v},1500"),
        ("Date,Open,Last,Settle,Previous Day Open Interest", "{d},{o},{x},{c},{v}"),
        ("ts_code,trade_date,close,pre_close,pct_chg", "000001.SZ,{d:%Y%m%d},{c},{o},0.1"),
        ("date,preclose,close,adjustflag,adj_factor", "{d},{o},{c},3,1.0"),
        ("日期,前收盘价(元),收盘价(元)", "{d},{o},{c}"),
        ("Security,ACME\nStart Date,11/20/2023\nEnd Date,2/9/2024\n,\nDate,PX_LAST", "{d:%m/%d/%Y},{c}"),
        ("Date,Close,Volume\n,ACME,ACME", "{d},{c},{v}"),
        ("As Of,NAV per Share,Ex-Dividends,Shares Outstanding", "{d},{c},--,{v}"),
        ("Date,Price per share,Total value", "{d},{c},{v}"),
        ("Date,Value,Price", "{d},{v},{c}"),
        ("Date,Last Trade Price,Last Size", "{d},{c},{v}"),
        ('Date,"WTI Spot Price (Dollars per Barrel)"', "{d},{c}"),
        ("Date,ACME 500 Total Return", "{d},{c}"),
        ("Date,ACME SmallCap 600,Volume", "{d},{c},{v}"),
        ("Settlement Date,Trade Date,Price", "{later},{d},{c}"),
        ("Year,Month,Day,Close", "{d.year},{d.month},{d.day},{c}"),
        ("Day,Month,Year,Close", "{d.day},{d:%b},{d.year},{c}"),
        ("ACME;1234\nRows;60\n;Date;Close", "0;{serial};{c}"),
        ("Date;Close", "{serial},00;{c}"),
        ("| Date | Close |\n|---|---|", "| {d} | {c} |"),
        ("日期，收盘价", "{d}，{c}"),
        ("Date|Close|Note", '"{d:%m%d%y}"|{c}|"0,96408619"'),
        *(("Date,Close", f"{{d:{packed}}},{{c}}") for packed in ("%d%m%Y", "%m%d%Y", "%d%m%y", "%y-%b-%d")),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_layouts(header, line, step):
    assert_is_the_series(read(export(header, line, step=step)))


@pytest.mark.parametrize(
    "close, adjusted",
    [
        ("Close", "Split Adjusted Close"),
        ("Close", "Close (adjusted for splits and dividends)"),
        ("Close Close price adjusted for splits.", "Adj Close Adjusted close price adjusted for dividends."),
        ("close", "closeadj"),
        ("CLOSE", "ADJUSTEDPRICE"),
        ("Non-Adjusted Close", "Close"),
        ("closeunadj", "close"),
        ("LOW.Close", "LOW.Adjusted"),
        ("Schlusskurs", "Adjustierter Schlusskurs"),
        ("Slot", "Gecorrigeerde slotkoers"),
        ("Chiusura", "Chiusura agg."),
        ("終値", "調整済み終値"),
        ("收盘价(不复权)", "收盘价(前复权)"),
    ],
)
def test_the_adjusted_close_is_preferred(close, adjusted):
    assert_is_the_series(read(export(f"Date;{close};{adjusted}", "{d};{x};{c}")))


def test_an_adjusted_close_under_an_unknown_heading_is_pointed_out():
    file = read(export("Date,Close,Close wedi addasu", "{d},{c},{x}"))
    assert_is_the_series(file, ["column_assumed"])
    assert "'Close wedi addasu' moves like an adjusted close" in file.warnings[0].message


@pytest.mark.parametrize(
    "header, line",
    [
        ("", "{s}000,{o},{h},{l},{c},{v},{s}999"),
        ("", "{s},{l},{h},{o},{c},{v}"),
        ("", "{s}000,{o},{c},{h},{l},{v}"),
        ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}"),
        ("", "FR0000000001;{d:%d/%m/%y};{o};{h};{l};{c};{v}"),
        ("", "{d},{v},{c}"),
        ("Dyddiad,Olaf,Agor,Uchel,Isel", "{d},{c},{o},{h},{l}"),
        ("Date,ACME Industrial Average", "{d},{c}"),
        ("TIME_PERIOD,OBS_VALUE,DECIMALS", "{d},{c},4"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_price_that_no_heading_names_is_read_with_a_warning(header, line, step):
    assert_is_the_series(read(export(header, line, step=step)), ["column_assumed"])


def test_a_second_table_is_not_joined_to_the_first():
    data = export("Date,Close", "{d},{c}", "\nDividends\nDate,Amount\n2023-08-11,0.24")
    assert "Line 64 is a second header" in refusal(data).message


def test_a_header_that_comes_again_and_a_dated_footer_are_skipped():
    lines = export("Date,Close", "{d},{c}", "Date,exported\nAverage 2023-2024,1000").splitlines()
    assert_is_the_series(read("\n".join([*lines[:30], lines[0], *lines[30:]])), ["undated_rows"])


@pytest.mark.parametrize("month, line", [("Nov", 2), ("Feb", 55)])
def test_rows_in_an_unknown_month_pass_for_neither_title_nor_footer(month, line):
    data = export("Date;Close", "{d:%b %d, %Y};{c}").replace(month, "Xyz")
    assert refusal(data).message.startswith(f"Line {line}: 'Xyz")


def test_dates_across_a_row():
    data = f"Date,{','.join(map(str, DAYS))}\nClose,{','.join(map(str, CLOSES))}"
    assert "Transpose" in refusal(data).message


def test_years_of_another_calendar_are_pointed_out():
    data = export("Date,Close", "{d},{c}").replace("2023-", "2566-").replace("2024-", "2567-")
    assert codes(analyse(read(data).series)) == ["future_dates"]


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y"])
def test_years_of_monthly_dates_are_read_as_monthly(pattern):
    months = (np.datetime64("2020-01") + np.arange(30)).tolist()
    file = read(table([month.strftime(pattern) for month in months], range(100, 130)))
    assert (dates_of(file), codes(file)) == ([str(month) for month in months], ["dayfirst_assumed"])


def test_dates_that_a_spreadsheet_took_the_wrong_way_round_are_restored():
    cells = [f"{d:%d/%m/%Y}" if d.day > 12 else datetime.date(d.year, d.day, d.month) for d in DAYS]
    file = read(workbook(Data=[["Date", "Close"], *zip(cells, CLOSES, strict=True)]))
    assert_is_the_series(file, ["dates_restored"])


@pytest.mark.parametrize("header", ["", "Date,Close,", "Date,Close,Note"])
@pytest.mark.parametrize("spell", ["{:,.2f}".format, lambda price: f"{price:.2f}".replace(".", ",")])
def test_a_number_split_by_its_own_comma_is_not_read_in_part(header, spell):
    assert refusal(table(DAYS, map(spell, CLOSES), header)).field == "column"


def test_a_note_beside_the_table_is_no_second_ticker():
    assert_is_the_series(
        read(export("Date,ACME,,", "{d},{c},,").replace(",,\n2023-11-23", ",Top,9\n2023-11-23"))
    )


def test_epoch_nanoseconds_in_a_workbook():
    times = [calendar.timegm(day.timetuple()) * 1e9 for day in DAYS]
    assert_is_the_series(read(workbook(Data=[["Date", "Close"], *zip(times, CLOSES, strict=True)])))


def test_a_workbook_in_an_archive():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("a.xlsx", workbook(Data=[["Date", "Close"], *zip(DAYS, CLOSES, strict=True)]))
    assert_is_the_series(read(archive.getvalue()))
