"""One series, in every way that it may be written, needs no options."""

import calendar
import datetime
import gzip
import io
import zipfile

import pytest
from babel.dates import format_date

from tests.solvers.market.files import (
    DATES,
    DAYS,
    PRICES,
    assert_is_the_sample,
    dates_of,
    european,
    read,
    rows,
    table,
    text,
    workbook,
)
from tests.support import codes

LOCALES = "de fr es ca pt it nl pl cs sk sv da fi et hu tr ru uk bg el ms ja ko zh en_GB en_US"
UNICODE = "utf-8-sig utf-16 utf-16-le utf-16-be utf-32"


def epoch(day):
    return calendar.timegm(day.timetuple())


def serial(day):
    return (day - datetime.date(1899, 12, 30)).days


@pytest.mark.parametrize(
    "pattern",
    [
        *(
            "%Y/%m/%d",
            "%Y.%m.%d",
            "%Y%m%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d-%m-%Y",
            "%m/%d/%y",
            "%d.%m.%y",
        ),
        *(
            "%d %b %Y",
            "%d-%b-%y",
            "%d%b%Y",
            "%b %d, %Y",
            "%A, %B %d, %Y",
            "%Y-%b-%d",
            "%Y年%m月%d日",
            "%Y. %m. %d.",
        ),
        *(
            "%Y-%m-%d 00:00:00",
            "%Y-%m-%dT16:00:00Z",
            "%Y-%m-%dT00:00:00.000+09:00",
            "%Y-%m-%d 23:00:00-05:00",
        ),
        *(
            "%Y-%m-%d 00:00:00 UTC",
            "%m/%d/%Y 4:00:00 PM",
            "%d/%m/%Y 16.00.00",
            "%Y%m%d 160000",
            "%Y%m%dT160000Z",
        ),
        *("%a, %d %b %Y 00:00:00 GMT", "%a %b %d %Y 00:00:00 GMT-0500 (Eastern Standard Time)", "%Y%m%d1600"),
        *(
            "%a %b %d 16:00:00 EST %Y",
            "%d.%m.%Y 00:00:00.000 GMT+0100",
            "'%Y-%m-%d",
            "%Y-%m-%d 16:00 America/New_York",
        ),
        *("%Y-%m-%d 11-PM", "%Y-%m-%d (%a)", "%Y-%m-%d 00:00:00 +0000 UTC"),
    ],
)
def test_date_patterns(pattern):
    assert_is_the_sample(read(text(date=lambda day: f'"{day.strftime(pattern)}"')))


@pytest.mark.parametrize("locale", LOCALES.split())
@pytest.mark.parametrize("style", ["medium", "long"])
def test_dates_as_each_locale_writes_them(locale, style):
    assert_is_the_sample(read(text(date=lambda day: f'"{format_date(day, style, locale)}"')))


@pytest.mark.parametrize("header", ["Date,Close", "t,Close", ""])
@pytest.mark.parametrize(
    "date",
    [
        epoch,
        lambda day: float(epoch(day)),
        lambda day: epoch(day) * 10**3,
        lambda day: epoch(day) * 10**6,
        lambda day: epoch(day) * 10**9,
        lambda day: epoch(day) * (1000 if day.year == 2024 else 1),
        serial,
        lambda day: f"{day:%Y%m%d}",
    ],
)
def test_dates_as_numbers(header, date):
    assert_is_the_sample(read(text(header, date=date)))


@pytest.mark.parametrize("unit", [1, 1000])
def test_epoch_times_across_1970(unit):
    days = [datetime.date(year, 1, 2) for year in range(1966, 1980)]
    file = read(table([epoch(day) * unit for day in days], range(100, 114)))
    assert dates_of(file) == [day.isoformat() for day in days]


@pytest.mark.parametrize("first, last", [(1978, 2020), (1928, 2020), (2019, 2030), (1960, 1975)])
def test_two_digit_years(first, last):
    years = range(first, last + 1)
    file = read(table([f"06/30/{year % 100:02}" for year in years], years))
    assert dates_of(file) == [f"{year}-06-30" for year in years]


