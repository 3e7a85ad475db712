import csv
import json

import numpy as np
import pytest

from app.schemas.calibration import CalibrationResult
from solvers.market.calibration import FAMILIES, MAX_QUOTES
from tests.app.support import field_errors
from tests.solvers.market.files import answer, digital

PATH = "/v1/calibrate"
QUOTES = [
    {"maturity": maturity, "strike": strike, "implied_vol": vol}
    for maturity, vols in {0.25: (0.29, 0.245, 0.2, 0.175), 1: (0.25, 0.23, 0.212, 0.198)}.items()
    for strike, vol in zip((80, 90, 100, 110), vols, strict=True)
]
REQUEST = {"market": {"spot": 100, "rate": 0.03}, "model_type": "nig", "quotes": QUOTES}


def with_quote(**fields):
    return {"quotes": [*QUOTES, {"maturity": 1, "strike": 100} | fields]}


@pytest.mark.parametrize("model_type", FAMILIES)
def test_the_answer_is_priced_unchanged_and_gives_its_own_residuals(service, model_type):
    found = answer(service.post(PATH, json=REQUEST | {"model_type": model_type, "objective": "price"}))
    CalibrationResult.model_validate(found)
    assert found["market"] == REQUEST["market"]
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(found["residuals"]))))
    assert digital(service, found["market"], found["model"])["converged"]

    call = {"type": "european", "kind": "call", "strike": 90, "maturity": 1}
    fitted, quoted = (
        answer(service.post("/v1/price", json={"market": found["market"], "model": model, "product": call}))
        for model in (found["model"], {"type": "black_scholes", "sigma": 0.23})
    )
    assert found["residuals"][5] == pytest.approx(fitted["price"] - quoted["price"], abs=2e-4)


def test_a_request_that_means_the_same_is_cached_and_keeps_its_own_market(service):
    first = answer(service.post(PATH, json=REQUEST))
    market = REQUEST["market"] | {"dividend_yield": 0}
    quotes = [quote | {"kind": "call", "rate": 0.03} for quote in QUOTES]
    again = answer(service.post(PATH, json=REQUEST | {"market": market, "quotes": quotes}))
    assert again == first | {"cached": True, "market": market}


@pytest.mark.parametrize(
    "change, field, words",
    [
        ({"market": {"spot": 100, "drift": 0.1}}, "market.drift", "risk-neutral"),
        ({"market": {"spot": -1}}, "market.spot", ""),
        ({"model_type": "sabr"}, "model_type", "kou"),
        ({"objective": "delta"}, "objective", "price"),
        ({"quotes": []}, "quotes", ""),
        ({"quotes": QUOTES[:2] * 3}, "quotes", "3 parameters"),
        ({"quotes": QUOTES[:1] * (MAX_QUOTES + 1)}, "quotes", ""),
        (with_quote(), "quotes.8.price", "price or its implied_vol"),
        (with_quote(price=9, implied_vol=0.2), "quotes.8.implied_vol", "not both"),
        (with_quote(implied_vol=20), "quotes.8.implied_vol", "20% is 0.2"),
        (with_quote(implied_vol=0.2, rate=30), "quotes.8.rate", "5% is 0.05"),
        (with_quote(implied_vol=0.2, maturity=0), "quotes.8.maturity", ""),
        (with_quote(implied_vol=0.2, strike=1e9), "quotes.8.strike", "unit of market.spot"),
        (with_quote(price=-1), "quotes.8.price", "0 or more"),
        (with_quote(price=1), "quotes.8.price", "no implied volatility"),
        (with_quote(price=101), "quotes.8.price", "no implied volatility"),
    ],
)
def test_a_refusal_names_its_field(service, change, field, words):
    assert words in field_errors(service.post(PATH, json=REQUEST | change))[field]


def test_a_refusal_lists_every_bad_quote(service):
    bad = [{"implied_vol": 20}, {"price": 1}, {"price": 101}, {"price": 1e5}, {"price": 5, "maturity": 0}]
    quotes = [{"maturity": 1, "strike": 100} | fields for fields in bad]
    assert list(field_errors(service.post(PATH, json=REQUEST | {"quotes": quotes + QUOTES}))) == [
        "quotes.0.implied_vol",
        *(f"quotes.{index}.price" for index in (1, 2, 3)),
        "quotes.4.maturity",
    ]


@pytest.mark.parametrize(
    "vols, sigma",
    [
        ({70: 0.6, 80: 0.45, 90: 0.3, 100: 0.18, 105: 0.16}, 0.338),
        ({75: 0.2}, 0.2),
        ({5: 0.1, 900: 0.2}, 0.15),
    ],
)
def test_black_scholes_is_the_mean_volatility_however_far_the_quotes(service, vols, sigma):
    quotes = [{"maturity": 0.02, "strike": strike, "implied_vol": vol} for strike, vol in vols.items()]
    found = answer(service.post(PATH, json=REQUEST | {"model_type": "black_scholes", "quotes": quotes}))
    assert found["converged"] and found["model"]["sigma"] == pytest.approx(sigma, abs=1e-7)


@pytest.mark.parametrize("model_type", FAMILIES)
def test_published_surfaces(service, shared, model_type):
    """The index has no CEV or CGMY fit. Each holds another model as a special case, and must match that."""
    rival = {"cev": "black_scholes", "cgmy": "variance_gamma"}.get(model_type, model_type)
    entries = json.loads((shared / "options/index.json").read_text(encoding="utf-8"))
    stochastic = json.loads((shared / "options/stochastic-volatility.json").read_text(encoding="utf-8"))
    assert entries
    for entry in entries:
        best = entry["best_rmse_found"] | stochastic[entry["file"]]
        rows = csv.DictReader((shared / "options" / entry["file"]).read_text().splitlines())
        quotes = [
            {name: cell if name == "kind" else float(cell) for name, cell in row.items()} for row in rows
        ]
        market = {name: entry[name] for name in ("spot", "rate", "dividend_yield") if name in entry}
        request = {"market": market, "model_type": model_type, "quotes": quotes}
        found = answer(service.post(PATH, json=request | {"objective": entry["objective"]}))
        assert found["converged"], entry["file"]
        # A model that the index does not know must at least match a constant volatility.
        assert found["rmse"] <= 1.01 * best.get(rival, best["black_scholes"]), entry["file"]
        assert digital(service, found["market"], found["model"])["converged"], entry["file"]
