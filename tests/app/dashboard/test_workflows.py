"""The page's jobs, from a dropped file to figures that are known by other means."""

import json
import math
import os
import subprocess
from datetime import date, timedelta

import numpy as np
import pytest

from tests.app.dashboard.page import MARKUP
from tests.app.support import KEY, PRICE, QUERY, REQUEST, answer_of, black_scholes_call


def chain_file(sigma):
    """Calls and puts in the paper's market, from whose parity its rates follow."""
    lines = ["expiry,strike,type,bid,ask"]
    for days in (73, 365):
        years = days / 365
        for strike in range(80, 125, 5):
            call, _ = black_scholes_call(strike, sigma, years)
            put = call - 100 * math.exp(-0.02 * years) + strike * math.exp(-0.05 * years)
            expiry = date(2026, 1, 2) + timedelta(days)
            lines += [
                f"{expiry},{strike},{kind},{mid - 0.01},{mid + 0.01}"
                for kind, mid in (("call", call), ("put", put))
            ]
    return "\n".join(lines)


def option(page, name, text):
    page[name].fill(text)
    page[name].press("Enter")
    page.settle()


def offer_only(models, page, http):
    """Fewer fits are quicker."""
    document = answer_of(http.get("/openapi.json"))
    document["components"]["schemas"]["CalibrationRequest"]["properties"]["model_type"]["enum"] = models
    page.tab.route("**/openapi.json", lambda route: route.fulfill(json=document))


def test_market_fits_a_chain_and_prices_under_each_model(page, http):
    offer_only(models := ["black_scholes", "cev"], page, http)
    page.open(QUERY | {"view": "market", "model.sigma": "15%", "market.rate": "0", "market.drift": "9%"})
    page.record_charts()
    page.drop(chain_file(0.3), f"{MARKUP}.csv")
    assert page.error_at("date") and MARKUP in page["controls"].inner_text()
    option(page, "date", "2026-01-02")
    page.tab.evaluate("""new MutationObserver(() => (window.isStale ||= Boolean(
        document.querySelector("#panel:has(.fits) [aria-invalid=true]") && document.querySelector("progress")
    ))).observe(document.body, { childList: true, subtree: true })""")
    option(page, "spot", "100")
    assert page.tab.evaluate("isStale") is False  # a mended option is not marked while the fits run
    for model in models:
        assert page.number(f"#fit-{model} b") == pytest.approx(PRICE, abs=2e-4)
        assert page.number(f"#fit-{model} .misfit") == 0
    [[strikes, *smiles]] = page.charts()
    assert strikes == list(range(80, 125, 5)) and np.array(smiles) == pytest.approx(
        np.full((3, 9), 0.3), abs=1e-4
    )
    assert page.is_in_sight(".fits") and page.is_in_sight("#figure canvas")
    page.press("use-black_scholes")
    assert page.number() == pytest.approx(PRICE, abs=1e-4)
    assert page.number("#fit-black_scholes td:last-child") == pytest.approx(
        page.number("#vega .value"), rel=5e-3
    )
    assert page.tab.locator(".fits small").count() == 0
    page.type("market.spot", "101")
    page.press("restore-market")
    assert page["market.spot"].input_value() == "100"


def test_market_shows_a_simulated_price_with_its_error(page, http):
    offer_only(["black_scholes"], page, http)
    page.open(QUERY | {"view": "market", "numerics.method": "simulation", "numerics.tolerance": "0.02"})
    page.drop(chain_file(0.3))
    option(page, "date", "2026-01-02")
    option(page, "spot", "100")
    price, error = page.tab.locator(".fits td:nth-child(3)").inner_text().split("±")
    assert abs(float(price) - PRICE) <= float(error) + 0.005 and len(price.strip()) <= 5
    assert page.tab.locator(".fits .badge").inner_text() == "Price simulated"


