"""Times a server on loopback, and prints each ratio with its target. Exits with 1 if one is missed."""

import argparse
import datetime
import os
import platform
import re
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from threadpoolctl import threadpool_limits

import solvers
from benchmarks.headlines import write_headlines
from benchmarks.pages import DOCS, rewrite_block
from benchmarks.server import running_server
from benchmarks.speed import books, european, greeks, many, market, matrix, monte_carlo, paper
from benchmarks.speed.report import Report, Skipped
from benchmarks.speed.timing import Bench, Refused

PAGE = DOCS / "benchmarks.md"

#: In the order that they run. Those that swell the server's memory come last.
SECTIONS: dict[str, Callable[[Bench], Report]] = {
    "paper": paper.run,
    "matrix": matrix.run,
    "greeks": greeks.run,
    "surface": many.surface,
    "monte-carlo": monte_carlo.run,
    "european": european.run,
    "calibration": market.calibration,
    "book": books.run,
    "batch": many.batches,
    "history": market.history,
}


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"Measured on {datetime.date.today()}: {processor}, {os.cpu_count()} cores, {system}."


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument(
        "--repeats", type=int, default=41, help="the most times that a row is timed (default: %(default)s)"
    )
    parser.add_argument("--write-docs", action="store_true", help="put the figures in docs/ and README.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    return arguments


def run_section(name: str, bench: Bench, write_docs: bool) -> list[str]:
    """Prints a section's report, and returns what it missed."""
    print(f"## {name}\n", flush=True)
    try:
        report = SECTIONS[name](bench)
    except Skipped as reason:
        print(f"Skipped. {reason}\n")
        return []
    except Refused as refusal:
        print(f"Failed. {refusal}\n")
        return [f"{name}: {refusal}"]
    print(f"{report.text()}\n", flush=True)
    if write_docs:
        rewrite_block(PAGE, name, report.text())
        rewrite_block(PAGE, "machine", machine())
        write_headlines()
    return [f"{name}: {figure.name}" for figure in report.figures if not figure.is_met]


def main() -> int:
    arguments, started = parse_arguments(), time.monotonic()
    print(f"{machine()}\n", flush=True)
    # The baselines get one core, as a single price does.
    threadpool_limits(1)
    solvers.warm_up()
    missed = []
    with running_server() as server, closing(server.connect(timeout=600)) as connection:
        for name in SECTIONS:
            if name in arguments.sections or not arguments.sections:
                missed += run_section(
                    name, Bench(server, connection, arguments.repeats), arguments.write_docs
                )
    print(f"Targets missed: {len(missed)}. The run took {time.monotonic() - started:.0f} s.")
    print("".join(f"  {line}\n" for line in missed), end="")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
