"""The backward equation below the peak, until the next drawdown and, with recovery, until the next peak."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.claims.killing import StepKilling
from solvers.engines.spectral.generator import Generator
from solvers.engines.spectral.resolvent import Resolvent
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.elements import Space
from solvers.numerics.krylov import LinearMap, solve_shifted


class Cycle:
    """The values from one fresh peak to the next: until the drawdown, and then while any recovery is awaited.

    A state is (…, nodes, regimes): the nodes from the trigger up and then, if it `waits`, all the nodes
    again. Its values are times the system's scales. The killing `rates`, and the step function `direction`
    by which states accrue, have a value for each cell.
    """

    def __init__(
        self,
        system: MarkovAdditive,
        generator: Generator,
        drawdown: float,
        waits: bool,
        rates: Complex,
        direction: Real,
        accuracy: float,
    ) -> None:
        spend(4e5)
        self._system, self._space = system, (space := generator.space)
        self._trigger = space.node_at(-drawdown)
        first_cell, self._live = self._trigger // space.degree, space.size - self._trigger
        self._terms = generator.terms()
        self._until_drawdown = Resolvent(generator, rates, first_cell, False, accuracy)
        self._until_peak = Resolvent(generator, rates, 0, True, accuracy) if waits else None
        self._nodes = np.concatenate([np.arange(self._trigger, space.size), np.arange(space.size * waits)])
        self._weights = space.weighted_masses(direction)[self._nodes, None]

    def paying(self, payoffs: Real) -> Complex:
        """The states for payoffs at the drawdown, as (columns, nodes of the space), and nothing later."""
        live = self._landing(payoffs[:, :, None] * self._system.scales)
        waiting = np.zeros((len(live), self._nodes.size - self._live, self._system.size))
        return np.concatenate([live, waiting], axis=1)

    def restarting(self) -> Complex:
        """The states for a value of 1 at the next fresh peak, in each regime."""
        beyond = np.eye(self._system.size)[:, None] * np.ones((self._space.size, 1))
        if self._until_peak is None:
            return self._landing(beyond)
        beyond[:, :-1] = 0
        waiting = beyond + self._until_peak(self._generated(beyond[:, -1:], slice(None), slice(-1, None)))
        return np.concatenate([self._landing(waiting), waiting], axis=1)

    def accruing(self, states: Complex) -> Complex:
        """The states for earning `states` times the step function, until the next fresh peak."""
        source = self._weights * states.reshape(-1, *states.shape[-2:])
        if self._until_peak is None:
            return self._until_drawdown(source).reshape(states.shape)
        waiting = self._until_peak(source[:, self._live :])
        live = self._landing(waiting, source[:, : self._live])
        return np.concatenate([live, waiting], axis=1).reshape(states.shape)

    def at_peak(self, states: Complex) -> Complex:
        return states[..., self._live - 1, :]

    def by_node(self, states: Complex, is_waiting: bool = False) -> Complex:
        """Today's regime's values at all the space's nodes. Live ones past the trigger are 0."""
        values = states @ (self._system.today / self._system.scales)
        if is_waiting:
            return values[..., self._live :]
        return np.concatenate([np.zeros((*values.shape[:-1], self._trigger)), values[..., : self._live]], -1)

    def today(self, states: Complex, depth: float, is_waiting: bool = False) -> Complex:
        return np.asarray(self.by_node(states, is_waiting) @ self._space.basis(np.array([-depth]))[0])

    def _landing(self, beyond: Complex, source: Complex | float = 0.0) -> Complex:
        """The values until the drawdown, given those on landing at or past the trigger."""
        outside = slice(self._trigger + 1)
        live = self._until_drawdown(
            source + self._generated(beyond[:, outside], slice(self._trigger, None), outside)
        )
        live[:, 0] = beyond[:, self._trigger]
        return live

    def _generated(self, values: Complex, rows: slice, columns: slice) -> Complex:
        return np.asarray(sum(nodes[rows, columns] @ values @ regimes.T for nodes, regimes in self._terms))


class LaplaceCycle(Cycle):
    """The killing's rates lie on a line: those that are factored, plus each shift times a step function."""

    def __init__(
        self,
        system: MarkovAdditive,
        space: Space,
        drawdown: float,
        waits: bool,
        killing: StepKilling,
        accuracy: float,
    ) -> None:
        spend(2e5)
        generator = Generator.of(system, space, 0 if waits else space.node_at(-drawdown) // space.degree)
        rates, direction, self._shifts = on_line(killing)
        pieces = np.searchsorted(killing.breaks, (space.edges[1:] + space.edges[:-1]) / 2)
        super().__init__(system, generator, drawdown, waits, rates[pieces], direction[pieces], accuracy)
        self._accuracy = accuracy
        # Scaled by these, Arnoldi's inner product is that of functions.
        self._norms = np.sqrt(space.masses[self._nodes, None])

    def at_every_rate(self, starts: Complex, accrue: LinearMap, read: LinearMap) -> Complex:
        """read(state) as (Laplace nodes, columns, readings), from `starts` at the factored rates."""

        def states(vectors: Complex) -> Complex:
            return vectors.reshape(-1, *starts.shape[1:]) / self._norms

        def vectors(states: Complex) -> Complex:
            return (states * self._norms).reshape(len(states), -1)

        return solve_shifted(
            lambda each: vectors(accrue(states(each))),
            vectors(starts),
            self._shifts,
            lambda each: read(states(each)),
            self._accuracy,
        )


def on_line(killing: StepKilling) -> tuple[Complex, Real, Complex]:
    """The rates to factor and the step function, by piece of the killing, and the shifts."""
    changes = killing.rates - killing.rates[0]
    moving = int(np.abs(changes[-1]).argmax())
    direction, shifts = (changes[-1] / (changes[-1, moving] or 1.0)).real, changes[:, moving]
    # Arnoldi's method is quickest from a real rate of about the Laplace nodes' size.
    offset = 0.5 * float(np.median(np.abs(shifts.imag)))
    rates = killing.rates[0] + offset * direction
    return rates if rates.imag.any() else rates.real, direction, shifts - offset
