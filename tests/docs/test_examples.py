"""Runs the manual's examples as they are written, and holds what they print to what the pages show."""

import json
import os
import re
import shutil
import subprocess

import pytest

from benchmarks.server import running_server
from tests.support import ROOT

ADDRESS = "http://127.0.0.1:8000"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def url():
    with running_server(cores=1) as server:
        yield server.url


@pytest.mark.parametrize("name", ["market", "trades", "books", "track-record", "python", "products"])
def test_a_guide_prints_what_it_shows(name, capsys):
    page, names = f"docs/{name}.md", {}
    # tests/app/client runs the client's example, in a process that has no solvers.
    for code in (code for code in blocks(page, "python") if ADDRESS not in code):
        exec(code, names)
    assert capsys.readouterr().out == "".join(blocks(page, "text")) != ""


@pytest.mark.skipif(not shutil.which("curl"), reason="No curl on PATH, so the first requests were not sent.")
def test_the_first_requests(url):
    def answer(page):
        [command] = (code for code in blocks(page, "sh") if code.startswith("curl"))
        direct = os.environ | {"no_proxy": "*"}
        return json.loads(subprocess.check_output(command.replace(ADDRESS, url), shell=True, env=direct))

    found, [shown] = answer("docs/tutorial.md"), map(json.loads, blocks("docs/tutorial.md", "json"))
    assert found | shown == found | {"price": round(found["price"], 6)}
    assert f'"price": {answer("README.md")["price"]:.6f}…' in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_tutorial(url, capsys):
    names = {}
    for code in blocks("docs/tutorial.md", "python"):
        exec(code.replace(ADDRESS, url), names)
    names["client"].close()

    # The last digits of a large notional are below the tolerance, and rest on a fit.
    figure = re.compile(r"\d[\d,]*(?:\.\d+)?")
    printed, shown = capsys.readouterr().out, "".join(blocks("docs/tutorial.md", "text"))
    assert figure.sub("#", printed) == figure.sub("#", shown)
    found, wanted = (
        [float(each.replace(",", "")) for each in figure.findall(text)] for text in (printed, shown)
    )
    assert found == pytest.approx(wanted, rel=1e-3, abs=0) and names["mark"].converged
