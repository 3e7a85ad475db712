"""A book on one underlying, in a query: for dashboards and spreadsheets, which send no body."""

import re
from collections.abc import Mapping
from typing import Any

from app.errors import Problem
from app.flat.query import read_document
from app.flat.tables import Table, book_table
from app.flat.trades import quantity_notices, read_trades
from app.schemas.base import Flag, described
from app.schemas.book import BookRequest, Scenario, Underlying
from app.schemas.market import Numerics
from app.schemas.requests import NumericsField
from app.schemas.validation import validate
from solvers.books.terms import MAX_SCENARIOS
from solvers.errors import Unpriceable

EXAMPLE_TRADES = (
    "id,quantity,type,drawdown,maturity;"
    "long,1000000,drawdown_digital,15%,1Y;short,-1000000,drawdown_digital,25%,1Y"
)
EXAMPLE_SCENARIO = {
    "scenarios.0.name": "shock",
    "scenarios.0.shifts.0.field": "market.spot",
    "scenarios.0.shifts.0.relative": "-10%",
}

_UNDERLYING = "the underlying"


class FlatBook(Underlying):
    trades: str = described(
        "The lines of a CSV file of trades, parted by semicolons, with no column `underlying`.",
        example=EXAMPLE_TRADES,
    )
    scenarios: list[Scenario] = described("Stress scenarios.", default=[], max_length=MAX_SCENARIOS)
    greeks: Flag = described("Whether to add the Greeks and their error estimates.", default=False)
    numerics: NumericsField = Numerics()


def read_flat_book(parameters: Mapping[str, str]) -> BookRequest:
    # Any other text with commas is a list.
    document = read_document({name: text for name, text in parameters.items() if name != "trades"}, FlatBook)
    flat = validate(FlatBook, document | {"trades": parameters.get("trades", "")})
    try:
        flat.build()  # here its errors have the query's own paths
    except Unpriceable as error:
        raise Problem.of_fields(error.errors) from None
    headings, *rows = re.split(r"[;\r\n]+", flat.trades)
    if not {"id", "type"} <= {each.strip().lower().removeprefix("product.") for each in headings.split(",")}:
        raise Problem.invalid(
            "trades", f"Must start with headings that include id and type: {EXAMPLE_TRADES}"
        )
    lines = [f"underlying,{headings}", *(f"{_UNDERLYING},{row}" for row in rows if row.strip(", "))]
    trades = read_trades("\n".join(lines).encode(errors="replace"))
    rest = {name: getattr(flat, name) for name in ("scenarios", "greeks", "numerics")}
    request = validate(BookRequest, {"underlyings": {_UNDERLYING: flat}, "trades": trades, **rest})
    return request.with_notices(quantity_notices(trades))


def flat_book_table(answer: Mapping[str, Any]) -> Table:
    """A sum may be shown alone, so one that leaves out a trade, or has not converged, is empty."""

    def if_sound(total: Mapping[str, Any], name: str) -> float | None:
        return total[name] if total["complete"] and total["converged"] else None

    sums = [answer["total"], *answer["scenarios"]]
    totals = {f"total.{name}": if_sound(answer["total"], name) for name in ("value", "error_estimate")}
    totals |= {f"total.pnl.{each['name']}": if_sound(each, "pnl") for each in answer["scenarios"]}
    codes = " ".join(dict.fromkeys(notice["code"] for each in sums for notice in each["warnings"]))
    rows = [{name: row[name] for name in row if name != "underlying"} for row in book_table(answer).points]
    return Table(rows, {**totals, "total.warnings": codes}, "total.value")
