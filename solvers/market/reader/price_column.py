"""Chooses the column of prices: the adjusted close if there is one, and never one of several equals."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from solvers.errors import Unpriceable
from solvers.market.reader.bars import (
    close_of_bars,
    moves_with,
    price_among_volumes,
    samples,
)
from solvers.market.reader.header import Column, Header
from solvers.market.reader.numbers import is_number
from solvers.market.reader.options import PROFITS, ReadOptions
from solvers.market.reader.other_columns import is_unclear, payouts_left_out, reason_to_prefer
from solvers.market.reader.table import Table
from solvers.market.reader.vocabulary import (
    Role,
    counts_payouts,
    fold,
    is_bare,
    role_of,
)
from solvers.results import Notice
from solvers.wording import listed, quoted

_DIGIT = re.compile(r"\d")
_SPLIT_NUMBER = re.compile(r"\D*(\d+,\d+|\d{1,3},\d{3}\.\d+)\D*")


class Candidates:
    """The columns that are not dates. `labels` has a distinct name for each, by its index."""

    def __init__(self, table: Table, header: Header, columns: list[Column]) -> None:
        self.table, self.header, self.columns = table, header, columns
        self.labels = _labels(columns)
        self.numeric = [column for column in columns if column.share(is_number) >= 0.5]

    def offer(self, columns: list[Column] | None = None) -> str:
        labels = [quoted(self.labels[column.index], 200) for column in columns or self.numeric]
        return f"Set column to one of: {listed(labels, limit=20)}." if labels else "No column holds numbers."

    def called(self, name: str) -> list[Column]:
        """The columns with this label, or else this heading in any header row, or else this place from 1."""
        wanted = _key(name)
        tests = (
            lambda column: self.labels[column.index] == name.strip(),
            lambda column: _key(self.labels[column.index]) == wanted,
            lambda column: wanted in map(_key, (column.name, *column.qualifiers)),
            lambda column: wanted in (_key(column.name + each) for each in column.qualifiers),
            lambda column: wanted in (_key(each + column.name) for each in column.qualifiers),
            lambda column: wanted == str(column.index + 1),
        )
        return next((found for test in tests if wanted and (found := list(filter(test, self.columns)))), [])

    def mentioning(self, ticker: str, among: list[Column] | None) -> list[Column]:
        """The columns of one ticker, which stands in a header row of its own or beside 'Close'."""

        def mentions(column: Column) -> bool:
            words = column.name.replace("_", " ").replace(".", " ").split()
            return _key(ticker) in map(_key, (column.name, *column.qualifiers, *words))

        return list(filter(mentions, among or self.columns))

    def headed_as(self, options: ReadOptions) -> list[Column] | None:
        """The columns whose headings say what `values` or `capital` does, if there are any."""
        values = options.values or ("prices" if options.capital is None else "pnl")
        if values == "prices":
            return None
        if values in PROFITS:
            found = [column for column in self.numeric if column.heading.is_profit]
        else:
            found = [c for c in self.numeric if c.role == Role.CHANGE and not c.heading.is_profit]
        wanted = (values == "pnl" or "cumulative" in values, "log" in values)
        exact = [c for c in found if (c.heading.is_cumulative, c.heading.is_log) == wanted]
        # Beside "Strategy return", a plain "Benchmark" is as likely to be returns.
        unheaded = [c for c in self.numeric if c.role == Role.UNKNOWN and _has_losses(c)]
        return [*(exact or found), *unheaded] if found else None

    def choose(self, named: list[Column] | None, notices: list[Notice]) -> Column:
        if named and len(named) == 1:
            return named[0]
        pool = self._with_numbers(named or self.columns)
        if {"o", "h", "l", "c"} <= {column.name.lower() for column in pool}:
            pool = [column for column in pool if column.name.lower() == "c"]
        best = min(map(_rank, pool), default=(Role.OTHER, False))
        tied = [column for column in pool if _rank(column) == best]
        changes = [column for column in pool if column.role == Role.CHANGE]
        if best[0] == Role.UNKNOWN and changes and any(map(_has_losses, tied)):
            raise Unpriceable(
                "column",
                f"Several columns could be the returns or the profit. {self.offer(tied + changes)}",
            )
        if best[0] == Role.CHANGE:
            return self._choose_change(tied, changes, notices)
        if best[0] > Role.UNKNOWN:
            # "Nikkei Stock Average" is the name of an index.
            if best == (Role.QUOTE, True) and sum(column.role == Role.QUOTE for column in pool) == 1:
                return self._assume(tied[0], "No heading says close or price", notices)
            raise self._no_prices(pool)
        if best[0] == Role.UNKNOWN:
            # Among tickers, LOW and OPEN are companies.
            tied = [column for column in pool if column in tied or column.role == Role.QUOTE]
            close = close_of_bars(tied, self.header.date_columns[0])
            if close and close.role != Role.QUOTE:
                return self._assume(close, "The numbers look like open, high, low and close", notices)
            if len(tied) > 1 and (price := price_among_volumes(tied)) and price.role != Role.QUOTE:
                self._require_unsplit(price)
                return self._assume(price, "The other numbers look like volumes", notices)
        if len(tied) > 1:
            cause = "as in a file of several tickers" if self.header.is_named else "and no header names them"
            unknown = [column for column in pool if column.role == Role.UNKNOWN and column not in tied]
            raise Unpriceable(
                "column", f"{len(tied)} columns could be the price, {cause}. {self.offer(tied + unknown)}"
            )
        self._require_unsplit(tied[0])
        for column in pool[:40] if best[0] == Role.PRICE else ():
            if counts_payouts(column.name) and column.role == Role.UNKNOWN and moves_with(column, tied[0]):
                return self._assume(column, "The file has the price both with payouts and without", notices)
        self._report_doubts(tied[0], [column for column in pool if column is not tied[0]], notices)
        return tied[0]

    def _choose_change(self, tied: list[Column], changes: list[Column], notices: list[Notice]) -> Column:
        """'Return' and 'Cumulative return' are one series twice over, but two funds' returns are not."""
        if len(changes) == 1:
            self._require_unsplit(changes[0])
            return changes[0]
        best = min(map(_plainness, tied))
        plainest = [column for column in tied if _plainness(column) == best]
        if len(plainest) > 1 or not is_bare(plainest[0].name):
            raise Unpriceable("column", f"Several columns hold returns or profits. {self.offer(changes)}")
        return self._assume(plainest[0], "Several columns hold returns or profits", notices)

    def _require_unsplit(self, price: Column) -> None:
        """Between commas, a bare 1004,16 or 1,004.16 spills into a next column that is otherwise empty."""
        spills = self.header.columns[price.index + 1 : self.header.written_width or None][:1]
        if self.table.separator != "," or not spills or spills[0].role != Role.UNKNOWN:
            return
        if spills[0] is self.header.date_columns[0]:
            return
        pairs = [
            f"{whole},{rest}" for whole, rest in zip(price.sample, spills[0].sample, strict=True) if rest
        ]
        is_doubtful = not spills[0].name or any(re.search(r",0\d", pair) for pair in pairs)
        if pairs and is_doubtful and all(map(_SPLIT_NUMBER.fullmatch, pairs)):
            raise Unpriceable(
                "column",
                f"{quoted(pairs[0])} may be one number or two cells. If it is one, quote such numbers, or "
                f"separate cells with semicolons. If it is two, set column={price.index + 1}.",
            )

    def _assume(self, column: Column, reason: str, notices: list[Notice]) -> Column:
        label = quoted(self.labels[column.index])
        message = f"{reason}, so {label} was read. If you meant another, set column."
        notices.append(Notice("column_assumed", message))
        return column

    def _report_doubts(self, price: Column, others: list[Column], notices: list[Notice]) -> None:
        if price.role == Role.VALUE and any(map(is_unclear, others)):
            self._assume(price, "No heading says close or price", notices)
            return
        label = quoted(self.labels[price.index])
        for other in others[:40]:
            if doubt := reason_to_prefer(other, price):
                message = f"{label} was read, but {quoted(self.labels[other.index])} {doubt}, set column."
                notices.append(Notice("column_assumed", message))
                return
        if paid := payouts_left_out(price, self.columns):
            message = (
                f"{label} was read without the payouts in {quoted(self.labels[paid.index])}, so each "
                "counts as a loss. For an investor's drawdown, send the value with payouts reinvested."
            )
            notices.append(Notice("payouts_left_out", message))

    def _no_prices(self, pool: list[Column]) -> Unpriceable:
        line, cells = next(row for row in self.table.head if row[0] == self.header.first_line)
        found = f"line {line} is {quoted(self.table.separator.join(cells), 80)}"
        return Unpriceable(
            "column" if pool else "file",
            f"No column holds closing prices or returns, by its heading; {found}. {self.offer(pool)}",
        )

    def _with_numbers(self, columns: list[Column]) -> list[Column]:
        """A series may start after the rows sampled, so a blank column that may matter is read through."""
        numeric = {column.index for column in self.numeric}
        found = [column for column in columns if column.index in numeric and not _is_row_number(column)]
        to_beat = min((column.role for column in found), default=Role.UNKNOWN)
        # A price column that is mostly unreadable is to be refused, not passed over for a worse one.
        found += [
            c for c in columns if c.index not in numeric and c.role < Role.PRICE and _has_digits(c.sample)
        ]
        blank = {c.index: c for c in columns if c.name and c.role <= to_beat and not _has_digits(c.sample)}
        for lines, rows in self.table.blocks() if blank else ():
            data = rows[bisect_left(lines, self.header.first_line) :]
            for index, cells in enumerate(zip_longest(*data, fillvalue="")):
                if index in blank and _has_digits(cells) and any(map(is_number, cells)):
                    found.append(blank.pop(index))
        return sorted(found, key=lambda column: column.index)


