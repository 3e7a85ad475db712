"""The README's figures, read from the generated blocks of docs/ so that the two cannot disagree."""

import statistics
from pathlib import Path

from benchmarks.pages import DOCS, read_block, rewrite_block, rows_of, table
from benchmarks.speed.report import number

#: Each sample's block in validation.md, and what it draws.
SAMPLES = {
    "figures": "One-factor models",
    "volatility figures": "Heston and Bates",
    "trades figures": "Curves, dividends and fixings",
    "stops figures": "Trailing stops",
    "under water figures": "Time under water",
}


def headlines(docs: Path = DOCS) -> str:
    return f"{_speed(docs / 'benchmarks.md')}\n\n{_accuracy(docs / 'validation.md')}"


def write_headlines(docs: Path = DOCS) -> None:
    rewrite_block(docs.parent / "README.md", "figures", headlines(docs))


def _speed(page: Path) -> str:
    def column(block: str, heading: str) -> list[float]:
        return [float(row[heading].replace(",", "")) for row in rows_of(read_block(page, block), heading)]

    def spread(block: str) -> str:
        times = column(block, "HTTP ms")
        return f"median {number(statistics.median(times))} ms, slowest {number(max(times))} ms"

    book_seconds = dict(zip(column("book", "Trades"), column("book", "Seconds"), strict=True))
    rows = [
        ["The paper's 20 prices", spread("paper")],
        ["Every product under every model", spread("matrix")],
        ["A 20 × 20 surface under Kou", f"{number(column('surface', 'ms')[-1])} ms"],
        ["A book of 200 trades on daily closes, with Greeks", f"{number(book_seconds[200])} s"],
    ]
    verdicts = [row["Met"] for row in rows_of(page.read_text(encoding="utf-8"), "Met") if row["Met"]]
    met = f"The benchmark meets {verdicts.count('yes')} of its {len(verdicts)} targets."
    times = table(["Uncached, over HTTP", "Time"], rows, text_columns=2)
    return f"{times}\n\n{read_block(page, 'machine')} {met}"


def _accuracy(page: Path) -> str:
    rows = []
    for block, subject in SAMPLES.items():
        text = read_block(page, block)
        for run in rows_of(text, "run"):
            figures = [run[heading] for heading in ("requests", "converged", "judged", "covered")]
            rows.append([subject, *figures, "NO" if "Targets missed" in text else "yes"])
    header = ["Random requests", "Drawn", "Converged", "Judged", "Error within estimate", "All targets met"]
    return table(header, rows)


if __name__ == "__main__":
    write_headlines()
