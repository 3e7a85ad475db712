"""What is ambiguous, missing or wrong is refused or reported, with its line."""

import gzip
import io
import zipfile

import pytest

from solvers.market.reader import MAX_FILE_BYTES, FileTooLarge
from tests.solvers.market.files import (
    DATES,
    DAYS,
    PRICES,
    assert_is_the_sample,
    dates_of,
    european,
    read,
    refusal,
    rows,
    table,
    text,
    workbook,
)
from tests.support import codes


def with_line(line, at=3):
    """The sample with one more line, which is line `at` + 1 of the file."""
    lines = text().splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]])


def test_day_or_month_first():
    data = table(["01/02/2024", "01/03/2024", "01/04/2024"], [1, 2, 3])
    error = refusal(data)
    assert error.field == "dayfirst"
    assert "line 2 has '01/02/2024'" in error.message
    assert "dayfirst=true for 2024-02-01, or dayfirst=false for 2024-01-02" in error.message
    assert dates_of(read(data, dayfirst=True)) == ["2024-02-01", "2024-03-01", "2024-04-01"]
    assert dates_of(read(data, dayfirst=False)) == ["2024-01-02", "2024-01-03", "2024-01-04"]


def test_dates_with_points_are_day_first_with_a_warning():
    data = table(["01.02.2024", "02.02.2024"], [1, 2])
    assert (dates_of(read(data))[0], codes(read(data))) == ("2024-02-01", ["dayfirst_assumed"])
    assert dates_of(read(data, dayfirst=False))[0] == "2024-01-02"


def test_year_first_or_last():
    data = table(["24/01/15", "24/01/16", "24/01/17"], [1, 2, 3])
    assert refusal(data).field == "yearfirst"
    assert dates_of(read(data, yearfirst=True))[0] == "2024-01-15"
    assert dates_of(read(data, dayfirst=True))[0] == "2015-01-24"
    assert_is_the_sample(read(text(date=lambda day: f"{day:%y/%m/%d}")))


def test_an_option_that_the_file_contradicts():
    wrong_order = refusal(text(date=lambda day: f"{day:%m/%d/%Y}"), dayfirst=True)
    wrong_mark = refusal(text(), decimal=",")
    assert (wrong_order.field, wrong_mark.field) == ("dayfirst", "decimal")
    assert "line 2" in wrong_order.message
    assert "line 2" in wrong_mark.message


@pytest.mark.parametrize("cells", [["1.250", "1.300"], ["1,250", "1,300"], ["101.250", "102.300"]])
def test_decimals_or_thousands(cells):
    data = table(DATES[:2], cells, "Date;Close", ";")
    error = refusal(data)
    assert error.field == "decimal"
    assert f"line 2 has '{cells[0]}'" in error.message
    mark, other = (".", ",") if "." in cells[0] else (",", ".")
    assert read(data, decimal=mark).series.prices[0] == float(cells[0].replace(",", "."))
    assert read(data, decimal=other).series.prices[0] == int(cells[0].replace(mark, ""))


@pytest.mark.parametrize(
    "cells, prices",
    [
        (["1.250", "0.950"], [1.25, 0.95]),
        (["1.002", "998"], [1002, 998]),
        (["1.998", "2"], [1.998, 2]),
        (["1.250", "1.3"], [1.25, 1.3]),
        (["1.250;12,5", "1.300;13,5"], [1250, 1300]),
        (["1.250;1,200,000", "1.300;900"], [1.25, 1.3]),
    ],
)
def test_another_number_settles_the_decimal_mark(cells, prices):
    assert read(table(DATES[:2], cells, "Date;Close;Open", ";")).series.prices.tolist() == prices


def test_a_bare_point_between_commas_is_decimal_with_a_warning():
    file = read(table(DATES[:2], ["110.250", "110.300"]))
    assert (file.series.prices[0], codes(file)) == (110.25, ["decimal_assumed"])
    assert refusal(table(DATES[:2], ['"1.250"', '"1.300"'])).field == "decimal"
    assert refusal(table(DATES[:2], ["45.129 €", "44.931 €"])).field == "decimal"


