"""Prices seeded random requests, and checks each price and error estimate against an independent value."""

import argparse
import json
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.headlines import write_headlines
from benchmarks.pages import DOCS, rewrite_block
from tests.validation.run import simulation
from tests.validation.run.cache import ReferenceCache
from tests.validation.run.cases import Case
from tests.validation.run.report import missed_targets, tables
from tests.validation.run.samples import SAMPLES
from tests.validation.run.verdict import judge

_CACHE = Path.home() / ".cache" / "drawdown-pricer" / "references"
DEVELOPMENT_SEEDS = range(1, 10)
#: Once a fault found on this seed is mended, the next figures need another.
PUBLISHED_SEED = 20270102


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.validation.run", description=__doc__)
    add = parser.add_argument
    add("--sample", choices=SAMPLES, default="main", help="what to draw from (default: %(default)s)")
    add("--count", type=int, help="requests to draw (default: as many as are published)")
    add("--seed", type=int, default=PUBLISHED_SEED, help="1 to 9 for development (default: %(default)s)")
    add("--only", type=int, nargs="+", metavar="INDEX", help="draw just these requests")
    for name in ("model", "product", "corner"):
        add(f"--{name}", nargs="+", default=[""], help=f"keep requests whose {name} has one of these words")
    add("--jobs", type=int, default=1, help="processes (default: %(default)s)")
    add("--cache", type=Path, default=_CACHE, help="folder of reference values (default: %(default)s)")
    add("--recompute", action="store_true", help="compute the references again")
    add("--references-only", action="store_true", help="cache the references; price and print nothing")
    add("--failures", type=Path, help="write the failing requests here, and not to standard output")
    add(
        "--write-docs",
        action="store_true",
        help="rewrite the figures in docs/validation.md and README.md",
    )
    add(
        "--simulation",
        type=float,
        nargs="?",
        const=0.01,
        metavar="TOLERANCE",
        help="hold simulated prices against the other engines' instead (default tolerance: %(const)s)",
    )
    options = parser.parse_args(arguments)
    options.sample = SAMPLES[options.sample]
    full_run = options.sample.published_count
    options.count = full_run if options.count is None else options.count
    if options.simulation is not None and (options.references_only or options.recompute):
        parser.error("--simulation uses no references: leave out --references-only and --recompute")
    if options.write_docs and options.seed in DEVELOPMENT_SEEDS:
        parser.error("--write-docs needs a seed that no fix was made on: leave out --seed")
    if options.simulation is not None and options.write_docs and options.sample is not SAMPLES["main"]:
        parser.error("only the main sample's simulation is published: leave out --write-docs")
    if options.references_only and (options.write_docs or options.failures):
        parser.error("--references-only prices nothing: leave out --write-docs and --failures")
    options.cases = _cases(options)
    if not options.cases:
        parser.error("no request is selected")
    if options.write_docs and (len(options.cases) != options.count or options.count < full_run):
        parser.error(f"--write-docs needs an unfiltered run of at least {full_run} requests")
    return options


def _cases(options: argparse.Namespace) -> list[Case]:
    def wanted(case: Case) -> bool:
        filters = (
            (case.model, options.model),
            (case.product, options.product),
            (case.corner, options.corner),
        )
        return all(any(word in name for word in words) for name, words in filters)

    indices = options.only or range(options.count)
    return list(filter(wanted, (options.sample.draw_case(options.seed, index) for index in indices)))


def _each(work: Callable, items: list, jobs: int) -> list:
    if jobs == 1:
        with threadpool_limits(1):
            return list(map(work, items))
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, items))


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    cache = ReferenceCache(options.cache, options.recompute, options.sample)
    if options.references_only:
        _each(cache.get, [case.request for case in options.cases], options.jobs)
        return 0
    if (tolerance := options.simulation) is None:
        verdicts = _each(
            partial(judge, reference_of=cache.get, answer=options.sample.answer), options.cases, options.jobs
        )
        missed = missed_targets(verdicts, wide_must_converge=options.sample is SAMPLES["main"])
        block, figures, has_missed = options.sample.block, tables(verdicts, missed), bool(missed)
    else:
        verdicts = _each(partial(simulation.opinions_of, tolerance=tolerance), options.cases, options.jobs)
        block, figures = "simulation figures", simulation.table(verdicts, tolerance)
        has_missed = simulation.coverage(verdicts) < simulation.TARGET
    failures = "".join(f"{json.dumps(verdict.as_json())}\n" for verdict in verdicts if verdict.fault)
    if options.failures:
        options.failures.write_text(failures, encoding="utf-8")
    else:
        print(failures)
    figures = f"Seed {options.seed}.\n\n{figures}"
    print(figures)
    if options.write_docs:
        rewrite_block(DOCS / "validation.md", block, figures)
        write_headlines()
    return 1 if has_missed else 0


if __name__ == "__main__":
    sys.exit(main())
