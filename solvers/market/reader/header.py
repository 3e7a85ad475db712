"""Finds where a table's data starts, which columns hold dates, and what each column is called."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.errors import Unpriceable, require
from solvers.lazy import cached_property
from solvers.market.reader.date_forms import bare_digits, date_form, is_time_of_day
from solvers.market.reader.headings import Heading
from solvers.market.reader.numbers import is_number, is_percent
from solvers.market.reader.shapes import shape_of, skeleton_of
from solvers.market.reader.table import Row, Table
from solvers.market.reader.timestamps import from_numbers, packed_width
from solvers.market.reader.vocabulary import Role, is_bare, role_of, words_of
from solvers.wording import quoted

#: So many rows with a date may stand above the header, as "From 2020-01-01" does.
_DATED_TITLES = 3
_LATER_EVENTS = {"settlement", "settle", "value"}


@dataclass(frozen=True, eq=False)
class Column:
    """`qualifiers` are its cells in the other header rows, such as a ticker. `sample` is its first data."""

    index: int
    name: str
    qualifiers: tuple[str, ...]
    sample: list[str]

    @cached_property
    def role(self) -> Role:
        """As the heading says, but a column of percents holds no prices, whatever it is called."""
        role, text = role_of(self.name), "".join(self.sample)
        has_percents = "%" in text and self.share(is_percent) > 0.5
        if has_percents or ("%" in self.name and "-" in text):
            is_name = role_of(self.name.replace("%", "")) <= Role.UNKNOWN
            return Role.CHANGE if is_name else role
        return role

    @cached_property
    def heading(self) -> Heading:
        return Heading.of(self.name)

    def share(self, test: Callable[[str], bool]) -> float:
        """The share of the cells with any digit that pass a test."""
        cells = [cell for cell in self.sample if "9" in shape_of(cell)]
        return sum(map(test, cells)) / max(len(cells), 1)


@dataclass(frozen=True)
class Header:
    """`date_columns` are the candidates, best first."""

    columns: list[Column]
    date_columns: list[Column]
    first_line: int
    #: The cells of the row of names, blank ones included. 0 if there is no such row.
    written_width: int

    @property
    def is_named(self) -> bool:
        return self.written_width > 0


def is_written_date(cell: str) -> bool:
    return date_form(shape_of(cell)) is not None


def is_time(cell: str) -> bool:
    return is_time_of_day(shape_of(cell))


def is_compact_time(column: Column) -> bool:
    """Whether a column holds times of day such as 093000, which only its heading tells from other numbers."""
    return words_of(column.name) == ["time"] and all(
        cell.isdigit() and len(cell) <= 6 for cell in column.sample
    )


def find_header(table: Table) -> Header:
    width = max(len(cells) for _, cells in table.head)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in table.head]
    dated = [_dated_rows([cells[index] for _, cells in rows]) for index in range(width)]
    weights = [
        sum(1 + is_written_date(rows[at][1][index]) for at in found) for index, found in enumerate(dated)
    ]
    anchor = int(np.argmax(weights))
    across, line = max((sum(map(is_written_date, cells)), line) for line, cells in rows[:10])
    require(
        across <= 4 or len(dated[anchor]) > 1,
        "file",
        f"The dates run across line {line}. Transpose the table, so that each date has a row.",
    )
    require(
        weights[anchor] > 0,
        "file",
        f"No column holds dates; line {rows[-1][0]} is "
        f"{quoted(table.separator.join(table.head[-1][1]), 80)}. "
        "Add a column headed Date, with dates such as 2024-01-31.",
    )
    named = _naming_row(rows, dated[anchor], anchor)
    start = next(
        at
        for at in range(0 if named is None else named + 1, len(rows))
        if at in dated[anchor] or _is_misdated(rows[at], rows[dated[anchor][-1]], anchor)
    )
    data = [rows[at][1] for at in dated[anchor] if at >= start]
    names, others = [""] * width, []
    if named is not None:
        names = _aligned(table, named, start, anchor) + [""] * width
        others = [
            _spread(cells) for _, cells in rows[max(named - 2, 0) : start][:6] if cells is not rows[named][1]
        ]
    columns = [
        Column(
            index,
            names[index],
            tuple(row[index] for row in others if row[index]),
            [row[index] for row in data],
        )
        for index in range(width)
    ]
    candidates = [
        column for column in columns if 2 * len(dated[column.index]) > len(data) or column.index == anchor
    ]
    return Header(
        columns, _best_first(candidates), rows[start][0], 0 if named is None else len(table.head[named][1])
    )


def _dated_rows(cells: list[str]) -> list[int]:
    """The rows of a column that hold dates. Plain numbers must be headed as dates, or run in order."""
    written = [at for at, cell in enumerate(cells) if is_written_date(cell)]
    bare = [at for at, cell in enumerate(cells) if cell.isascii() and bare_digits(shape_of(cell))]
    if not bare:
        return written
    # A title may have a number of its own in this column, above the heading.
    titles = cells[: bare[min(_DATED_TITLES, len(bare) - 1)]]
    heading = max((at for at, cell in enumerate(titles) if role_of(cell) == Role.DATE), default=-1)
    if heading >= 0 and bare[0] - heading > 4:
        heading = -1
    bare = [at for at in bare if at > heading]
    numbers = np.array([float(cells[at].replace(",", ".")) for at in bare])
    if packed_width(numbers, np.array([bare_digits(shape_of(cells[at])) for at in bare])):
        return sorted(written + bare) if heading >= 0 and words_of(cells[heading]) != ["time"] else written
    if np.isnat(from_numbers(numbers)).mean() > 0.5:
        return written
    above = [role_of(cell) for cell in cells[: bare[0]][-4:] if cell]
    is_unclaimed = all(role in (Role.UNKNOWN, Role.TICKER) for role in above[-1:])
    is_run = (is_unclaimed and _run_like_dates(numbers)) or _run_like_months(numbers, cells[: bare[0]][-1:])
    if heading >= 0 or len(written) > _DATED_TITLES or is_run:
        return sorted(written + bare)
    return written


def _run_like_dates(numbers: Real) -> bool:
    steps = np.sign(np.diff(list(dict.fromkeys(numbers.tolist()))))
    size = np.median(numbers)
    has_size = size >= 1e7 or (1e4 <= size < 1e5 and (numbers % 1 == 0).all())
    return bool(has_size and steps.any() and abs(steps.sum()) >= 0.9 * steps.size)


def _run_like_months(numbers: Real, above: list[str]) -> bool:
    """Whether 192607, 1871.01 or 1927 go by months, quarters or years, under no heading of known meaning."""
    times = from_numbers(numbers)
    months = times[~np.isnat(times)].astype("datetime64[M]")
    if np.median(numbers) >= 1e6 or len(months) < 3 or any(role_of(cell) != Role.UNKNOWN for cell in above):
        return False
    steps = np.diff(months.astype(np.int64))
    is_recent = np.datetime64("1600-01") < months[0] < np.datetime64("2200-01")
    return bool(
        is_recent and abs(np.median(steps)) in (1, 3, 12) and np.mean(steps == np.median(steps)) > 0.8
    )


def _is_misdated(row: Row, sound: Row, anchor: int) -> bool:
    """A row of data with a slip in its date, which must not pass for a header."""
    shape = shape_of(row[1][anchor])
    is_alike = shape.lstrip()[:1] == "9" or skeleton_of(row[1][anchor]) == skeleton_of(sound[1][anchor])
    return is_alike and shape.count("9") >= 3 and any(map(is_number, row[1]))


def _naming_row(rows: list[Row], dated: list[int], anchor: int) -> int | None:
    """Of the rows above the data, the one that names the most columns in words of known meaning."""
    last = dated[min(_DATED_TITLES, len(dated) - 1)]
    filled = [index for index, cell in enumerate(rows[last][1]) if cell and index != anchor]
    ranks = {}
    for at, (_, cells) in enumerate(rows[:last]):
        if any(map(is_written_date, cells)) or at in dated or _is_misdated(rows[at], rows[last], anchor):
            continue
        covered = sum(bool(cells[index]) for index in filled)
        roles = [role_of(cell) for cell in cells]
        known = sum(role not in (Role.UNKNOWN, Role.TICKER) for role in roles)
        dates_above = sum(row < at for row in dated[: _DATED_TITLES + 1])
        names_columns = known > 1 or (
            2 * covered >= len(filled) and sum(map(bool, cells)) > (cells[anchor] != "")
        )
        names_columns |= len(cells) == 2 and at + 1 == dated[0] and roles[0] < Role.UNKNOWN
        if names_columns and (not dates_above or roles[anchor] == Role.DATE or known > 1):
            ranks[at] = (known, covered, -dates_above, at)
    return max(ranks, key=ranks.__getitem__, default=None)


def _aligned(table: Table, named: int, start: int, anchor: int) -> list[str]:
    """The header's names, each above its own column."""
    (line, names), (_, first_row) = table.head[named], table.head[start]
    roles = [role_of(name) for name in names]
    # R leaves out the name of its first column, which holds the dates or the row numbers.
    lacks_date = anchor == 0 and roles[0] <= Role.QUOTE and (roles[0] != Role.UNKNOWN or len(names) == 1)
    lacks_number = (
        anchor > 0 and roles[anchor - 1 : anchor] == [Role.DATE] and Role.DATE not in roles[anchor:]
    )
    if len(names) == len(first_row) - 1 and first_row[-1] and (lacks_date or lacks_number):
        return ["", *names]
    if _lacks_time(names[anchor + 1 :], first_row[anchor + 1 :]):
        return [*names[: anchor + 1], "", *names[anchor + 1 :]]
    if table.separator == " " and sum(map(bool, names)) != sum(map(bool, first_row)):
        raise Unpriceable(
            "file",
            f"Spaces separate the columns, and the names on line {line} do not match them one to one. "
            "Separate the columns with commas, semicolons or tabs.",
        )
    return names