@pytest.mark.parametrize(
    "cell", ["", " ", ".", "-", "null", "NaN", "#N/A", "#DIV/0!", "n/a", "closed", "inf"]
)
def test_a_missing_price_is_skipped_and_is_not_zero(cell):
    file = read(with_line(f"2023-12-30,{cell}"))
    assert_is_the_sample(file)
    assert (file.observations, file.skipped_rows, codes(file)) == (8, 1, ["missing_prices"])
    assert "line 4" in file.warnings[0].message


@pytest.mark.parametrize(
    "line, at", [("Total,9999", 9), ("52 week high,9999", 9), ("Date,Close", 2), (",77", 4)]
)
def test_a_row_with_no_date_is_skipped(line, at):
    file = read(with_line(line, at))
    assert_is_the_sample(file)
    assert (file.skipped_rows, codes(file)) == (1, ["undated_rows"])


@pytest.mark.parametrize("line", ["", "   ", ",", ",,,"])
def test_a_blank_row_is_nothing(line):
    file = read(with_line(line))
    assert (file.observations, file.skipped_rows, codes(file)) == (8, 0, [])


@pytest.mark.parametrize("cell", ["0", "0.00", "-36.98", "(36.98)", "−5", "36.98-", "-$5"])
def test_a_price_at_or_below_zero_is_refused_with_its_line_and_date(cell):
    message = refusal("A title\n\n" + with_line(f"2023-12-30,{cell}")).message
    assert message.startswith("Line 6, 2023-12-30")
    assert "not positive" in message


