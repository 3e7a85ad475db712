"""Runs the Python in the docs as it is written."""

import re

import pytest

from tests.support import ROOT

PAGES = ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]


def run(page, names, part=slice(None)):
    text = (ROOT / page).read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL)[part]:
        exec(block, names)
    return names


def test_the_library_page(capsys):
    names = run("docs/python.md", {})
    assert capsys.readouterr().out == "0.92475 True\n"
    assert names["digital"].converged
    assert names["value"].converged


def test_the_page_on_dates_and_curves(capsys):
    run("docs/trades.md", {}, slice(4, None))
    assert f"# {capsys.readouterr().out}" in (ROOT / "docs/trades.md").read_text(encoding="utf-8")


def test_the_page_on_option_chains(capsys):
    assert run("docs/market.md", {}, slice(1))["fit"].converged
    assert f"# {capsys.readouterr().out}" in (ROOT / "docs/market.md").read_text(encoding="utf-8")


def test_the_page_on_trades(capsys):
    assert run("docs/trades.md", {}, slice(4))["level"].converged
    assert f"```text\n{capsys.readouterr().out}```" in (ROOT / "docs/trades.md").read_text(encoding="utf-8")


def test_the_track_record_is_as_printed(capsys):
    names = run("docs/track-record.md", {}, slice(5, None))
    assert f"```text\n{capsys.readouterr().out}```" in (ROOT / "docs/track-record.md").read_text(
        encoding="utf-8"
    )
    assert names["report"].converged


def test_the_comparison_of_models_is_as_printed():
    rows = [
        f"| `{each.model_type}` | {each.rmse:.4f} | {each.price:.3f} | {each.smile_vega:.2f} |"
        for each in run("docs/market.md", {})["comparison"].results
    ]
    assert "\n".join(rows) in (ROOT / "docs/market.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_warning_is_documented():
    names = ("api.md", "market.md", "track-record.md", "books.md", "trades.md")
    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "solvers").rglob("*.py"))
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    assert len(codes) > 22
    assert {code for code in codes if f"`{code}`" not in pages} == set()


@pytest.mark.parametrize("page", PAGES)
def test_paths_into_the_repository_exist(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    paths = re.findall(r"`((?:app|solvers|tests|benchmarks|docs)/[\w./-]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_papers_algorithms_are_in_the_files_that_the_method_names():
    text = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (Algorithm \d|Appendix A) \|.*\| `(.*)` \| `(.*)` \|$", text, re.MULTILINE)
    assert len(rows) == 6
    for name, on_chain, by_phases in rows:
        assert name in (ROOT / "solvers/engines/ctmc" / on_chain).read_text(encoding="utf-8")
        assert (ROOT / "solvers/engines/phase_type" / by_phases).exists()
