"""Markdown tables, and the generated blocks of the pages under docs/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Padded, so that it reads in a terminal too. Columns after the first `text_columns` align right."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (width - 1) + "-:"[i >= text_columns] for i, width in enumerate(widths)])
    formats = [f"{{:{'<>'[i >= text_columns]}{width}}}" for i, width in enumerate(widths)]
    return "\n".join(f"| {' | '.join(formats)} |".format(*row) for row in cells)


def rows_of(text: str, heading: str) -> list[dict[str, str]]:
    """The rows, by heading, of every table in `text` that has this one."""
    found = []
    for lines in re.findall(r"(?:^\|.*\n?)+", text, re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines.splitlines())
        if heading in header:
            found += [dict(zip(header, row, strict=True)) for row in rows]
    return found


def read_block(page: Path, name: str) -> str:
    return _around_block(page, name)[1].strip()


def rewrite_block(page: Path, name: str, text: str) -> None:
    before, _, after = _around_block(page, name)
    page.write_text(f"{before}\n\n{text}\n\n{after}", encoding="utf-8")


def _around_block(page: Path, name: str) -> tuple[str, str, str]:
    """The page up to and with `<!-- begin name -->`, the block, and the rest from `<!-- end name -->`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    block, is_found, after = rest.partition(end)
    if not is_found:
        raise ValueError(f"{page} has no place for {name!r}. Add the lines {begin} and {end}.")
    return before + begin, block, end + after
