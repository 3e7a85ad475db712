"""Repeats the paper's convergence study, and writes its tables and figures into docs/validation.md."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.convergence import Column, columns
from benchmarks.convergence.figures import draw
from benchmarks.direct import answer
from benchmarks.pages import DOCS, rewrite_block, table
from benchmarks.paper import CASES, TITLES


def benchmarks_table() -> str:
    rows = []
    for case in CASES:
        found = answer(case.request())
        rows.append(
            [
                case.name,
                f"{case.benchmark:.5f}",
                f"{case.reference:.7f} ± {case.known_to:.0e}",
                f"{found['price']:.7f}",
                f"{found['error_estimate']:.1e}" + ("" if found["converged"] else " (not converged)"),
            ]
        )
    return table(["Price", "Paper", "Reference", "Ours", "Our error estimate"], rows)


def study_table(study: Sequence[Column]) -> str:
    header = ["Model", "N_x", "Paper", "Ours", "Error", "Extrapolated", "Its error"]
    return table(header, [row for column in study for row in _rows(column)])


def _rows(column: Column) -> Iterator[list[object]]:
    case, prices, better = column.case, column.prices, column.extrapolations
    errors, better_errors = column.errors(prices), column.errors(better)
    for i, size in enumerate(case.grids):
        yield [
            "" if i else column.label,
            size,
            # The paper prints no figures of Appendix A's chain under VG.
            "" if column.label == "VG" else f"{case.printed[i]:.5f}",
            _cell(prices[i], ".6f") or "refused",
            _cell(errors[i], ".1e"),
            _cell(better[i], ".6f"),
            _cell(better_errors[i], ".1e"),
        ]


def _cell(value: float | None, spec: str) -> str:
    return "" if value is None else format(value, spec)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.convergence", description=__doc__)
    parser.add_argument(
        "--docs", type=Path, default=DOCS, help="the folder that holds validation.md and images/"
    )
    docs = parser.parse_args().docs
    page = docs / "validation.md"
    if not page.is_file():
        parser.error(f"{page} does not exist")
    (docs / "images").mkdir(exist_ok=True)

    text = benchmarks_table()
    print(f"The paper's benchmarks\n\n{text}\n", flush=True)
    rewrite_block(page, "benchmarks", text)
    for number, subject in TITLES.items():
        study = [column for case in CASES if case.table == number for column in columns(case)]
        title, text, image = (
            f"Table {number}: {subject}",
            study_table(study),
            f"images/convergence-{number}.png",
        )
        print(f"{title}\n\n{text}\n", flush=True)
        draw(title, study, docs / image)
        rewrite_block(page, f"table {number}", f"{text}\n\n![The error against N_x, on log scales]({image})")
    print(f"Wrote {page} and its five figures.")


if __name__ == "__main__":
    main()
