"""Flat GET means what POST means, and refuses what it could misread."""

import re

import pytest

from app.errors import Problem
from app.flat.tables import Table
from tests.app.support import PRICE, QUERY, REQUEST, SETTING, answer_of, csv_rows, field_errors

RISK = SETTING | {"horizon": "6M", "drawdowns": "10%,20%", "confidence": "90%"}


def test_get_is_answered_from_the_cache_that_post_filled(http):
    posted = answer_of(http.post("/v1/price", json=REQUEST))
    (row,) = answer_of(http.get("/v1/price", params=QUERY | {"theme": "dark"}))
    assert row["price"] == posted["price"] == pytest.approx(PRICE, abs=1e-5)
    assert row["cached"] and row["request_hash"] == posted["request_hash"]
    assert not answer_of(http.get("/v1/price", params=QUERY, headers={"Cache-Control": "no-cache"}))[0][
        "cached"
    ]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("market.rate", "7%", 0.07),
        ("market.rate", "-0.35 %", -0.0035),
        ("market.peak", "", None),
        ("product.drawdown", "14.3%", 0.143),
        ("product.maturity", "6M", 0.5),
        ("product.maturity", "1y6m", 1.5),
        ("product.maturity", "2W", 14 / 365),
        ("product.maturity", "30D", 30 / 365),
        ("product.recovery", "TRUE", True),
        ("product.max_claims", "2.0", 2),
        ("product.notional", "1E+06", 1e6),
        ("product.notional", "1E 06", 1e6),
    ],
)
def test_spelling_is_the_same_request_as_its_value(http, name, text, value):
    part, field = name.split(".")
    posted = answer_of(http.post("/v1/price", json=REQUEST | {part: REQUEST[part] | {field: value}}))
    (row,) = answer_of(http.get("/v1/price", params=QUERY | {name: text}))
    assert row["request_hash"] == posted["request_hash"]


def test_lists_indices_and_log_levels(http):
    regimes = [{"type": "black_scholes", "sigma": sigma} for sigma in (0.15, 0.35)]
    model = {"type": "regime_switching", "regimes": regimes, "generator": [[-0.5, 0.5], [2, -2]]}
    product = REQUEST["product"] | {"drawdown": {"log": 0.2}}
    posted = answer_of(
        http.post("/v1/price", json={"market": {"spot": 1}, "model": model, "product": product})
    )
    query = (
        "market.spot=1&model.type=regime_switching&model.regimes.1.type=black_scholes&model.regimes.1.sigma=35%"
        "&model.regimes.0.type=black_scholes&model.regimes.0.sigma=0.15&model.generator.0=-0.5,0.5"
        "&model.generator.1.0=2&model.generator.1.1=-2"
        "&product.type=drawdown_insurance&product.drawdown.log=0.2&product.maturity=1"
    )
    assert answer_of(http.get(f"/v1/price?{query}"))[0]["request_hash"] == posted["request_hash"]


@pytest.mark.parametrize(
    ("route", "changes", "field", "remedy"),
    [
        ("price", {"model.sigma": "0,3"}, "model.sigma", "point for decimals"),
        ("price", {"model.sigma": "nan"}, "model.sigma", "such as 0.25"),
        ("price", {"model.sigma": "1e999"}, "model.sigma", "too large"),
        ("price", {"model.sigma": "6M"}, "model.sigma", "percentage"),
        ("price", {"model.sigma": "٣"}, "model.sigma", "such as 0.25"),
        ("price", {"model.sigam": "1"}, "model.sigam", "Did you mean sigma"),
        ("price", {"model.type": "sabr"}, "model.type", "black_scholes"),
        ("price", {"market.rate": ""}, "market.rate", "empty"),
        ("price", {"market.peak": "110%"}, "market.peak", "plain number"),
        ("price", {"market.peak.x": "1"}, "market.peak", "no parts"),
        ("price", {"numerics": "1"}, "numerics", "numerics.tolerance"),
        ("price", {"product.drawdown": "25"}, "product.drawdown", "0.25"),
        ("price", {"product.drawdown.log": "0.2"}, "product.drawdown.log", "one form"),
        ("price", {"product.maturity": "6Q"}, "product.maturity", "tenor"),
        ("price", {"product.max_claims": "1.5"}, "product.max_claims", "whole"),
        ("price", {"greeks": "1"}, "greeks", "true or false"),
        ("price", {"format": "xml"}, "format", "csv"),
        ("price", {"columns": "delta"}, "columns", "error_estimate"),
        ("price", {"format": "text", "numerics.grid_points": "10"}, "numerics.tolerance", "not converged"),
        ("price", {"model.type": "local_vol", "model.vols.999999999": "1"}, "model.vols", "no gaps"),
        ("price", {".".join("x" * 2000): "1"}, "x." * 40, "Unknown"),
        ("price", {f"x{index}": "1" for index in range(1001)}, "query", "POST"),
        ("grid", {}, "query", "no axis"),
        ("grid", {"market.rate": "0,05"}, "market.rate", "with a point"),
        ("grid", {"product.notional": "1,000,000"}, "product.notional", "thousands"),
        ("grid", {"product.maturity": "1,,2"}, "product.maturity", "empty item"),
        ("grid", {"product.maturity": "1,2", "model.sigma": "-1"}, "model.sigma", ""),
        ("grid", {"greeks": "true,false"}, "greeks", "market.spot"),
        (
            "grid",
            {"market.spot": "1,2", "model.sigma": "1,2", "product.maturity": "1,2"},
            "product.maturity",
            "third",
        ),
        ("grid", dict.fromkeys(("market.spot", "model.sigma"), "1," * 100 + "1"), "model.sigma", "10,000"),
        ("grid", {"product.maturity": "1,-1", "format": "text"}, "format", "product.maturity"),
    ],
)
def test_refusal_names_the_parameter_as_typed(http, route, changes, field, remedy):
    assert remedy in field_errors(http.get(f"/v1/{route}", params=QUERY | changes))[field]


