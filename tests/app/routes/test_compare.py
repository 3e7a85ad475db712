import csv
from functools import partial
from unittest.mock import Mock

import pytest

import drawdown_pricer as dp
from app.routes.calibrate import SURFACE
from app.schemas import comparison
from app.schemas.calibration import MODEL_TYPES
from tests.app.support import field_errors, service_client
from tests.solvers.market.files import answer

PATH = "/v1/compare"
DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
REQUEST = SURFACE | {"product": DIGITAL, "model_types": ["black_scholes", "cev", "heston"]}


def test_each_model_is_as_calibrate_and_price_give_it_and_is_cached_by_itself(service):
    found = answer(service.post(PATH, json=REQUEST))
    assert [each["model"]["type"] for each in found["results"]] == ["heston", "cev", "black_scholes"]
    for each in found["results"]:
        fit = answer(service.post("/v1/calibrate", json=SURFACE | {"model_type": each["model_type"]}))
        request = {"market": fit["market"], "model": fit["model"], "product": DIGITAL}
        priced = answer(service.post("/v1/price", json=request))
        assert (each["model"], each["rmse"], each["price"]) == (fit["model"], fit["rmse"], priced["price"])
    assert not found["cached"]
    assert answer(service.post(PATH, json=REQUEST)) == found | {"cached": True}
    one = answer(service.post(PATH, json=REQUEST | {"model_types": ["cev"]}))
    assert one["cached"] and one["request_hash"] != found["request_hash"]
    assert not answer(service.post(PATH, json=REQUEST, headers={"Cache-Control": "no-cache"}))["cached"]


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
def test_a_models_smile_gives_its_european_prices(service, objective):
    request = REQUEST | {"objective": objective, "model_types": ["cev"]}
    [found] = answer(service.post(PATH, json=request))["results"]

    def call(model, quote):
        product = {
            "type": "european",
            "kind": "call",
            "strike": quote["strike"],
            "maturity": quote["maturity"],
        }
        body = {"market": SURFACE["market"], "model": model, "product": product}
        return answer(service.post("/v1/price", json=body))["price"]

    for quote, vol, residual in zip(
        SURFACE["quotes"], found["implied_vols"], found["residuals"], strict=True
    ):
        price, quoted = (
            call({"type": "black_scholes", "sigma": each}, quote) for each in (vol, quote["implied_vol"])
        )
        assert price == pytest.approx(call(found["model"], quote), abs=1e-4)
        expected = price - quoted if objective == "price" else vol - quote["implied_vol"]
        assert residual == pytest.approx(expected, abs=1e-6)


def test_all_models_are_compared_by_default_and_failures_come_last(service):
    results = answer(
        service.post(PATH, json=SURFACE | {"product": DIGITAL, "quotes": SURFACE["quotes"][:2]})
    )["results"]
    assert sorted(each["model_type"] for each in results) == sorted(MODEL_TYPES)
    assert [each["model_type"] for each in results[:2]] == ["cev", "black_scholes"]
    assert all(each["error"]["errors"][0]["field"] == "quotes" for each in results[2:])


@pytest.mark.anyio
async def test_a_fault_of_ours_in_one_model_loses_no_other(monkeypatch):
    def failing(function, faulty, first, model_type, *others):
        return 1 / 0 if model_type == faulty else function(first, model_type, *others)

    monkeypatch.setattr(comparison, "fit_of", partial(failing, comparison.fit_of, "heston"))
    monkeypatch.setattr(comparison, "price_under", partial(failing, comparison.price_under, "cev"))
    async with service_client(cores=1) as client:
        good, *bad = answer(await client.post(PATH, json=REQUEST))["results"]
    assert good["converged"] and [each["error"]["status"] for each in bad] == [500, 500]


@pytest.mark.anyio
async def test_another_contract_keeps_the_fits_and_another_market_does_not(monkeypatch):
    monkeypatch.setattr(comparison, "fit_of", fit_of := Mock(wraps=comparison.fit_of))
    request = REQUEST | {"model_types": ["nig"]}
    other = {"product": DIGITAL | {"drawdown": 0.3}, "market": SURFACE["market"] | {"peak": 110}}
    async with service_client(cores=1) as client:
        await client.post(PATH, json=request)
        [kept] = answer(await client.post(PATH, json=request | other))["results"]
        assert fit_of.call_count == 1
        await client.post(PATH, json=request | {"market": SURFACE["market"] | {"rate": 0.04}})
        assert fit_of.call_count == 2
    [direct] = dp.compare(**request | other).results
    assert (kept["price"], kept["smile_vega"]) == (direct.price, direct.smile_vega)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"model_types": ["local_vol"]}, "model_types.0"),
        ({"model_types": []}, "model_types"),
        ({"product": DIGITAL | {"drawdown": 20}}, "product.drawdown"),
        ({"quotes": [{"maturity": 1, "strike": 100, "implied_vol": 20}]}, "quotes.0.implied_vol"),
        ({"market": {"spot": 100, "drift": 0.1}}, "market.drift"),
    ],
)
def test_refusals(service, change, field):
    assert list(field_errors(service.post(PATH, json=REQUEST | change))) == [field]


def test_a_fit_whose_valley_is_flat_still_has_a_smile_vega(service, shared):
    """On the SPX, Kou's upward jumps vanish, and only the rate of the downward ones is determined."""
    rows = csv.DictReader((shared / "options/spx-2002-04-18.csv").read_text().splitlines())
    quotes = [{name: cell if name == "kind" else float(cell) for name, cell in row.items()} for row in rows]
    market = {"spot": 1124.47, "rate": 0.019, "dividend_yield": 0.012}
    request = REQUEST | {"market": market, "quotes": quotes, "objective": "price", "model_types": ["kou"]}
    [kou] = answer(service.post(PATH, json=request))["results"]
    # From new calibrations to every implied volatility ± 0.001.
    assert abs(kou["smile_vega"] - 3.3783) <= kou["smile_vega_error"] < 0.02
