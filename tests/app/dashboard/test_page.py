"""The page in a browser. The `page` fixture also checks the console and the hosts called."""

import json
import os
import re
import subprocess
from datetime import date, timedelta

import numpy as np
import pytest

from tests.app.dashboard.page import MARKUP
from tests.app.support import KEY, PRICE, QUERY, REQUEST, SETTING, answer_of, black_scholes_call

#: With no file, this view asks for nothing, which keeps a test of the price alone quick.
QUIET = QUERY | {"view": "history"}


def price_file(heading):
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 500).cumsum())
    lines = (f"{date(2020, 1, 1) + timedelta(day)},{price!r}" for day, price in enumerate(prices.tolist()))
    return prices, "\n".join([f"Date,{heading}", *lines])


def upload(page, text):
    page["file"].set_input_files({"name": "prices.csv", "mimeType": "text/csv", "buffer": text.encode()})
    page.settle()


def test_a_simulation_is_chosen_under_numerics(page):
    page.open(QUIET | {"numerics.tolerance": "0.03"})
    page.choose("numerics.method", "simulation")
    first = page["price"].get_attribute("title")
    assert first.endswith("by simulation")
    page.type("numerics.seed", "2")
    assert page["price"].get_attribute("title") != first
    assert page.number() == pytest.approx(PRICE, abs=0.03)


def test_typing_gives_the_papers_price(page):
    page.open({})
    page.choose("product.type", "drawdown_insurance")
    for name, text in {"product.drawdown": "25%", "product.maturity": "12M", "model.sigma": "0.3"}.items():
        page[name].fill(text)
    page.type("product.notional", "")
    assert page.number() == pytest.approx(PRICE, abs=1e-5)
    assert "Converged" in page["headline"].inner_text()


def test_keys_and_dragging_move_the_price_and_greeks(page):
    page.open(SETTING | {"product.type": "european", "view": "history"})
    page.type("product.notional", "")
    page["model.sigma"].press("Shift+ArrowUp")
    page.settle()
    assert page["model.sigma"].input_value() == "35%"
    shown = page.number(), page.number("#delta .value")  # at a spot of 100, a 1% move is a move of 1
    assert shown == pytest.approx(black_scholes_call(100, 0.35, 1), abs=2e-4)
    slider = page.tab.get_by_label("Drag volatility")
    slider.drag_to(slider, target_position={"x": 0, "y": 10})
    page.settle()
    assert page.number() == pytest.approx(black_scholes_call(100, 0.05, 1)[0], abs=2e-4)


def test_error_appears_at_its_field_and_takes_the_price_away(page):
    page.open(QUIET)
    page.type("product.drawdown", "25")
    assert "write 0.25" in page.error_at("product.drawdown")
    assert page["price"].inner_text() == page.tab.inner_text("#vega .value") == "–"
    page["product.drawdown"].fill("25%")
    page.type("market.rate", "0,05")
    assert "such as 0.25" in page.error_at("market.rate")
    page.type("market.rate", "5%")
    assert page.tab.locator("[aria-invalid=true]").count() == 0
    assert page.number() == pytest.approx(PRICE, abs=1e-5)


def test_late_answer_never_overwrites_a_newer_one(page):
    page.open(QUIET)
    # Holds back a finished answer, which is too late to be cancelled.
    page.tab.evaluate("""() => {
        const read = Response.prototype.json;
        Response.prototype.json = async function () {
            Response.prototype.json = read;
            const answer = await read.call(this);
            await new Promise((resolve) => { window.release = resolve; document.body.dataset.held = "" });
            return answer;
        };
    }""")
    page["product.notional"].fill("7")
    page.tab.locator("[data-held]").wait_for()
    page.type("product.notional", "2")
    page.tab.evaluate("async () => { release(); await new Promise((resolve) => setTimeout(resolve, 500)) }")
    assert page.number() == pytest.approx(2 * PRICE, abs=2e-5)