@pytest.mark.parametrize("at", [1, 3, 9])
@pytest.mark.parametrize(
    "line, cause",
    [
        ("2023-02-30,1000", "is not a date"),
        ("2023-13-01,1000", "is not a date"),
        ("2023-12-301,1000", "is not a date"),
        ("2023-12-30 25:00,1000", "is not a date"),
        ("2023-12-30,about 1000", "is not a price"),
        ("2023-12-30,1.2K", "is not a price"),
        ("2023-12-30,5%", "is not a price"),
        ("2023-12-30,10.0.0", "is not a price"),
        ("2023-12-30,1e999", "is outside"),
        ("2023-12-30,1,234.5", "comma inside a number"),
        ('2023-12-30,"1.234,5"', "mix decimal marks"),
    ],
)
def test_a_slip_is_refused_with_its_line(line, cause, at):
    message = refusal(with_line(line, at)).message
    assert cause in message
    assert f"line {at + 1}" in message.lower()


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        ("Date,Close\n", "No row has a date"),
        ("Close\n1\n2\n3\n", "No row has a date"),
        ("Date,Close\n2024-01-15,5\n", "only one date"),
        ("Date,Close\n2024-01-15,\n2024-01-16,null\n", "No column holds"),
        ("<!DOCTYPE html><html>Too many requests</html>", "web page"),
        ('{"chart": null}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (gzip.compress(b"Date,Close\n" * 50, mtime=0)[:-12], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened"),
        (text(price=lambda price: str(price).replace(".", ",")), "comma inside a number"),
        (table(["13/01/2024", "01/14/2024"], [1, 2]), "mix two orders"),
        (table(["Jan 15", "Jan 16", "Jan 17"], [1, 2, 3]), "no year"),
        (table(DATES[:2], ["$5", "€5"]), "several currencies"),
        (table(["1.70E+12"] * 3, [1, 2, 3]), "date"),
        (with_line('2023-12-30,"1000'), "Line 4 opens a quotation mark"),
        (text("Date Adj Close Volume", line="{date} {price} 5"), "do not match"),
        ("x" * 300_000, "long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_cannot_be_read_says_why(data, cause):
    error = refusal(data)
    assert error.field == "file"
    assert cause in error.message


def test_a_row_cut_short_is_reported():
    data = text("Date,Close,Volume", line="{date},{price},5") + "2024-01-16,12"
    assert "line 10" in read(data).warnings[0].message


def test_a_second_export_with_other_columns_is_not_read_as_the_first():
    lines = [
        "Date,Close,Open",
        *rows(line="{date},{price},5")[:5],
        "Date,Open,Close",
        *rows(line="{date},5,{price}")[5:],
    ]
    assert "Line 7" in refusal("\n".join(lines)).message


def test_a_copied_row_is_skipped():
    file = read(with_line(rows()[1]))
    assert_is_the_sample(file)
    assert (file.observations, file.skipped_rows, file.duplicate_dates) == (8, 1, (DATES[1],))
    assert "lines 3 and 4" in file.warnings[0].message


def test_a_second_record_of_a_date_with_the_same_price_is_used_once():
    file = read(with_line(f"{DATES[1]} 00:00:00,{PRICES[1]}0"))
    assert_is_the_sample(file)
    assert (file.observations, file.skipped_rows, codes(file)) == (9, 0, ["duplicate_dates"])


def test_two_prices_for_a_date():
    data = with_line(f"{DATES[1]},1111")
    error = refusal(data)
    assert error.field == "duplicates"
    assert "Lines 3 and 4 give 2023-12-28" in error.message
    assert_is_the_sample(read(data, duplicates="first"))
    assert read(data, duplicates="last").series.prices[1] == 1111


def test_a_workbook_error_names_the_row():
    cells = [["ACME"], [], ["Date", "Close"], [DAYS[0], european(5)], [DAYS[1], 0]]
    assert refusal(workbook(Data=cells)).message.startswith("Line 5, 2023-12-28")


def test_a_cell_in_the_far_corner_of_a_workbook_costs_no_memory_here():
    cells = [["Date", "Close"], [DAYS[0], 5], [DAYS[1], 6]]
    source, patched = zipfile.ZipFile(io.BytesIO(workbook(Data=cells))), io.BytesIO()
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with zipfile.ZipFile(patched, "w") as writer:
        for name in source.namelist():
            writer.writestr(name, source.read(name).replace(b"</sheetData>", corner))
    assert "far outside" in refusal(patched.getvalue()).message


def test_the_limit_includes_the_unpacked_size():
    padding, archive = bytes(MAX_FILE_BYTES + 1), io.BytesIO(workbook(Data=[["Date", "Close"]]))
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as writer:
        writer.writestr("xl/padding.xml", padding)
    for data in (padding, gzip.compress(padding, 1), archive.getvalue()):
        error = refusal(data)
        assert isinstance(error, FileTooLarge)
        assert "50 MB" in error.message


@pytest.mark.parametrize(
    "dates",
    [
        ["23-01-28", "23-02-28", "23-03-28"],
        ["24-01-15", "24-02-15", "24-03-15"],
        ["24-Jan-02", "24-Jan-03", "24-Jan-04"],
        ["21/12/01", "22/12/02", "23/12/03"],
    ],
)
def test_a_year_that_may_come_first_is_not_put_last_in_silence(dates):
    data = table(dates, [10, 11, 12])
    assert "yearfirst_assumed" in codes(read(data))
    assert dates_of(read(data, yearfirst=True))[0][:4] == "20" + dates[0][:2]
    assert codes(read(data, dayfirst=True)) == []


@pytest.mark.parametrize(
    "line", ["2023-12-30,-5", "2023-12-30,0", "2023-12-30,1.2K", "2023-02-30,1000", "2023-12-30,5,6"]
)
def test_no_remedy_drops_a_real_row(line):
    message = refusal(with_line(line)).message.lower()
    assert "remove" not in message
    assert ("empty the cell" in message) == line.endswith(",0")
