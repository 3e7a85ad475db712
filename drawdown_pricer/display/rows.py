"""What makes `DataFrame(batch)` a table of plain cells.

pandas reads a row from a mapping or from a dataclass. As a mapping, an item would give those cells to
`dict(item)` too, in place of its fields. So it is a dataclass, whose fields are its cells.
"""

from copy import copy
from dataclasses import Field, dataclass, fields, make_dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from drawdown_pricer.display.tables import Row

#: An attribute of either name holds more than a cell can.
_RENAMED = {"warnings": "warning_codes", "method": "method_name"}
[_FIELD] = fields(make_dataclass("Cell", ["cell"]))


@cache
def _field(column: str) -> Field[Any]:
    """`make_dataclass` would refuse a dotted name."""
    field = copy(_FIELD)
    field.name = column
    return field


class _Columns:
    def __get__(self, item: "AsRow | None", owner: type) -> dict[str, Field[Any]]:
        return {} if item is None else {column: _field(column) for column in item._row()}


@dataclass(init=False, repr=False, eq=False)
class _Dataclass:
    pass


class AsRow(_Dataclass):
    #: Tells pandas that the item is no list, though it can be iterated.
    ndim: ClassVar[int] = 0

    def _cells(self) -> Row:
        raise NotImplementedError

    def _row(self) -> Row:
        return {_RENAMED.get(name, name): cell for name, cell in self._cells().items()}

    if not TYPE_CHECKING:
        __dataclass_fields__ = _Columns()

        def __getattr__(self, name):
            if not name.startswith("_") and name in (row := self._row()):
                return row[name]
            return getattr(super(), "__getattr__", self.__getattribute__)(name)
