"""Reads an option chain into the market and quotes that a calibration takes.

bytes → `reader.table` → `headings` → `listing` → `premiums` → `parity` → `selection`, led by `chain`.
"""

from solvers.market.chains.chain import Chain, Forward, read_quotes
from solvers.market.chains.options import ChainOptions

__all__ = ["Chain", "ChainOptions", "Forward", "read_quotes"]
