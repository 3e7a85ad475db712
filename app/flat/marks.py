"""How a spreadsheet spells numbers and dates, which flat GET does not take. Nothing ambiguous is guessed."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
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
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00(?:\.0+)?)?$")
#: With single spaces for all that parts a date. The first two are the ones that can be confused.
_DATE_FORMS = ("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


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


@dataclass(frozen=True)
class DateOrder:
    """`form` puts the day or the month first, if the file shows which."""

    form: str | None

    @classmethod
    def of(cls, cells: Iterable[str]) -> "DateOrder":
        forms = {form for cell in set(cells) if len(found := _dates(cell)) == 1 for form in found}
        forms &= set(_DATE_FORMS[:2])
        return cls(min(forms) if len(forms) == 1 else None)

    def plain(self, cell: str) -> str:
        """In ISO 8601. What is no date is left as it is."""
        dates = _dates(cell)
        if len(set(dates.values())) < 2:
            return next(iter(dates.values()), cell)
        if self.form is None:
            raise Unreadable(f"{cell} could be {' or '.join(dates.values())}. Write it as one of those.")
        return dates[self.form]


def _dates(cell: str) -> dict[str, str]:
    """By form."""
    parts, dates = re.split(r"[-/., ]+", _MIDNIGHT.sub("", cell[:_LONGEST])), {}
    for form in _DATE_FORMS if len(parts) == 3 else ():
        with suppress(ValueError):
            dates[form] = datetime.datetime.strptime(" ".join(parts), form).date().isoformat()
    return dates
