"""The library's functions and the client's methods take the same inputs, and their results show alike."""

import copy
import datetime
import io
import pickle
import subprocess
import sys
import time
from pprint import pformat

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drawdown_pricer as dp
from app.client import results
from app.schemas.models import ModelSchema
from app.schemas.products import ProductSchema
from app.schemas.quantities import QuantitySchema
from app.schemas.unions import tags, variants
from drawdown_pricer import progress
from drawdown_pricer.inputs import BadInput, plain
from tests.app.support import KEY, PRICE, REQUEST, black_scholes_call
from tests.support import ROOT

matplotlib.use("agg")

MARKET, MODEL, PRODUCT = REQUEST.values()
OBJECTS = dp.Market(100, 0.05, 0.02), dp.BlackScholes(0.3), dp.DrawdownInsurance(drawdown=0.25, maturity="1Y")
CLOSES = pd.Series([100, 110, 88, np.nan, 99.5], pd.bdate_range("2026-01-05", periods=5, tz="Asia/Tokyo"))
MARKUP = "<script>$\\bad{$&"


@pytest.fixture(scope="module", params=["library", "client"])
def api(request, server):
    if request.param == "library":
        yield dp
    else:
        with dp.Client(server.url, KEY) as client:
            yield client


def drawn(result, **options):
    ax = result.plot(Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    return ax


def is_plain(frame):
    return frame.map(pd.api.types.is_scalar).all(axis=None)


def test_objects_and_dictionaries_mix(api):
    prices = [api.price(*OBJECTS), api.price(**REQUEST), api.price(MARKET, *OBJECTS[1:], {"tolerance": 1e-7})]
    assert [each.price for each in prices] == pytest.approx([PRICE] * 3, abs=1e-5)
    dated = dp.Market(100, 0.05, 0.02, date=pd.Timestamp("2026-01-02 16:00"))
    for maturity in (datetime.date(2027, 1, 2), np.datetime64("2027-01-02", "ns"), pd.Timedelta(days=365)):
        assert api.price(dated, MODEL, PRODUCT | {"maturity": maturity}).price == pytest.approx(
            PRICE, abs=1e-5
        )


@pytest.mark.parametrize(
    "schema", [each for base in (ModelSchema, ProductSchema, QuantitySchema) for each in variants(base)]
)
def test_each_of_the_librarys_objects_is_written_as_its_schema(schema):
    examples = {name: field.examples[0] for name, field in schema.model_fields.items() if field.examples}
    needed = {name for name, field in schema.model_fields.items() if field.is_required()}
    fields = {name: examples[name] for name in examples.keys() & {*needed, "maturity", "level", "q", "lower"}}
    if "killing" in needed:
        fields["killing"] = {"breaks": [0.1], "rates": [1, 2]}
    built = schema.model_validate(fields | {"type": tags(schema)[0]}).build()
    assert schema.model_validate(plain(built)).build() == built


@pytest.mark.parametrize("curve", [pd.Series({"6M": 0.01, "1Y": 0.05}), pd.Series({1: 0.05, 2: 0.01})])
def test_series_are_curves_and_closes(api, curve):
    call = api.price(MARKET | {"rate": curve}, MODEL, dp.European(kind="call", strike=105, maturity=1))
    assert call.price == pytest.approx(black_scholes_call(105, 0.3, 1)[0], abs=1e-6)
    fixings = {"dates": CLOSES.index[[0, 1, 2]].append(CLOSES.index[[4]] + pd.Timedelta(days=7))}
    digital = {"type": "drawdown_digital", "drawdown": 0.15, "fixings": fixings}
    mark = api.price({"spot": 99.5, "date": "2026-01-09"}, MODEL, digital, history=CLOSES)
    assert mark.to_frame()["state.claims"].tolist() == ["2026-01-07"]


def test_a_price_as_text_and_as_a_row(api):
    result = api.price(*OBJECTS, greeks=True)
    assert "price=0.92475" in repr(result) and len(str(result)) < 250 and "0.92475" in result._repr_html_()
    frame = result.to_frame()
    assert frame.loc[0, "vega"] == frame.loc[0, "parameters.sigma"] == result.greeks.vega and is_plain(frame)
    assert frame.loc[0, "fair_premium"] > PRICE and frame.loc[0, "greek_errors.vega"] < 0.01
    rough = api.price(*OBJECTS, {"grid_points": 4})
    assert "converged=False" in repr(rough) and rough.warnings[0].code in repr(rough)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("order", [1, -1])
def test_a_batch_makes_a_frame_of_plain_cells(api, order):
    batch = api.batch([dp.PricingTask(*OBJECTS), REQUEST | {"market": {"spot": -1}}][::order])
    for frame in (pd.DataFrame(batch), batch.to_frame()):
        good, bad = frame.to_dict("records")[::order]
        assert good["price"] == pytest.approx(PRICE, abs=1e-5) and "market.spot" in bad["error"]
        assert is_plain(frame) and frame["price"].dtype == float and frame["converged"].dtype == bool
    good, bad = batch[::order]
    assert good.model_dump()["warnings"] == [] and list(bad.errors) == ["market.spot"]
    assert repr(batch) == "Batch(prices=2, failed=1, not_converged=0)"


def test_an_item_of_a_batch_is_still_its_fields(api):
    good, bad = batch = api.batch([REQUEST | {"greeks": True}, {}])
    assert dict(good) == dict(list(good)) == vars(good) and dict(good)["greeks"].vega > 0
    assert type(good) is results.Price and not hasattr(bad, "price") and not hasattr(good, "error")
    assert pickle.loads(pickle.dumps(good)) == copy.deepcopy(good) == good
    assert "0.92475" in pformat([good, bad], width=9)  # which looks into dataclasses
    assert pd.DataFrame(batch).loc[0, ["parameters.sigma", "warning_codes"]].tolist() == [
        good.greeks.vega,
        "",
    ]


def test_a_grid_leaves_a_gap_at_a_bad_point(api):
    axes = {"product.drawdown": np.array([0.25, 2]), "product.maturity": ["6M", "1Y"]}
    grid = api.grid(dp.PricingTask(*OBJECTS), axes)
    frame = grid.to_frame()
    assert list(frame)[:3] == [*axes, "price"] and is_plain(frame) and "failed=2" in repr(grid)
    assert frame.loc[1, "price"] == grid[1]["price"] == pytest.approx(PRICE, abs=1e-5)
    good, bad = drawn(grid).lines
    assert good.get_ydata()[1] == grid[1]["price"] and np.isnan(bad.get_ydata()).all()
    marked_up = api.grid(REQUEST, {"product.payment": [MARKUP, "at_event"]})
    assert "<script" not in marked_up._repr_html_() and drawn(marked_up).get_title().startswith("1 of 2")


def test_a_risk_report(api):
    report = api.risk(MARKET, OBJECTS[1], "1Y", drawdowns=pd.Series([0.25, 0.1]))
    chance = api.price(MARKET, MODEL, PRODUCT | {"max_claims": 1, "payment": "undiscounted"}).price
    assert report.to_frame().iloc[0].to_dict() == pytest.approx(
        {"drawdown": 0.25, "probability": chance}, 1e-4
    )
    assert report.to_frame("quantiles")["confidence"].tolist() == [0.95, 0.99]
    assert drawn(report).lines[0].get_xydata()[1] == pytest.approx([0.25, chance], 1e-4)
    assert "risk_neutral" in repr(report) and "risk-neutral law" in report._repr_html_()


def test_a_quantity_and_a_solution(api):
    quantity = dp.DrawdownTime(drawdown=dp.Log(0.2), q=1 + 2j)
    taylor = 1 / np.cosh(0.2 * np.sqrt(2 * (1 + 2j)) / 0.3)
    assert api.quantity({"spot": 1, "rate": 0.045}, MODEL, quantity).value == pytest.approx(taylor, abs=1e-5)
    found = api.solve(MARKET, dp.BlackScholes(0.2), PRODUCT, "model.sigma", PRICE, np.array([0.1, 0.5]))
    assert found.to_frame().loc[0, "value"] == pytest.approx(0.3, abs=1e-5) and "value=0.3" in repr(found)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (CLOSES, {}),
        (CLOSES.rename(MARKUP), {}),
        (CLOSES.tz_localize(None).to_period("D") / 80, {"start": pd.Timestamp("2026-01-06")}),
        (CLOSES.to_frame("Close").assign(Volume=7).rename_axis("Date").reset_index(), {}),
        (CLOSES.dropna().pct_change().rename("returns"), {"values": "returns"}),
        (100 * CLOSES.dropna().pct_change(), {"values": "percent_returns", "column": None}),
        (io.StringIO(CLOSES.to_csv()), {}),
    ],
)
def test_a_history_from_a_table(api, table, options):
    history = api.history(table, **options)
    assert history.to_frame().loc[0, ["depth", "trough_date"]].tolist() == [pytest.approx(0.2), "2026-01-07"]
    assert "<script" not in history._repr_html_() and len(repr(history)) < 300
    if "<" in history.column:
        assert drawn(history).lines[0].get_ydata().tolist() == CLOSES.dropna().tolist()


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
def test_a_frame_of_quotes_is_fitted_and_drawn(api, objective):
    prices = [black_scholes_call(110, 0.3, 1)[0], None]
    quotes = pd.DataFrame(
        {"maturity": "1Y", "strike": [110, 90], "price": prices, "implied_vol": [None, 0.3]}
    )
    fit = api.calibrate(MARKET, "black_scholes", quotes.set_index(["maturity", "strike"]), objective)
    assert api.price(MARKET, fit.model, PRODUCT).price == pytest.approx(PRICE, abs=1e-4)
    assert fit.to_frame().to_numpy() == pytest.approx(np.array([[1, 110, 0.3, 0.3], [1, 90, 0.3, 0.3]]), 1e-5)
    assert drawn(fit).lines[0].get_xydata() == pytest.approx(np.array([[90, 0.3], [110, 0.3]]), 1e-5)
    assert "type='black_scholes', sigma=0.3" in repr(fit)


