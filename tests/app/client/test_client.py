import datetime
import re
import subprocess
import sys
import time
from email.utils import formatdate
from typing import get_args, get_type_hints

import httpx
import numpy as np
import pytest

from app.client import Client, InvalidRequest, ServiceError, Unavailable, Unreachable, requests
from app.flat.fields import fields_of
from app.schemas.calibration import Quote
from app.schemas.history import HistoryQuery
from app.schemas.requests import PriceRequest
from tests.app.support import KEY, PRICE, REQUEST, black_scholes_call
from tests.support import ROOT

MARKET, MODEL = REQUEST["market"], REQUEST["model"]


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url, KEY) as client:
        yield client


def test_price_and_greeks(client):
    call = {"type": "european", "kind": "call", "strike": np.float32(105), "maturity": np.int64(1)}
    quote = client.price(MARKET, MODEL, call, greeks=True)
    assert (quote.price, quote.greeks.delta) == pytest.approx(black_scholes_call(105, 0.3, 1), abs=1e-4)


@pytest.mark.parametrize("sigma", [-1, float("nan")])
def test_field_errors_are_raised(client, sigma):
    with pytest.raises(InvalidRequest, match=r"model\.sigma") as caught:
        client.price(MARKET, MODEL | {"sigma": sigma}, REQUEST["product"])
    assert list(caught.value.errors) == ["model.sigma"] and caught.value.request_id


def test_a_book_from_a_list_or_a_file(client):
    underlyings = {"X": {"market": MARKET, "model": MODEL}}
    trades = [{"id": "a", "underlying": "X", "quantity": -2, "product": REQUEST["product"]}, {"id": "b"}]
    file = b"id,underlying,quantity,type,drawdown,maturity\na,X,-2,drawdown_insurance,25%,1Y\nb\n"
    for book in (client.book(underlyings, trades), client.book(underlyings, file)):
        assert book.total.value == pytest.approx(-2 * PRICE, abs=1e-4) and not book.total.complete
        assert book.trades[1].error["status"] == 422


def test_solve(client):
    found = client.solve(MARKET, MODEL | {"sigma": 0.2}, REQUEST["product"], "model.sigma", PRICE, (0.1, 0.5))
    assert (found.value, found.result.price) == pytest.approx((0.3, PRICE), abs=1e-5)


def test_wrong_key(server):
    with (
        Client(server.url, "other") as client,
        pytest.raises(ServiceError, match="401: Send a valid API key"),
    ):
        client.price(**REQUEST)


def test_batch_and_grid(client):
    good, bad = client.batch([REQUEST, REQUEST | {"market": {"spot": -1}}])
    assert good.price == pytest.approx(PRICE, abs=1e-5) and list(bad.errors) == ["market.spot"]
    rows = client.grid(REQUEST, {"product.notional": np.array([1, 2])})
    assert [row["price"] for row in rows] == pytest.approx([PRICE, 2 * PRICE], abs=2e-5)
    assert client.grid(REQUEST, {"product.notional": {1, 2}}) == rows


def test_risk_and_quantity(client):
    risk = client.risk(MARKET, MODEL, 1, drawdowns=np.array([0.25]))
    chance = client.price(MARKET, MODEL, REQUEST["product"] | {"max_claims": 1, "payment": "undiscounted"})
    assert risk.exceedance[0].probability == pytest.approx(chance.price, abs=2e-5)
    # Taylor's formula, where the log price has no drift.
    quantity = {"type": "drawdown_time", "drawdown": {"log": 0.2}, "q": 1 + 2j}
    value = client.quantity({"spot": 1, "rate": 0.045}, MODEL, quantity).value
    assert value == pytest.approx(1 / np.cosh(0.2 * np.sqrt(2 * (1 + 2j)) / 0.3), abs=1e-5)


