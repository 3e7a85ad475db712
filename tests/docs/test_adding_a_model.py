"""Follows docs/adding-a-model.md in a copy of the source, then uses the models and the product it adds."""

import math
import os
import re
import shutil
import socket
import subprocess
import sys
from functools import partial

import httpx
import pytest
from scipy.special import ndtr

import solvers
from app.client import Client, InvalidRequest
from tests.app.support import PATIENCE_SECONDS, answer_of
from tests.reference.contracts import reference_price
from tests.solvers.references import derivative
from tests.support import ROOT, estimate
from tests.validation.support import BLACK_SCHOLES, MARKET, assert_covers

PAGE = (ROOT / "docs/adding-a-model.md").read_text(encoding="utf-8")
#: Each block of Python, and the file that its first line names.
BLOCKS = re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE, re.DOTALL)

CRASHES = {"type": "crash_diffusion", "sigma": 0.2, "intensity": 1.5, "mean_crash": 0.125}
#: The same process, as the independent solvers know it.
AS_KOU = {"type": "kou", "sigma": 0.2, "intensity": 1.5, "p_up": 0, "eta_up": 8, "eta_down": 8}
NO_TOUCH = {"type": "drawdown_no_touch", "drawdown": 0.2, "maturity": 0.5}
TOUCH = NO_TOUCH | {"type": "drawdown_digital", "payment": "at_maturity"}
BOND = math.exp(-0.05 * 0.5)


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Starts Python in a copy that has the page's code, and no other change."""
    copy = tmp_path_factory.mktemp("extended")
    for package in ("app", "drawdown_pricer", "solvers"):
        shutil.copytree(ROOT / package, copy / package)
    assert len(BLOCKS) == PAGE.count("```python")
    for name, code in BLOCKS:
        with (copy / name).open("a", encoding="utf-8") as file:
            file.write(f"\n\n{code}")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DRAWDOWN_")}
    environment |= {"PYTHONPATH": str(copy), "DRAWDOWN_CORES": "1", "DRAWDOWN_DEADLINE_SECONDS": "600"}
    start = partial(subprocess.Popen, cwd=copy, env=environment, stdout=subprocess.PIPE, text=True)
    return lambda *arguments, **options: start([sys.executable, *arguments], **options)


@pytest.fixture(scope="module")
def url(python):
    """With no lifespan, the copy compiles only the kernels that these tests reach."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        options = ["--lifespan=off", f"--fd={listener.fileno()}"]
        server = python("-m", "uvicorn", "app.main:app", *options, pass_fds=[listener.fileno()])
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    with server:
        yield url
        server.kill()


@pytest.fixture(scope="module")
def client(url):
    with Client(url, timeout=PATIENCE_SECONDS) as client:
        yield client


def printed(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return output.split()


def touch_under(model, market=MARKET):
    return reference_price({"market": market, "model": model, "product": TOUCH})


def test_the_model_is_priced_alone_and_as_a_regime(client):
    regimes = {"type": "regime_switching", "regimes": [CRASHES] * 2, "generator": [[-1, 1], [2, -2]]}
    reference = touch_under(AS_KOU)
    for model in (CRASHES, regimes):
        quote = client.price(MARKET, model, TOUCH)
        assert_covers(quote.price, quote, reference)


def test_the_product_has_a_price_and_greeks(client):
    running = MARKET | {"peak": 105}
    quote = client.price(running, BLACK_SCHOLES, NO_TOUCH, greeks=True)
    assert_covers(BOND - quote.price, quote, touch_under(BLACK_SCHOLES, running))
    slope = derivative(lambda move: touch_under(BLACK_SCHOLES, running | {"spot": 100 + move}).value, 0.5)
    assert quote.greeks.delta == pytest.approx(-slope, abs=1e-5)
    assert client.price(MARKET | {"peak": 130}, BLACK_SCHOLES, NO_TOUCH).price == 0


def test_both_are_read_from_a_flat_get(url):
    parts = {"market": MARKET, "model": CRASHES, "product": NO_TOUCH | {"drawdown": "20%", "maturity": "6M"}}
    query = {f"{part}.{name}": value for part, fields in parts.items() for name, value in fields.items()}
    [body] = answer_of(httpx.get(f"{url}/v1/price", params=query, timeout=PATIENCE_SECONDS, trust_env=False))
    assert_covers(BOND - body["price"], body, touch_under(AS_KOU))


def test_a_refusal_names_the_new_field(client):
    for wrong in (-1, "large"):
        with pytest.raises(InvalidRequest) as refusal:
            client.price(MARKET, CRASHES | {"mean_crash": wrong}, NO_TOUCH)
        assert list(refusal.value.errors) == ["model.mean_crash"]


def test_only_the_model_with_a_search_space_is_calibrated(client):
    options = [{"maturity": time, "strike": strike} for time in (0.25, 1) for strike in (80, 95, 110)]
    calls = [option | {"type": "european", "kind": "call"} for option in options]
    prices = [reference_price({"market": MARKET, "model": AS_KOU, "product": call}).value for call in calls]
    quotes = [option | {"price": price} for option, price in zip(options, prices, strict=True)]
    found = client.calibrate(MARKET, "crash_diffusion", quotes).model
    assert found.pop("type") == "crash_diffusion"
    assert found == pytest.approx({"sigma": 0.2, "intensity": 1.5, "mean_crash": 0.125}, rel=1e-4)
    with pytest.raises(InvalidRequest, match="crash_diffusion") as refusal:
        client.calibrate(MARKET, "displaced", quotes)
    assert list(refusal.value.errors) == ["model_type"]


def test_both_are_exported(python):
    code = """
