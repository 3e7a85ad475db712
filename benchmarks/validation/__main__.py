"""Prices seeded random requests, and checks each price and error estimate against an independent value."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.pages import DOCS, rewrite_block
from benchmarks.validation.cache import ReferenceCache
from benchmarks.validation.cases import Case, draw_case
from benchmarks.validation.report import Figures, tables
from benchmarks.validation.verdict import Verdict, judge

_CACHE = Path.home() / ".cache" / "drawdown-pricer" / "references"
_FULL_RUN = 2000


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=_FULL_RUN, help="requests to draw (default: %(default)s)")
    add("--seed", type=int, default=1, help="default: %(default)s")
    add("--only", type=int, nargs="+", metavar="INDEX", help="draw just these requests")
    for name in ("model", "product", "corner"):
        add(f"--{name}", nargs="+", default=[""], help=f"keep requests whose {name} has one of these words")
    add("--jobs", type=int, default=1, help="processes (default: %(default)s)")
    add("--cache", type=Path, default=_CACHE, help="folder of reference values (default: %(default)s)")
    add("--recompute", action="store_true", help="compute the references again")
    add("--failures", type=Path, help="write the failing requests here, and not to standard output")
    add("--write-docs", action="store_true", help="rewrite the figures in docs/validation.md")
    options = parser.parse_args(arguments)
    options.cases = _cases(options)
    if not options.cases:
        parser.error("no request is selected")
    if options.write_docs and (len(options.cases) != options.count or options.count < _FULL_RUN):
        parser.error(f"--write-docs needs an unfiltered run of at least {_FULL_RUN} requests")
    return options


def _cases(options: argparse.Namespace) -> list[Case]:
    def wanted(case: Case) -> bool:
        filters = (
            (case.model, options.model),
            (case.product, options.product),
            (case.corner, options.corner),
        )
        return all(any(word in name for word in words) for name, words in filters)

    return list(
        filter(wanted, (draw_case(options.seed, index) for index in options.only or range(options.count)))
    )


def _verdicts(cases: list[Case], cache: ReferenceCache, jobs: int) -> list[Verdict]:
    work = partial(judge, reference_of=cache.get)
    if jobs == 1:
        with threadpool_limits(1):
            return list(map(work, cases))
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, cases))


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    verdicts = _verdicts(options.cases, ReferenceCache(options.cache, options.recompute), options.jobs)
    failures = "".join(f"{json.dumps(verdict.as_json())}\n" for verdict in verdicts if verdict.fault)
    if options.failures:
        options.failures.write_text(failures, encoding="utf-8")
    else:
        print(failures)
    figures = f"Seed {options.seed}.\n\n{tables(verdicts)}"
    print(figures)
    if options.write_docs:
        rewrite_block(DOCS / "validation.md", "figures", figures)
    return 1 if Figures.of(verdicts).missed_targets() else 0


if __name__ == "__main__":
    sys.exit(main())
