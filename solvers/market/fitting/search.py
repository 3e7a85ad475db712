"""Maximises a family's likelihood from several starts, and says how far to trust the result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.inputs import Market
from solvers.market.fitting.families import FAMILIES, Family
from solvers.market.fitting.sample import Sample
from solvers.models.base import LevyModel
from solvers.results import Notice

_RETURNS_A_PARAMETER = 5
_FEW_RETURNS = 250
_CHUNK = 2**15


@dataclass(frozen=True)
class Fit:
    """`drift` is the market's: E[S(t)] = spot · exp(drift · t). The likelihood is that of the log returns."""

    model: LevyModel
    parameters: Mapping[str, float]
    drift: float
    log_likelihood: float
    aic: float
    returns: int
    standard_errors: Mapping[str, float] | None
    warnings: tuple[Notice, ...]


def fit_returns(returns: Real, per_year: float, model_type: str) -> Fit:
    """Fits log returns that are independent and 1 / `per_year` years apart."""
    require(model_type in FAMILIES, "fit", f"Must be one of: {', '.join(FAMILIES)}.")
    size, count = len(FAMILIES[model_type].names) + 1, len(returns)
    require(
        count >= _RETURNS_A_PARAMETER * size,
        "fit",
        f"Fitting {model_type} takes at least {_RETURNS_A_PARAMETER * size} returns, and the file has "
        f"{count}. Send a longer history.",
    )
    require(returns.std() > 1e-10, "fit", "The returns do not vary, so there is no volatility to fit.")
    require(
        returns.std() < 5,
        "fit",
        "The prices leap a hundredfold from row to row. Check the column and decimal mark.",
    )
    family = FAMILIES[model_type](Sample.of(returns, per_year))
    best = _maximise(family)
    try:
        values = _values(family, best)
    except Unpriceable as error:
        raise Unpriceable(
            "fit",
            f"The best {model_type} fit cannot be priced ({error}) "
            "Check the file's largest moves, or fit another model.",
        ) from None

    log_likelihood = _log_likelihood(family, best)
    aic = 2 * size - 2 * log_likelihood
    bounded = [
        name
        for value, (low, high, name) in zip(best, family.ranges(), strict=True)
        if min(value - low, high - value) < 1e-3
    ]
    return Fit(
        model=family.model(best),
        parameters=dict(zip(family.names, values[:-1].tolist(), strict=True)),
        drift=float(values[-1]),
        log_likelihood=log_likelihood,
        aic=aic,
        returns=count,
        standard_errors=None if bounded else _standard_errors(family, best),
        warnings=tuple(_cautions(family, best, returns, aic, bounded)),
    )


def _maximise(family: Family) -> Real:
    weights = family.sample.counts / len(family.sample.values)
    lows, highs = np.array([limits[:2] for limits in family.ranges()]).T

    def cost(at: Real) -> float:
        checkpoint()
        return -float(weights @ family.group_log_densities(at))

    def descend(start: Real, tolerance: float, differences: str) -> tuple[float, Real]:
        options = {"ftol": tolerance, "gtol": 1e-7, "maxiter": 200, "maxcor": 20}
        bounds = list(zip(lows, highs, strict=True))
        result = minimize(cost, start, method="L-BFGS-B", jac=differences, bounds=bounds, options=options)
        return result.fun, result.x

    rough = [descend(np.clip(start, lows, highs), 1e-8, "2-point") for start in family.starts()]
    return descend(min(rough, key=lambda found: found[0])[1], 1e-13, "3-point")[1]


def _values(family: Family, at: Real) -> Real:
    """The model's parameters, and last the growth rate that gives its log returns their fitted mean."""
    model, sample = family.model(at), family.sample
    (without_growth,) = model.process(Market(1.0)).levy_regimes or ()
    drift = (sample.centre + sample.scale * family.mean(at)) * sample.per_year - without_growth.mean
    return np.array([*(getattr(model, name) for name in family.names), drift])


def _log_likelihood(family: Family, at: Real) -> float:
    sample = family.sample
    if family.has_pole(at):
        total = float(sample.counts @ family.group_log_densities(at))
    else:
        chunks = np.split(sample.values, range(_CHUNK, len(sample.values), _CHUNK))
        total = sum(float(family.log_density(chunk, at).sum()) for chunk in chunks)
    return total - len(sample.values) * math.log(sample.scale)


def _jacobian(function: Callable[[Real], Real], at: Real, step: float = 1e-3) -> Real:
    return np.array([function(at + shift) - function(at - shift) for shift in step * np.eye(len(at))]).T / (
        2 * step
    )


def _standard_errors(family: Family, at: Real) -> dict[str, float] | None:
    """White's (1982) sandwich, which holds even if the model is not the returns' true law."""
    counts = family.sample.counts
    scores = _jacobian(family.group_log_densities, at)
    information = -_jacobian(lambda point: counts @ _jacobian(family.group_log_densities, point), at)
    if np.linalg.eigvalsh(information).min() <= 1e-6:
        return None
    try:
        influence = _jacobian(lambda point: _values(family, point), at) @ np.linalg.solve(
            information, scores.T
        )
    except Unpriceable:  # the fit is on the edge of the models that exist
        return None
    return dict(zip((*family.names, "drift"), np.sqrt(influence**2 @ counts).tolist(), strict=True))


def _cautions(family: Family, at: Real, returns: Real, aic: float, bounded: list[str]) -> list[Notice]:
    count = len(returns)
    normal_aic = 4 + count * (1 + math.log(2 * math.pi * returns.var()))
    unchanged = np.mean(returns == 0)
    cautions = (
        (
            count < _FEW_RETURNS,
            "short_history",
            f"The fit rests on only {count} returns. See its standard errors.",
        ),
        (
            bool(bounded),
            "parameter_on_bound",
            f"The search ended on its bound for {', '.join(dict.fromkeys(bounded))}: "
            "the returns do not pin this model down.",
        ),
        (
            len(family.names) > 1 and aic >= normal_aic,
            "jumps_not_supported",
            f"black_scholes fits as well for its size (AIC {normal_aic:.1f} against {aic:.1f}), "
            "so the jump parameters mean little.",
        ),
        (
            unchanged > 0.1,
            "stale_prices",
            f"{unchanged:.0%} of the returns are exactly 0, as when closed days are filled in or prices are "
            "coarsely rounded. That distorts the fit of a jump model.",
        ),
        (
            family.has_pole(at),
            "likelihood_grouped",
            "The fitted density is infinite at its centre, so the likelihood is that of grouped returns.",
        ),
    )
    return [Notice(code, message) for applies, code, message in cautions if applies]
