"""A link copied from the released page still asks for what it did."""

import os
import shutil

import pytest

IS_BROWSER_REQUIRED = os.environ.get("DRAWDOWN_REQUIRE_BROWSER") == "1"

SETTING = "market.spot=120&market.rate=4%25&market.peak=125&model.type=black_scholes&model.sigma=0.35"
CONTRACT = f"{SETTING}&product.type=drawdown_digital&product.drawdown=log+0.3&product.maturity=6M"
MARKET, MODEL = {"spot": 120, "rate": 0.04, "peak": 125}, {"type": "black_scholes", "sigma": 0.35}
PRICE = {
    "market": MARKET,
    "model": MODEL,
    "product": {"type": "drawdown_digital", "drawdown": {"log": 0.3}, "maturity": 0.5},
}
HEAT = (
    "view=heat&heat.rows=model.sigma&heat.columns=product.maturity&heat.show=delta"
    "&heat.values.model.sigma=20%25,40%25&heat.values.product.maturity=3M,1Y"
)
HEAT_AXES = [
    {"field": "model.sigma", "values": [0.2, 0.4]},
    {"field": "product.maturity", "values": [0.25, 1]},
]
CURVE = "view=curve&curve.x=model.sigma&curve.from.model.sigma=0.21&curve.to.model.sigma=0.41"
SHELF = "view=models&models.cev.type=cev&models.cev.sigma=0.27&models.cev.beta=-0.4"

#: For each address, a route that the page calls, and a part of what it sends there.
LINKS = {
    "contract": (f"#{CONTRACT}", "price", PRICE),
    "flat query": (f"?{CONTRACT.replace('drawdown=log+', 'drawdown.log=')}", "price", PRICE),
    "curve": (f"#{CONTRACT}&{CURVE}", "grid", {"axes": [{"field": "model.sigma", "values": [0.21, 0.41]}]}),
    "heat": (f"#{CONTRACT}&{HEAT}", "grid", {"request": {"greeks": True}, "axes": HEAT_AXES}),
    "risk": (
        f"#{CONTRACT}&view=risk&horizon=3M&confidence=0.9",
        "risk",
        {"market": MARKET, "model": MODEL, "horizon": 0.25, "confidence": [0.9]},
    ),
    "models": (f"#{CONTRACT}&{SHELF}", "", {"model": {"type": "cev", "sigma": 0.27, "beta": -0.4}}),
}


def holds(whole, part):
    if isinstance(part, dict):
        return isinstance(whole, dict) and all(holds(whole.get(name), part[name]) for name in part)
    if isinstance(part, list):
        return isinstance(whole, list) and all(any(holds(item, wanted) for item in whole) for wanted in part)
    return whole == part


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if IS_BROWSER_REQUIRED else pytest.skip)("No chromium on PATH to open the page in.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.mark.parametrize(("address", "route", "part"), LINKS.values(), ids=LINKS)
def test_a_link_asks_for_the_same(browser, http, address, route, part):
    def is_wanted(request):
        if request.method != "POST" or f"/v1/{route}" not in request.url:
            return False
        body = request.post_data_json
        return any(holds(each, part) for each in body.get("requests", [body]))

    with browser.new_page() as page:
        page.route("**/v1/**", lambda call: call.abort())  # the requests are enough
        with page.expect_request(is_wanted, timeout=60_000):
            page.goto(str(http.base_url.join(f"/{address}")))
        assert "left out" not in page.inner_text("body")


def test_a_link_opens_the_view_of_a_price_file(browser, http):
    with browser.new_page() as page:
        page.goto(str(http.base_url.join(f"/#{CONTRACT}&view=history")))
        assert page.get_by_role("tab", selected=True).inner_text(timeout=60_000) == "Price file"
