"""JSON out. NaN and infinity raise, where other writers would pass them on as null."""

import json
from typing import Any

import numpy as np


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":"), default=_plain)


def encode(document: Any) -> bytes:
    return _ENCODER.encode(document).encode()
