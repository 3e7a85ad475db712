"""Chains made from known curves and volatilities, as vendors and people write them."""

import datetime
import io
import math

import openpyxl
import pytest
from scipy.stats import norm

from solvers import Unpriceable, calibrate
from solvers.market.chains import ChainOptions, read_quotes
from tests.support import codes

TODAY, SPOT, VOL = datetime.date(2024, 5, 13), 100.0, 0.3
#: The zero rate and the yield to each expiry.
CARRY = {datetime.date(2024, 8, 16): (0.05, 0.01), datetime.date(2025, 6, 20): (0.04, 0.02)}
STRIKES = (80, 90, 95, 100, 105, 110, 120)
GIVEN = {"spot": SPOT, "date": TODAY}


def forward(expiry):
    rate, dividend_yield = CARRY[expiry]
    return SPOT * math.exp((rate - dividend_yield) * (expiry - TODAY).days / 365)


def value(expiry, strike, sign):
    years = (expiry - TODAY).days / 365
    deviation = VOL * math.sqrt(years)
    upper = math.log(forward(expiry) / strike) / deviation + deviation / 2
    mean = forward(expiry) * norm.cdf(sign * upper) - strike * norm.cdf(sign * (upper - deviation))
    return sign * math.exp(-CARRY[expiry][0] * years) * mean


def sides(expiry, strike, sign):
    return f"{value(expiry, strike, sign) - 0.01:.6f},{value(expiry, strike, sign) + 0.01:.6f}"


def symbol(expiry, strike, sign, root="XYZ"):
    return f"{root}{expiry:%y%m%d}{' CP'[sign]}{1000 * strike:08}"


def by_strike(heading, row, strikes=STRIKES):
    return "\n".join([heading, *(row(expiry, strike) for expiry in CARRY for strike in strikes)]) + "\n"


def by_option(heading, row, signs=(1, -1), strikes=STRIKES):
    return by_strike(heading, lambda e, k: "\n".join(row(e, k, sign) for sign in signs), strikes)


def read(text, **options):
    return read_quotes(text if isinstance(text, bytes) else text.encode(), ChainOptions(**options))


def refusal(text, **options):
    with pytest.raises(Unpriceable) as caught:
        read(text, **options)
    return caught.value


PLAIN = by_option("expiry,strike,type,bid,ask", lambda e, k, s: f"{e},{k},{' CP'[s]},{sides(e, k, s)}")
CBOE = by_strike(
    '\nXYZ Index,Last: 100.0,Change:  -1.5\n"Date: May 13, 2024 at 4:15 PM EDT",Bid: 99,Ask: 101\n'
    "Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV",
    lambda e, k: (
        f"{e:%a %b %d %Y},{symbol(e, k, 1)},1,{sides(e, k, 1)},0,{k},{symbol(e, k, -1)},1,{sides(e, k, -1)},0"
    ),
)
YFINANCE = by_option(
    ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility",
    lambda e, k, s: f"0,{symbol(e, k, s)},2024-05-10 19:59:00+00:00,{k},1.5,{sides(e, k, s)},0.00001",
)
CALLS = by_option("Maturity,Strike,Price", lambda e, k, s: f"{e},{k},{value(e, k, s):.6f}", [1])
BOTH_SIDES = {
    "plain": PLAIN,
    "yfinance": YFINANCE,
    "European spreadsheet": "Optionen\n\n" + PLAIN.replace(",", ";").replace(".", ","),
    "named sides": by_strike(
        "Strike,Expiry,Put Bid,Put Ask,C_BID,C_ASK",
        lambda e, k: f"{k},{e:%m/%d/%Y},{sides(e, k, -1)},{sides(e, k, 1)}",
    ),
    "puts on the left": by_strike(
        ",Puts,,,Calls,\nExpiry,Bid,Ask,Strike,Bid,Ask",
        lambda e, k: f"{e},{sides(e, k, -1)},{k},{sides(e, k, 1)}",
    ),
    "a price under each kind": by_strike(
        "days,strike,call,put",
        lambda e, k: f"{(e - TODAY).days},{k},{value(e, k, 1):.6f},{value(e, k, -1):.6f}",
    ),
    "totals": PLAIN + "Total,2800,,250.1,250.7\n",
    "two exports in a row": PLAIN + PLAIN.split("\n")[0] + "\nSource: our desk\n",
}


def assert_is_the_market(chain, tolerance=1e-5):
    assert (chain.market.spot, chain.market.date) == (SPOT, TODAY)
    assert {each.maturity: each.forward for each in chain.forwards} == pytest.approx(
        {expiry: forward(expiry) for expiry in CARRY}, rel=tolerance
    )
    assert chain.market.rate.values == pytest.approx([rate for rate, _ in CARRY.values()], abs=tolerance)
    fit = calibrate(chain.market, "black_scholes", chain.quotes)
    assert fit.model.sigma == pytest.approx(VOL, abs=tolerance) and fit.rmse < tolerance


