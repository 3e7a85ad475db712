"""Books, against /v1/price and /v1/grid on each trade by itself."""

import io
import json
from datetime import date, datetime, timedelta

import openpyxl
import pytest

import solvers
from app import limits
from app.cli import main
from app.execution.solving import key_of
from app.flat.trades import read_trades
from tests.app.support import (
    KOU,
    PRICE,
    REQUEST,
    black_scholes_call,
    changed,
    csv_rows,
    field_errors,
    metric,
    post,
    service_client,
)

pytestmark = pytest.mark.anyio

SETTING = {"market": REQUEST["market"], "model": REQUEST["model"]}
UNDERLYINGS = {"SPX": SETTING, "OIL": {"market": {"spot": 60, "peak": 63}, "model": KOU}}
DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
CALL = {"type": "european", "kind": "call", "strike": 105, "maturity": 0.5}
OPTION = {"type": "max_drawdown_option", "kind": "call", "strike": 0.1, "maturity": 0.5}


def trade(id, product=DIGITAL, underlying="SPX", **fields):
    return {"id": id, "underlying": underlying, "product": product, **fields}


def scenario(name, field, **shift):
    return {"name": name, "shifts": [{"field": field, **shift}]}


def book(*trades, **fields):
    return {"underlyings": UNDERLYINGS, "trades": list(trades), **fields}


def codes(part):
    return [warning["code"] for warning in part["warnings"]]


async def test_values_and_greeks_are_quantities_of_prices_and_add_up_by_underlying(client):
    trades = trade("a", CALL, quantity=-2), trade(7, quantity=3, peak=110), trade("c", underlying="OIL")
    answer = await post(client, "/v1/book", book(*trades, greeks=True))
    call, digital, oil = answer["trades"]
    price, delta = black_scholes_call(105, 0.3, 0.5)
    assert (call["value"], call["greeks"]["delta"]) == pytest.approx((-2 * price, -2 * delta), rel=1e-5)
    assert call["error_estimate"] >= 0 and call["greek_errors"]["delta"] > 0
    alone = await post(client, "/v1/price", changed({"product": DIGITAL, "market.peak": 110, "greeks": True}))
    assert alone["cached"] and (digital["id"], digital["value"]) == (7, 3 * alone["price"])
    assert answer["total"]["value"] == pytest.approx(call["value"] + digital["value"] + oil["value"])
    assert answer["total"]["complete"] and answer["total"]["converged"]
    by_name = answer["underlyings"]
    assert by_name["SPX"]["greeks"]["vega"] == call["greeks"]["vega"] + digital["greeks"]["vega"]
    assert by_name["OIL"]["greeks"] == oil["greeks"] and "greeks" not in answer["total"]


@pytest.mark.parametrize("product", [REQUEST["product"], OPTION, DIGITAL | {"observations_per_year": 12}])
@pytest.mark.parametrize("model", [REQUEST["model"], {"type": "cev", "sigma": 0.3, "beta": -0.5}])
async def test_a_spot_shift_is_a_grids_spot_axis(client, product, model):
    request = changed({"market.peak": 104, "product": product, "model": model, "numerics.tolerance": 1e-3})
    axis = {"field": "market.spot", "values": [100, 110, 70]}
    today, *rows = (await post(client, "/v1/grid", {"request": request, "axes": [axis]}))["rows"]
    body = book(
        trade("a", product, peak=104, quantity=-1),
        underlyings={"SPX": SETTING | {"model": model}},
        scenarios=[
            scenario("up", "market.spot", relative=0.1),
            scenario("down", "market.spot", absolute=-30),
        ],
        numerics=request["numerics"],
    )
    for found, row in zip((await post(client, "/v1/book", body))["scenarios"], rows, strict=True):
        assert found["complete"] and found["trades"] == [{"id": "a", "pnl": found["pnl"]}]
        assert found["value"] == pytest.approx(-row["price"], abs=1e-3)
        assert found["pnl"] == pytest.approx(today["price"] - row["price"], abs=2e-3)