def test_a_chain_from_a_frame_goes_into_a_comparison(api):
    table = pd.DataFrame({"Expiry": pd.Timestamp("2025-05-13"), "Strike": [90, 110], "IV": 0.3})
    chain = api.quotes(table, spot=100, date=datetime.date(2024, 5, 13), rate=0.05, dividend_yield=0.02)
    assert "quotes=2" in repr(chain)
    found = api.compare(chain.market, chain.to_frame(), OBJECTS[2], model_types=["kou", "black_scholes"])
    fitted, failed = found.to_frame().to_dict("records")
    assert fitted["price"] == pytest.approx(PRICE, abs=1e-4) and "5 parameters" in failed["error"]
    assert "failed=1" in repr(found) and "kou" in found._repr_html_()


TRADES = pd.DataFrame(
    {
        "id": [MARKUP, "b", "c"],
        "underlying": "X",
        "quantity": [-2.125, 1000, 1],
        "type": "drawdown_insurance",
        "drawdown": ["25%", 0.25, 25],
        "maturity": [pd.Timestamp("2027-01-02"), "1Y", 1],
        "max_claims": [None, 50, None],
    }
)
TERMS = TRADES[["id", "underlying", "quantity"]].assign(
    product=[OBJECTS[2], PRODUCT, PRODUCT | {"drawdown": 25}]
)


