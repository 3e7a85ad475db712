"""The figures of a run, as Markdown tables, and the targets that they must meet."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from benchmarks.pages import table
from tests.validation.run.checks import WORST_ALLOWED, Check
from tests.validation.run.verdict import Verdict

LEAST_COVERAGE, LEAST_ORDINARY_COVERAGE, LEAST_CONVERGENCE = 0.995, 0.99, 0.95
#: With fewer references sharp enough to judge by, the run proves too little.
LEAST_JUDGED = 0.85
#: Of all requests, wide ones included, and of those with jumps that depend on the price.
LEAST_WHOLE_CONVERGENCE, LEAST_ELASTIC_CONVERGENCE = 0.99, 0.97
_COLUMNS = ("requests", "refused", "blunt", "judged", "covered", "covered strictly", "worst", "converged")


@dataclass(frozen=True)
class Figures:
    requests: int
    refused: int
    crashed: int
    blunt: int
    judged: int
    covered: int
    covered_strictly: int
    worst: float
    converged: int

    @classmethod
    def of(cls, verdicts: Sequence[Verdict]) -> "Figures":
        priced = [verdict.priced for verdict in verdicts if verdict.priced]
        judged = [price for price in priced if price.judged]
        return cls(
            requests=len(verdicts),
            refused=sum(verdict.refusal is not None for verdict in verdicts),
            crashed=sum(verdict.crash is not None for verdict in verdicts),
            blunt=len(priced) - len(judged),
            judged=len(judged),
            covered=sum(price.covered for price in judged),
            covered_strictly=sum(price.distance <= price.error_estimate for price in judged),
            worst=max((price.tolerances_off for price in judged if price.converged), default=0.0),
            converged=sum(verdict.converged for verdict in verdicts),
        )

    def cells(self) -> list[str]:
        counts = [f"{count:,}" for count in (self.requests, self.refused, self.blunt, self.judged)]
        coverage = [_share(count, self.judged) for count in (self.covered, self.covered_strictly)]
        return [*counts, *coverage, f"{self.worst:.2f}", _share(self.converged, self.requests)]


def missed_targets(verdicts: Sequence[Verdict], wide_must_converge: bool = False) -> list[str]:
    whole = Figures.of(verdicts)
    ordinary = Figures.of([verdict for verdict in verdicts if verdict.case.ranges == "ordinary"])
    checks = [check for verdict in verdicts for check in verdict.checks]
    targets = {
        f"coverage of {LEAST_COVERAGE:.1%}": whole.covered >= LEAST_COVERAGE * whole.judged,
        f"no converged price off by over {WORST_ALLOWED:g} tolerances": whole.worst <= WORST_ALLOWED,
        "no crash": whole.crashed == 0,
        f"{LEAST_COVERAGE:.1%} of each check held": all(
            sum(check.holds for check in kind) >= LEAST_COVERAGE * len(kind)
            for kind in _kinds(checks).values()
        ),
        "no check badly broken": not any(check.is_badly_broken for check in checks),
        f"coverage of {LEAST_ORDINARY_COVERAGE:.0%} on ordinary requests": (
            ordinary.covered >= LEAST_ORDINARY_COVERAGE * ordinary.judged
        ),
        f"convergence of {LEAST_CONVERGENCE:.0%} on ordinary requests": (
            ordinary.converged >= LEAST_CONVERGENCE * ordinary.requests
        ),
        f"{LEAST_JUDGED:.0%} of ordinary requests judged": ordinary.judged
        >= LEAST_JUDGED * ordinary.requests,
    }
    if wide_must_converge:
        elastic = Figures.of([verdict for verdict in verdicts if verdict.case.model == "elastic_jumps"])
        targets |= {
            f"convergence of {LEAST_WHOLE_CONVERGENCE:.0%}": (
                whole.converged >= LEAST_WHOLE_CONVERGENCE * whole.requests
            ),
            f"convergence of {LEAST_ELASTIC_CONVERGENCE:.0%} under elastic_jumps": (
                elastic.converged >= LEAST_ELASTIC_CONVERGENCE * elastic.requests
            ),
        }
    return [target for target, met in targets.items() if not met]


def _kinds(checks: Sequence[Check]) -> dict[str, list[Check]]:
    names = sorted({check.name for check in checks})
    return {name: [check for check in checks if check.name == name] for name in names}


def _share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:.1f}%" if whole else "–"


def _table(title: str, verdicts: Sequence[Verdict], group_of: Callable[[Verdict], str]) -> str:
    groups = defaultdict(list)
    for verdict in verdicts:
        groups[group_of(verdict)].append(verdict)
    return table([title, *_COLUMNS], ([name, *Figures.of(groups[name]).cells()] for name in sorted(groups)))


def _checks_table(verdicts: Sequence[Verdict]) -> str:
    rows = []
    for name, kind in _kinds([check for verdict in verdicts for check in verdict.checks]).items():
        held, broken = sum(check.holds for check in kind), sum(check.is_badly_broken for check in kind)
        rows.append([name, f"{len(kind):,}", _share(held, len(kind)), broken])
    return table(["check", "made", "held", "badly broken"], rows)


def tables(verdicts: Sequence[Verdict], missed: Sequence[str]) -> str:
    groupings: dict[str, Callable[[Verdict], str]] = {
        "run": lambda verdict: "all",
        "ranges": lambda verdict: verdict.case.ranges,
        "model": lambda verdict: verdict.case.model,
        "product": lambda verdict: verdict.case.product,
        "corner": lambda verdict: f"{verdict.case.ranges}: {verdict.case.corner}",
        "reference": lambda verdict: verdict.priced.reference.kind if verdict.priced else "none: not priced",
    }
    outcome = f"Targets missed: {'; '.join(missed)}." if missed else "Every target is met."
    figures = [_table(title, verdicts, group) for title, group in groupings.items()]
    return "\n\n".join(
        [*figures, _checks_table(verdicts), _disputes(verdicts), *_refusals(verdicts), outcome]
    )


def _refusals(verdicts: Sequence[Verdict]) -> list[str]:
    """The targets count a refusal as not converged, even where the contract has no finite price."""
    rightly = [verdict for verdict in verdicts if verdict.refusal and not verdict.fault]
    if not rightly:
        return []
    rest = [verdict for verdict in verdicts if not verdict.refusal or verdict.fault]
    elastic = [verdict for verdict in rest if verdict.case.model == "elastic_jumps"]
    whole, part = (_share(sum(each.converged for each in group), len(group)) for group in (rest, elastic))
    return [
        f"Refused as having no finite price, or no unique one: {len(rightly)}. "
        f"Of the rest, {whole} converge, and {part} under `elastic_jumps`."
    ]


def _disputes(verdicts: Sequence[Verdict]) -> str:
    disputed = [verdict.priced for verdict in verdicts if verdict.priced and verdict.priced.was_disputed]
    upheld = sum(not price.covered for price in disputed)
    return f"References that disputed a price at first: {len(disputed)}. With more work: {upheld}."
