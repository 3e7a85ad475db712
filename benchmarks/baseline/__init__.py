"""The paper's algorithms in NumPy and SciPy, with the short cuts that it gives for each kind of model.

Nothing here comes from `solvers`, so it is a check on them as well as a yardstick for their speed.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.baseline import diffusion, levy
from benchmarks.baseline.chain import Complex, birth_death, walk
from benchmarks.paper import Case, extrapolated

#: The authors' settings for the inversion, which are good to about 1e-6.
_DAMPING, _TERMS, _AVERAGED = 15.0, 10, 10

_DIFFUSION = {
    1: diffusion.race,
    2: diffusion.price_occupation,
    3: diffusion.drawdown_occupation,
    4: diffusion.insurance,
    5: diffusion.insurance_with_recovery,
}
_LEVY = {
    1: levy.race,
    2: levy.price_occupation,
    3: levy.drawdown_occupation,
    4: levy.insurance,
    5: levy.insurance_with_recovery,
}


def price(case: Case, size: int, as_printed: bool = True) -> float:
    """The paper's CTMC column at N_x = `size`.

    The printed columns depart from Appendix A: they upwind the drift under VG, and Table 5 leaves out DEJD's
    smallest jumps. Without `as_printed` the chain is Appendix A's throughout.
    """
    return _inverted(_transform(case, size, as_printed)(_nodes(case.time)), case.time)


def best_price(case: Case) -> float:
    """The paper's best answer: its two finest grids, extrapolated."""
    return extrapolated(*(price(case, size) for size in case.grids[-2:]))


def _transform(case: Case, size: int, as_printed: bool) -> Callable[[Complex], Complex]:
    step = case.drawdown / size
    # Black–Scholes is of both kinds, and takes whichever of the paper's forms is quicker.
    if case.model == "CEV" or (case.model == "BS" and case.table not in (3, 4)):
        return partial(_DIFFUSION[case.table], birth_death(case.model, step), case, size)
    chain = walk(
        case.model,
        step,
        is_upwind=as_printed and case.model == "VG",
        has_small_jumps=not (as_printed and (case.table, case.model) == (5, "DEJD")),
    )
    return partial(_LEVY[case.table], chain, case, size)


def _nodes(time: float) -> Complex:
    return (_DAMPING / 2 + 1j * math.pi * np.arange(_TERMS + _AVERAGED + 1, dtype=complex)) / time


def _inverted(transform: Complex, time: float) -> float:
    """The function whose Laplace transform is transform / q, by Abate and Whitt's Euler summation."""
    terms = (transform / _nodes(time)).real * (-1.0) ** np.arange(transform.size)
    terms[0] /= 2
    weights = [math.comb(_AVERAGED, k) / 2**_AVERAGED for k in range(_AVERAGED + 1)]
    return math.exp(_DAMPING / 2) / time * float(np.cumsum(terms)[_TERMS:] @ weights)
