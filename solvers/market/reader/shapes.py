"""Groups cells by shape, the text with each digit replaced by 9.

A million cells have a handful of shapes. Each shape is parsed once, and its cells are then cut by position.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices
from solvers.cancellation import checkpoint
from solvers.errors import require

Cells = NDArray[Any]

CHUNK = 2**15
MAX_SHAPES = 5_000
#: No date or number is longer, so no longer shape need be parsed.
MAX_CELL_LENGTH = 80

_NINES = bytes.maketrans(b"012345678", b"999999999")
_LOOKALIKES = {"−": "-", "–": "-", "‐": "-", "’": "'", "٫": ".", "٬": ","}


def as_cells(texts: Sequence[str]) -> Cells:
    """Texts in one compact array, a quarter of the size of a list of them."""
    return np.array(texts, dtype=np.dtypes.StringDType())


def shape_of(cell: str) -> str:
    return _shape(_plain(cell[: MAX_CELL_LENGTH + 1]))


def skeleton_of(cell: str) -> str:
    """The order of a cell's words and numbers, which a date keeps though its month is misspelt."""
    return re.sub(r"\W", "", re.sub(r"[^\W\d]+", "a", re.sub("9+", "9", shape_of(cell))))


def by_shape(cells: Cells) -> Iterator[tuple[str, Indices, list[str]]]:
    """Shapes, each with the rows that have it and their texts. A shape comes once for each chunk of rows."""
    seen: set[str] = set()
    for start in range(0, len(cells), CHUNK):
        checkpoint()
        joined = _plain("\0".join(cells[start : start + CHUNK].tolist()))
        texts, shapes = joined.split("\0"), _shape(joined).split("\0")
        codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
        seen.update(codes)
        require_few_spellings(seen)
        coded = np.fromiter(map(codes.__getitem__, shapes), np.int32, len(shapes))
        groups = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
        for shape, rows in zip(codes, groups, strict=True):
            yield shape, start + rows, [texts[row] for row in rows.tolist()]


def require_few_spellings(seen: set[str]) -> None:
    require(
        len(seen) <= MAX_SHAPES,
        "file",
        f"The dates or prices are spelled in over {MAX_SHAPES:,} ways. Write them one way.",
    )


def _shape(text: str) -> str:
    return text.encode().translate(_NINES).decode()


def _plain(text: str) -> str:
    """With the digits, spaces and signs of other scripts as ASCII, and no invisible marks."""
    if text.isascii():
        return text
    changes = {ord(c): plain for c in set(text) if not c.isascii() and (plain := _plain_character(c)) != c}
    return text.translate(changes) if changes else text


def _plain_character(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Nd":
        return str(unicodedata.digit(character))
    if category == "Cf":
        return ""
    if category == "Zs" or unicodedata.east_asian_width(character) == "F":
        return unicodedata.normalize("NFKC", character)
    return _LOOKALIKES.get(character, character)