def test_trade_is_replayed_marked_and_solved(page, http):
    dates = ["2026-01-02", "2026-01-09", "2026-01-14", "2026-01-16", "2026-01-23", "2026-01-30"]
    prices = [100, 104, 80, 93, 96, 94]  # the Wednesday's 80 is no fixing
    page.open(QUERY | {"view": "life", "product.drawdown": "10%"})
    page.record_charts()
    page.drop("\n".join(["Date,Close", *map("{},{}".format, dates, prices)]))
    page.tab.get_by_text("Fixing dates", exact=True).click()
    terms = {"fixings.calendar": "XNYS", "fixings.start": dates[0], "maturity": "2026-06-26"}
    for name, text in terms.items():
        page[f"product.{name}"].fill(text)
    page["product.fixings.frequency"].select_option("weekly")
    page["market.rate-form"].click()
    page["market.rate.times"].fill("3M, 2026-12-31")
    page.type("market.rate.values", "4%, 3.5%")
    assert [page.number(f"#{name} .value") for name in ("claims", "peak", "trigger")] == [1, 96, 86.4]
    [[_, closes, _, _, claims]] = page.charts()
    assert closes == [*prices, None] and claims == [None, None, None, 93, None, None, None]
    fixings = {"calendar": "XNYS", "frequency": "weekly", "start": dates[0]}
    rate = {"times": [0.25, "2026-12-31"], "values": [0.04, 0.035]}
    # The same trade, with its past told by hand.
    body = {
        "market": {"spot": 94, "peak": 96, "date": dates[-1], "rate": rate, "dividend_yield": 0.02},
        "model": REQUEST["model"],
        "product": REQUEST["product"] | {"drawdown": 0.1, "maturity": "2026-06-26", "fixings": fixings},
    }
    assert page.number() == pytest.approx(answer_of(http.post("/v1/price", json=body))["price"], abs=3e-5)
    page.press("open-curve")
    page.press("tab-risk")
    assert "by 2026-06-26, observed on weekly closes" in page["observed"].inner_text()


def test_a_trade_at_its_peak_shows_its_trigger_and_what_its_blanks_stand_for(page):
    def blanks():
        names = ("product.observations_per_year", "market.peak")
        return [page[name].get_attribute("placeholder") for name in names]

    terms = {"maturity": "2026-01-16", "fixings.calendar": "XNYS", "fixings.start": "2026-01-02"}
    page.open(QUERY | {"view": "life"} | {f"product.{name}": text for name, text in terms.items()})
    assert blanks() == ["on fixings", "spot"]
    page.record_charts()
    page.drop("Date,Close\n2026-01-02,100\n2026-01-05,119.99999451\n")
    assert blanks() == ["on fixings", "by closes"] and page.tab.inner_text("#peak .caption") == "at spot"
    [[_, _, _, trigger, _]] = page.charts()
    assert trigger == pytest.approx([None, 90, 90])  # a line needs two points
    page["product.fixings.start"].fill("")
    page["product.fixings.calendar"].fill("")
    assert blanks() == ["continuous", "spot"]


def test_a_trade_that_has_ended_says_so_and_leaves_its_peak_behind(page):
    terms = {
        "max_claims": "1",
        "maturity": "2026-01-16",
        "fixings.calendar": "XNYS",
        "fixings.start": "2026-01-02",
    }
    page.open(QUERY | {"view": "life"} | {f"product.{name}": text for name, text in terms.items()})
    page.drop("Date,Close\n2026-01-02,100\n2026-01-05,70\n2026-01-06,80\n")
    assert "Ended with 1 claim" in page["headline"].inner_text() and "70" not in page["peak"].inner_text()
    page.type("market.date", "2026-01-05")
    assert "spot is 80, but the close on 2026-01-05 is 70" in page["view-notices"].inner_text()
    page.type("market.date", "2026-01-06")
    assert not page["view-notices"].inner_text()
    page.press("open-curve")
    page.press("tab-risk")
    assert page["observed"].inner_text().endswith("closes (XNYS). It starts today, from a peak of 80.")


def test_solve_finds_the_papers_terms(page):
    page.open(
        QUERY
        | {"view": "solve", "model.sigma": "20%", "product.notional": "1M", "solve.field": "model.sigma"}
    )
    page.type("solve.price", "924,753")
    assert page.number("#solution .value") == pytest.approx(0.3, abs=1e-5)
    page.press("use-solution")
    assert page.number() == pytest.approx(1e6 * PRICE, abs=20)
    page.type("solve.price", "-5%")
    assert page.error_at("solve.price")
    page["solve.price"].fill("50%")
    page.choose("solve.field", "product.notional")
    assert "percentage of notional" in page.error_at("solve.price")


