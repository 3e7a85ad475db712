"""Markdown tables, and the generated blocks of the pages under docs/."""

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


def rewrite_block(page: Path, name: str, text: str) -> None:
    """Replaces what stands between `<!-- begin name -->` and `<!-- end name -->`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    _, is_found, after = rest.partition(end)
    if not is_found:
        raise ValueError(f"{page} has no place for {name!r}. Add the lines {begin} and {end}.")
    page.write_text(f"{before}{begin}\n\n{text}\n\n{end}{after}", encoding="utf-8")
