"""Finds the year, month, day and time of day in the shape of a date."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from solvers.market.reader.shapes import MAX_CELL_LENGTH
from solvers.market.reader.vocabulary import ENGLISH, LANGUAGES, calendar_words, fold

#: A part of a date is at a place in the text, or is known from the shape alone, as a named month is.
Part = slice | int

#: The families of 240131, with nothing between its parts, and of 24-Jan-31, with a name between them.
PACKED, NAMED = "packed", "named"

_BARE = re.compile(r"\s*-?(9{1,19})(?:[.,]9+)?\s*")
_SCIENTIFIC = re.compile(r"\s*[+-]?9+(?:[.,]9*)?[eE][+-]?9+\s*")
_QUARTER = re.compile(r"\s*(?:(?P<year>9999)[-: ]?Q(?P<quarter>9)|Q(?P<quarter_>9)[-/ ](?P<year_>9999))\s*")
_TIME = re.compile(
    r"(?<![9:])(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,:](?P<fraction>9{1,9}))?)?(?!9)"
    r"|(?<=9 )(?P<hour_>99?)\.(?P<minute_>99)\.(?P<second_>99)\s*$"
    r"|(?<=9{8}[ T])(?P<hour__>99)(?P<minute__>99)(?P<second__>99)?(?!9)"
    r"|(?<=9 )(?P<hour___>99?)(?=[- ]?[AP]M)"
)
_MORNING = re.compile(r"(?i)(?<![a-z])a\.? ?m\b\.?|上午|午前|오전")
_AFTERNOON = re.compile(r"(?i)(?<![a-z])p\.? ?m\b\.?|下午|午後|오후")
_OFFSET = re.compile(r"\s*(?:UTC|GMT)?\s*(?P<sign>[+-])(?P<hours>99?)(?::?(?P<minutes>99))?(?!9)")
_ZONE = re.compile(
    r"\(.*\)|\b[A-Z][a-z]+/[A-Za-z_]+|(?<![A-Za-z])(?:Z|UTC|MSK|(?!O[CK]T|SE?P?T)[A-Z]{1,3}T)(?=[\s9]*$)|GMT"
)
_FILLERS = {"t", "st", "nd", "rd", "th", "er", "of", "at", "de", "del", "uhr", "r"}
_FILLERS |= {"г", "года", "р", "m", "年", "月", "日", "년", "월", "일"}


class Clock(NamedTuple):
    hour: Part = 0
    minute: Part = 0
    second: Part = 0
    fraction: slice = slice(0, 0)
    #: 0 before noon and 12 after it, on a twelve-hour clock.
    half_day: int | None = None
    offset_sign: int = 0
    offset_hours: Part = 0
    offset_minutes: Part = 0


class DateForm(NamedTuple):
    """With no `family`, `parts` are year, month and day. Otherwise they are as written, in an unknown order.

    Shapes of one family, such as 9/99/9999 and 99/9/9999, share their order.
    """

    parts: tuple[Part, Part, Part]
    has_short_year: bool
    family: str = ""
    clock: Clock = Clock()
    is_quarter: bool = False


def bare_digits(shape: str) -> int:
    """How many whole digits a number has that may be an epoch time, a serial day or 20240131. Otherwise 0."""
    match = _BARE.fullmatch(shape) if len(shape) <= MAX_CELL_LENGTH else None
    return len(match[1]) if match else 0


def is_time_of_day(shape: str) -> bool:
    return re.fullmatch(r"(?i)\s*99?:99(:99([.,]9+)?)?\s*([ap]m)?\s*", shape) is not None


def date_form(shape: str) -> DateForm | None:
    return _date_form(shape) if "99" in shape and len(shape) <= MAX_CELL_LENGTH else None


@lru_cache(maxsize=8192)
def _date_form(shape: str) -> DateForm | None:
    if bare_digits(shape) or _SCIENTIFIC.fullmatch(shape):
        return None
    if match := _QUARTER.fullmatch(shape):
        spans = {
            name.rstrip("_"): slice(*match.span(name)) for name, text in match.groupdict().items() if text
        }
        return DateForm((spans["year"], spans["quarter"], 1), False, is_quarter=True)
    clock, rest = _take_clock(shape)
    if weekday := re.search(r"\(\w+\.?\)", rest.replace("9", " ")):
        rest = _blank(rest, weekday)
    if re.search(r"""[^\w\s.,/\-'"=]|_|^\s*[,-]""", rest) or shape.rstrip().endswith(","):
        return None
    numbers = [slice(*match.span()) for match in re.finditer("9+", rest)]
    words = [word for word in re.findall(r"[^\W\d]+", fold(rest)) if word not in _FILLERS]
    if not 1 <= len(numbers) <= 3 or len(words) > 3:
        return None
    if rest.strip() == "999999" and clock != Clock():
        at = numbers[0].start
        return DateForm(
            (slice(at, at + 2), slice(at + 2, at + 4), slice(at + 4, at + 6)), True, PACKED, clock
        )
    for languages in (ENGLISH, LANGUAGES):
        months, weekdays = calendar_words(languages) if words else ({}, frozenset())
        # "mar" is both Tuesday and March, and a weekday comes before the month.
        month = next((word for word in reversed(words) if word in months and len(numbers) < 3), None)
        if all(word in weekdays or word == month for word in words):
            form = _in_digits(rest, numbers) if month is None else _with_month(rest, numbers, months[month])
            return form and form._replace(clock=clock)
    return None


def _with_month(text: str, numbers: list[slice], month: int) -> DateForm | None:
    is_between = any(map(str.isalpha, text[numbers[0].stop : numbers[-1].start]))
    match [number.stop - number.start for number in numbers]:
        case [2, 2] if is_between:
            return DateForm((numbers[0], month, numbers[1]), True, NAMED)
        case [1 | 2, 2 | 4 as year_width]:
            return DateForm((numbers[1], month, numbers[0]), year_width == 2)
        case [4, 1 | 2]:
            return DateForm((numbers[0], month, numbers[1]), False)
        case [2 | 4 as year_width]:
            return DateForm((numbers[0], month, 1), year_width == 2)
    return None


def _in_digits(text: str, numbers: list[slice]) -> DateForm | None:
    first, last = numbers[0], numbers[-1]
    between = {text[one.stop : other.start].strip() for one, other in pairwise(numbers)}
    if "," in between or (len(between) > 1 and between <= {".", "/", "-", ""}):
        return None
    match [number.stop - number.start for number in numbers]:
        case [4, 1 | 2, 1 | 2]:
            return DateForm((first, numbers[1], last), False)
        case [1 | 2, 1 | 2, 2 | 4 as year_width]:
            return DateForm((first, numbers[1], last), year_width == 2, f"{min(between)}{year_width}")
        case [8]:
            at = first.start
            return DateForm((slice(at, at + 4), slice(at + 4, at + 6), slice(at + 6, at + 8)), False)
        case [4, 1 | 2] if between <= {"-", "/", "M", "m", "年", "년"}:
            return DateForm((first, last, 1), False)
        case [1 | 2, 4] if between <= {"-", "/"}:
            return DateForm((last, first, 1), False)
    return None


def _take_clock(shape: str) -> tuple[Clock, str]:
    """The time of day, and the shape with that blanked out, so that the rest keeps its place."""
    time = _TIME.search(shape)
    if time is None:
        return Clock(), shape
    fields: dict = {
        name.rstrip("_"): slice(*time.span(name)) for name, text in time.groupdict().items() if text
    }
    shape = _blank(shape, time)
    for half_day, pattern in ((0, _MORNING), (12, _AFTERNOON)):
        if found := pattern.search(shape):
            fields["half_day"], shape = half_day, _blank(shape, found)
    if offset := _OFFSET.match(shape, time.end()):
        fields["offset_sign"] = -1 if offset["sign"] == "-" else 1
        fields |= {
            f"offset_{name}": slice(*offset.span(name)) for name in ("hours", "minutes") if offset[name]
        }
        shape = _blank(shape, offset)
    while zone := _ZONE.search(shape, time.end()):
        shape = _blank(shape, zone)
    return Clock(**fields), shape


def _blank(shape: str, match: re.Match[str]) -> str:
    return shape[: match.start()] + " " * len(match[0]) + shape[match.end() :]
