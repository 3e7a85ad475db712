"""The paper's five figures: the error against N_x on log scales, with a panel for each model."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.convergence import Column


def draw(title: str, columns: Sequence[Column], path: Path) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    figure.suptitle(title)
    panels = figure.subplots(1, 4, sharey=True)
    panels[0].set_ylabel("absolute error")
    for panel, (_, group) in zip(panels, groupby(columns, lambda column: column.case.model), strict=True):
        _draw_panel(panel, list(group))
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _draw_panel(panel: Axes, columns: Sequence[Column]) -> None:
    case = columns[0].case
    grids = np.array(case.grids)
    for column, colour, name in zip(columns, ("tab:blue", "tab:orange"), ("chain", "upwind"), strict=False):
        raw, better = (np.array(column.errors(v), float) for v in (column.prices, column.extrapolations))
        panel.loglog(grids, raw, "o-", color=colour, label=name)
        panel.loglog(grids, better, "s--", color=colour, fillstyle="none", label=f"{name}, extrapolated")
    panel.loglog(grids, 2 * raw[-1] * grids[-1] / grids, ":", color="grey", label="slope −1")
    panel.set(title=case.model, xlabel="$N_x$")
    panel.set_xticks(grids, [str(size) for size in grids])
    panel.set_xticks([], minor=True)
    panel.grid(alpha=0.3)
