"""Runs the Python of docs/track-record.md as it is written, against a service in this process."""

import re

import httpx
import pytest

from tests.support import ROOT

PAGE = (ROOT / "docs/track-record.md").read_text(encoding="utf-8")
FIGURE = re.compile(r"-?\d[\d,]*(?:\.\d+)?")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def figures(text):
    return [float(figure.replace(",", "")) for figure in FIGURE.findall(text)]


def test_the_path_from_a_file_to_a_hedged_price(service, tmp_path, monkeypatch, capsys):
    names = {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(httpx, "Client", lambda **options: service)
    for block in blocks("python")[:5]:
        exec(block, names)

    printed, shown = capsys.readouterr().out, blocks("text")[0]
    assert FIGURE.sub("#", printed) == FIGURE.sub("#", shown)
    assert figures(printed) == pytest.approx(figures(shown), rel=1e-3)
    assert names["gain"] == pytest.approx(names["loss"], rel=0.01)
