"""The decimal and thousands marks of a spreadsheet's numbers, which flat GET does not take."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from app.flat.values import Unreadable

_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
#: How a number is written under each decimal mark: its sign, its whole part, its decimals and the rest.
_FORMS = {
    mark: re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+|\d*)(?:[{mark}](\d+))?((?:[eE][-+]?\d+)? ?%?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_LONGEST = 100


@dataclass(frozen=True)
class NumberMarks:
    """`decimal` is the mark that the file shows. With none, 1.253 reads as written, unless `is_doubtful`."""

    decimal: str | None
    is_doubtful: bool

    @classmethod
    def of(cls, cells: Iterable[str], separator: str) -> "NumberMarks":
        """From the cells that can be read only one way. Semicolons often go with decimal commas."""
        marks = {mark for cell in set(cells) if len(found := _readings(cell)) == 1 for mark in found}
        return cls(min(marks) if len(marks) == 1 else None, is_doubtful=bool(marks) or separator == ";")

    def plain(self, cell: str) -> str:
        """With a point for decimals and no thousands mark. What is no number is left as it is."""
        readings = _readings(cell)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), cell)
        if self.decimal or not (self.is_doubtful or "," in cell):
            return readings[self.decimal or "."]
        raise Unreadable(
            f"{cell} could be {' or '.join(readings.values())}. Write it with no thousands mark, or with a "
            "fourth decimal."
        )


def _readings(cell: str) -> dict[str, str]:
    """By decimal mark."""
    text = cell.translate(_SIGNS)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1]}"
    readings = {}
    for mark, form in _FORMS.items():
        if len(text) <= _LONGEST and (match := form.fullmatch(text)):
            sign, whole, decimals, rest = match.groups()
            readings[mark] = sign + re.sub(r"\D", "", whole) + (f".{decimals}" if decimals else "") + rest
    return readings
