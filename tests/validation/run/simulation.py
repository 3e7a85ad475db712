"""How often a simulation's error estimate covers the price of the other engines."""

import time
from collections import Counter
from dataclasses import asdict, dataclass

from benchmarks import pages
from benchmarks.direct import answer
from solvers import Unpriceable
from tests.validation.run.cases import Case
from tests.validation.run.draw import Json

TARGET = 0.995
#: The other engines' tolerance, as a share of the simulation's.
_SHARPER = 0.01


@dataclass(frozen=True)
class Opinions:
    """Each answer has a `price`, an `error_estimate` and a `method`, or else a `refusal` or a `crash`."""

    case: Case
    solved: Json
    simulated: Json

    @property
    def kind(self) -> str:
        solved, simulated = self.solved, self.simulated
        if "crash" in simulated:
            return "crashed"
        if "refusal" in solved:
            return "refused by both" if "refusal" in simulated else "priced by simulation alone"
        if "refusal" in simulated:
            return "refused by simulation alone"
        if solved.get("method") in (None, "simulation", "settled"):
            return "nothing to compare"
        distance = abs(simulated["price"] - solved["price"])
        return (
            "covered" if distance <= simulated["error_estimate"] + solved["error_estimate"] else "uncovered"
        )

    @property
    def fault(self) -> bool:
        return self.kind not in ("covered", "refused by both", "nothing to compare")

    def as_json(self) -> Json:
        return {"fault": self.kind, "solved": self.solved, "simulated": self.simulated, **asdict(self.case)}


def opinions_of(case: Case, tolerance: float) -> Opinions:
    simulation = {"tolerance": tolerance, "method": "simulation", "seed": case.index}
    return Opinions(case, _answer(case, {"tolerance": _SHARPER * tolerance}), _answer(case, simulation))


def coverage(opinions: list[Opinions]) -> float:
    """A crash counts as a miss."""
    kinds = Counter(each.kind for each in opinions)
    return kinds["covered"] / max(kinds["covered"] + kinds["uncovered"] + kinds["crashed"], 1)


def table(opinions: list[Opinions], tolerance: float) -> str:
    kinds = Counter(each.kind for each in opinions)
    priced = [each.simulated for each in opinions if each.simulated.get("method") == "simulation"]
    rows = {
        **dict(kinds.most_common()),
        f"coverage (target {TARGET:.1%})": f"{coverage(opinions):.2%}",
        "simulations that converged": f"{sum(each['converged'] for each in priced)} of {len(priced)}",
        "slowest simulation": f"{max(each.simulated['seconds'] for each in opinions):.1f} s",
    }
    return pages.table([f"at a tolerance of {tolerance:g}", "requests"], rows.items())


def _answer(case: Case, numerics: Json) -> Json:
    start = time.process_time()
    try:
        body = answer(case.request | {"numerics": numerics})
        found = {name: body[name] for name in ("price", "error_estimate", "converged")}
        found["method"] = body["method"]["name"]
    except Unpriceable as refusal:
        found = {"refusal": str(refusal)}
    except Exception as error:  # one crash must not lose the run
        found = {"crash": repr(error)}
    return found | {"seconds": round(time.process_time() - start, 3)}