def test_shared_address_restores_the_view(page):
    page.open(QUIET)
    page.type("product.drawdown", "log 0.2")
    page.choose("model.type", "regime_switching")
    page.type("model.regimes.1.sigma", "45%")
    page["tab-history"].press("ArrowLeft")
    page.type("horizon", "6M")
    before = page.number(), page.number("#expected-max-drawdown .value")
    link = page.copied(page["copy-link"])
    page.tab.wait_for_url(link)
    page.tab.reload()
    page.settle()
    assert (page.number(), page.number("#expected-max-drawdown .value")) == before and KEY not in link
    page.choose("model.type", "black_scholes")
    assert page["model.sigma"].input_value() == "0.3"


def test_address_with_a_field_that_does_not_apply_says_so(page):
    page.open(QUIET | {f"model.{MARKUP}": "1"})
    assert MARKUP in page["banner"].inner_text()


def test_every_model_and_product_prices_as_it_opens(page, http):
    page.open(QUIET)
    request = answer_of(http.get("/openapi.json"))["components"]["schemas"]["PriceRequest"]["properties"]
    for part in ("product", "model"):
        for name in request[part]["discriminator"]["mapping"]:
            page[f"{part}.type"].select_option(name)
            page.tab.locator("#headline[aria-busy=false]").wait_for()
            assert page.number() > 0, name
            assert page["sketch"].locator("circle.payment").count() > 0, name
            assert not re.search("undefined|NaN", page["quote"].inner_html()), name
        page["product.type"].select_option("drawdown_digital")


def test_new_model_appears_by_itself(page, http):
    document = answer_of(http.get("/openapi.json"))
    schemas = document["components"]["schemas"]
    fields = {
        "type": {"const": "novel"},
        "mean_jump": {"type": "number", "x-unit": "fraction", "examples": [0.1]},
    }
    schemas["Novel"] = {"type": "object", "title": "Novel", "properties": fields, "required": list(fields)}
    schemas["PriceRequest"]["properties"]["model"]["oneOf"].append({"$ref": "#/components/schemas/Novel"})
    page.tab.route("**/openapi.json", lambda route: route.fulfill(json=document))
    page.open(QUIET)
    with page.tab.expect_request(lambda request: "novel" in (request.post_data or "")) as sent:
        page["model.type"].select_option(label="Novel")
    assert sent.value.post_data_json["model"] == {"type": "novel", "mean_jump": 0.1}
    assert page.tab.get_by_label("Mean jump", exact=True).input_value() == "10%"


def test_curve_is_saved_and_its_curl_runs(page):
    page.open(QUERY)
    page.choose("curve.x", "model.sigma")
    assert page.tab.locator("#figure canvas").is_visible()
    saved = {float(row["model.sigma"]): float(row["price"]) for row in page.saved_rows()}
    assert saved[0.3] == pytest.approx(PRICE, abs=1e-5)
    command = page.copied(page["view"].get_by_text("Copy curl"))
    assert KEY not in command
    output = subprocess.check_output(command, shell=True, env=os.environ | {"DRAWDOWN_API_KEY": KEY})
    assert {row["model.sigma"]: row["price"] for row in json.loads(output)["rows"]} == saved
    assert float(page.saved_rows("quote")[0]["price"]) == pytest.approx(PRICE, abs=1e-5)


def test_heat_map_cell_is_the_price_that_it_selects(page):
    page.open(QUERY | {"view": "heat"})
    assert page.number(".heat [aria-current]") == pytest.approx(PRICE, abs=0.01)
    cell = page.number("#heat-1-2")
    page.press("heat-1-2")
    assert (page["product.drawdown"].input_value(), page["product.maturity"].input_value()) == ("10%", "6M")
    assert page.number() == pytest.approx(cell, abs=0.01)
    assert page.is_in_sight("#figure > .about")  # which names the axes


def test_models_side_by_side(page):
    page.open(QUERY | {"view": "models"})
    prices = {row["model"]: float(row["price"]) for row in page.saved_rows()}
    assert len(prices) == 11 and prices["black_scholes"] == pytest.approx(PRICE, abs=1e-5)
    page.press("models.kou")
    assert page.number() == pytest.approx(prices["kou"], abs=1e-5)
    assert {row["model"]: float(row["price"]) for row in page.saved_rows()} == prices


