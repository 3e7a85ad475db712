"""What the page says is priced, and the units that it says it in."""

import math
from statistics import NormalDist

import pytest

from tests.app.support import PRICE, QUERY, SETTING, black_scholes_call

QUIET = {"view": "history"}
#: The limits of the paper's tables under Black–Scholes.
TABLES = {
    "Table 1: a fall before a rise": 0.567732,
    "Table 2: time below a price": 0.903381,
    "Table 3: time in a drawdown": 0.577700,
    "Table 4: insurance": PRICE,
    "Table 5: insurance with recovery": 0.68014,
}


def test_presets_say_what_they_price(page):
    page.open(QUIET)
    for title, value in TABLES.items():
        page.choose("preset", title)
        assert page.number() == pytest.approx(value, abs=2e-5), title
    page.choose("preset", "A crash note")
    assert page["sentence"].inner_text() == (
        "Pays 5,000,000 if the price falls 30% from its peak within 1 year, observed 252 times a year."
    )
    page.choose("preset", "A funded account")
    page.type("market.drift", "0")
    page.type("product.notional", "1M")
    assert page["sentence"].inner_text().startswith("The chance that the price reaches 53,000 before it hits")
    assert page["price"].inner_text().endswith("%")
    assert page.number() == pytest.approx(2 / (3 * math.e), abs=1e-5)  # that of any martingale


def test_money_and_greeks_are_in_a_desks_units(page):
    call = {"product.type": "european", "product.kind": "call", "product.strike": "200"}
    page.open(SETTING | QUIET | call | {"product.maturity": "1", "market.spot": "200"})
    price, delta = black_scholes_call(100, 0.3, 1)
    for text, notional in {"5M": 5e6, "1,000,000": 1e6}.items():
        page.type("product.notional", text)
        assert page.number() == pytest.approx(2 * notional * price, rel=1e-5)
    assert f"{price:.3f}% of spot" in page["headline"].inner_text()
    normal = NormalDist()
    vega = 200 * math.exp(-0.02) * normal.pdf(0.25)
    bond = 200 * math.exp(-0.05) * normal.cdf(-0.05)
    theta = -0.15 * vega - 0.05 * bond + 0.02 * 200 * delta
    gamma = vega / (0.3 * 200**2)
    desk = {
        "delta": 2 * delta,
        "gamma": 4 * gamma,
        "vega": vega / 100,
        "theta": theta / 365,
        "rho": bond / 1e4,
    }
    for name, value in desk.items():
        assert page.number(f"#{name} .value") == pytest.approx(1e6 * value, rel=2e-3), name
    page.type("product.notional", "1,00")
    assert "1,000,000" in page.error_at("product.notional")


def test_maximum_drawdown_follows_the_tickets_observations(page):
    page.open({"view": "risk"})
    page.choose("preset", "A fund's stop")
    assert "12 times a year" in page["observed"].inner_text()
    law = {float(row["drawdown"]): float(row["probability"]) for row in page.saved_rows()}
    assert law[0.1] == pytest.approx(page.number(), abs=1e-4)


def test_a_lists_caption_says_how_it_is_read(page):
    page.open(QUERY | QUIET | {"market.date": "2026-01-02"})
    page.press("market.rate-form")
    captions = [
        ("times", "2026-06-30, 2026-12-31", "dates"),
        ("times", "3M, 2026-12-31", ""),
        ("times", "0.5, 1", "years"),
        ("values", "4%, 3.5", "to 350%"),
        ("values", "4%, 3.5%", "a year"),
    ]
    for name, text, caption in captions:
        page[f"market.rate.{name}"].fill(text)
        assert page.tab.locator(f'[id="market.rate.{name}"] + .unit').inner_text() == caption


def test_a_list_with_thousands_marks_is_refused(page):
    page.open(QUERY | {"view": "heat", "heat.rows": "market.spot", "heat.values.market.spot": "3,900, 4,100"})
    assert "3900" in page.error_at("heat.values.market.spot")


def test_a_grid_over_drifts_is_not_called_a_price(page):
    axes = {
        "heat.rows": "market.drift",
        "heat.values.market.drift": "3%",
        "heat.values.product.maturity": "1",
    }
    page.open(QUERY | axes | {"view": "heat"})
    assert page.number("#heat-0-0") == pytest.approx(PRICE, abs=1e-4)
    assert page.tab.inner_text("#figure > .about").startswith("Real-world value by")


def test_on_a_phone_the_tabs_keep_one_row_and_a_grids_caption_is_whole(page):
    page.tab.set_viewport_size({"width": 390, "height": 800})
    page.open(QUERY | {"view": "heat", "heat.values.product.drawdown": "25%", "product.notional": "5M"})
    tabs = [tab.bounding_box() for tab in page.tab.get_by_role("tab").all()]
    assert len({box["y"] for box in tabs}) == 1
    for box in (tabs[-1], page.tab.get_by_text("Press a cell").bounding_box()):
        assert box["x"] + box["width"] <= 390


def test_curve_on_a_log_scale_and_in_a_frame(page):
    page.open(QUERY | {"view": "curve"})
    page.record_charts()
    page.choose("curve.scale", "log")
    [[drawdowns, prices]] = page.charts()
    assert prices[drawdowns.index(0.5)] < PRICE < prices[0]
    markup = page.copied(page["embed"])
    page.tab.set_viewport_size({"width": 720, "height": 640})
    page.tab.goto(markup.split('"')[1].replace("&amp;", "&"))
    page["ticket"].wait_for(state="hidden")
    page.settle()
    assert page.number() == pytest.approx(PRICE, abs=1e-5) and page.is_in_sight("#figure canvas")