def test_solve_gives_a_level_in_log_as_a_fraction(page):
    chance = {"product.max_claims": "1", "product.payment": "undiscounted", "product.notional": "5M"}
    page.open(QUERY | chance | {"view": "solve", "product.drawdown": "log 0.2", "solve.price": "0.3"})
    page.press("use-solution")
    assert page.number() == pytest.approx(0.3, abs=1e-4)


def test_book_is_valued_and_stressed(page, tmp_path):
    text = (
        "id,underlying,quantity,type,drawdown,maturity,kind,strike\n"
        "=note,SPX,-200,drawdown_insurance,25%,1Y,,\n"
        f"{MARKUP},{MARKUP},1000,european,,6M,call,105\n"
        f"typo,SPX,1,{MARKUP},25%,1Y,,\n"
    )
    page.open(QUERY | {"view": "book", "stress.spots": "0%, 5%", "stress.vols": "0%, 10%"})
    page.tab.evaluate("""new MutationObserver(() => (window.told ||= document.querySelector("progress")?.max))
        .observe(document.body, { childList: true, subtree: true })""")
    page.drop(text, "book.csv")
    assert page.tab.evaluate("told") == 3 * (1 + 4)
    page.choose("underlying", MARKUP)
    page[f"underlyings.{MARKUP}.model.type"].select_option("heston")
    page.type(f"underlyings.{MARKUP}.model.vol_of_vol", "0")  # which leaves a constant 20%
    call, delta = black_scholes_call(105, 0.2, 0.5)
    assert page.number("#book-value .value") == pytest.approx(1000 * call - 200 * PRICE, abs=0.02)
    assert page.number(".totals tr:nth-child(2) td:nth-child(4)") == pytest.approx(1000 * delta, abs=0.2)
    # A rise takes the note's peak along, so that only the call gains.
    gain = 1000 * (1.05 * black_scholes_call(100, 0.2, 0.5)[0] - call)
    assert page.number("#stress-0-1") == pytest.approx(gain, abs=0.2)
    note, hedge, typo = page.saved_rows()
    gain = 1000 * (black_scholes_call(105, 0.3, 0.5)[0] - call)
    assert float(hedge["pnl.spot 0% vol 10%"]) == pytest.approx(gain, abs=0.02)
    assert (note["id"], typo["value"]) == ("'=note", "") and "2 of 3" in page["book-count"].inner_text()
    assert MARKUP in page.tab.inner_text(".trades") and page.tab.locator("main img").count() == 0
    assert page.is_in_sight(".heat")
    (tmp_path / "book.csv").write_text(text)
    command = page.copied(page["view"].get_by_text("Copy curl"))
    output = subprocess.check_output(
        command, shell=True, cwd=tmp_path, env=os.environ | {"DRAWDOWN_API_KEY": KEY}
    )
    assert json.loads(output)["trades"][0]["value"] == float(note["value"])


def test_book_names_its_stresses_and_says_what_it_has_not_valued(page):
    page.open(QUERY | {"view": "book", "stress.spots": "0%, 5%", "stress.vols": "10%", "underlying": "SPX"})
    heading, bad = "id,underlying,quantity,type,kind,strike,maturity\n", "B,NDX,1,european,call,-1,1Y\n"
    page.drop(heading + bad)
    assert page["book-value"].count() == 0 and "strike" in page.tab.inner_text(".trades")
    page.drop(heading + "A,SPX,-1,european,call,100,1Y\n" + bad)
    assert page.tab.locator(".totals tr", has_text="NDX").locator(".number").first.inner_text() == "–"
    assert page.tab.locator(".heat th").all_inner_texts() == ["Spot 0%", "Spot +5%", "Vol +10 pts"]
    assert page.tab.inner_text("#worst-stress .caption") == "Spot +5% · Vol +10 pts"
    page.press("open-life")
    page.type("model.sigma", "20%")
    page.press("open-book")
    page.press("copy-ticket")
    assert "that the ticket had earlier: NDX." in page["view-notices"].inner_text()


