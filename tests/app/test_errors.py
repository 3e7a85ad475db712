"""Bad input gets a problem document that names the field as it was typed; our own faults get a logged 500."""

import dataclasses
import json
import math

import pytest

import solvers
from app import limits
from tests.app.support import KOU, REQUEST, changed, field_errors, problem

pytestmark = pytest.mark.anyio

TEXT = json.dumps(REQUEST)


def regimes(second):
    return {
        "type": "regime_switching",
        "regimes": [REQUEST["model"], second],
        "generator": [[-1, 1], [1, -1]],
    }


@pytest.mark.parametrize(
    ("changes", "field", "remedy"),
    [
        ({"product.drawdown": 25}, "product.drawdown", "0.25"),
        ({"product.drawdown": "25%"}, "product.drawdown", "0.25"),
        ({"product.drawdown": {"log": "a"}}, "product.drawdown.log", "number"),
        ({"product.drawdown": {"log": -1}}, "product.drawdown.log", "between"),
        ({"product.drawdown": {}}, "product.drawdown.log", "required"),
        ({"product.maturity": True}, "product.maturity", "number"),
        ({"product.maturity": None}, "product.maturity", "number"),
        ({"product.recovery": 1}, "product.recovery", "true or false"),
        ({"product.max_claims": 1.5}, "product.max_claims", "whole"),
        ({"product.max_claims": True}, "product.max_claims", "whole"),
        ({"product.max_claims": 1e300}, "product.max_claims", "1000"),
        ({"product.payment": "later"}, "product.payment", "at_maturity"),
        ({"product.maturty": 1}, "product.maturty", "Did you mean maturity?"),
        ({"product.drawdown_insurance": 1}, "product.drawdown_insurance", "Unknown"),
        ({"product.notional": 0}, "product.notional", "above 0"),
        ({"model.type": "sabr"}, "model.type", "black_scholes"),
        ({"model": {"sigma": 0.2}}, "model.type", "kou"),
        ({"model": "kou"}, "model", "object"),
        ({"model": {**KOU, "eta_up": 0.9}}, "model.eta_up", "finite mean"),
        ({"model": {"type": "local_vol", "prices": [1, 2], "vols": [0.2, "a"]}}, "model.vols.1", "number"),
        ({"model": {"type": "local_vol", "prices": [1] * 501, "vols": [0.2]}}, "model.prices", "500"),
        ({"model": regimes({**KOU, "eta_up": 0.9})}, "model.regimes.1.eta_up", "finite mean"),
        ({"model": regimes({**KOU, "eta_up": "a"})}, "model.regimes.1.eta_up", "number"),
        ({"model": regimes({**KOU, "beta": -1})}, "model.regimes.1", "cannot depend on the price"),
        ({"model": regimes({"type": "cev"})}, "model.regimes.1.type", "merton"),
        ({"market.peak": 90}, "market.peak", "below spot"),
        ({"market.spot": -1}, "market.spot", "above 0"),
        ({"numerics.grid_points": 10**6}, "numerics.grid_points", "between"),
        ({"greeks": "yes"}, "greeks", "true or false"),
    ],
)
async def test_bad_field(client, changes, field, remedy):
    errors = field_errors(await client.post("/v1/price", json=changed(changes)))
    assert list(errors) == [field]
    assert remedy in errors[field]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"q": {"re": "a"}}, "quantity.q.re"),
        ({"q": True}, "quantity.q"),
        ({"q": -1}, "quantity.q"),
        ({"n": "some"}, "quantity.n"),
        ({"n": 1.5}, "quantity.n"),
        ({"payoff": {"type": "put"}}, "quantity.payoff.strike"),
        ({"payoff": {"type": "log"}}, "quantity.payoff.type"),
    ],
)
async def test_bad_field_of_a_quantity(client, changes, field):
    quantity = {"type": "nth_drawdown", "drawdown": 0.2, "q": 1, "n": 2, **changes}
    request = {"market": REQUEST["market"], "model": KOU, "quantity": quantity}
    assert list(field_errors(await client.post("/v1/quantity", json=request))) == [field]


