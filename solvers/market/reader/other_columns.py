"""What the other columns of a file suggest, once its price has been chosen."""

import re

from solvers.market.reader.bars import falls_short_of, looks_adjusted
from solvers.market.reader.header import Column
from solvers.market.reader.vocabulary import PAYOUTS, Role, all_words_of, counts_payouts, is_bare


def reason_to_prefer(other: Column, price: Column) -> str | None:
    """Why another column may be the one that was meant."""
    is_account = other.heading.is_account or other.heading.is_profit
    if is_account and other.role <= Role.CHANGE and not price.heading.is_account:
        return "seems to be an account's. For the account's drawdown"
    if price.role == Role.UNKNOWN and other.role == Role.CHANGE and not is_bare(other.name):
        return "may be another series. To read it"
    if not Role.CLOSE <= price.role <= Role.UNKNOWN:
        return None
    is_total = other.role == Role.UNKNOWN and (
        other.heading.is_cumulative or "growth" in all_words_of(other.name)
    )
    if is_total or counts_payouts(other.name) or (other.role == Role.CHANGE and falls_short_of(price, other)):
        return "seems to count payouts too. To read it"
    if is_unclear(other) and looks_adjusted(other, price):
        return "moves like an adjusted close. If it is one"
    return None


def is_unclear(column: Column) -> bool:
    return column.role == Role.UNKNOWN or (column.role == Role.CLOSE and not is_bare(column.name))


def payouts_left_out(price: Column, columns: list[Column]) -> Column | None:
    """A close beside dividends is often adjusted for them already. A fund's unit value never is."""
    if price.role != Role.PRICE:
        return None
    payouts = (column for column in columns if column is not price and all_words_of(column.name) & PAYOUTS)
    return next((column for column in payouts if re.search("[1-9]", "".join(column.sample))), None)