async def test_a_claim_that_a_shift_triggers_counts(client):
    body = book(trade("a", quantity=5), scenarios=[scenario("crash", "market.spot", relative=-0.25)])
    [crash] = (await post(client, "/v1/book", body))["scenarios"]
    assert (crash["value"], codes(crash)) == (5, ["already_triggered"])


async def test_a_shift_moves_the_underlyings_that_it_names_or_fits(client):
    scenarios = [
        scenario("vol", "model.sigma", absolute=0.05, underlying="SPX"),
        scenario("jumps", "model.intensity", relative=1),
    ]
    body = book(trade("a", CALL), trade("b", underlying="OIL"), scenarios=scenarios)
    vol, jumps = (await post(client, "/v1/book", body))["scenarios"]
    gain = black_scholes_call(105, 0.35, 0.5)[0] - black_scholes_call(105, 0.3, 0.5)[0]
    assert [row["pnl"] for row in vol["trades"]] == [pytest.approx(gain), 0]
    assert jumps["trades"][0]["pnl"] == 0 < jumps["pnl"] and codes(jumps) == ["shift_skipped"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"scenarios": [scenario("s", "model.kappa", absolute=1)]}, "scenarios.0.shifts.0.field"),
        ({"scenarios": [scenario("s", "market.peak", absolute=1)]}, "scenarios.0.shifts.0.field"),
        ({"scenarios": [scenario("s", "market.drift", absolute=1)]}, "scenarios.0.shifts.0.field"),
        ({"scenarios": [scenario("s", "market.spot")]}, "scenarios.0.shifts.0"),
        (
            {"scenarios": [scenario("s", "market.spot", absolute=1, underlying="X")]},
            "scenarios.0.shifts.0.underlying",
        ),
        ({"scenarios": [scenario("s", "market.spot", absolute=1)] * 2}, "scenarios.1.name"),
        ({"scenarios": [scenario(str(n), "market.spot", absolute=1) for n in range(51)]}, "scenarios"),
        ({"trades": [{}] * 10_001}, "trades"),
        ({"underlyings.SPX.model.sigma": -1}, "underlyings.SPX.model.sigma"),
        ({"underlyings.SPX.market.spot": "1"}, "underlyings.SPX.market.spot"),
        ({"underlyings.SPX": 1}, "underlyings.SPX"),
        ({"underlyings": {}}, "underlyings"),
    ],
)
async def test_a_fault_of_the_whole_book_is_refused_at_its_field(client, changes, field):
    assert list(field_errors(await client.post("/v1/book", json=changed(changes, book(trade("a")))))) == [
        field
    ]


async def test_a_bad_trade_loses_no_other_and_shows_in_every_sum(client):
    bad = {
        "product.drawdown": trade("b", DIGITAL | {"drawdown": 20}),
        "peak": trade("c", peak=90),
        "quantity": trade("d", quantity="two"),
        "id": trade("a"),
    }
    scenarios = [scenario("up", "market.spot", relative=0.1), scenario("calm", "model.sigma", absolute=-0.25)]
    body = book(trade("a"), *bad.values(), trade("z", underlying="OIL"), scenarios=scenarios)
    answer = await post(client, "/v1/book", body)
    good, *failed, oil = answer["trades"]
    assert [each["error"]["errors"][0]["field"] for each in failed] == list(bad)
    assert answer["total"]["value"] == good["value"] + oil["value"] and not answer["total"]["complete"]
    assert [each["complete"] for each in answer["underlyings"].values()] == [False, True]
    up, calm = answer["scenarios"]
    assert not up["complete"] and [row["pnl"] is None for row in up["trades"]] == [0, 1, 1, 1, 1, 0]
    assert calm["pnl"] == calm["trades"][0]["pnl"] and "model.sigma" in calm["trades"][-1]["error"]["detail"]


async def test_a_trade_on_no_known_underlying_leaves_each_in_doubt(client):
    answer = await post(client, "/v1/book", book(trade("a"), trade("b", underlying="SPY"), None))
    assert [each["id"] for each in answer["trades"]] == ["a", "b", None]
    assert not any(each["complete"] for each in answer["underlyings"].values())