@pytest.mark.parametrize("text", BOTH_SIDES.values(), ids=BOTH_SIDES)
def test_parity_gives_the_curves_and_the_quotes_are_out_of_the_money(text):
    chain = read(text, **GIVEN)
    assert_is_the_market(chain)
    assert [(each.strike, each.kind) for each in chain.quotes] == 2 * [
        (strike, "put" if strike <= 100 else "call") for strike in STRIKES
    ]
    assert (chain.skipped, chain.warnings) == ({"in_the_money": 14}, ())


def test_cboe_states_its_own_spot_and_date():
    assert read(CBOE) == read(PLAIN, **GIVEN)
    saturday = read(CBOE.replace("May 13", "May 18"))
    assert (saturday.market.date, codes(saturday)) == (datetime.date(2024, 5, 17), ["date_assumed"])
    assert read(CBOE, spot=101).market.spot == 101


def test_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Chain")
    sheet.append(["Expiry", "Strike", "Call", "Put"])
    for expiry in CARRY:
        for strike in STRIKES:
            sheet.append([expiry, strike, value(expiry, strike, 1), value(expiry, strike, -1)])
    book.save(file)
    assert_is_the_market(read(file.getvalue(), **GIVEN))


def test_bad_quotes_are_dropped_and_counted():
    expiry = next(iter(CARRY))
    rows = [
        (symbol(expiry, 125, 1), "2024-03-01", 125, "0.5,0.6"),
        (symbol(expiry, 130, 1), "2024-05-10", 130, "0.4,0.3"),
        (symbol(expiry, 135, 1), "2024-05-10", 135, "0,0.05"),
        (symbol(expiry, 140, 1), "2024-05-10", 140, ","),
        (symbol(expiry, 145, 1), "2024-05-10", 145, "150,151"),
        (symbol(expiry, 50, 1), "2024-05-10", 50, "45,56"),
        (symbol(TODAY, 100, 1), "2024-05-10", 100, "0.1,0.2"),
        (symbol(expiry, 100, 1, "XYZW"), "2024-05-10", 100, "5,7"),
    ]
    chain = read(YFINANCE + "".join(f"0,{s},{day},{k},1,{both},0.2\n" for s, day, k, both in rows), **GIVEN)
    assert chain.quotes == read(YFINANCE, **GIVEN).quotes
    assert chain.skipped == {
        **{"stale": 1, "crossed": 1, "empty": 2, "expired": 1},
        **{"duplicate": 1, "no_implied_vol": 1, "in_the_money": 15},
    }


def test_one_wrong_quote_moves_no_forward():
    expiry = next(iter(CARRY))
    assert_is_the_market(read(PLAIN.replace(sides(expiry, 90, 1), "14.1,14.12"), **GIVEN))


def test_one_side_takes_the_rates_that_are_given():
    text = "\n".join(CALLS.split("\n")[:8])
    chain = read(text, rate=0.05, dividend_yield=0.01, **GIVEN)
    assert (len(chain.quotes), chain.market.rate, codes(chain)) == (7, 0.05, ["kind_assumed"])
    assert calibrate(chain.market, "black_scholes", chain.quotes).model.sigma == pytest.approx(VOL, abs=1e-5)
    assert codes(read(text, kind="call", **GIVEN)) == ["rate_assumed"]
    puts = by_option("Maturity,Strike,Price", lambda e, k, s: f"{e},{k},{value(e, k, s):.6f}", [-1])
    assert {each.kind for each in read(puts, **GIVEN).quotes} == {"put"}
    assert codes(read(PLAIN, rate=0.2, **GIVEN)) == ["parity_used"]


@pytest.mark.parametrize(
    ("heading", "cell"), [("implied_vol", "0.3"), ("IV", "30%"), ("Vol (%)", "30"), ("iv", "30.0")]
)
def test_volatilities_with_their_rates_and_forwards(heading, cell):
    chain = read(
        by_strike(
            f"maturity,strike,rate,forward,{heading}",
            lambda e, k: f"{(e - TODAY).days / 365:.10f},{k},{CARRY[e][0]},{forward(e):.6f},{cell}",
        ),
        **GIVEN,
    )
    assert_is_the_market(chain)
    assert codes(chain) == ["percent_assumed"] * (heading == "iv")


def test_tenors_and_relative_strikes_need_no_date():
    chain = read("tenor,strike,vol\n3M,90%,0.25\n3M,110%,0.2\n1Y,100%,0.22\n", spot=4000, rate=0.03)
    assert [each.maturity for each in chain.quotes] == [0.25, 0.25, 1] and chain.market.date is None
    assert [each.strike for each in chain.quotes] == pytest.approx([3600, 4400, 4000])