def test_market_data_goes_back_into_price(client, tmp_path):
    quotes = [{"maturity": 1, "strike": strike, "implied_vol": 0.3} for strike in (90, 110)]
    found = client.calibrate(MARKET, "black_scholes", quotes)
    assert client.price(found.market, found.model, REQUEST["product"]).price == pytest.approx(PRICE, abs=1e-4)
    file = tmp_path / "prices.csv"
    file.write_text("Date,Close\n01/02/2024,100\n02/02/2024,80\n05/02/2024,90\n")
    history = client.history(file, dayfirst=True)
    assert history.max_drawdown == pytest.approx(0.2) and history.episodes[0].trough_date == "2024-02-02"
    account = client.history(file, dayfirst=True, values="pnl", capital=900, end=datetime.date(2024, 2, 2))
    assert (account.values, account.end, account.max_drawdown) == ("pnl", "2024-02-02", pytest.approx(0.02))


def test_a_chain_goes_into_a_comparison(client):
    file = b"expiry,strike,implied_vol\n2025-05-13,90,0.3\n2025-05-13,110,0.3\n"
    rates = {name: MARKET[name] for name in ("rate", "dividend_yield")}
    chain = client.quotes(file, spot=100, date=datetime.date(2024, 5, 13), **rates)
    found = client.compare(
        chain.market, chain.quotes, REQUEST["product"], model_types=["kou", "black_scholes"]
    )
    fitted, failed = found.results
    assert fitted.price == pytest.approx(PRICE, abs=1e-4) and fitted.smile_vega > 0
    assert (failed.model_type, failed.error["status"]) == ("kou", 422)


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr("app.client.http.time.sleep", waits.append)
    return waits


def scripted(*answers, **options):
    queue = list(answers)
    return Client(transport=httpx.MockTransport(lambda request: queue.pop(0)), **options)


def busy(after, status=503):
    return httpx.Response(status, headers={"Retry-After": after})


def test_waits_as_long_as_it_is_told(waits):
    date = formatdate(time.time() + 30, usegmt=True)
    assert scripted(busy("2"), busy(date, 429), httpx.Response(200, json={"results": []})).batch([]) == []
    assert waits[0] == 2 and 20 < waits[1] <= 30


@pytest.mark.parametrize(
    ("answers", "expected"), [([busy("1")] * 3, [1, 1]), ([busy("3600")], []), ([busy("soon")], [])]
)
def test_gives_up(waits, answers, expected):
    with pytest.raises(Unavailable):
        scripted(*answers, retries=2).batch([])
    assert waits == expected


@pytest.mark.parametrize("status", [200, 502])
def test_answer_from_something_else(status):
    with pytest.raises(ServiceError) as caught:
        scripted(httpx.Response(status, text="<html>")).batch([])
    assert caught.value.status == status


def test_no_answer():
    def refuse(request):
        raise httpx.ConnectError("refused")

    with pytest.raises(Unreachable, match="refused"):
        Client(transport=httpx.MockTransport(refuse)).batch([])


def test_request_types_match_the_schemas():
    """If not, run `python -m app.schemas.client_types`. A new model or product may wait for its type."""
    parts = fields_of(PriceRequest).parts
    pairs = [(requests.Market, parts["market"].about), (requests.Numerics, parts["numerics"].about)]
    pairs += [(requests.Quote, Quote.model_json_schema())]
    pairs += [(requests.HistoryOptions, HistoryQuery.model_json_schema())]
    for union, part in ((requests.Model, "model"), (requests.Product, "product")):
        typed = {tag: each for each in get_args(union) for tag in get_args(get_type_hints(each)["type"])}
        pairs += [(each, parts[part].variants[tag].about) for tag, each in typed.items()]
    for typed, schema in pairs:
        assert set(get_type_hints(typed)) == set(schema["properties"]), typed
        assert typed.__required_keys__ == set(schema.get("required", ())), typed


def test_manual_example_runs_without_the_solvers(server):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    code = re.search(r"```python\n(from drawdown_pricer import Client.*?)```", page, re.DOTALL)[1]
    code = code.replace('"http://127.0.0.1:8000"', f"{server.url!r}, {KEY!r}")
    code += "import sys; print({'solvers', 'numba', 'numpy', 'fastapi'} & set(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).splitlines()
    assert printed[0].startswith("0.9247") and "write 0.25" in printed[1] and printed[2] == "set()"
