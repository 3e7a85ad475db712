"""Small price files, written here in the manner of vendors and spreadsheets."""

import datetime
import io

import numpy as np
import openpyxl
import pytest

from solvers.errors import Unpriceable
from solvers.market.reader import ReadOptions, read_prices

DAYS = [datetime.date(2023, 12, 27) + datetime.timedelta(days) for days in (0, 1, 2, 6, 7, 8, 9, 19)]
DATES = [day.isoformat() for day in DAYS]
PRICES = [1234.5, 1250.25, 998.75, 1010.0, 1100.5, 1250.25, 1300.0, 1275.75]


def rows(date=datetime.date.isoformat, price=str, line="{date},{price}"):
    return [line.format(date=date(day), price=price(value)) for day, value in zip(DAYS, PRICES, strict=True)]


def text(header="Date,Close", **spelling):
    return "\n".join([header, *rows(**spelling)] if header else rows(**spelling)) + "\n"


def european(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


def table(dates, prices, header="Date,Close", separator=","):
    return "\n".join(
        [header, *(f"{date}{separator}{price}" for date, price in zip(dates, prices, strict=True))]
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def read(data, **options):
    return read_prices(data.encode() if isinstance(data, str) else data, ReadOptions(**options))


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def digital(service, market, model):
    """The answer for a one-year 20% drawdown digital."""
    product = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
    return answer(service.post("/v1/price", json={"market": market, "model": model, "product": product}))


def refusal(data, **options):
    with pytest.raises(Unpriceable) as caught:
        read(data, **options)
    return caught.value


def dates_of(file):
    return file.series.isos(np.arange(len(file.series)))


def assert_is_the_sample(file):
    assert dates_of(file) == DATES
    assert file.series.prices.tolist() == PRICES