async def test_missing_greeks_and_rough_values_show_in_the_totals(client):
    answer = await post(client, "/v1/book", book(trade("a"), trade("on trigger", peak=125), greeks=True))
    assert answer["underlyings"]["SPX"]["greeks"]["delta"] is None
    assert "greek_undefined" in codes(answer["total"])
    body = book(
        trade("a"), numerics={"grid_points": 8}, scenarios=[scenario("s", "market.rate", absolute=0.01)]
    )
    answer = await post(client, "/v1/book", body)
    for total in (answer["total"], answer["underlyings"]["SPX"], *answer["scenarios"]):
        assert not total["converged"] and "not_converged" in codes(total)
    assert answer["scenarios"][0]["trades"][0]["converged"] is False


async def test_a_book_may_have_many_underlyings_and_go_in_waves(client, monkeypatch):
    monkeypatch.setattr(limits, "ITEMS", 150)
    body = {
        "underlyings": {f"u{n}": SETTING for n in range(70)},
        "trades": [trade(n, CALL, f"u{n}") for n in range(70)],
        "scenarios": [scenario(str(n), "model.sigma", absolute=n / 100) for n in range(1, 6)],
    }
    values = [each["value"] for each in (await post(client, "/v1/book", body))["scenarios"]]
    assert values == pytest.approx([70 * black_scholes_call(105, 0.3 + n / 100, 0.5)[0] for n in range(1, 6)])
    assert metric(client, "drawdown_results_total", source="solver") == 6


async def test_at_its_deadline_a_book_says_what_it_lacks(gate):
    body = book(
        trade("a"), trade("b", CALL | {"notional": 2}), scenarios=[scenario("s", "market.spot", absolute=1)]
    )
    async with service_client(batch_deadline_seconds=1.5, cores=2) as client:
        answer = await post(client, "/v1/book", body)
    assert answer["trades"][1]["error"]["status"] == 503
    assert not answer["total"]["complete"] and not answer["scenarios"][0]["complete"]


async def test_history_stays_out_of_what_is_priced(client, monkeypatch):
    days = [str(date(2025, 1, 6) + timedelta(weeks=week)) for week in range(6)]
    market = {"spot": 90, "rate": 0.05, "date": days[3], "peak": 95}
    history = {"dates": days[:4], "prices": [100, 110, 85, 90]}
    spent = {
        "type": "drawdown_digital",
        "drawdown": 0.2,
        "payment": "at_maturity",
        "fixings": {"dates": days},
    }
    calls = []
    monkeypatch.setattr("app.execution.batches.key_of", lambda call: calls.append(call) or key_of(call))
    body = book(
        trade("a", spent),
        trade("b"),
        underlyings={"SPX": {"market": market, "model": KOU, "history": history}},
        scenarios=[scenario("up", "market.spot", relative=0.5)],
    )
    answer = await post(client, "/v1/book", body)
    replayed, continuous = answer["trades"]
    assert (replayed["state"]["claims"], replayed["state"]["is_live"]) == ([days[2]], False)
    assert replayed["value"] == pytest.approx(2.718281828459045 ** (-0.05 * 14 / 365))
    assert continuous["state"] is None and answer["scenarios"][0]["trades"][0]["pnl"] == 0
    assert len(calls) == 4 and all(call.args[0].history is None for call in calls)


def test_a_shift_moves_a_whole_curve():
    def underlying(rates, vols):
        market = solvers.Market(100, solvers.Curve([1, 2], rates))
        return {"X": solvers.Underlying(market, solvers.BlackScholes(solvers.Curve([1, 2], vols)))}

    digital = solvers.DrawdownDigital(drawdown=0.2, maturity=1.5, observations_per_year=4)
    trades = [solvers.Trade("a", "X", digital, quantity=2)]
    shifts = [solvers.Shift("market.rate", absolute=0.01), solvers.Shift("model.sigma", relative=0.5)]
    found = solvers.book(underlying([0.02, 0.04], [0.2, 0.3]), trades, [solvers.Scenario("s", shifts)])
    moved = solvers.book(underlying([0.03, 0.05], [0.3, 0.45]), trades)
    assert moved.total.complete and found.scenarios[0].value == pytest.approx(moved.total.value)


