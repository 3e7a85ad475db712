"""A result as it is cached, and its forms in a response."""

from typing import Any, NamedTuple

from pydantic_core import from_json

from app.documents import encode
from app.errors import Problem


class Answer(NamedTuple):
    """`body` is a JSON object, serialised once. `key` is the hash of its request."""

    body: bytes
    key: str
    cached: bool

    def json(self) -> bytes:
        cached = b"true" if self.cached else b"false"
        return b'%b,"cached":%b,"request_hash":"%b"}' % (self.body[:-1], cached, self.key.encode())

    def document(self) -> dict[str, Any]:
        return from_json(self.json())


def batch_item(outcome: Answer | Problem) -> bytes:
    return encode({"error": outcome.document()}) if isinstance(outcome, Problem) else outcome.json()


def price_row(outcome: Answer | Problem) -> dict[str, Any]:
    """A price as a table's row: a column for each Greek, and only the codes of its warnings."""
    if isinstance(outcome, Problem):
        return {
            "price": None,
            "error_estimate": None,
            "converged": False,
            "warnings": [],
            "error": outcome.document(),
        }
    row = from_json(outcome.body)
    del row["method"]
    return in_columns(row)


def in_columns(document: dict[str, Any]) -> dict[str, Any]:
    row = dict(document)
    row["warnings"] = [warning["code"] for warning in row["warnings"]]
    if state := row.pop("state", None):
        row |= {
            f"state.{name}": value for name, value in (state | {"claims": " ".join(state["claims"])}).items()
        }
    if probabilities := row.pop("probabilities", None):
        row |= {f"probabilities.{name}": value for name, value in probabilities.items()}
    for name, prefix in (("greeks", ""), ("greek_errors", "greek_errors.")):
        if greeks := row.pop(name, None):
            row |= {prefix + greek: value for greek, value in greeks.items() if greek != "parameters"}
            row |= {f"{prefix}parameters.{field}": value for field, value in greeks["parameters"].items()}
    return row
