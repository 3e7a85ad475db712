"""Reads a price file as vendors and spreadsheets export it.

bytes → `unpacking` → `table` → `layout` → `dates` and `numbers` → `kinds` → `levels`, led by `prices`. Each
step settles what the file marks, warns of what it infers, and refuses what is ambiguous, naming the option
that settles it.
"""

from solvers.market.reader.options import MAX_FILE_BYTES, FileTooLarge, ReadOptions
from solvers.market.reader.prices import read_prices

__all__ = ["MAX_FILE_BYTES", "FileTooLarge", "ReadOptions", "read_prices"]
