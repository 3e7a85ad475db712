import json
import subprocess
import sys

import pytest

from app.cli import main
from tests.app.support import PRICE, REQUEST
from tests.support import ROOT


@pytest.fixture
def run(tmp_path, capsys):
    def run(document, *options):
        file = tmp_path / "request.json"
        file.write_text(document if isinstance(document, str) else json.dumps(document))
        status = main(["price", str(file), *options])
        output, errors = capsys.readouterr()
        return status, json.loads(output) if output else None, errors

    return run


def test_prices_standard_input_in_a_process_of_its_own():
    command = [sys.executable, "-m", "app.cli", "price", "-"]
    answer = json.loads(subprocess.check_output(command, input=json.dumps(REQUEST).encode(), cwd=ROOT))
    assert answer["price"] == pytest.approx(PRICE, abs=1e-5) and answer["converged"]


def test_bad_item_loses_only_itself(run):
    status, answer, errors = run([REQUEST | {"market": {}}, REQUEST])
    bad, good = answer["results"]
    assert status == 1 and "1 of 2 could not be priced" in errors
    assert bad["error"]["errors"][0]["field"] == "market.spot"
    assert good["price"] == pytest.approx(PRICE, abs=1e-5)


@pytest.mark.parametrize(
    "document",
    [
        {"requests": [REQUEST] * 3},
        {"request": REQUEST, "axes": [{"field": "market.spot", "values": [1, 2, 3]}]},
    ],
)
def test_progress_goes_to_standard_error(run, monkeypatch, document):
    monkeypatch.setattr("app.offline._PROGRESS_AFTER_SECONDS", 0)
    status, _, errors = run(document)
    assert status == 0 and "3/3" in errors
    assert run(document, "--quiet")[2] == ""


def test_risk_request(run):
    status, answer, _ = run(
        {"market": {"spot": 1}, "model": REQUEST["model"], "horizon": 1, "drawdowns": [0.2]}
    )
    assert status == 0 and answer["exceedance"][0]["drawdown"] == 0.2


def test_says_when_a_price_has_not_converged(run):
    status, _, errors = run(REQUEST | {"numerics": {"grid_points": 10}})
    assert status == 0 and "did not converge" in errors


@pytest.mark.parametrize(
    ("document", "complaint"),
    [
        ("{", "body: Is not JSON"),
        ("3", "body: Must be"),
        (REQUEST | {"market": {"spot": -1}}, "market.spot: "),
    ],
)
def test_refusal(run, document, complaint):
    status, answer, errors = run(document)
    assert status == 2 and answer is None and complaint in errors


def test_missing_file(tmp_path, capsys):
    assert main(["price", str(tmp_path / "absent.json")]) == 2
    assert "absent.json: No such file" in capsys.readouterr().err