@pytest.mark.parametrize("pattern", ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m"])
def test_months(pattern):
    months = [datetime.date(2023, month, 1) for month in range(1, 13)]
    file = read(table([month.strftime(pattern) for month in months], range(100, 112)))
    assert dates_of(file) == [month.isoformat() for month in months]


def test_a_spreadsheet_respelled_only_the_dates_that_it_could_read():
    assert_is_the_sample(
        read(text(date=lambda day: f"{day:%m-%d-%Y}" if day.day <= 12 else f"{day:%m/%d/%Y}"))
    )


@pytest.mark.parametrize(
    "header, clocks",
    [("<DATE>,<TIME>,<CLOSE>", ("09:30:00", "10:00:00")), ("Date,Time,Close", ("93000", "100000"))],
)
def test_time_in_a_column_of_its_own(header, clocks):
    file = read(table([f"20240115,{clock}" for clock in clocks], [10.5, 11.5], header))
    assert dates_of(file) == ["2024-01-15T09:30:00", "2024-01-15T10:00:00"]


def test_twelve_hour_clock():
    file = read(table(["1/15/2024 12:30 AM", "1/15/2024 12:30 PM", "1/15/2024 1:30 PM"], [1, 2, 3]))
    assert dates_of(file) == ["2024-01-15T00:30:00", "2024-01-15T12:30:00", "2024-01-15T13:30:00"]


def test_the_hour_that_comes_twice_keeps_its_order():
    times = ["2023-11-05T01:00:00-04:00", "2023-11-05T01:30:00-04:00", "2023-11-05T01:00:00-05:00"]
    assert dates_of(read(table(times, [1, 2, 3]))) == times


@pytest.mark.parametrize(
    "price",
    [
        *(
            spelling.format
            for spelling in ("{:,.2f}", "${:,.2f}", "US$ {}", "{} USD", "£{}", "{:.6e}", "Rs. {:,}", " {} ")
        ),
        european,
        lambda price: european(price) + " €",
        lambda price: "R$ " + european(price),
        lambda price: european(price).replace(".", "\xa0") + " zł",
        lambda price: european(price).replace(".", "\u202f"),
        lambda price: european(price).replace(",00", ",-"),
        lambda price: f"CHF {price:,.2f}".replace(",", "’"),
        lambda price: str(price).translate(str.maketrans("0123456789.", "０１２３４５６７８９．")),
        lambda price: "\u200f" + str(price).translate(str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")),
    ],
)
@pytest.mark.parametrize(
    "header, line", [("Date,Close", '{date},"{price}"'), ("Date;Close", "{date};{price}")]
)
def test_numbers(price, header, line):
    file = read(text(header, price=price, line=line))
    assert_is_the_sample(file)
    assert codes(file) == []


def test_indian_grouping():
    assert read(table(DATES[:2], ['"1,23,456.50"', '"99,456.50"'])).series.prices.tolist() == [
        123456.5,
        99456.5,
    ]


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", ", ", "    "])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_separators_and_line_ends(separator, ending):
    assert_is_the_sample(read(text().replace(",", separator).replace("\n", ending)))


@pytest.mark.parametrize(
    "header, encoding",
    [
        *(("Fecha;Apertura;Último", name) for name in [*UNICODE.split(), "cp1252"]),
        ("Date;Ouverture;Clôture", "mac_roman"),
        ("Data;Otwarcie;Zamknięcie", "cp1250"),
        ("Дата;Открытие;Закрытие", "cp1251"),
        ("Tarih;Açılış;Şimdi", "cp1254"),
        ("日付;始値;終値", "cp932"),
        ("日期;开盘价;收盘价", "gbk"),
        ("日期;開盤價;收盤價", "big5"),
        ("날짜;시가;종가", "cp949"),
    ],
)
def test_languages_and_encodings(header, encoding):
    file = read(text(header, line="{date};7;{price}").encode(encoding))
    assert_is_the_sample(file)
    assert (file.column, codes(file)) == (header.split(";")[-1], [])


def test_an_encoding_that_no_known_word_confirms_is_declared():
    file = read(text("Date,Société Générale").encode("cp1252"))
    assert (file.column, codes(file)) == ("Société Générale", ["encoding_assumed"])


@pytest.mark.parametrize(
    "above",
    [
        "Prices of ACME\n\nDate,Close",
        "sep=,\nDate,Close",
        "Ticker,ACME\nFrom,2023-12-27\nRows,8\n\nDate,Close",
        "2024-01-31,8\nDate,Close",
        "# exported 2024-01-31, by Ann\nDate,Close",
        "Date,2024-01-31\nDate,Close\n,USD",
        "Price,Close\nTicker,ACME\nDate,",
        ",ACME\nDate,Close",
        ",Close",
        "Close",
        '"Date\n(local)",Close',
    ],
)
def test_what_stands_above_the_data(above):
    file = read(text(above))
    assert_is_the_sample(file)
    assert (file.column, file.skipped_rows) == ("Close", 0)


def test_no_header():
    file = read(text(""))
    assert_is_the_sample(file)
    assert file.column == "column 2"


def test_newest_first_needs_no_warning_and_shuffled_rows_get_one():
    newest_first, shuffled = rows()[::-1], rows()[3:] + rows()[:3]
    for lines, expected in ((newest_first, []), (shuffled, ["rows_sorted"])):
        file = read("\n".join(["Date,Close", *lines]))
        assert_is_the_sample(file)
        assert codes(file) == expected


def test_each_line_saved_as_one_cell():
    assert_is_the_sample(read("\n".join(f'"{line}"' for line in text().splitlines())))
    assert_is_the_sample(read(workbook(Sheet=[[line] for line in text().splitlines()])))


def test_archives():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("prices.csv", text())
        writer.writestr("__MACOSX/._prices.csv", "metadata")
    assert_is_the_sample(read(archive.getvalue()))
    assert_is_the_sample(read(gzip.compress(text().encode())))


@pytest.mark.parametrize("date, price", [(lambda day: day, float), (serial, float), (str, european)])
def test_workbook(date, price):
    cells = [[None, date(day), price(value)] for day, value in zip(DAYS, PRICES, strict=True)]
    file = read(
        workbook(Notes=[["Exported", DAYS[-1]]], Data=[["ACME"], [], [None, "Date", "Close"], *cells])
    )
    assert_is_the_sample(file)
    assert file.series.lines[0] == 4


def test_a_number_stored_in_a_workbook_is_not_ambiguous():
    file = read(workbook(Data=[["Date", "Close"], [DAYS[0], 1.253], [DAYS[1], 1.257]]))
    assert (file.series.prices.tolist(), codes(file)) == ([1.253, 1.257], [])


@pytest.mark.parametrize("header", ["Date,Close", ",Close", ""])
@pytest.mark.parametrize(
    "spell, step",
    [
        ("{0:%Y%m}".format, 1),
        ("{0:%Y.%m}".format, 1),
        ("{0:%m.%Y}".format, 1),
        (lambda day: float(f"{day:%Y.%m}"), 1),
        (lambda day: f"{day.year}Q{day.month // 3 + 1}", 3),
        (lambda day: f"Q{day.month // 3 + 1} {day.year}", 3),
        ("{0.year}".format, 12),
    ],
)
def test_months_quarters_and_years(header, spell, step):
    days = [datetime.date(1871 + month // 12, month % 12 + 1, 1) for month in range(0, 14 * step, step)]
    file = read(table(map(spell, days), [100 + 7 * row % 5 for row in range(14)], header))
    assert dates_of(file) == [day.isoformat() for day in days]


@pytest.mark.parametrize("cell", ["1.2e-05", "1e-05", "1.25E-05", "1,2E-05", "1.2345e-10"])
def test_small_numbers_as_pandas_writes_them(cell):
    file = read(table(DATES, [cell] * len(DATES), "Date;Close", ";"))
    assert file.series.prices[0] == float(cell.replace(",", "."))


@pytest.mark.parametrize("separator", [",", " "])
def test_a_header_with_no_name_for_the_time(separator):
    lines = "Date,Open,Close\n2024-01-15,09:30,5,10\n2024-01-15,09:31,6,11"
    assert read(lines.replace(",", separator)).series.prices.tolist() == [10, 11]
