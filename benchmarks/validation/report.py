"""The figures of a run, as Markdown tables, and the targets that they must meet."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from benchmarks.pages import table
from benchmarks.validation.verdict import WORST_ALLOWED, Verdict

LEAST_COVERAGE, LEAST_CONVERGENCE = 0.99, 0.95
#: With fewer references sharp enough to judge by, the run proves too little.
LEAST_JUDGED = 0.85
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

    def missed_targets(self) -> list[str]:
        targets = {
            f"coverage of {LEAST_COVERAGE:.0%}": self.covered >= LEAST_COVERAGE * self.judged,
            f"no converged price off by over {WORST_ALLOWED:g} tolerances": self.worst <= WORST_ALLOWED,
            f"convergence of {LEAST_CONVERGENCE:.0%}": self.converged >= LEAST_CONVERGENCE * self.requests,
            f"{LEAST_JUDGED:.0%} of requests judged": self.judged >= LEAST_JUDGED * self.requests,
            "no crash": self.crashed == 0,
        }
        return [target for target, met in targets.items() if not met]


def _share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:.1f}%" if whole else "–"


def _table(title: str, verdicts: Sequence[Verdict], group_of: Callable[[Verdict], str]) -> str:
    groups = defaultdict(list)
    for verdict in verdicts:
        groups[group_of(verdict)].append(verdict)
    return table([title, *_COLUMNS], ([name, *Figures.of(groups[name]).cells()] for name in sorted(groups)))


def tables(verdicts: Sequence[Verdict]) -> str:
    groupings: dict[str, Callable[[Verdict], str]] = {
        "run": lambda verdict: "all",
        "model": lambda verdict: verdict.case.model,
        "product": lambda verdict: verdict.case.product,
        "corner": lambda verdict: verdict.case.corner,
        "reference": lambda verdict: verdict.priced.reference.kind if verdict.priced else "none: not priced",
    }
    missed = Figures.of(verdicts).missed_targets()
    outcome = f"Targets missed: {'; '.join(missed)}." if missed else "Every target is met."
    return "\n\n".join([*(_table(title, verdicts, group) for title, group in groupings.items()), outcome])