def test_law_of_the_maximum_drawdown(page):
    # Where the log price has no drift, the mean largest log drawdown is sigma · √(π T / 2).
    page.open(QUERY | {"view": "risk", "market.drift": "4.5%"})
    rows = page.saved_rows()
    depths = [0, *(-np.log1p(-float(row["drawdown"])) for row in rows)]
    mean = np.trapezoid([1, *(float(row["probability"]) for row in rows)], depths)
    assert mean == pytest.approx(0.3 * np.sqrt(np.pi / 2), abs=2e-3)
    page.type("horizon", "-1")
    assert page.error_at("horizon") and page.tab.locator("#figure canvas").count() == 0


def test_dropped_file_is_drawn_fitted_and_priced(page, http):
    prices, text = price_file("Close")
    page.open(QUERY | {"market.peak": "120"})
    page.drop(text)
    deepest = (1 - prices / np.maximum.accumulate(prices)).max()
    assert page.number("#worst .value") == pytest.approx(deepest, abs=1e-4)
    assert page["file.scale"].input_value() == "log"
    page["fit"].select_option("black_scholes")
    page.press("fit-and-price")
    assert page.tab.locator("#figure canvas").count() == 2
    fitted = answer_of(http.post("/v1/history?fit=black_scholes", content=text))
    body = REQUEST | {"market": REQUEST["market"] | fitted["market"], "model": fitted["fit"]["model"]}
    assert page.number() == pytest.approx(answer_of(http.post("/v1/price", json=body))["price"], abs=2e-5)
    assert page["market.spot"].evaluate("(box) => box.scrollWidth <= box.clientWidth")
    assert "not a market price" in page["quote-notices"].inner_text()


def test_column_name_stays_text_on_the_page_and_in_csv(page):
    page.open(QUIET)
    upload(page, price_file(MARKUP)[1])
    assert page.tab.text_content("#column-read .value") == MARKUP
    assert page.tab.locator("main img").count() == 0
    upload(page, price_file("=HYPERLINK(A1)")[1])
    assert page.saved_rows()[0]["column"] == "'=HYPERLINK(A1)"


def test_ambiguous_file_asks_at_the_option_that_settles_it(page):
    page.open(QUIET)
    upload(page, "Date,Close\n01/02/2024,100\n02/03/2024,80\n04/05/2024,90\n")
    assert page["dayfirst"].is_visible() and page.error_at("dayfirst")
    page.choose("dayfirst", "true")
    assert "2024-03-02" in page.tab.inner_text(".episodes")


def test_profits_ask_for_their_kind_and_then_for_capital(page):
    page.open(QUIET)
    upload(page, "Date,Algo\n2024-01-02,0\n2024-01-03,250\n2024-01-04,125\n2024-01-05,300\n")
    assert page["values"].is_visible() and page.error_at("values")
    page.choose("values", "pnl")
    assert page.error_at("capital")
    page["capital"].fill("1000")
    page["capital"].press("Enter")
    page.tab.locator("#worst").wait_for()
    assert page.tab.inner_text("#worst .value").startswith("10")


def test_asks_for_the_key_once_it_is_needed(page):
    page.open(QUIET, key=None)
    page["key"].fill(KEY)
    page["key"].press("Enter")
    page.tab.locator("#price-error").wait_for()
    assert page.number() == pytest.approx(PRICE, abs=1e-5)


def test_narrow_dark_page_does_not_overflow(page):
    page.tab.set_viewport_size({"width": 360, "height": 700})
    page.open(QUERY)
    page.press("theme")
    assert page.tab.get_attribute("html", "data-theme") == "dark"
    assert page.is_in_sight("#price")
    for button in (
        "tab-heat",
        "tab-models",
        "tab-risk",
        "tab-history",
        "open-market",
        "open-life",
        "tab-solve",
    ):
        page.press(button)
        assert page.tab.evaluate("document.documentElement.scrollWidth") == 360, button
