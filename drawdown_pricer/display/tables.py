"""A result as rows of plain cells, named as in flat GET, and rows as text, HTML or a frame."""

import html
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]

_SCALARS = (str, int, float, complex, type(None))
#: Their fields are columns under their own names, as `delta` is.
_UNPREFIXED = ("greeks", "extras")
#: Only some results have these, and the rest get no column for them.
_OCCASIONAL = (
    *("greeks", "greek_errors", "state", "error", "fair_premium", "fair_premium_error"),
    *("probabilities", "probability_error"),
)
_ROWS_SHOWN, _COLUMNS_SHOWN = 20, 30


def fields(result: Any) -> Mapping[str, Any]:
    """Of a dictionary, a named tuple, a dataclass or one of the client's results."""
    if isinstance(result, dict):
        return result
    if isinstance(result, tuple):
        return result._asdict()  # type: ignore[attr-defined]
    return vars(result) | (getattr(result, "model_extra", None) or {})


def cells(result: Any, prefix: str = "") -> Row:
    """Its single values, with those of its parts under dotted names. Lists are left out."""
    row: Row = {}
    for name, value in fields(result).items():
        column = prefix + name
        if value is None and name in _OCCASIONAL:
            continue
        if isinstance(value, _SCALARS):
            row[column] = value
        elif name == "warnings":
            row[column] = " ".join(each if isinstance(each, str) else each.code for each in value)
        elif name == "error":
            row[column] = value["detail"] if isinstance(value, dict) else str(value)
        elif name == "method":
            row[column] = fields(value)["name"]
        elif name == "claims":
            row[column] = " ".join(map(str, value))
        elif hasattr(value, "isoformat"):
            row[column] = value.isoformat()
        elif isinstance(value, dict) or hasattr(value, "__dict__"):
            row |= cells(value, prefix if name in _UNPREFIXED else f"{column}.")
    return row


def columns_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def optional(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}: install it, or the extra drawdown-pricer[notebook]."
        ) from error


def frame(rows: Sequence[Row], columns: Sequence[str] = ()) -> "DataFrame":
    """`columns` come first, and are there even with no rows."""
    return optional("pandas").DataFrame(rows, columns=columns_of([dict.fromkeys(columns), *rows]))


def text(value: Any, name: str = "") -> str:
    if not isinstance(value, float | complex):
        return "" if value is None else str(value)
    if "error" in name:
        return f"{value:.2g}"
    return f"{value:,.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"


def as_html(title: str, summary: Row, notices: Iterable[Any], rows: Sequence[Row]) -> str:
    """Every text is escaped, and is closed to the notebook's formulas, which a `$` would start."""
    lines = "".join(_line([name], [text(value, name)]) for name, value in summary.items())
    parts = [f"<strong>{html.escape(title)}</strong><table>{lines}</table>"]
    parts += [
        f"<p>⚠ <code>{html.escape(each.code)}</code> {html.escape(each.message)}</p>" for each in notices
    ]
    if shown := rows[:_ROWS_SHOWN]:
        known = columns_of(shown)
        names = known[:_COLUMNS_SHOWN]
        body = "".join(_line([], [text(row.get(name), name) for name in names]) for row in shown)
        parts.append(f"<table><thead>{_line(names, [])}</thead><tbody>{body}</tbody></table>")
        if len(rows) > len(shown) or len(known) > len(names):
            parts.append(f"<p><code>to_frame()</code> has all {len(rows):,} rows, with every column.</p>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _line(headings: Sequence[str], texts: Sequence[str]) -> str:
    tagged = [*(("th", each) for each in headings), *(("td", each) for each in texts)]
    return "<tr>" + "".join(f"<{tag}>{html.escape(each)}</{tag}>" for tag, each in tagged) + "</tr>"