def _lacks_time(names: list[str], cells: list[str]) -> bool:
    """Whether what follows the date is a time of day, for which the header has no name."""
    if not (names and names[0] and _filled_width(names) == _filled_width(cells) - 1 and is_time(cells[0])):
        return False
    roles = [role_of(name) for name in names]
    # An unknown word before known ones may be another language's "Time".
    return roles[0] != Role.DATE and (roles[0] != Role.UNKNOWN or set(roles) == {Role.UNKNOWN})


def _filled_width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def _spread(cells: list[str]) -> list[str]:
    """A header row with each merged cell repeated over the columns it spans. A lone title spans none."""
    if not any(cells[1:]):
        return [""] * len(cells)
    spread = cells[:2]
    for cell in cells[2:]:
        spread.append(cell or spread[-1])
    return spread


def _best_first(candidates: list[Column]) -> list[Column]:
    """Dates that change from row to row come before a constant 'as of', and written ones before numbers."""
    candidates = [column for column in candidates if not is_compact_time(column)] or candidates
    most = max(len(set(column.sample)) for column in candidates)

    def rank(column: Column) -> tuple[bool, ...]:
        is_dated = column.role == Role.DATE or not column.name
        is_other_event = not is_bare(column.name) or not _LATER_EVENTS.isdisjoint(words_of(column.name))
        is_constant = 2 * len(set(column.sample)) <= most
        return is_constant, column.share(is_written_date) < 0.5, not is_dated, is_other_event

    return sorted(candidates, key=rank)
