"""What a notebook holds, as what the API takes: objects, dates, Series and DataFrames become JSON or a file.

The library and the client both read their arguments here. It imports neither the solvers nor pandas.
"""

import csv
import dataclasses
import datetime
import io
import os
import re
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame, Series

#: A path, the bytes of a file, an open file, or a table that stands for one.
File: TypeAlias = "str | os.PathLike[str] | bytes | IO[Any] | Series | DataFrame"

#: The library's classes that have a `type` in the API. It is their name in snake case, but for the race.
_TYPED = {"Model", "Product", "Quantity", "Payoff"}
_RENAMED = {"race": "drawdown_before_drawup"}
_CURVES = ("rate", "dividend_yield", "sigma")
_DEEPEST = 32


class BadInput(Exception):
    """The library raises it again as `Unpriceable`, and the client as `InvalidRequest`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field, self.message = field, message


def plain(value: Any, field: str = "") -> Any:
    """`value` as JSON holds it. NaN stays, so that the check of its field names it."""
    if type(value) in (float, int, str, bool, type(None)):
        return value
    if field.count(".") > _DEEPEST:
        raise BadInput(field.partition(".")[0], f"Is nested more than {_DEEPEST} deep, or holds itself.")
    if _is_a(value, "NaTType", "NAType"):
        return None
    if _is_a(value, "Series", "DataFrame"):
        return plain(_from_pandas(value, field), field)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = _fields(value)
    if isinstance(value, Mapping):
        return {str(name): plain(part, f"{field}.{name}".lstrip(".")) for name, part in value.items()}
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=365)
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag}
    if _is_a(value, "floating") or (isinstance(value, Decimal) and not value.is_snan()):
        return float(value)
    if _is_a(value, "datetime64", "timedelta64", "ndarray") and value.dtype.kind in "mM":
        # In nanoseconds, `tolist` would give whole numbers.
        return plain(value.astype(f"{value.dtype.kind}8[us]").tolist(), field)
    if hasattr(value, "tolist") and not isinstance(value, type):
        return plain(value.tolist(), field)
    if isinstance(value, str | int | float):  # such as a member of an enumeration
        return value
    if isinstance(value, Iterable) and not isinstance(value, bytes | Set):
        return [plain(item, f"{field}.{index}") for index, item in enumerate(value)]
    message = f"Is a {type(value).__name__}, which a request cannot hold. Give numbers, text, dates or lists."
    raise BadInput(field, message)


def grid_axes(axes: Any) -> list[dict[str, Any]]:
    if not isinstance(axes, Mapping):
        raise BadInput("axes", 'Must give the values of each field, as in {"product.maturity": [0.5, 1]}.')
    return [
        {"field": field, "values": list(values) if isinstance(values, Set) else values}
        for field, values in axes.items()
    ]


def query(options: Mapping[str, Any]) -> dict[str, str]:
    """The options of a file's reader, as text."""
    return {name: _cell(value) for name, value in plain(options).items() if value is not None}


def content(file: File, field: str = "file") -> bytes:
    """A Series or a DataFrame is written as CSV, so that it meets all the checks that a file does."""
    if _is_a(file, "Series", "DataFrame"):
        return _table_as_csv(file)
    if isinstance(file, str | os.PathLike):
        try:
            return Path(file).read_bytes()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "Is no path")
            raise BadInput(
                field, f"{reason}: {str(file)[:200]!r}. Give a file's path, or its bytes."
            ) from error
    read = getattr(file, "getvalue", None) or getattr(file, "read", None)
    data = read() if read else file
    if not isinstance(data, str | bytes | bytearray | memoryview):
        raise BadInput(field, "Must be a path, a file's bytes, an open file, a Series or a DataFrame.")
    return data.encode(errors="replace") if isinstance(data, str) else bytes(data)


def trades_file(trades: Any) -> bytes | None:
    """None for a list of trades. A DataFrame reads as a spreadsheet, unless it holds whole `product`s."""
    if _is_a(trades, "DataFrame"):
        records = plain(trades, "trades")
        is_api = any(isinstance(record.get("product"), dict) for record in records)
        return None if is_api else _records_as_csv(records)
    is_file = isinstance(trades, str | os.PathLike | bytes | bytearray) or hasattr(trades, "read")
    return content(trades, "trades") if is_file else None


def _is_a(value: Any, *names: str) -> bool:
    """By the name of a class, which spares its import. Other libraries have a Series and a DataFrame too."""
    return any(
        each.__name__ in names and each.__module__.partition(".")[0] in ("numpy", "pandas")
        for each in type(value).__mro__
    )


def _fields(part: Any) -> dict[str, Any]:
    """Of one of the library's objects, but for those at their defaults."""
    given = {
        field.name: value
        for field in dataclasses.fields(part)
        if field.init and (value := getattr(part, field.name)) is not field.default
    }
    if _TYPED.isdisjoint(each.__name__ for each in type(part).__mro__):
        return given
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(part).__name__).lower()
    return {"type": _RENAMED.get(name, name), **given}


def _from_pandas(table: Any, field: str) -> Any:
    """The field tells what a Series is: closes by date, a curve by time, or a list."""
    name = field.rpartition(".")[2]
    if name == "history":
        return _closes(table, field)
    if table.ndim == 2:
        return _records(table, field)
    if name not in _CURVES:
        return table.tolist()
    if _counts_rows(table):
        raise BadInput(field, "A curve's index must hold its times: years, tenors or dates. Set it.")
    return {"times": table.index, "values": table.tolist()}


def _closes(table: Any, field: str) -> dict[str, Any]:
    """A day with no price is left out. If it is a fixing, the replay says so."""
    if table.ndim == 2 and set(table.columns) == {"dates", "prices"}:
        table = table.set_index("dates")
    if table.ndim == 2 and table.shape[1] != 1:
        raise BadInput(field, 'Has several columns. Give the closes alone, as in frame["Close"].')
    if table.index.dtype.kind in "iuf":
        raise BadInput(field, "The index must hold the dates of the closes. Set it with set_index.")
    closes = (table.iloc[:, 0] if table.ndim == 2 else table).dropna()
    dates = closes.index.astype(str) if _is_a(closes.index, "PeriodIndex") else closes.index
    return {"dates": dates, "prices": closes.tolist()}


def _records(frame: Any, field: str) -> list[dict[str, Any]]:
    """A named index is a column too. An empty cell is None."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    if not frame.columns.is_unique:
        raise BadInput(field, "Two columns have the same name. Keep one.")
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _counts_rows(series: Any) -> bool:
    """Whole years, as in {1: 0.02, 2: 0.03}, look like row numbers. But a frame's column has a name."""
    index = series.index
    return index.dtype.kind in "iu" and index.name is None and (0 in index or series.name is not None)


def _table_as_csv(table: Any) -> bytes:
    is_numbered = table.index.dtype.kind in "iu" and table.index.name is None
    if table.ndim == 1:
        if is_numbered:
            raise BadInput("file", "The index of a Series must hold its dates. Set it with set_index.")
        table = table.to_frame("value" if table.name is None else str(table.name))
    if table.index.names == [None] and table.columns.nlevels == 1 and table.index.dtype.kind == "M":
        table = table.rename_axis("date")
    return table.to_csv(index=not is_numbered, lineterminator="\n").encode(errors="replace")


def _records_as_csv(records: list[dict[str, Any]]) -> bytes:
    rows = [dict(_leaves(record)) for record in records]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(errors="replace")


def _leaves(record: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, _cell(value)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_cell, value))
    # pandas holds whole numbers as floats in a column that has a gap.
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
