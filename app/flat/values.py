"""One value as a person types it: 0.25, 25%, 6M or TRUE."""

import math
import re
from decimal import Decimal
from typing import Any

from app.flat.fields import Field
from solvers.times import is_iso_date, tenor_years

#: A percentage of one of these could only mean "of something else", so it is refused and not guessed.
_ABSOLUTE_UNITS = frozenset({"price", "amount", "years", "per_year", "count"})
_FLAGS = {"true": True, "false": False}

# An unescaped + reaches us as a space, as in the 1E+06 that a spreadsheet writes.
_NUMBER = re.compile(r"([-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:E[-+ ]?\d{1,3})?) ?(%?)", re.ASCII)


class Unreadable(Exception):
    """Its message says what the field takes."""


def read_value(text: str, field: Field) -> Any:
    if not text:
        if field.is_optional:
            return None
        raise Unreadable("Is empty. Give it a value, or leave it out.")
    if field.scalar == "string":
        return text
    if field.scalar == "boolean":
        if text.lower() not in _FLAGS:
            raise Unreadable("Must be true or false.")
        return _FLAGS[text.lower()]
    return _number(text.upper(), field)


def spellings(field: Field) -> str:
    """How a number of this field's unit may be written."""
    if field.scalar == "integer":
        return "a whole number such as 2"
    if field.unit == "years":
        return "years such as 0.5, a tenor such as 6M, 1Y, 2W or 30D, or a date"
    if field.unit in _ABSOLUTE_UNITS:
        return "a plain number such as 102.5"
    return "a number such as 0.25, or a percentage such as 25%"


def _number(text: str, field: Field) -> float | int | str:
    if field.unit == "years" and (years := tenor_years(text)) is not None:
        return years
    if field.unit == "years" and is_iso_date(text):
        return text
    match = _NUMBER.fullmatch(text)
    if not match or (match[2] and field.unit in _ABSOLUTE_UNITS):
        raise Unreadable(f"Must be {spellings(field)}.")
    # Scaled as a decimal, 7% is the very float that 0.07 is, and so shares its place in the cache.
    number = float(Decimal(match[1].replace(" ", "+")).scaleb(-2 if match[2] else 0))
    if not math.isfinite(number):
        raise Unreadable("Is too large to be a number here.")
    return int(number) if field.scalar == "integer" and number.is_integer() else number
