"""Vendors' own exports, against the results in their index."""

import json

import pytest

from tests.app.support import field_errors
from tests.solvers.market.files import answer, digital


@pytest.fixture(scope="module")
def files(shared):
    entries = json.loads((shared / "prices/index.json").read_text(encoding="utf-8"))
    return [(entry, (shared / "prices" / entry["file"]).read_bytes()) for entry in entries]


@pytest.mark.parametrize("is_form", [False, True])
def test_each_file_gives_its_result(service, files, is_form):
    assert len(files) > 1
    for entry, data in files:
        request = {"files": {"file": (entry["file"], data)}} if is_form else {"content": data}
        response = service.post("/v1/history", **request)
        if refusal := entry.get("refusal"):
            message = field_errors(response)["file"]
            assert f"Line {refusal['line']}, {refusal['date']}" in message
            assert str(refusal["price"]) in message
            continue
        history = answer(response)
        found = history | history["episodes"][0] | {"last_price": history["market"]["spot"]}
        notes = {"file", "source", "vendor", "quirks"}
        expected = {name: value for name, value in entry.items() if name not in notes}
        expected["max_drawdown"] = pytest.approx(entry["max_drawdown"], abs=1e-9)
        assert {name: found[name] for name in expected} == expected, entry["file"]


@pytest.mark.parametrize("fit", ["kou", "nig"])
def test_each_files_fit_is_priced(service, files, fit):
    for entry, data in files:
        if "refusal" not in entry:
            history = answer(service.post("/v1/history", content=data, params={"fit": fit}))
            days = 365 if "Crypto" in entry["vendor"] else 252
            assert history["observations_per_year"] == pytest.approx(days, rel=0.05), entry["file"]
            assert 0.01 < history["fit"]["max_drawdown_percentile"] < 0.99, entry["file"]
            assert digital(service, history["market"], history["fit"]["model"])["converged"], entry["file"]


def test_each_history_gives_its_result(service, shared):
    entries = json.loads((shared / "histories/index.json").read_text(encoding="utf-8"))
    assert len(entries) > 1
    for entry in entries:
        data = (shared / "histories" / entry["file"]).read_bytes()
        response = service.post(f"/v1/history?{entry['query']}", content=data)
        if "refused_at" in entry:
            errors = field_errors(response)
            assert list(errors) == [entry["refused_at"]], entry
            assert "remove" not in errors[entry["refused_at"]].lower(), entry
        elif "warning" in entry:
            assert entry["warning"] in [each["code"] for each in answer(response)["warnings"]], entry
        elif "sigma" in entry:
            assert answer(response)["fit"]["model"]["sigma"] == pytest.approx(entry["sigma"], rel=1e-3), entry
        else:
            assert answer(response)["max_drawdown"] == pytest.approx(entry["max_drawdown"], abs=1e-6), entry
