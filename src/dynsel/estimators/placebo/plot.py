"""The placebo's figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dynsel.estimators.placebo.defaults import RULES
from dynsel.estimators.placebo.performance import CAVEAT, TITLES
from dynsel.results.methods import method_of
from dynsel.results.plots import drawing
from dynsel.runtime.synthetic import is_synthetic

WIDTH = 6.5  # inches
SPREAD = 0.66  # of a line, which a rule's estimators share
_NOTE = f"Fake adoptions with no effect. Bars are two Monte Carlo errors each way.\n{CAVEAT}"


def placebo_figure(table: pd.DataFrame, level: float, interactive: bool = False) -> Figure:
    """Draw a panel for each statistic, with a line per rule and a marker per estimator."""
    rules = table["rule"].unique()
    labels = table["estimator"].unique().tolist()
    height = 1.5 + 0.15 * max(3, len(labels)) * len(rules)
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, height, interactive)
        panels = dict(zip(TITLES, figure.subplots(1, len(TITLES), sharey=True), strict=True))
        for name, axes in panels.items():
            _draw_statistic(axes, table, name)
        panels["bias"].set_yticks(range(len(rules)), [RULES[rule].label for rule in rules])
        panels["bias"].set_ylim(len(rules) - 0.5, -0.5)
        _draw_scales(panels, level)
        figure.legend(
            handles=panels["bias"].get_legend_handles_labels()[0],
            title=_NOTE,
            title_fontsize=8,
            loc="outside lower center",
            ncols=drawing.legend_columns(labels),
        )
        if is_synthetic(table):
            drawing.mark_synthetic(figure, is_synthetic(table))
    return figure


def _draw_statistic(axes: Axes, table: pd.DataFrame, name: str) -> None:
    count = table["estimator"].nunique()
    for number, (method, rows) in enumerate(table.groupby("estimator", sort=False)):
        style = method_of(str(method)).style | {"linestyle": "none", "markersize": 3.5}
        lines = np.arange(len(rows)) + SPREAD * (number - (count - 1) / 2) / count
        values = rows[name]
        margin = 2 * rows[f"{name}_mcse"]
        axes.hlines(lines, values - margin, values + margin, color=style["color"], linewidth=0.7)
        axes.plot(values, lines, label=method, clip_on=False, **style)
    axes.set_title(TITLES[name])
    axes.locator_params("x", nbins=3)


def _draw_scales(panels: dict[str, Axes], level: float) -> None:
    """Mark the ideal bias and coverage, and put the RMSE and the mean error on one scale."""
    for name, ideal in {"bias": 0, "coverage": level}.items():
        panels[name].axvline(ideal, color="0.45", linewidth=0.5, zorder=1)
    widest = max(panels[name].get_xlim()[1] for name in ("rmse", "mean_se"))
    for name in ("rmse", "mean_se"):
        panels[name].set_xlim(0, widest)
    panels["coverage"].set_xlim(max(0, min(0.5, panels["coverage"].get_xlim()[0])), 1)
    panels["coverage"].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
