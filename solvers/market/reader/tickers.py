"""Picks one ticker's rows out of a table that names a ticker on each row."""

from operator import itemgetter

from solvers.errors import Unpriceable, require
from solvers.market.reader.header import is_written_date
from solvers.market.reader.layout import Layout
from solvers.market.reader.numbers import is_number
from solvers.wording import listed, quoted

_MAX_TICKERS = 1_000


class TickerFilter:
    """Admits the rows of the ticker asked for, and notes the tickers that it sees."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.wanted = None if layout.ticker is None else layout.ticker.strip().casefold()
        self.seen: dict[str, None] = {}
        self.has_admitted = False

    def admits(self, cells: list[str], date: str, price: str) -> bool:
        column = self.layout.ticker_column
        names = cells if column is None else cells[column.index : column.index + 1]
        is_new = column and names and names[0] not in self.seen and len(self.seen) < _MAX_TICKERS
        if is_new and is_number(price) and (is_written_date(date) or is_number(date)):
            self.seen[names[0]] = None
        is_admitted = self.wanted is None or any(name.strip().casefold() == self.wanted for name in names)
        self.has_admitted |= is_admitted
        return is_admitted

    def admits_all(self, rows: list[list[str]]) -> bool:
        """Whether no ticker was asked for, and these rows name no new one."""
        column = self.layout.ticker_column
        if self.wanted is not None or column is None:
            return False
        return self.seen.keys() >= set(map(itemgetter(column.index), rows))

    def require_one(self) -> None:
        names = list({name.strip().casefold(): quoted(name) for name in self.seen if name.strip()}.values())
        offer = f" Set ticker to one of: {listed(names, limit=20)}." if names else ""
        if self.wanted is not None:
            require(
                self.has_admitted,
                self.layout.ticker_option,
                f"No column or ticker is called {quoted(self.layout.ticker or '')}.{offer}",
            )
        elif len(names) > 1 and self.layout.ticker_column:
            if self.layout.price.heading.is_profit:
                offer += " If the rows are one account's trades, set values=period_pnl instead."
            raise Unpriceable(
                "ticker", f"The column {quoted(self.layout.ticker_column.name)} holds several tickers.{offer}"
            )