def test_coins_are_converted_or_refused_and_never_fitted_as_they_stand():
    def in_coins(e, k, s):
        return f"{value(e, k, s) / SPOT:.9f}"

    deribit = by_option(
        "instrument_name,mark_price", lambda e, k, s: f"BTC-{e:%d%b%y}-{k}-{' CP'[s]},{in_coins(e, k, s)}"
    )
    assert_is_the_market(chain := read(deribit, **GIVEN))
    assert codes(chain) == ["converted_from_coins"]
    unmarked = by_option(
        "expiry,strike,kind,price", lambda e, k, s: f"{e},{k},{' CP'[s]},{in_coins(e, k, s)}"
    )
    assert refusal(unmarked, **GIVEN).field == "unit"
    assert_is_the_market(read(unmarked, unit="coin", **GIVEN))
    far_calls = "expiry,strike,kind,price\n2024-08-16,80000,call,0.03\n2024-08-16,90000,call,0.015\n"
    assert refusal(far_calls, spot=60_000, date=TODAY).field == "unit"


def test_a_long_chain_is_thinned_evenly():
    text = by_option(
        "expiry,strike,type,mid",
        lambda e, k, s: f"{e},{k},{' CP'[s]},{value(e, k, s):.8f}",
        strikes=range(60, 160),
    )
    chain = read(text, max_quotes=20, **GIVEN)
    assert_is_the_market(chain)
    assert len(chain.quotes) == 20 and sum(chain.skipped.values()) == 380
    for expiry in CARRY:
        strikes = [each.strike for each in chain.quotes if each.maturity == expiry]
        assert len(strikes) == 10 and strikes[0] < 80 and strikes[-1] > 130


def test_one_day_and_one_underlying_are_chosen():
    head, *rows = PLAIN.split()
    chains = ((TODAY, "XYZ"), (TODAY, "ABC"), ("2024-05-14", "XYZ"))
    text = "\n".join([f"date,ticker,spot,{head}", *(f"{d},{t},100,{row}" for d, t in chains for row in rows)])
    assert (refusal(text).field, refusal(text, date=TODAY).field) == ("date", "ticker")
    assert_is_the_market(chain := read(text, date=TODAY, ticker="xyz"))
    assert chain.skipped["other_chain"] == 56


@pytest.mark.parametrize(
    ("text", "options", "field", "words"),
    [
        (PLAIN, {"date": TODAY}, "spot", "Set spot"),
        (PLAIN, {"spot": SPOT}, "date", "Set date"),
        (PLAIN, GIVEN | {"spot": 4000}, "spot", "strikes run from 80"),
        (PLAIN, GIVEN | {"spot": 70}, "spot", "have a forward of"),
        (PLAIN, GIVEN | {"date": "2030-01-01"}, "file", "28 expired"),
        (PLAIN, GIVEN | {"kind": "put"}, "kind", "Leave kind out"),
        (PLAIN, GIVEN | {"max_quotes": 5000}, "max_quotes", "between"),
        (PLAIN.replace(",95,", ",9x5,"), GIVEN, "file", "Line 6"),
        (PLAIN.replace(",95,C", ",95,X"), GIVEN, "file", "neither call nor put"),
        (PLAIN.replace(",95,", ",,"), GIVEN, "file", "Line 6 has no strike"),
        (PLAIN.replace(",P,", ",C,"), GIVEN, "file", "quote one option differently"),
        (PLAIN.replace("2024-08-16", "2024-08-36"), GIVEN, "file", "not a date"),
        (PLAIN.replace("2024-08-16", "Aug 2024"), GIVEN, "file", "no day"),
        (PLAIN + "2024-08-16,1,250,C,1,2\n", GIVEN, "file", "has 6 cells"),
        (PLAIN + "strike,expiry,type,bid,ask\n", GIVEN, "file", "second header"),
        ("expiry,strike,vol\n06/07/2024,100,0.2\n", GIVEN, "dayfirst", "ambiguous"),
        ("expiry,strike,vol\n30,100,0.2\n", GIVEN, "file", "days, months or years"),
        ("expiry,strike,price\n1,90,2\n1,100,8\n1,110,3\n", GIVEN, "kind", "Set kind"),
        ("strike,price\n100,2\n", GIVEN, "file", "expiries"),
        ("Date,Close\n2024-01-02,100\n", GIVEN, "file", "headings of an option chain"),
    ],
)
def test_refusals(text, options, field, words):
    error = refusal(text, **options)
    assert error.field == field and words in error.message


def test_calls_and_puts_that_are_swapped_are_refused():
    text = by_option(
        "expiry,strike,kind,price", lambda e, k, sign: f"{e},{k},{' PC'[sign]},{value(e, k, sign)}"
    )
    assert "Swap the calls and the puts" in refusal(text, **GIVEN).message


def test_a_rate_in_percent_that_leaves_no_option_is_named():
    text = by_strike("expiry,strike,kind,price", lambda e, k: f"{e},{k},call,{value(e, k, 1)}")
    assert "for 4%, write 0.04" in refusal(text, **GIVEN, rate=4).message