@pytest.mark.parametrize("trades", [TRADES.set_index("id"), TERMS, TERMS.to_dict("records")])
def test_a_book(api, trades):
    underlyings = {"X": {"market": MARKET | {"date": "2026-01-02"}, "model": OBJECTS[1]}}
    calm = dp.Scenario("calm", [dp.Shift("model.sigma", absolute=-0.1)])
    book = api.book(underlyings, trades, [calm])
    frame = book.to_frame()
    assert frame["value"][:2].tolist() == pytest.approx([-2.125 * PRICE, 1000 * PRICE], rel=1e-5)
    change = api.price(MARKET, dp.BlackScholes(0.2), PRODUCT).price - PRICE
    assert frame.loc[1, "pnl.calm"] == pytest.approx(1000 * change, rel=1e-4) and is_plain(frame)
    assert frame["converged"].tolist() == [True, True, False] and "write 0.25" in frame.loc[2, "error"]
    assert book.to_frame("scenarios").loc[0, "pnl"] == pytest.approx(997.875 * change, rel=1e-4)
    assert book.to_frame("underlyings").loc[0, ["underlying", "complete"]].tolist() == ["X", False]
    assert "complete=False" in repr(book) and "&lt;script&gt;" in book._repr_html_()
    assert "<script" not in book._repr_html_()


def test_trades_are_read_without_a_market(api):
    read = api.trades(TRADES)
    assert read.underlyings == ["X"] and read.to_frame()["product.drawdown"].tolist() == [0.25, 0.25, 25]