TRADES = [
    trade("=1+1", DIGITAL | {"maturity": 0.5, "recovery": True}, quantity=-1500, peak=110.5),
    trade("007", CALL),
]
FILES = {
    "plain": "id,underlying,quantity,peak,type,drawdown,maturity,recovery,kind,strike\n"
    "=1+1,SPX,-1500,110.5,drawdown_digital,20%,6M,TRUE,,\n007,SPX,1,,european,,0.5,,call,105\n",
    "German": "\ufeffMy book\r\n\r\n"
    "ID;Underlying;Quantity;Peak;product.type;Drawdown;Maturity;Recovery;Kind;Strike;"
    "\r\n=1+1;SPX;-1.500;110,5;drawdown_digital;0,2;0,5;true;;;\r\n;;;\r\n007; SPX;1;;european;;6m;;call;105",
    "accounts": "id\tunderlying\tquantity\tpeak\ttype\tdrawdown\tmaturity\trecovery\tkind\tstrike\n"
    "=1+1\tSPX\t(1,500)\t110.50\tdrawdown_digital\t.2\t6M\tTrue\n007\tSPX\t1\t\teuropean\t\t6M\t\tcall\t105",
}


async def upload(client, file, request=None):
    request = json.dumps(request or {"underlyings": UNDERLYINGS})
    return await client.post("/v1/book", files={"trades": ("book.csv", file)}, data={"request": request})


@pytest.mark.parametrize("name", FILES)
async def test_a_file_of_trades_reads_as_the_json_does(client, name):
    assert (await upload(client, FILES[name].encode())).json() == await post(
        client, "/v1/book", book(*TRADES)
    )


async def test_a_workbook_keeps_its_dates_numbers_and_flags(client):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Notes on the book"])
    sheet = workbook.create_sheet()
    sheet.append(["id", "underlying", "quantity", "type", "drawdown", "maturity", "recovery"])
    sheet.append([17, "SPX", 1.125, "drawdown_insurance", 0.25, datetime(2027, 1, 2), False])
    workbook.save(file)
    request = {"underlyings": {"SPX": changed({"market.date": "2026-01-02"}, SETTING)}}
    [found] = (await upload(client, file.getvalue(), request)).json()["trades"]
    assert (found["id"], found["value"]) == ("17", pytest.approx(1.125 * PRICE, abs=1e-5))


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (["18/12/2026", "01/02/2027"], ["2026-12-18", "2027-02-01"]),
        (["12/18/2026 0:00", "1/2/2027"], ["2026-12-18", "2027-01-02"]),
        (["18-Dec-2026", "2027/1/2", "01.02.2027"], ["2026-12-18", "2027-01-02", None]),
    ],
)
def test_dates_are_read_in_the_order_that_the_file_shows(cells, dates):
    rows = "".join(f"{place},X,european,{cell}\n" for place, cell in enumerate(cells))
    trades = read_trades(f"id,underlying,type,maturity\n{rows}".encode())
    assert [each["product"]["maturity"] if isinstance(each, dict) else None for each in trades] == dates


async def test_a_gap_among_the_quantities_is_said(client):
    answer = (await upload(client, FILES["plain"].replace("007,SPX,1", "007,SPX,").encode())).json()
    assert codes(answer["total"]) == ["quantity_assumed"] and answer["trades"][1]["value"] > 0


@pytest.mark.parametrize(
    ("row", "field"),
    [
        ("b;SPX;1.500;european;call;105;1", "quantity"),
        ("b;SPX;1;european;call;5%;1", "product.strike"),
        ("b;SPX;1;european;call;105;1;2", "trades"),
        (";SPX;1;european;call;105;1", "id"),
    ],
)
async def test_a_row_that_cannot_be_read_is_one_bad_trade(client, row, field):
    file = f"id;underlying;quantity;type;kind;strike;maturity\na;SPX;2;european;call;105;1\n{row}\n"
    good, bad = (await upload(client, file.encode())).json()["trades"]
    assert good["value"] == pytest.approx(2 * black_scholes_call(105, 0.3, 1)[0])
    assert bad["error"]["detail"].startswith(f"{field}: Line 3: ")


