"""A long run of windows can be cancelled between Laplace nodes."""

import pytest

import solvers
from solvers.cancellation import cancellable
from solvers.engines.ctmc import exits
from solvers.errors import Cancelled

KOU = solvers.Kou(0.2, 1, 0.3, 30, 20)
BELOW = solvers.OccupationDigital(drawdown=0.2, region="price_below", barrier=95, time_limit=0.2)


def on_grid(points):
    return solvers.price(solvers.Market(100, 0.03), KOU, BELOW, solvers.Numerics(0.01, points)).price


def test_the_finest_grid_stops_after_one_node(monkeypatch):
    solve, nodes = exits.green_rows, []
    monkeypatch.setattr(
        exits,
        "green_rows",
        lambda rates, table, *rest: nodes.append(table.shape[1]) or solve(rates, table, *rest),
    )
    with cancellable(lambda: bool(nodes)), pytest.raises(Cancelled):
        on_grid(1024)
    assert nodes == [1]


def test_the_steps_do_not_change_the_price(monkeypatch):
    whole = on_grid(16)
    monkeypatch.setattr(exits, "_LONGEST_STEP", 0)
    assert on_grid(16) == pytest.approx(whole, rel=1e-12)
