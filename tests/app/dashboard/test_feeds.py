"""Each widget's, panel's and formula's request, built as its client builds it."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path
from string import Template
from urllib.parse import quote

import httpx
import pytest

from app.dashboard.widgets import widgets
from tests.app.support import KEY, PATIENCE_SECONDS, PRICE, QUERY, SETTING, answer_of, csv_rows, field_errors
from tests.support import ROOT

ORIGIN = "https://pro.openbb.co"
MANUAL = (ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")


def as_openbb(http, widget, changes=None):
    query = {
        parameter["paramName"]: parameter["value"] for parameter in widget["params"] if parameter["value"]
    }
    query |= ({"theme": "dark"} if widget["type"] == "chart" else {}) | (changes or {})
    response = http.get(f"/{widget['endpoint']}", params=query, headers={"Origin": ORIGIN})
    assert response.headers["access-control-allow-origin"] == ORIGIN
    return response


NEWER = ("stop_", "under_water_", "book_")


@pytest.mark.parametrize("name", [name for name in widgets() if not name.startswith(NEWER)])
def test_widget_works_on_its_defaults(http, name):
    widget = answer_of(http.get("/widgets.json"))[name]
    assert widget["name"] and widget["description"]
    data = answer_of(as_openbb(http, widget))
    if widget["type"] == "metric":
        assert data[0]["label"] == "Price" and 0 < float(data[0]["value"].replace(",", "")) < 1e6
    elif widget["type"] == "table":
        assert list(data[0]) == [column["field"] for column in widget["data"]["table"]["columnsDefs"]]
        assert {row["greek"]: row["value"] for row in data}["theta"] < 0
    elif (trace := data["data"][0])["type"] == "surface":
        assert len(trace["z"]) == len(trace["y"]) and len(trace["z"][0]) == len(trace["x"])
        assert all(row[0] < row[-1] for row in trace["z"]) and trace["z"][0][0] > trace["z"][-1][0]
    else:
        assert trace["x"] == sorted(trace["x"]) and 1 >= trace["y"][0] > 0.5 > trace["y"][-1] >= 0


def test_widgets_show_the_services_numbers(http):
    changes = QUERY | {"product.notional": "1"}
    metrics = answer_of(as_openbb(http, widgets()["price_black_scholes"], changes))
    assert float(metrics[0]["value"]) == pytest.approx(PRICE, abs=1e-5)
    rough = answer_of(
        as_openbb(http, widgets()["price_black_scholes"], changes | {"numerics.grid_points": 8})
    )
    assert rough[0]["label"] == "Price (not converged)"

    surface = widgets()["surface_black_scholes"]
    changes |= {"product.drawdown": "25%,2", "product.maturity": "6M,9M,1Y"}
    (trace,) = answer_of(as_openbb(http, surface, changes))["data"]
    assert trace["z"][0][2] == pytest.approx(PRICE, abs=1e-5) and trace["z"][1] == [None] * 3
    (line,) = answer_of(as_openbb(http, surface, changes | {"product.drawdown": "25%"}))["data"]
    assert line["y"] == trace["z"][0]
    assert "model.sigma" in field_errors(as_openbb(http, surface, {"model.sigma": "30"}))


def test_the_widgets_of_a_stop_and_of_time_under_water(http):
    def shown(name, changes):
        no_drift = {"model.sigma": "20%", "market.drift": "2%"}
        metrics = answer_of(as_openbb(http, widgets()[f"{name}_black_scholes"], no_drift | changes))
        return {each["label"]: each["value"] for each in metrics}

    # With no drift in the log price, the peak at the stop is exponential, with the trail as its mean.
    reached = math.exp(math.log(1.15) / math.log(0.9))
    assert shown("stop", {"product.maturity": ""})["Chance of target"] == f"{reached:.2%}"
    (risk, *_) = answer_of(http.get("/v1/risk", params=SETTING | {"horizon": 1, "under_water": "73D"}))
    spells = shown("under_water", {"market.drift": "3%", "model.sigma": "30%", "under_water": "73D"})
    assert spells["73 days under water"] == f"{risk['under_water.0.probability']:.2%}"


TRADES = "id,quantity,type,drawdown,maturity;a,3,drawdown_insurance,25%,1Y;b,-1,drawdown_insurance,0.25,1;"
CALM = {"scenarios.0.name": "calm", "scenarios.0.shifts.0.field": "model.sigma"}
BOOK = SETTING | CALM | {"trades": TRADES, "scenarios.0.shifts.0.absolute": "-10%"}


def test_a_flat_book(http):
    (calm,) = answer_of(http.get("/v1/price", params=QUERY | {"model.sigma": 0.2}))
    a, b = answer_of(http.get("/v1/book", params=BOOK))
    assert (a["value"], b["value"], b["total.value"]) == pytest.approx([3 * PRICE, -PRICE, 2 * PRICE], 1e-5)
    assert a["total.pnl.calm"] == pytest.approx(2 * (calm["price"] - PRICE), 1e-4)
    assert float(http.get("/v1/book", params=BOOK | {"format": "text"}).text) == a["total.value"]
    *_, total = answer_of(as_openbb(http, widgets()["book_black_scholes"], SETTING | {"trades": TRADES}))
    assert (total["id"], total["value"]) == ("Total", pytest.approx(2 * PRICE, 1e-5)) and total[
        "pnl shock"
    ] > 0


def test_a_flat_book_has_no_total_without_every_trade(http):
    broken = BOOK | {"trades": f"{TRADES}c,1,drawdown_insurance,25,1Y"}
    a, _, c = answer_of(http.get("/v1/book", params=broken))
    assert a["total.value"] is a["total.pnl.calm"] is None and a["total.warnings"] == "incomplete"
    assert "write 0.25" in c["error"] and field_errors(
        http.get("/v1/book", params=broken | {"format": "text"})
    )
    for field, text in (
        ("trades", "a,3"),
        ("trades", "id,type"),
        ("model.sigma", "-1"),
        ("market.spot", "0"),
    ):
        assert list(field_errors(http.get("/v1/book", params=BOOK | {field: text}))) == [field]


def test_app_places_every_widget_and_links_only_inputs_that_they_have(http):
    (app,), offered = answer_of(http.get("/apps.json")), answer_of(http.get("/widgets.json"))
    placed = {item["i"]: item for tab in app["tabs"].values() for item in tab["layout"]}
    assert set(placed) == set(offered)
    assert all(item["x"] + item["w"] <= 40 for item in placed.values())
    for group in app["groups"]:
        assert re.fullmatch(r"Group \d+", group["name"])
        for name in group["widgetIds"]:
            defaults = {parameter["paramName"]: parameter["value"] for parameter in offered[name]["params"]}
            assert defaults[group["paramName"]] == group["defaultValue"]
            assert group["name"] in placed[name]["groups"]


def test_openbb_may_send_its_key_and_must(server):
    url = f"{server.url}/v1/openbb/price"
    asked = {"Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "x-api-key"}
    assert httpx.options(url, headers={"Origin": ORIGIN, **asked}).status_code == 200
    assert httpx.get(url, params=QUERY).status_code == 401


@pytest.mark.parametrize(
    "changes", [{}, {"spot": "5800", "intensity": "0", "sigma": "30%", "product": "drawdown_insurance"}]
)
def test_each_grafana_query_fills_its_columns(http, changes):
    dashboard = answer_of(http.get("/grafana.json"))
    variables = {each["name"]: each["current"].get("value") for each in dashboard["templating"]["list"]}
    variables |= changes
    kinds = {"number": float, "string": str, "boolean": bool}
    assert len(dashboard["panels"]) == 10
    for panel in dashboard["panels"]:
        (target,) = panel["targets"]
        pairs = [
            (each["key"], Template(each["value"]).substitute(variables))
            for each in target["url_options"]["params"]
        ]
        rows = answer_of(http.get(Template(target["url"]).substitute(variables), params=sorted(pairs)))
        # An unescaped dot in a selector would look inside an object.
        frame = {column["text"]: re.split(r"(?<!\\)\.", column["selector"]) for column in target["columns"]}
        for column in target["columns"]:
            (key,) = frame[column["text"]]
            expected = type(None) if key == "error" else kinds[column["type"]]
            assert {type(row[key.replace("\\", "")]) for row in rows} == {expected}
        assert all(row["converged"] for row in rows)
        if panel["type"] == "trend":  # which draws nothing unless its x ascends
            xs = [row[frame[panel["options"]["xField"]][0].replace("\\", "")] for row in rows]
            assert xs == sorted(xs) and len(xs) > 5


def joined(expression, cells):
    """The text that `"text"&B1&ENCODEURL(B2)` gives, and what follows it."""
    term, text = re.compile(r'&?(?:"([^"]*)"|ENCODEURL\((B\d)\)|(B\d))'), ""
    while match := term.match(expression):
        literal, encoded, plain = match.groups()
        assert len(literal or "") <= 255, "Excel's limit for text in a formula"
        text += quote(cells[encoded], safe="") if encoded else cells[plain] if plain else literal
        expression = expression[match.end() :]
    return text, expression


@pytest.fixture
def fetched(server):
    """The answers to the manual's formulas that start and end so, fetched with no header."""
    cells = dict(re.findall(r"^\| (B\d) \|.*`(.*)` \|$", MANUAL, re.MULTILINE)) | {"B1": server.url}
    cells["B6"] = joined(re.search(r'^=(".*)', MANUAL, re.MULTILINE)[1], cells)[0]

    def fetch(start, end):
        for expression in re.findall(f"^{re.escape(start)}(.*)", MANUAL, re.MULTILINE):
            url, rest = joined(expression, cells)
            response = httpx.get(f"{url}&api_key={KEY}", timeout=60)
            assert response.status_code == 200, response.text
            assert rest == end and len(url) <= 2048 and len(response.text) <= 32767
            yield response.text

    return fetch