LOOP = []
LOOP.append(LOOP)
UNDERLYINGS = {"X": {"market": MARKET, "model": MODEL}}
REFUSALS = [
    ("price", (None, MODEL, PRODUCT), "market"),
    ("price", (MARKET, "black_scholes", PRODUCT), "model"),
    ("price", (MARKET, dp.BlackScholes, PRODUCT), "model"),
    ("price", (MARKET, OBJECTS[2], PRODUCT), "model.type"),
    ("price", ({"spot": pd.NA}, MODEL, PRODUCT), "market.spot"),
    ("price", ({"spot": {100}}, MODEL, PRODUCT), "market.spot"),
    ("price", ({"spot": LOOP}, MODEL, PRODUCT), "market"),
    ("price", (MARKET | {"rate": pd.Series([0.01, 0.02])}, MODEL, PRODUCT), "market.rate"),
    ("price", (MARKET | {"rate": pd.Series([0.01, 0.02, 0.03], [3, 0, 1])}, MODEL, PRODUCT), "market.rate"),
    ("price", (MARKET, MODEL, PRODUCT | {"maturity": pd.NaT}), "product.maturity"),
    ("price", (MARKET, MODEL, PRODUCT | {"drawdwon": 0.2}), "product.drawdwon"),
    ("price", (MARKET, MODEL, PRODUCT, None, False, CLOSES.reset_index(drop=True)), "history"),
    ("price", (MARKET, MODEL, PRODUCT, None, False, pd.DataFrame({"a": CLOSES, "b": CLOSES})), "history"),
    ("batch", (REQUEST,), "requests"),
    ("grid", (REQUEST, ["product.maturity"]), "axes"),
    ("grid", (REQUEST, {"product.maturity": "1Y"}), "axes.0.values"),
    (
        "grid",
        (REQUEST | {"model": dp.MarkovModel(drift=abs, variance=abs)}, {"market.spot": [1]}),
        "model.drift",
    ),
    ("calibrate", (MARKET, "kou", pd.DataFrame({"strike": [90], "implied_vol": 0.2})), "quotes.0.maturity"),
    ("calibrate", (MARKET, "kou", pd.DataFrame([[1, 2]], columns=["strike"] * 2)), "quotes"),
    ("book", ([MARKET], TRADES), "underlyings"),
    ("book", ({"X": {"market": MARKET}}, TRADES), "underlyings.X.model"),
    ("book", (UNDERLYINGS, 7), "trades"),
    ("book", (UNDERLYINGS, pd.DataFrame()), "trades"),
    ("book", (UNDERLYINGS, TRADES.assign(desk="A")), "trades"),
    ("book", (UNDERLYINGS, TRADES.rename(columns={"type": "product"})), "trades"),
    ("history", ([100, 90],), "file"),
    ("history", (CLOSES.reset_index(drop=True),), "file"),
    ("history", ("no such file.csv",), "file"),
    ("history", (CLOSES[:0],), "file"),
    ("quotes", (TRADES,), "file"),
]


@pytest.mark.parametrize(("function", "arguments", "field"), REFUSALS)
def test_bad_input_is_refused_at_its_field(api, function, arguments, field):
    with pytest.raises(dp.Unpriceable if api is dp else dp.InvalidRequest) as caught:
        getattr(api, function)(*arguments)
    assert next(iter(dict(caught.value.errors))).removeprefix("request.") == field


def test_an_unknown_option_is_refused(api):
    with pytest.raises((dp.Unpriceable, dp.InvalidRequest), match="Did you mean column"):
        api.history(CLOSES, colum="Close")


def test_the_released_client_raised_file_not_found():
    with pytest.raises(FileNotFoundError):
        dp.Client().history("no such file.csv")


def test_progress_counts_every_price_and_shows_only_long_work(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_AFTER_SECONDS", 1e3)
    dp.book(UNDERLYINGS, TERMS, progress=True)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_AFTER_SECONDS", 1e-9)
    dp.book(UNDERLYINGS, TERMS, [{"name": "same", "shifts": []}])
    assert capsys.readouterr().err == "", "a log is not a terminal"
    monkeypatch.setattr(progress, "_AFTER_SECONDS", 0.01)
    with progress.showing("fit", None, True):
        time.sleep(0.3)
    assert "fit: 00:0" in capsys.readouterr().err
    monkeypatch.setattr(progress, "_AFTER_SECONDS", 0)
    dp.book(UNDERLYINGS, TERMS, [{"name": "same", "shifts": []}], progress=True)
    assert "6/6" in capsys.readouterr().err


def test_the_server_and_the_library_need_no_pandas_or_matplotlib():
    code = """
import sys
sys.modules["pandas"] = sys.modules["matplotlib"] = None
import app.main, drawdown_pricer as dp
history = dp.history(b"Date,Close\\n2026-01-05,100\\n2026-01-06,80")
print(history._repr_html_())
history.to_frame()
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, text=True, capture_output=True)
    assert "2026-01-06" in run.stdout and "drawdown-pricer[notebook]" in run.stderr.splitlines()[-1]


def test_a_filtered_columns_row_numbers_are_not_read_as_years():
    rates = pd.DataFrame({"rate": [0.01, 0.02, 0.03]})["rate"][1:]
    with pytest.raises(BadInput, match="must hold its times"):
        plain(rates, "market.rate")