@pytest.mark.parametrize(
    ("body", "field", "remedy"),
    [
        (TEXT.replace("0.3", "NaN"), "model.sigma", "finite"),
        (TEXT.replace("0.3", "-Infinity"), "model.sigma", "finite"),
        (TEXT.replace("0.3", "1e999"), "model.sigma", "finite"),
        (TEXT.replace("0.3", "9" * 5000), "model.sigma", "finite"),
        (TEXT.replace("0.3", '0.3, "sigma": 0.2'), "model.sigma", "more than once"),
        (TEXT.replace("0.3", '0.3, "type": "cev"'), "model.type", "more than once"),
        (TEXT.replace("0.3", '0.3, "\\ud800": 1'), "model", "Unicode"),
        (TEXT.replace("0.3", "0.3" + "".join(f', "x{n}": 1' for n in range(99))), "model", "limit"),
        (TEXT.replace("0.3", "[" * 100 + "]" * 100), "body", "nested"),
        ("[" * 100_000, "body", "nested"),
        (("[" * 100_000).encode("utf-16"), "body", "nested"),
        (TEXT[:-1], "body", "line 1"),
        (TEXT.encode().replace(b"black", b"\xff"), "body", "UTF-8"),
        ("", "body", "empty"),
        ("[]", "body", "object"),
        ("null", "body", "object"),
    ],
    ids=lambda value: repr(value[-25:]),
)
async def test_bad_json(client, body, field, remedy):
    assert remedy in field_errors(await client.post("/v1/price", content=body))[field]


async def test_brackets_in_text_are_not_nesting(client):
    errors = field_errors(await client.post("/v1/price", json=changed({"model.type": '\\"' + "[" * 100})))
    assert list(errors) == ["model.type"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_files_saved_on_windows_are_read(client, encoding):
    assert (await client.post("/v1/price", content=TEXT.encode(encoding))).status_code == 200


async def test_unknown_path_and_method(client):
    problem(await client.get("/v1/nothing"), 404)
    response = await client.delete("/v1/batch")
    problem(response, 405)
    assert response.headers["allow"] == "POST"


async def test_declared_size_is_refused(client):
    problem(await client.post("/v1/price", content=b" " * (limits.BODY_BYTES + 1)), 413)


async def test_chunked_body_is_refused_before_its_end(client):
    sent = []

    async def endless():
        while True:
            sent.append(65536)
            yield b" " * 65536

    problem(await client.post("/v1/price", content=endless()), 413)
    assert sum(sent) == limits.BODY_BYTES + 65536


async def test_body_of_too_many_values_is_refused(client):
    problem(
        await client.post("/v1/batch", content=b'{"requests":[' + b"{}," * limits.JSON_VALUES + b"{}]}"), 413
    )


async def test_large_bodies_share_one_buffer(client, monkeypatch):
    monkeypatch.setattr(limits, "BUFFERED_BYTES", 50_000)
    problem(await client.post("/v1/price", content=TEXT + " " * 60_000), 503)
    for _ in range(3):  # each gives its share back
        assert (await client.post("/v1/price", content=TEXT + " " * 40_000)).status_code == 200


@pytest.mark.parametrize("fault", ["raises", "nan"])
async def test_solver_fault_is_a_logged_500_and_is_not_cached(client, monkeypatch, caplog, fault):
    price = solvers.price

    def faulty(*arguments):
        if fault == "raises":
            raise ValueError("an inner detail")
        return dataclasses.replace(price(*arguments), price=math.nan)

    with monkeypatch.context() as patch:
        patch.setattr(solvers, "price", faulty)
        response = await client.post("/v1/price", json=REQUEST)
    assert "inner detail" not in problem(response, 500)["detail"]
    assert response.headers["x-request-id"]
    assert [record.exc_info[0] for record in caplog.records if record.exc_info] == [ValueError]
    assert (await client.post("/v1/price", json=REQUEST)).json()["cached"] is False
