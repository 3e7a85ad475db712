"""The benchmark's own parts: its verdicts, its yardsticks and the pages that it writes. Nothing is timed."""

import math

import pytest

from app.schemas.requests import PriceRequest
from benchmarks.direct import answer
from benchmarks.pages import DOCS, rewrite_block, table
from benchmarks.paper import TITLES
from benchmarks.speed.__main__ import SECTIONS
from benchmarks.speed.contracts import MODELS, PRODUCTS, request
from benchmarks.speed.monte_carlo import simulate
from benchmarks.speed.report import Figure
from benchmarks.speed.timing import nudged


@pytest.mark.parametrize(
    ("figure", "row"),
    [
        (Figure("a", 12, at_most=12), ["a", "12×", "at most 12×", "yes"]),
        (Figure("a", 4000.6, at_most=4000), ["a", "4,001×", "at most 4,000×", "NO"]),
        (Figure("a", 99.04, at_least=100), ["a", "99×", "at least 100×", "NO"]),
        (Figure("a", math.nan, at_most=1), ["a", "nan×", "at most 1×", "NO"]),
        (Figure("a", 0.2534, " ms"), ["a", "0.253 ms", "", ""]),
    ],
)
def test_a_figure_is_judged_against_its_target(figure, row):
    assert figure.row() == row


def test_a_table_aligns_numbers_to_the_right():
    assert table(["Name", "Size"], [["a", 7]]) == "| Name | Size |\n| ---- | ---: |\n| a    |    7 |"


def test_only_the_named_block_is_rewritten(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("top\n<!-- begin a -->\nold\n<!-- end a -->\n<!-- begin b -->kept<!-- end b -->\n")
    rewrite_block(page, "a", "new")
    expected = "top\n<!-- begin a -->\n\nnew\n\n<!-- end a -->\n<!-- begin b -->kept<!-- end b -->\n"
    assert page.read_text() == expected
    with pytest.raises(ValueError, match="begin c"):
        rewrite_block(page, "c", "new")
    assert page.read_text() == expected


@pytest.mark.parametrize(
    ("page", "blocks"),
    [
        ("benchmarks.md", ["machine", "load", *SECTIONS]),
        ("validation.md", ["figures"]),
        ("validation.md", ["benchmarks", *(f"table {n}" for n in TITLES)]),
    ],
)
def test_the_docs_have_a_place_for_each_block(page, blocks):
    text = (DOCS / page).read_text(encoding="utf-8")
    for name in blocks:
        assert text.index(f"<!-- begin {name} -->") < text.index(f"<!-- end {name} -->")


def test_every_model_and_product_is_timed():
    fields = PriceRequest.model_json_schema()["properties"]
    for name, timed in (("model", MODELS), ("product", PRODUCTS)):
        assert {body["type"] for body in timed.values()} == set(fields[name]["discriminator"]["mapping"])


@pytest.mark.parametrize("model", ["Kou", "Local volatility", "Regime switching"])
def test_a_nudge_makes_a_new_request_with_the_same_price(model):
    body = request(model, "digital")
    first, second = nudged(body), nudged(body)
    assert body["model"] != first["model"] != second["model"]
    assert answer(second)["price"] == pytest.approx(answer(body)["price"], abs=1e-7)


@pytest.mark.parametrize("model", ["Black–Scholes", "Kou"])
def test_the_simulation_prices_the_same_contract(model):
    body, paths = request(model, "digital", payment="undiscounted"), 500_000
    assert simulate(body, paths) == pytest.approx(answer(body)["price"], abs=3 * 0.5 / math.sqrt(paths))
