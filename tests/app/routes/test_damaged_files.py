"""Seeded damage to a file gives an answer or a refusal, and nothing else. FUZZ_EXAMPLES sets how much."""

import os
import random
from collections import Counter

import pytest

import drawdown_pricer as dp

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 100))
JUNK = (
    *(
        "",
        "nan",
        "-inf",
        "1e308",
        "1e200",
        "1e-320",
        "0",
        "-1",
        "-100%",
        "9" * 400,
        '"',
        "\0",
        "N/A",
        "#DIV/0!",
    ),
    *(
        "9999-12-31",
        "0001-01-01",
        "2026-02-30",
        "=1+1",
        "٣",
        "²",
        "1,5",
        "(5)",
        "%",
        "999999Y",
        "put",
        "\r",
        ";",
    ),
)
CHAIN = "expiry,strike,call bid,call ask,put bid,put ask\n" + "".join(
    f"2027-01-04,{row}\n"
    for row in ("90,15.55,15.65,4.2,4.3", "100,9.45,9.55,7.8,7.9", "110,5.05,5.15,13.1,13.2")
)
RETURNS = "Date,Return\n" + "".join(f"2024-01-{day:02},{(day * 7 % 11 - 5) / 400}\n" for day in range(1, 29))
TRADES = """id,underlying,quantity,peak,type,drawdown,maturity,fixings.calendar,kind,strike
a,X,-2,110,drawdown_digital,25%,1Y,,,
b,X,1,,drawdown_insurance,0.1,2026-01-30,XNYS,,
c,X,3,,european,,0.5,,call,100"""
UNDERLYINGS = {"X": dp.Underlying(dp.Market(100, date="2026-01-02"), dp.BlackScholes(0.2))}
READERS = {
    "chain": (CHAIN, lambda file: dp.quotes(file, spot=100, date="2026-01-02")),
    "returns": (RETURNS, dp.history),
    "trades": (TRADES, lambda file: dp.book(UNDERLYINGS, file)),
}


def damaged(text, generator):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(generator.randint(1, 3)):
        row, column = generator.choice(rows), generator.randrange(len(rows[0]) + 1)
        junk = generator.choice(
            [[], [generator.choice(JUNK)], [generator.choice(JUNK)], row[column:][:1] * 2]
        )
        for each in generator.choice([[row], [row], rows[1:], rows]):
            each[column : column + 1] = junk
    data = "\n".join(map(",".join, rows)).encode(generator.choice(["utf-8", "utf-8", "utf-16"]))
    return data[: generator.choice([None, None, None, generator.randrange(len(data) + 1)])]


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_is_read_or_refused(name):
    (text, read), outcomes = READERS[name], Counter()
    for seed in range(EXAMPLES):
        try:
            result = read(damaged(text, random.Random(seed)))
        except dp.Unpriceable:
            outcomes["refused"] += 1
        else:
            outcomes["read"] += 1
            assert "=nan" not in repr(result) and "=inf" not in repr(result), seed
    assert set(outcomes) == {"read", "refused"}


def test_numbers_too_large_or_small_to_compute_with():
    with pytest.raises(dp.Unpriceable, match="too far from any price"):
        READERS["chain"][1](CHAIN.replace(",90,", ",1e-320,").encode())
    rows = [f"2024-01-{day:02},0.00{day % 7 + 1},{day % 3 - 1}e-2,{day % 5 - 2}e-2" for day in range(1, 29)]
    file = "\n".join(["Date,Bills,Fund,Index", *rows, "2024-01-29,0.001,1e200,0.01"])
    assert dp.history(file.encode(), column="Bills").values == "returns"
