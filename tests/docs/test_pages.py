"""Holds the manual's links, names and figures to the repository."""

import re
import shutil

import pytest

from benchmarks.headlines import SAMPLES as HEADLINE_SAMPLES
from benchmarks.headlines import headlines, write_headlines
from benchmarks.pages import DOCS, read_block, rewrite_block, table
from solvers.engines.select import ENGINES
from tests.support import ROOT
from tests.validation.run.samples import SAMPLES

PAGES = ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]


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


def test_the_readme_has_the_figures_of_the_pages():
    assert read_block(ROOT / "README.md", "figures") == headlines(), "Run python -m benchmarks.headlines."
    assert set(HEADLINE_SAMPLES) == {sample.block for sample in SAMPLES.values()}


def test_the_readme_follows_a_new_run(tmp_path):
    docs = shutil.copytree(DOCS, tmp_path / "docs", ignore=shutil.ignore_patterns("images"))
    shutil.copy(ROOT / "README.md", tmp_path)
    times = table(["Price", "HTTP ms"], [["a", "2"], ["b", "1,500"], ["c", "7.5"]])
    rewrite_block(docs / "benchmarks.md", "paper", times)
    run = table(["run", "requests", "judged", "covered", "converged"], [["all", 200, 150, "98.0%", "91.0%"]])
    rewrite_block(docs / "validation.md", "stops figures", f"{run}\n\nTargets missed: coverage of 99.5%.")
    write_headlines(docs)
    figures = " ".join(read_block(tmp_path / "README.md", "figures").split())
    assert "20 prices | median 7.5 ms, slowest 1,500 ms |" in figures
    assert "| Trailing stops | 200 | 91.0% | 150 | 98.0% | NO |" in figures


def test_the_method_names_every_engine():
    text = (DOCS / "method.md").read_text(encoding="utf-8")
    # These two give an answer the name of the method that they call.
    names = {engine.name for engine in ENGINES} - {"european", "maximum_law"}
    assert {name for name in names if f"`{name}`" not in text} == set()