def test_missing_and_repeated_parameters(http):
    assert set(field_errors(http.get("/v1/price"))) == {"market.spot", "model.type", "product.type"}
    twice = [*QUERY.items(), ("model.sigma", "0.2")]
    assert "more than once" in field_errors(http.get("/v1/price", params=twice))["model.sigma"]


def test_formats_agree(http):
    query = QUERY | {"greeks": "true", "market.peak": "110"}
    (row,) = answer_of(http.get("/v1/price", params=query))
    assert not any(isinstance(value, list | dict) for value in row.values())
    table = http.get("/v1/price", params=query | {"format": "csv"})
    (line,) = csv_rows(table.text)
    assert table.headers["content-type"].startswith("text/csv") and list(line) == list(row)
    assert float(line["delta"]) == row["delta"] < 0 and line["converged"] == "true"
    assert float(http.get("/v1/price", params=query | {"format": "text"}).text) == row["price"]
    assert (
        float(http.get("/v1/price", params=query | {"format": "text", "columns": "rho"}).text) == row["rho"]
    )


def test_axes_follow_the_url_and_match_post(http):
    axes = {"product.maturity": [0.5, 1], "model.sigma": [0.2, 0.3]}
    body = {"request": REQUEST, "axes": [{"field": name, "values": values} for name, values in axes.items()]}
    posted = answer_of(http.post("/v1/grid", json=body))["rows"]
    lists = {"product.maturity": "6M,1Y", "model.sigma": "20%, 30%"}
    rows = answer_of(http.get("/v1/grid", params=lists | QUERY | lists))
    assert rows == [row | {"warnings": ""} for row in posted]
    text = http.get("/v1/grid", params=lists | QUERY | lists | {"format": "text"}).text
    assert list(map(float, text.split("\n"))) == [row["price"] for row in posted]


def test_spot_axis_may_start_above_the_peak(http):
    rows = answer_of(http.get("/v1/grid", params=QUERY | {"market.spot": "110,100,90", "market.peak": "100"}))
    above, at, below = (row["price"] for row in rows)
    assert (
        above == pytest.approx(PRICE, abs=1e-5) and at == pytest.approx(PRICE, abs=1e-5) and below > at + 0.01
    )


def test_bad_point_keeps_its_row_and_every_row_has_every_column(http):
    bad, good = answer_of(http.get("/v1/grid", params=QUERY | {"product.maturity": "-1,1"}))
    assert list(bad) == list(good)
    assert bad["price"] is None and bad["error"].startswith("product.maturity")
    assert good["error"] is None and good["price"] == pytest.approx(PRICE, abs=1e-5)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=A1", "x;=A1", "x\n=A1", '"=A1'])
def test_text_in_a_csv_cell_is_no_formula(http, text):
    response = http.get("/v1/grid", params=QUERY | {"product.payment": f"at_event,{text}", "format": "csv"})
    cell = csv_rows(response.text)[1]["product.payment"]
    assert cell.replace("'", "") == text.strip()
    assert not any(re.match(r'[\s"]*[-=+@]', piece) for piece in re.split("[;\n]", cell))


def test_risk_rows_hold_the_whole_report(http):
    body = {"market": REQUEST["market"], "model": REQUEST["model"], "horizon": 0.5}
    posted = answer_of(http.post("/v1/risk", json=body | {"drawdowns": [0.1, 0.2], "confidence": [0.9]}))
    rows = answer_of(http.get("/v1/risk", params=RISK))
    assert [{name: row[name] for name in ("drawdown", "probability")} for row in rows] == posted["exceedance"]
    assert rows[1]["quantiles.0.tail_mean"] == posted["quantiles"][0]["tail_mean"]
    assert rows[0]["warnings"] == posted["warnings"][0]["code"]
    assert (
        float(http.get("/v1/risk", params=RISK | {"format": "text"}).text) == posted["expected_max_drawdown"]
    )


@pytest.mark.parametrize("path", ["/v1/price", "/v1/grid", "/v1/risk"])
def test_documented_example_runs(http, path):
    parameters = answer_of(http.get("/openapi.json"))["paths"][path]["get"]["parameters"]
    assert all(parameter["description"] for parameter in parameters)
    assert {"model.eta_up", "model.regimes.0.sigma", "format"} <= {each["name"] for each in parameters}
    example = {parameter["name"]: parameter["example"] for parameter in parameters if "example" in parameter}
    assert all(row["converged"] for row in answer_of(http.get(path, params=example)))


def test_bare_text_refuses_a_greek_with_a_large_error():
    row = {"converged": True, "price": 0.5, "gamma": 1.0, "greek_errors.gamma": 2.0}
    table = Table([row | {"warnings": "greek_not_converged"}], {})
    assert table.text() == "0.5"
    with pytest.raises(Problem):
        table.text(["gamma"])
