"""H_n and J_n: E[exp(−q·τ_n) · f] at the n-th drawdown, without and with recovery, and their sums over n."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Complex
from solvers.chains.chain import Chain
from solvers.chains.exits import Exits, solve_levy_window
from solvers.chains.peaks import LevyWindows, paid_on_falling, peak_level, peak_windows, todays_window
from solvers.chains.repeats import Repeats, Resets, recoveries
from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import Level, Market, fall, has_reached
from solvers.killing import StepKilling
from solvers.notices import already_triggered
from solvers.payoffs import CASH, Pay, bind_payoff, bounded_exp
from solvers.phases import linear
from solvers.phases.marching import Effort
from solvers.phases.peaks import stationary, trigger_values
from solvers.phases.system import PhaseSystem
from solvers.phases.window import HalfLine, Window
from solvers.quantities.base import Quantity, Settled, constant, require_node
from solvers.results import Notice
from solvers.transform import Layout, Transform

MAX_COUNT = 1000
TRIGGERED = already_triggered("drawdown", "it counts as one event, now")


@dataclass(frozen=True)
class Claims:
    """Which drawdowns pay: those numbered `first` to `last`, counted from now. None has no end."""

    drawdown: float
    peak: float
    first: int
    last: int | None
    recovery: bool
    awaiting_recovery: bool

    @property
    def is_triggered(self) -> bool:
        return not self.awaiting_recovery and has_reached(self.peak, self.drawdown)

    @property
    def pays_now(self) -> bool:
        return self.is_triggered and self.first == 1

    def ahead(self) -> "Claims | None":
        """The claims left once a drawdown at its trigger today has been counted, if any are."""
        if not self.is_triggered:
            return (
                replace(self, awaiting_recovery=False) if self.awaiting_recovery and self.peak == 0 else self
            )
        if self.last == 1:
            return None
        last = None if self.last is None else self.last - 1
        peak = self.peak if self.recovery else 0.0
        return Claims(self.drawdown, peak, max(self.first - 1, 1), last, self.recovery, self.recovery)


def require_recovery(recovery: bool, awaiting_recovery: bool, parent: str) -> None:
    require(
        recovery or not awaiting_recovery,
        f"{parent}.awaiting_recovery",
        "Only a contract with recovery waits for its peak. Set recovery to true, or leave this out.",
    )


@dataclass(frozen=True, kw_only=True)
class NthDrawdown(Quantity):
    """With recovery, a Python `payoff` is called as f(S, peak)."""

    drawdown: Level
    q: complex
    n: int | Literal["all"] = 1
    recovery: bool = False
    awaiting_recovery: bool = False

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")
        require_node(self.q)
        require_recovery(self.recovery, self.awaiting_recovery, "quantity")
        if self.n != "all":
            require_between(self.n, 1, MAX_COUNT, "quantity.n", 'a count, or "all"')

    def pay(self, market: Market) -> Pay:
        return bind_payoff(self.payoff, market.spot, with_peak=self.recovery)

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return (TRIGGERED,) if self._claims(market).is_triggered else ()

    def paid_now(self, market: Market) -> complex:
        if not self._claims(market).pays_now:
            return 0.0
        return complex(self.pay(market)(np.zeros(1), market.log_peak)[0])

    def transform(self, market: Market) -> Transform | Settled:
        claims = self._claims(market).ahead()
        if claims is None:
            return Settled(self.paid_now(market), TRIGGERED)
        return Repeated(claims, constant(self.q), self.pay(market), "quantity.n")

    def _claims(self, market: Market) -> Claims:
        first, last = (1, None) if self.n == "all" else (self.n, self.n)
        drawdown = fall(self.drawdown, "quantity.drawdown")
        return Claims(drawdown, market.log_peak, first, last, self.recovery, self.awaiting_recovery)


@dataclass(frozen=True)
class Repeated(Transform):
    """The sum over the claims. With `times_last`, a second output is E[exp(−q·τ_last)].

    `limit_field` is where a user can limit the number of claims.
    """

    claims: Claims
    killing: StepKilling
    pay: Pay
    limit_field: str
    times_last: bool = False

    def layout(self) -> Layout:
        claims = self.claims
        is_single = claims.last == 1 and not claims.awaiting_recovery
        refusal = self.pay.floor_refusal()
        if claims.last is None and not claims.recovery:
            name = self.limit_field.partition(".")[2]
            message = (
                f"The price can reach zero under this model, so the drawdowns have no limit. Set {name}."
            )
            refusal = Unpriceable(self.limit_field, message)
        return Layout(
            claims.drawdown,
            (claims.peak, *self.pay.kinks),
            nearest=min(
                claims.peak if claims.awaiting_recovery else claims.drawdown - claims.peak, claims.drawdown
            ),
            lower=claims.peak - claims.drawdown if is_single else -math.inf,
            peak=claims.peak,
            drawdowns=claims.last,
            recovers=claims.recovery,
            floor_refusal=refusal,
        )

    def _outputs(self) -> list[tuple[Pay, int, int | None]]:
        outputs = [(self.pay, self.claims.first, self.claims.last)]
        if self.times_last and self.claims.last is not None:
            outputs.append((CASH, self.claims.last, self.claims.last))
        return outputs

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        claims, growth, regimes = self.claims, self.pay.growth, system.regimes
        modes = system.modes(self.killing.rates[:, 0])
        window = Window(system, [modes], np.array([[claims.drawdown]]))
        landing, entry = system.landing(growth), None
        if claims.recovery and (claims.last != 1 or claims.awaiting_recovery):
            regained = HalfLine(modes, landing[: system.ups])
            restart = regained.values(slice(system.ups, None), claims.drawdown)
            entry = regained.values(slice(system.start, system.start + 1), claims.peak)
        else:
            restart = np.exp(-growth * claims.drawdown) * landing[None, system.ups :]
        outputs = self._outputs()
        data = np.empty((*restart.shape[:2], regimes + len(outputs)), complex)
        data[:, :, :regimes] = restart
        for index, (pay, _, _) in enumerate(outputs):
            data[:, :, regimes + index] = trigger_values(system, pay, claims.drawdown)[:, 0]
        amplitudes = stationary(window, growth, data)
        fresh = (window.top()[:, :, :regimes] @ amplitudes)[0]
        if claims.awaiting_recovery:
            today = entry @ fresh
        elif claims.peak == 0:
            today = fresh[:, system.start, None]
        else:
            today = (window.at_depth(claims.peak) @ amplitudes)[0]
        return np.exp(growth * claims.peak) * _renewals(fresh, today, outputs)

    def on_chain(self, chain: Chain) -> Complex:
        claims = self.claims
        top = chain.at_or_above(claims.peak) if claims.awaiting_recovery else peak_level(chain, claims.peak)
        if chain.is_levy and self.pay.terms and not chain.is_birth_death:
            return self._on_levy_chain(chain, top - chain.spot)
        is_single = claims.last == 1 and not claims.awaiting_recovery
        peaks = peak_windows(chain, self.killing, top if claims.recovery or is_single else 0)
        today = peaks.part(slice(1))
        if not claims.awaiting_recovery:
            today = todays_window(peaks, self.killing, top, claims.peak)
        repeats: Repeats = Resets(peaks)
        if claims.recovery and not is_single:
            repeats = recoveries(peaks, today, self.killing.rates[:, 0])
        results = []
        for pay, first, last in self._outputs():
            paid = paid_on_falling(peaks, pay)
            if last is None:
                values = after_first = repeats.total(paid)
            else:
                values, after_first = _partial_sums(peaks, repeats, paid, first, last)
            if claims.awaiting_recovery:
                results.append(repeats.await_peak(values))
                continue
            result = today.above(values)[0] + (paid_on_falling(today, pay)[0] if first == 1 else 0)
            if last != 1:
                result += repeats.carry_first(today, after_first)
            results.append(result[chain.start_regime])
        return np.stack(results, axis=1)

    def _on_levy_chain(self, chain: Chain, depth: int) -> Complex:
        claims, is_awaiting = self.claims, self.claims.awaiting_recovery
        windows = LevyWindows(
            chain, self.killing, self.pay, *((0, 0.0) if is_awaiting else (depth, claims.peak))
        )
        restart = windows.growing
        if claims.recovery and (claims.last != 1 or is_awaiting):
            regained = self._regained(chain, chain.spot + depth)
            restart = windows.fresh.blank()
            restart[chain.states(0, chain.spot)] = regained[depth:]
        columns = [windows.values(windows.fresh.below(restart), windows.today.below(restart))]
        columns += [windows.paying(pay) for pay, _, _ in self._outputs()]
        fresh, today = (np.stack(values, axis=1)[:, None] for values in zip(*columns, strict=True))
        if is_awaiting and depth:
            today = np.exp(self.pay.growth * chain.level(np.array(chain.spot + depth))) * fresh
            today *= regained[-depth, :, None, None]
        return _renewals(fresh, today, self._outputs())

    def _regained(self, chain: Chain, depth: int) -> Complex:
        """E[exp(−q·T + growth · X_T)] at the first T with X ≥ 0, from each of the `depth` levels below 0."""
        step, growth = chain.grid.steps[0], self.pay.growth
        rises = np.arange(1, chain.band + 1)
        inflow, near = np.zeros(depth), min(depth, chain.band)
        weighted = chain.rates[0, chain.band + 1 :] * bounded_exp(growth * step * rises)
        inflow[:near] = (np.cumsum(weighted[::-1])[::-1] * bounded_exp(-growth * step * rises))[:near]
        return solve_levy_window(chain, self.killing.rates[:, 0], inflow[::-1])


def _partial_sums(
    peaks: Exits, repeats: Repeats, paid: Complex, first: int, last: int
) -> tuple[Complex, Complex]:
    """Σ V_n and Σ V_(n−1) from `first` to `last`, where V_n is claim n's value at fresh peaks, or 0."""
    values = peaks.climb(paid)
    total, earlier = values * (first == 1), peaks.blank()
    negligible = 1e-15 * np.abs(values).max()
    for count in range(2, last + 1):
        previous, values = values, peaks.climb(repeats.carry(values))
        if count >= first:
            total += values
            earlier += previous
        if np.abs(values).max() <= negligible:
            break
    return total, earlier


def _renewals(fresh: Complex, today: Complex, outputs: list[tuple[Pay, int, int | None]]) -> Complex:
    """Sums over claims when each drawdown starts the story afresh, in some regime.

    `fresh` has a row for each regime at a fresh peak, and `today` one row. Their columns are the discounted
    chance of the next start in each regime, then the next claim's value for each output.
    """
    regimes = fresh.shape[1]
    step, results = fresh[:, :, :regimes], []
    for index, (_, first, last) in enumerate(outputs):
        paid, result = fresh[:, :, regimes + index, None], today[:, 0, regimes + index] * (first == 1)
        if last != 1:
            later = np.linalg.matrix_power(step, first - 2) @ paid if first > 2 else paid
            if first != last:
                beyond = 0 if last is None else np.linalg.matrix_power(step, last - 1) @ paid
                later = linear.solve(np.eye(regimes) - step, later - beyond)
            result = result + (today[:, :, :regimes] @ later)[:, 0, 0]
        results.append(result)
    return np.array(results).T
