"""Runs examples/ as it is written."""

import json
import math

import matplotlib
import pytest
from matplotlib import pyplot
from streamlit.testing.v1 import AppTest

from tests.app.support import KEY, PATIENCE_SECONDS, PRICE
from tests.support import ROOT


def test_the_notebook():
    matplotlib.use("agg")
    names = {}
    for cell in json.loads((ROOT / "examples/tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert len(pyplot.get_fignums()) == 4
    pyplot.close("all")
    results = [names[name] for name in ("quote", "level", "fit", "outlook", "odds")]
    assert all(each.converged and each._repr_html_() for each in results)
    assert names["quote"].price == pytest.approx(PRICE, abs=1e-5) and names["book"].total.complete
    assert names["fit"].model in [each.model for each in names["comparison"].results]
    closes, sigma = names["closes"], names["record"].fit.model["sigma"]
    assert names["record"].max_drawdown == pytest.approx((1 - closes / closes.cummax()).max())
    # Taylor: the peak at the stop is exponential.
    slope = 2 * names["record"].market["drift"] / sigma**2 - 1
    reached = 1.15 ** (-slope / math.expm1(-slope * math.log(0.9)))
    assert names["odds"].to_frame().loc[0, "probabilities.target"] == pytest.approx(reached, abs=1e-5)


def test_the_dashboard(server, monkeypatch):
    monkeypatch.setenv("DRAWDOWN_URL", server.url)
    monkeypatch.setenv("DRAWDOWN_API_KEY", KEY)
    page = AppTest.from_file(ROOT / "examples/dashboard.py", default_timeout=PATIENCE_SECONDS).run()
    page.radio[0].set_value("Insurance").run()
    assert not page.exception and page.metric[0].value == f"{PRICE:.5f}"
    by_drawdown = page.dataframe[0].value.set_index("product.drawdown")["price"]
    assert by_drawdown[0.25] == pytest.approx(PRICE, abs=1e-5)
    page.text_input[0].set_value("soon").run()
    assert not page.exception and not page.metric and "product.maturity" in page.text[0].value