import solvers
from drawdown_pricer import *
assert CrashDiffusion is solvers.CrashDiffusion and DrawdownNoTouch is solvers.DrawdownNoTouch
print(*solvers.__all__)
"""
    added = set(printed(python("-c", code))) - set(solvers.__all__)
    assert added == {"CrashDiffusion", "Displaced", "DrawdownNoTouch"}


def test_the_command_gives_the_client_their_types(python):
    printed(python(*re.search(r"```sh\npython3 run.py python (.*)", PAGE)[1].split()))
    code = """
import sys
from typing import get_args
from app.client.requests import CrashDiffusion, Displaced, DrawdownNoTouch, Model, Product, Regime
assert CrashDiffusion in get_args(Regime) and Displaced not in get_args(Regime)
assert {CrashDiffusion, Displaced} < set(get_args(Model)) and DrawdownNoTouch in get_args(Product)
assert "solvers" not in sys.modules
print(*CrashDiffusion.__required_keys__, *DrawdownNoTouch.__required_keys__)
"""
    assert sorted(printed(python("-c", code))) == sorted([*CRASHES, *NO_TOUCH])


def test_the_displaced_diffusion_prices_as_a_shifted_black_formula():
    """In this process, where the chain's kernels are compiled already."""
    names = {}
    exec(dict(BLOCKS)["solvers/models/displaced.py"], names)
    model, market = names["Displaced"](sigma=0.2, shift=20), solvers.Market(100)

    call = solvers.price(market, model, solvers.European(kind="call", strike=100, maturity=1))
    assert call.converged
    assert call.price == pytest.approx(120 * (2 * ndtr(0.1) - 1), abs=estimate(call))

    # S + 20 is a driftless lognormal, so it falls from 120 to 100 as a Brownian motion's first passage says.
    passage = solvers.evaluate(market, model, solvers.FirstPassage(lower=80, q=1))
    assert passage.converged
    power = 0.5 - math.sqrt(0.25 + 2 / 0.2**2)
    assert passage.value == pytest.approx(1.2**power, abs=estimate(passage))


def test_the_product_discounts_along_a_curve():
    names = {}
    exec(dict(BLOCKS)["solvers/products/no_touch.py"], names)
    market, model = solvers.Market(100, solvers.Curve([0.25, 0.5], [0.01, 0.05])), solvers.BlackScholes(0.3)
    no_touch = names["DrawdownNoTouch"](drawdown=0.2, maturity=0.5)
    touch = solvers.DrawdownDigital(drawdown=0.2, maturity=0.5, payment="at_maturity")
    quotes = [solvers.price(market, model, product) for product in (no_touch, touch)]
    assert sum(quote.price for quote in quotes) == pytest.approx(BOND, abs=sum(map(estimate, quotes)))
