"""An answer as rows of single values, and those rows as JSON, CSV or bare text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.answers import Answer, in_columns, price_row
from app.errors import Problem

Row = dict[str, Any]

#: Where a spreadsheet would start a formula: at the start of a cell, or of what some locales take for one.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])""")
_PRICE_COLUMNS = ("price", "error_estimate", "converged")


@dataclass(frozen=True)
class Table:
    """`common` holds what is true of the whole answer, and is repeated in each row."""

    points: Sequence[Row]
    common: Row
    #: The column that `format=text` gives, unless another is asked for.
    headline: str = "price"

    def columns(self, chosen: Sequence[str] = ()) -> list[str]:
        known = list(dict.fromkeys(name for row in (*self.points, self.common) for name in row))
        if not set(chosen) <= set(known):
            raise Problem.invalid("columns", f"Must be among this answer's columns: {', '.join(known)}.")
        return list(chosen) or known

    def rows(self, chosen: Sequence[str] = ()) -> list[Row]:
        """Every row has every column, since some clients learn them from the first."""
        columns = self.columns(chosen)
        return [{name: point.get(name, self.common.get(name)) for name in columns} for point in self.points]

    def csv(self, chosen: Sequence[str] = ()) -> str:
        output = io.StringIO()
        writer = csv.writer(output)
        writer.writerow(map(_cell, self.columns(chosen)))
        writer.writerows(map(_cell, row.values()) for row in self.rows(chosen))
        return output.getvalue()

    def text(self, chosen: Sequence[str] = ()) -> str:
        """One column, a value a line. Nothing stands beside it to warn of a bad value, so that is refused."""
        if len(chosen) > 1:
            raise Problem.invalid("columns", "format=text gives one column. Name one, or use format=csv.")
        (column,) = self.columns(chosen or [self.headline])
        rows = self.rows()[: 1 if column in self.common else None]
        for row in rows:
            if row.get("error"):
                raise Problem.invalid("format", f"A point has no price, so use format=csv. {row['error']}")
            if not row["converged"]:
                raise Problem.invalid(
                    "numerics.tolerance",
                    f"The result has not converged: its error estimate is {row['error_estimate']:.2g}. "
                    "Loosen the tolerance, or use format=csv to see the best value beside its error.",
                )
            if f"greek_errors.{column}" in row and "greek_not_converged" in row["warnings"]:
                message = "A Greek here has a large error. Use format=csv to see it beside its error."
                raise Problem.invalid("format", message)
            if row[column] is None and "greek_not_computed" in row["warnings"]:
                message = (
                    f"{column} has no value here. Leave out format=text to see the warning that says why."
                )
                raise Problem.invalid("format", message)
            if row[column] is None:
                raise Problem.invalid("columns", f"{column} does not exist for this request.")
        return "\n".join(_cell(row[column]) for row in rows)


def price_table(answer: Answer) -> Table:
    row = _flat(price_row(answer))
    leading = {name: row[name] for name in _PRICE_COLUMNS}
    return Table([leading | row | {"cached": answer.cached, "request_hash": answer.key}], {})


def grid_table(fields: Sequence[str], rows: Sequence[Row]) -> Table:
    leading = dict.fromkeys((*fields, *_PRICE_COLUMNS))
    return Table([leading | _flat(row) for row in rows], {})


def book_table(answer: Mapping[str, Any]) -> Table:
    """A row for each trade, with its profit or loss under each scenario. No row is a total."""
    leading = dict.fromkeys(("id", "underlying", "price", "value", "error_estimate", "converged", "error"))
    rows = []
    for place, trade in enumerate(answer["trades"]):
        row = _flat(in_columns({"converged": False, "warnings": []} | trade))
        faults = []
        for scenario in answer["scenarios"]:
            shifted = scenario["trades"][place]
            row[f"pnl.{scenario['name']}"] = shifted["pnl"]
            row["converged"] &= shifted.get("converged", True)
            if shifted["pnl"] is None and "error" not in trade:
                faults.append(f"{scenario['name']}: {shifted.get('error', {}).get('detail', 'No value.')}")
        rows.append(leading | row | ({"error": " ".join(faults)} if faults else {}))
    return Table(rows, {})


def risk_table(answer: Answer) -> Table:
    """A row for each drawdown, with the other figures in every row."""
    report = answer.document()
    figures = {
        f"{field}.{index}.{name}": value
        for field in ("quantiles", "under_water")
        for index, item in enumerate(report.get(field, ()))
        for name, value in item.items()
    }
    if "recovery_probability" in report:
        figures["recovery_probability"] = report["recovery_probability"]
    points = report.pop("exceedance")
    means = {name: report[name] for name in ("expected_max_drawdown", "expected_max_log_drawdown")}
    accuracy = {name: report[name] for name in ("error_estimate", "converged")}
    warnings = " ".join(warning["code"] for warning in report["warnings"])
    origin = {"cached": answer.cached, "request_hash": answer.key}
    return Table(
        points, means | figures | accuracy | {"warnings": warnings} | origin, "expected_max_drawdown"
    )


def _flat(row: Mapping[str, Any]) -> Row:
    flat = {**row, "warnings": " ".join(row["warnings"])}
    return flat | {"error": row["error"]["detail"]} if "error" in row else flat


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return "" if value is None else repr(value).lower()