def test_book_replays_an_underlyings_closes(page):
    page.open(QUERY | {"view": "book", "stress.spots": "0%", "stress.vols": "0%"})
    page.drop(
        "id,underlying,quantity,type,drawdown,payment,fixings.dates\n"
        'won,BRK.B,100,drawdown_digital,10%,at_maturity,"2026-01-02,2026-01-05,2027-01-05"\n'
    )
    closes = {
        "name": "b.csv",
        "mimeType": "text/csv",
        "buffer": b"Date,Close\n2026-01-02,50\n2026-01-05,40\n",
    }
    page["underlyings.BRK.B.history"].set_input_files(closes)
    page.settle()
    assert page.number("#book-value .value") == pytest.approx(100 * math.exp(-0.05), abs=1e-3)


def test_track_record_gives_episodes_laws_and_odds(page):
    returns = np.expm1(np.random.default_rng(2).normal(0.005, 0.03, 120))
    rows = (
        f"{2010 + month // 12}-{month % 12 + 1:02}-28,{value!r}"
        for month, value in enumerate(returns.tolist())
    )
    page.open({"view": "record", "record.drift": "0"})
    page.record_charts()
    page.drop("\n".join([f"Date,{MARKUP} return", *rows]))
    values = np.cumprod([1, *(1 + returns)])
    deepest = (1 - values / np.maximum.accumulate(values)).max()
    assert page.number("#worst .value") == pytest.approx(deepest, abs=1e-4)
    assert page.number(".episodes tr:first-child b") == pytest.approx(deepest, abs=1e-4)
    # With no drift, the peak at a stop of 10% has a power law, whatever the volatility.
    assert page.number("#odds .value") == pytest.approx(1.1**-10, abs=1e-3)
    sigma = np.log1p(returns).std()
    steps = np.random.default_rng(3).normal(-(sigma**2) / 2, sigma, (100_000, 12))
    depths = np.maximum.accumulate(np.maximum(steps.cumsum(axis=1), 0), axis=1) - steps.cumsum(axis=1)
    assert page.number("#expected-max-drawdown .value") == pytest.approx(
        -np.expm1(-depths.max(axis=1)).mean(), abs=2e-3
    )
    spells = np.lib.stride_tricks.sliding_window_view(depths > 0, 6, axis=1).all(axis=2).any(axis=1)
    _, [months, chances] = page.charts()
    assert page.number("#under-water .value") == pytest.approx(spells.mean(), abs=6e-3)
    assert chances[months.index(6)] == pytest.approx(spells.mean(), abs=6e-3)
    assert MARKUP in page["record-fit"].inner_text() and page.tab.locator("main img").count() == 0
    assert page.is_in_sight("#odds") and page.is_in_sight(".episodes")
    assert "takes your 0% instead" in page["record-fit"].inner_text()
    page.type("record.limit", "6M")
    assert "within 6 months" in page["odds"].inner_text()
    page["record.limit"].fill("")
    page.type("record.stop", "150%")
    assert page.error_at("record.stop")
    page.type("record.stop", "5%")
    page.press("open-odds")
    assert page.number() == pytest.approx(1.1**-20, abs=1e-4)


def test_record_too_short_to_fit_keeps_its_episodes(page):
    page.open({"view": "record"})
    page.drop("Date,Close\n2024-01-02,100\n2024-01-03,80\n2024-01-04,90\n")
    assert page.number(".episodes b") == 0.2 and "No outlook" in page["view-notices"].inner_text()


def test_an_intraday_episode_has_its_times_and_its_part_of_a_day(page):
    page.open({"view": "record"})
    times = [f"2024-01-0{day} {hour}:00" for day in (2, 3, 4, 5) for hour in (10, 13, 16)]
    prices = [100, 99, 98, 99, 98, 97, 98, 97, 99, 98, 96, 101]
    page.drop("\n".join(["Date,Close", *map("{},{}".format, times, prices)]))
    assert page.tab.inner_text("#longest .value") == "3.3 days"
    cells = page.tab.locator(".episodes td").all_inner_texts()
    assert cells[2] == "2024-01-02 10:00" and float(cells[-1]) == pytest.approx(3 / 24, abs=0.006)
