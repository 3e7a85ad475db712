import gzip

import numpy as np
import pytest

from app.schemas.history import HistoryResult
from solvers.market.fitting import FAMILIES
from solvers.market.reader import MAX_FILE_BYTES
from tests.app.support import field_errors, problem
from tests.solvers.market.files import DATES, answer, digital, table, text

PATH = "/v1/history"


def test_the_answer(service):
    history = answer(service.post(PATH, content=text() + "2024-01-16,null\n"))
    HistoryResult.model_validate(history)
    assert history.keys() <= HistoryResult.model_fields.keys()
    expected = {
        "column": "Close",
        "date_column": "Date",
        "observations": 8,
        "skipped_rows": 1,
        "start": DATES[0],
        "end": DATES[-1],
        "market": {"spot": 1275.75},
        "peak": 1300,
        "current_drawdown": pytest.approx(1 - 1275.75 / 1300),
        "max_drawdown": pytest.approx(1 - 998.75 / 1250.25),
    }
    assert {name: history[name] for name in expected} == expected
    dates = [(each["peak_date"], each["trough_date"], each["recovery_date"]) for each in history["episodes"]]
    assert dates == [(DATES[1], DATES[2], DATES[5]), (DATES[6], DATES[7], None)]
    assert [warning["code"] for warning in history["warnings"]] == ["missing_prices"]


def test_a_form_and_a_body_of_any_declared_type_agree(service):
    data = text().encode("utf-16")
    expected = answer(service.post(PATH, files={"file": ("préis.csv", data)}))
    for kind in ("text/csv", "application/x-www-form-urlencoded", "application/json"):
        assert answer(service.post(PATH, content=data, headers={"content-type": kind})) == expected


@pytest.mark.parametrize(
    "form",
    [
        {"files": {"prices": ("a.csv", text())}},
        {"files": {"file": ("a.csv", text())}, "data": {"fit": "kou"}},
        {"content": b"--x\r\nContent-Disposition: form-data; name=file\r\n\r\n" + text().encode()},
        {"content": text()},
    ],
)
def test_a_form_that_is_not_one_whole_file(service, form):
    headers = {"content-type": "multipart/form-data; boundary=x"} if "content" in form else {}
    assert "form" in field_errors(service.post(PATH, headers=headers, **form))["file"]


@pytest.mark.parametrize(
    "query, field",
    [
        ("fit=heston", "fit"),
        ("fit=kou", "fit"),
        ("dayfirst=perhaps", "dayfirst"),
        ("decimal=x", "decimal"),
        ("colum=Close", "colum"),
        ("column=Open", "column"),
        ("column=Close&column=Open", "column"),
        ("sheet=Daily", "sheet"),
    ],
)
def test_a_bad_option_is_named(service, query, field):
    assert list(field_errors(service.post(f"{PATH}?{query}", content=text()))) == [field]


def test_options_settle_what_the_errors_name(service):
    data = table(["01/02/2024", "01/03/2024"], ["1.250", "1.300"], "Date;Close", ";")
    assert list(field_errors(service.post(PATH, content=data))) == ["dayfirst"]
    assert list(field_errors(service.post(f"{PATH}?dayfirst=true", content=data))) == ["decimal"]
    history = answer(service.post(f"{PATH}?dayfirst=true&decimal=,", content=data))
    assert (history["end"], history["market"]["spot"]) == ("2024-03-01", 1300)


@pytest.mark.parametrize(
    "excess, pack", [(1, bytes), (2**20, bytes), (1, lambda data: gzip.compress(data, 1))]
)
def test_a_file_past_the_limit(service, excess, pack):
    response = service.post(PATH, content=pack(bytes(MAX_FILE_BYTES + excess)))
    assert "50 MB" in problem(response, 413)["detail"]


def test_the_series_to_draw(service):
    series = answer(service.post(f"{PATH}?series=true", content=table(DATES[:3], [100, 80, 90])))["series"]
    assert series == {
        "dates": DATES[:3],
        "prices": [100, 80, 90],
        "peaks": [100] * 3,
        "drawdowns": [0, 0.2, 0.1],
    }


@pytest.mark.parametrize("fit", FAMILIES)
def test_a_fit_is_priced_unchanged(service, fit):
    prices = 100 * np.exp(0.01 * np.random.default_rng(1).standard_t(4, 750).cumsum())
    data = table(np.busday_offset("2021-01-04", np.arange(750)), prices)
    history = answer(service.post(PATH, params={"fit": fit}, content=data))
    HistoryResult.model_validate(history)
    assert (history["fit"]["model"]["type"], set(history["market"])) == (fit, {"spot", "drift"})
    assert "not a market price" in history["warnings"][0]["message"]
    assert digital(service, history["market"], history["fit"]["model"])["converged"]


@pytest.mark.parametrize(
    ("file", "options", "prices", "warning"),
    [
        ("Date,Close\n2024-01-04,9\n2024-01-03,11\n2024-01-02,10\n", {}, [10, 11, 9], None),
        ("Date,Adj Close\n2024-01-02,10\n2024-01-03,11\n2024-01-04,9\n", {}, [10, 11, 9], "adjusted_closes"),
        (
            "Date,Return\n2024-01-02,-0.5\n2024-01-03,1\n2024-01-04,0.25\n",
            {"values": "returns"},
            [0.5, 1, 1.25],
            "opening_left_out",
        ),
        (
            "Date,Close\n2024-01-02,10\n2024-01-03,12\n2024-01-03,11\n2024-01-04,9\n",
            {"duplicates": "all"},
            [10, 11, 9],
            "last_price_as_close",
        ),
        (
            "Time,Close\n2024-01-02T10:00-05:00,12\n2024-01-02T21:00-05:00,10\n2024-01-03T10:00-05:00,12\n"
            "2024-01-03T21:00-05:00,11\n2024-01-04T10:00-05:00,9\n",
            {},
            [10, 11, 9],
            "last_price_as_close",
        ),
    ],
)
def test_all_the_series_is_one_close_for_each_date_of_the_file(service, file, options, prices, warning):
    read = answer(service.post(PATH, content=file, params={"series": "all", **options}))
    assert read["history"] == {"dates": ["2024-01-02", "2024-01-03", "2024-01-04"], "prices": prices}
    assert warning is None or warning in [each["code"] for each in read["warnings"]]
