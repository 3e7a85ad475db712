"""What a heading says of its column's numbers: returns or profits, in which unit, summed or not."""

from dataclasses import dataclass

from solvers.market.reader.vocabulary import (
    ACCOUNT,
    BASIS_POINTS,
    CUMULATIVE,
    GROSS,
    INTEREST,
    LOG,
    MOVE,
    PERCENT,
    PERIODIC,
    PROFIT,
    RETURN,
    Role,
    all_words_of,
    role_of,
)


@dataclass(frozen=True)
class Heading:
    is_return: bool
    is_profit: bool
    is_account: bool
    is_interest: bool
    is_cumulative: bool
    is_periodic: bool
    is_log: bool
    is_gross: bool
    is_percent: bool
    is_basis_points: bool

    @classmethod
    def of(cls, name: str) -> "Heading":
        # "Total Return NAV" is a price, whatever else it says.
        words = all_words_of(name) if role_of(name) > Role.PRICE else set()
        is_percent = "%" in name or "％" in name or bool(words & PERCENT)
        # pandas' pct_change gives fractions, so "pct" names a return and leaves its unit open.
        is_relative = is_percent or "pct" in words or bool(words & LOG)
        is_return = bool(words & RETURN) or (is_relative and bool(words & (MOVE | PROFIT)))
        # Without a return beside them, LN is London and BP a company.
        return cls(
            is_return=is_return and "index" not in words,
            is_profit=bool(words & PROFIT) and not is_return,
            is_account=bool(words & ACCOUNT),
            is_interest=bool(words & INTEREST),
            # "Continuously compounded" names log returns, and no running total.
            is_cumulative=bool(words & CUMULATIVE) and "continuously" not in words,
            is_periodic=bool(words & PERIODIC),
            is_log=is_return and bool(words & LOG),
            is_gross=bool(words & GROSS),
            is_percent=is_percent,
            is_basis_points=is_return and bool(words & BASIS_POINTS),
        )
