"""Runs the Python in the docs as it is written."""

import math
import re

import pytest
from scipy.special import ndtr

import solvers
from app.schemas import models
from tests.support import ROOT, estimate


def run(page, names):
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_the_library_page(capsys):
    names = run("docs/library.md", {})
    assert capsys.readouterr().out == "0.92475 True\n"
    assert names["digital"].converged
    assert names["value"].converged


def test_the_added_model_prices_as_a_shifted_black_formula():
    schema = run("docs/adding-a-model.md", dict(vars(models)))["DisplacedSchema"]
    model, market = schema(type="displaced", sigma=0.2, shift=20).build(), solvers.Market(100)

    call = solvers.price(market, model, solvers.European(kind="call", strike=100, maturity=1))
    assert call.converged
    assert call.price == pytest.approx(120 * (2 * ndtr(0.1) - 1), abs=estimate(call))

    # S + 20 is a driftless lognormal, so it falls from 120 to 100 as a Brownian motion's first passage says.
    passage = solvers.evaluate(market, model, solvers.FirstPassage(lower=80, q=1))
    assert passage.converged
    power = 0.5 - math.sqrt(0.25 + 2 / 0.2**2)
    assert passage.value == pytest.approx(1.2**power, abs=estimate(passage))


@pytest.mark.parametrize("page", ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))])
def test_links_lead_somewhere(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_warning_is_documented():
    names = ("api.md", "calibration.md", "market-data.md")
    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "solvers").rglob("*.py"))
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    assert len(codes) > 22
    assert {code for code in codes if f"`{code}`" not in pages} == set()
