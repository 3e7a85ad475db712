"""Runs the Python in the docs as it is written."""

import re

import pytest

from tests.support import ROOT


def run(page, names):
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_the_library_page(capsys):
    names = run("docs/library.md", {})
    assert capsys.readouterr().out == "0.92475 True\n"
    assert names["digital"].converged
    assert names["value"].converged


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