@pytest.mark.parametrize(
    ("file", "remedy"),
    [
        ("id,underlying,type,quantty\na,SPX,european,2\n", "Did you mean quantity?"),
        ("id,underlying,type,Type\na,SPX,european,2\n", "Keep one"),
        ('id,underlying,type\n"a,SPX,european\nb,SPX,european\n', "Line 2 opens"),
        ("id,underlying,type\n", "no trades"),
        ("date,close\n2024-01-02,100\n", "Head the columns"),
        ("PK\x03\x04", "damaged"),
    ],
)
async def test_a_file_that_cannot_be_read_is_refused(client, file, remedy):
    assert remedy in field_errors(await upload(client, file.encode()))["trades"]


async def test_a_form_needs_both_parts_and_the_trades_once(client):
    assert "request" in field_errors(await client.post("/v1/book", files={"trades": b"id"}))
    assert "request" in field_errors(await upload(client, FILES["plain"].encode(), book(trade("a"))))


def test_the_command_writes_csv_in_which_text_stays_text(tmp_path, capsys):
    request = {"underlyings": UNDERLYINGS, "scenarios": [scenario("vol", "model.sigma", absolute=0.05)]}
    (tmp_path / "book.json").write_text(json.dumps(request))
    (tmp_path / "trades.csv").write_text(FILES["plain"] + "@bad,SPX,,,european\n")
    status = main(["book", str(tmp_path / "book.json"), "--trades", str(tmp_path / "trades.csv"), "--quiet"])
    output = capsys.readouterr()
    digital, call, bad = csv_rows(output.out)
    assert (status, digital["id"], call["id"], bad["id"]) == (1, "'=1+1", "007", "'@bad")
    before, after = (black_scholes_call(105, sigma, 0.5)[0] for sigma in (0.3, 0.35))
    assert (float(call["value"]), float(call["pnl.vol"])) == pytest.approx((before, after - before))
    assert float(digital["value"]) < 0 and "product.kind" in bad["error"] and "incomplete" in output.err


async def test_a_trades_own_peak_says_that_it_displaces_the_replay(client):
    days = ["2026-01-02", "2026-01-09", "2026-01-16", "2026-01-23", "2026-01-30"]
    note = {"type": "drawdown_digital", "drawdown": 0.1, "count": 2, "fixings": {"dates": days}}
    history = {"dates": days[:2], "prices": [110, 98]}
    underlying = SETTING | {"market": {"spot": 100, "date": "2026-01-12"}, "history": history}
    body = book(trade("a", note), trade("b", note, peak=98), underlyings={"SPX": underlying})
    replayed, own = (await post(client, "/v1/book", body))["trades"]
    assert (codes(replayed), codes(own)) == ([], ["history_unused"])
    assert replayed["value"] > own["value"]


async def test_a_shift_moves_every_dividend(client):
    def market(amount):
        dividends = [{"time": 0.1, "amount": amount}, {"time": 0.3, "fraction": amount / 100}]
        return {"SPX": SETTING | {"market": REQUEST["market"] | {"dividends": dividends}}}

    doubled = scenario("doubled", "market.dividends", relative=1)
    shifted = await post(
        client, "/v1/book", book(trade("a", CALL), underlyings=market(1), scenarios=[doubled])
    )
    direct = await post(client, "/v1/book", book(trade("a", CALL), underlyings=market(2)))
    assert shifted["scenarios"][0]["value"] == pytest.approx(direct["total"]["value"], rel=1e-12)


async def test_a_yield_that_a_drift_overrides_cannot_be_shifted(client):
    underlying = SETTING | {"market": REQUEST["market"] | {"drift": 0.07}}
    shift = scenario("yield", "market.dividend_yield", absolute=0.01)
    body = book(trade("a"), underlyings={"SPX": underlying}, scenarios=[shift])
    assert list(field_errors(await client.post("/v1/book", json=body))) == ["scenarios.0.shifts.0.field"]
