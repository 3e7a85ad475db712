import json

import pytest

from app.schemas.quotes import QuotesResult
from tests.app.support import field_errors
from tests.solvers.market.files import answer
from tests.solvers.market.test_chains import CBOE, PLAIN, VOL

PATH = "/v1/quotes"


def test_the_answer_goes_to_calibrate_unchanged(service):
    chain = answer(service.post(PATH, files={"file": CBOE.encode()}))
    assert QuotesResult.model_validate(chain).model_dump(exclude_unset=True) == chain
    assert chain["market"]["rate"]["times"] == ["2024-08-16", "2025-06-20"]
    request = {"market": chain["market"], "quotes": chain["quotes"], "model_type": "black_scholes"}
    fit = answer(service.post("/v1/calibrate", json=request))
    assert fit["model"]["sigma"] == pytest.approx(VOL, abs=1e-5) and fit["market"] == chain["market"]


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("date=2024-05-13", "spot"),
        ("spot=nan&date=2024-05-13", "spot"),
        ("spot=100&spot=101", "spot"),
        ("spot=100&date=yesterday", "date"),
        ("spot=100&date=2024-05-13&strike=5", "strike"),
    ],
)
def test_refusals(service, query, field):
    assert list(field_errors(service.post(f"{PATH}?{query}", content=PLAIN))) == [field]


def test_exported_chains(service, shared):
    for entry in json.loads((shared / "options/chains.json").read_text(encoding="utf-8")):
        file = (shared / "options" / entry["file"]).read_bytes()
        chain = answer(service.post(f"{PATH}?{entry.get('query', '')}", content=file))
        forwards = {each["maturity"]: each["forward"] for each in chain["forwards"]}
        for maturity, forward in entry.get("forwards", {}).items():
            assert forwards[maturity] == pytest.approx(forward, rel=5e-4)
        assert chain["market"]["spot"] == entry.get("spot", 100)
        assert len(chain["quotes"]) == entry.get("quotes", 500)
        request = {"market": chain["market"], "quotes": chain["quotes"], "model_type": "heston"}
        fit = answer(service.post("/v1/calibrate", json=request))
        assert fit["converged"] and fit["rmse"] < 0.02