def test_excel_formulas(http, fetched):
    price, vega, quantile = map(float, fetched("=NUMBERVALUE(WEBSERVICE(", '),".",",")'))
    assert price == pytest.approx(PRICE, abs=1e-5)
    low, high = answer_of(http.get("/v1/grid", params=QUERY | {"model.sigma": "0.29,0.31"}))
    assert vega == pytest.approx((high["price"] - low["price"]) / 0.02, rel=0.01)
    digital = {"product.type": "drawdown_digital", "product.payment": "undiscounted", "market.drift": 0.07}
    (chance,) = answer_of(http.get("/v1/price", params=QUERY | digital | {"product.drawdown": quantile}))
    assert chance["price"] == pytest.approx(0.05, abs=1e-4)


def test_google_sheets_formulas(fetched):
    price, greeks, table = fetched("=IMPORTDATA(", ',",","en_US")')
    assert float(price) == pytest.approx(PRICE, abs=1e-5)
    assert float(csv_rows(greeks)[0]["vega"]) > 0
    one, two, three = (float(row["price"]) for row in csv_rows(table))
    assert one < two < three < PRICE


def test_the_excel_formulas_in_libreoffice(server, fetched, tmp_path):
    python = "/usr/bin/python3"
    if not (shutil.which("localc") and subprocess.run([python, "-c", "import uno"]).returncode == 0):
        pytest.skip("No localc on PATH, or no python3-uno, so the formulas were not run in LibreOffice Calc.")
    cells = dict(re.findall(r"^\| (B\d) \|.*`(.*)` \|$", MANUAL, re.MULTILINE)) | {"B1": server.url}
    formulas = re.findall(r'^=(?:"|NUMBERVALUE).*', MANUAL, re.MULTILINE)
    typed = [*cells.values(), *(each.replace("?format=", f"?api_key={KEY}&format=") for each in formulas)]
    command = [python, "-I", Path(__file__).with_name("calc.py"), tmp_path]
    shown = subprocess.check_output(command, input=json.dumps(typed), text=True, timeout=PATIENCE_SECONDS)
    expected = [float(text) for text in fetched("=NUMBERVALUE(WEBSERVICE(", '),".",",")')]
    assert json.loads(shown)[6:] == pytest.approx(expected, rel=1e-12)
    assert expected[0] == pytest.approx(PRICE, abs=1e-5)
