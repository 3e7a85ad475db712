"""How messages quote, list and count what a user gave."""

import reprlib
from collections.abc import Iterable, Sequence


def quoted(text: str, limit: int = 48) -> str:
    """A user's text, cut short and with control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= limit else text[:limit] + "…")


def listed(items: Sequence[str], total: int | None = None, limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = items[:limit]
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def named(names: Iterable[object]) -> str:
    """The first few of a user's names or ids, each cut short."""
    return listed([reprlib.repr(name) for name in names], limit=5)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
