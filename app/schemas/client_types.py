"""Writes app/client/requests.py from the schemas. `run.py test` does so before the tests.

The types have to stand in a file, for type checkers, and so that the client loads no schema or solver.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from pydantic.json_schema import models_json_schema

from app.schemas.book import Scenario, Trade, Underlying
from app.schemas.calibration import Quote
from app.schemas.history import HistoryQuery
from app.schemas.quotes import QuotesQuery
from app.schemas.requests import PriceRequest

_HEAD = '''"""The parts of a request, as types for plain dictionaries. docs/api.md gives each field's meaning.

Generated from the schemas by `python -m app.schemas.client_types`. Run that instead of editing this file.
"""

import datetime
from collections.abc import Sequence
from typing import Literal, NotRequired, TypedDict
'''
_SCALARS = {"number": "float", "integer": "int", "boolean": "bool", "string": "str", "null": "None"}
#: A union's name, by a field that holds it.
_UNIONS = {"model": "Model", "product": "Product", "regimes": "Regime", "drawdown": "Level"}
#: One type, `Race`, serves both.
_RACES = {"DrawdownBeforeDrawup": "drawdown_before_drawup", "DrawupBeforeDrawdown": "drawup_before_drawdown"}

Node = dict[str, Any]


class _Writer:
    """Collects statements by the name that each defines, each after those that it uses."""

    def __init__(self, definitions: dict[str, Node]) -> None:
        self._definitions = definitions
        self._aliases: dict[str, str] = {}
        self.statements: dict[str, str] = {}

    def define(self, name: str, schema: Node) -> str:
        lines = [f"class {name}(TypedDict):"]
        for field, node in schema["properties"].items():
            annotation = self._annotation(field, node)
            is_required = field in schema.get("required", ())
            lines.append(f"    {field}: {annotation if is_required else f'NotRequired[{annotation}]'}")
        self.statements[name] = "\n".join(lines)
        return name

    def _annotation(self, field: str, node: Node) -> str:
        if "$ref" in node:
            name = "Race" if node["$ref"] in _RACES else node["$ref"]
            return self.define(name.removesuffix("Schema"), self._definitions[name])
        if members := node.get("oneOf") or node.get("anyOf"):
            union = " | ".join(dict.fromkeys(self._annotation(field, each) for each in members))
            if field in _UNIONS and union not in self._aliases:
                self._aliases[union] = _UNIONS[field]
                self.statements[_UNIONS[field]] = f"{_UNIONS[field]} = {union}"
            return self._aliases.get(union, union)
        if "const" in node or "enum" in node:
            return f"Literal{json.dumps(node.get('enum') or [node['const']])}"
        if node["type"] == "array":
            return f"Sequence[{self._annotation(field, node['items'])}]"
        is_date = node.get("format") == "date"
        return "str | datetime.date" if is_date else _SCALARS[node["type"]]


def source() -> str:
    schemas = (PriceRequest, Quote, Underlying, Trade, Scenario, HistoryQuery, QuotesQuery)
    _, document = models_json_schema([(each, "validation") for each in schemas], ref_template="{model}")
    definitions = document["$defs"]
    definitions["Race"] = definitions["DrawdownBeforeDrawup"]
    definitions["Race"]["properties"]["type"] = {"enum": list(_RACES.values())}

    writer = _Writer(definitions)
    writer.define("PriceRequest", definitions["PriceRequest"])
    writer.define("Quote", definitions["Quote"])
    for name in ("Underlying", "Trade", "Scenario"):
        writer.define(name, definitions[name])
    writer.define("HistoryOptions", _as_query(definitions["HistoryQuery"]))
    writer.define("ChainOptions", _as_query(definitions["QuotesQuery"]))
    return "\n\n\n".join([_HEAD, *writer.statements.values()])


def _as_query(schema: Node) -> Node:
    """A query has no null, and the client writes a date as text."""
    fields = {name: node.get("anyOf", [node])[0] for name, node in schema["properties"].items()}
    dates = {
        name: {"type": "string", "format": "date"} for name in ("start", "end", "date") if name in fields
    }
    return {"properties": fields | dates}


def main() -> None:
    path = Path(__file__).parents[1] / "client" / "requests.py"
    formatter = [sys.executable, "-m", "ruff", "format", "--line-length=110", "--no-cache", "-"]
    text = subprocess.check_output(formatter, input=source(), encoding="utf-8")
    if text != path.read_text(encoding="utf-8"):
        path.write_text(text, encoding="utf-8")
        print(f"The schemas have changed, so {path} was written again.")


if __name__ == "__main__":
    main()