def _rank(column: Column) -> tuple[Role, bool]:
    """Lowest is best: by role, and then a plain heading before a qualified one, or any before none."""
    role = column.role
    if role == Role.TICKER:
        role = Role.UNKNOWN
    elif role in (Role.CLOSE, Role.LAST) and Role.ADJUSTED in map(role_of, column.qualifiers):
        role = Role.ADJUSTED
    return role, not (column.name if role == Role.UNKNOWN else is_bare(column.name))


def _plainness(column: Column) -> tuple[bool, ...]:
    """Lowest is best: returns need no capital, and a running profit leaves no doubt of what it is."""
    heading = column.heading
    return heading.is_profit, heading.is_cumulative != heading.is_profit, heading.is_log, heading.is_gross


def _has_losses(column: Column) -> bool:
    (numbers,) = samples([column])
    return bool((numbers < 0).sum() > 0.1 * len(numbers))


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, fold(name[:200])))


def _has_digits(cells: Iterable[str]) -> bool:
    return _DIGIT.search("".join(cells)) is not None


def _is_row_number(column: Column) -> bool:
    if (
        column.index > 0
        or len(column.sample) < 2
        or not all(c.isdecimal() and len(c) < 9 for c in column.sample)
    ):
        return False
    return column.role >= Role.UNKNOWN and set(np.diff([int(cell) for cell in column.sample])) in ({1}, {-1})


def _labels(columns: list[Column]) -> dict[int, str]:
    """The heading, then the other header rows and the place, as far as needed to tell columns apart."""
    labels = {column.index: column.name or f"column {column.index + 1}" for column in columns}
    qualifiers = {column.index: " ".join(column.qualifiers) for column in columns}
    for endings in (qualifiers, {index: f"({index + 1})" for index in labels}):
        counts = Counter(labels.values())
        labels |= {at: f"{label} {endings[at]}" for at, label in labels.items() if counts[label] > 1}
    return {index: " ".join(label.split())[:200] for index, label in labels.items()}
