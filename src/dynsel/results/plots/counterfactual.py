"""The figure of each cohort's outcome and its estimated untreated path."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.results.methods import Style
from dynsel.results.plots import drawing
from dynsel.results.tables import Tables

WIDTH = 6.5  # inches
MOST_COLUMNS = 4

_OBSERVED: Style = {"color": "black", "linewidth": 1.0}
_ADOPTION = "0.88"
_PATHS = ["observed", "untreated", "ci_low", "ci_high"]


def counterfactual_figure(
    result: Tables, relative: bool = False, interactive: bool = False, outcome: str = "outcome"
) -> Figure:
    """A panel per cohort. With `relative`, the trend that all units share is taken out."""
    paths = result.calendar.numbered(result.counterfactual())
    if relative:
        paths[_PATHS] = paths[_PATHS].sub(paths["donors"], axis=0)
    cohorts, names, ends = paths["cohort"].unique(), result.cohort_names(), dict(result.cohorts)
    rows = ceil(len(cohorts) / (2 if len(cohorts) == MOST_COLUMNS else MOST_COLUMNS))
    style = result.estimator.style | {"linestyle": "--", "markersize": 1.8}
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 1.4 + 1.5 * rows, interactive)
        body = figure.add_subfigure(figure.add_gridspec()[0])
        for number, cohort in enumerate(cohorts, start=1):
            axes = drawing.add_panel(body, rows, len(cohorts), number)
            _draw_cohort(axes, paths[paths["cohort"] == cohort], (cohort, ends[cohort]), style)
            drawing.label_periods(axes, result.calendar, paths["time"].unique())
            axes.set_title(f"Cohort {names[cohort]}", fontsize=9)
        less = ", minus that of the units untreated longest" if relative else ""
        body.suptitle(f"Mean {outcome}{less}", fontsize=9.5, wrap=True)
        handles = [
            Line2D([], [], label="Adopters", **_OBSERVED),
            Line2D([], [], label=f"Untreated, with {result.level * 100:g}% interval", **style),
            Patch(color=_ADOPTION, label="Adoption"),
        ]
        figure.legend(handles=handles, title=result.method, loc="outside lower center", ncols=3)
        if result.synthetic:
            drawing.mark_synthetic(figure)
    return figure


def _draw_cohort(axes: Axes, path: pd.DataFrame, span: tuple[int, int], style: Style) -> None:
    """Periods are drawn evenly spaced, as event time counts them."""
    path = path.assign(event_time=np.arange(len(path)), att=path["untreated"])
    first, last = np.searchsorted(path["time"], span)
    axes.axvspan(first - 0.5, last + 0.5, color=_ADOPTION, linewidth=0, zorder=0)
    axes.plot(path["event_time"], path["observed"], **_OBSERVED)
    drawing.draw_band(axes, path.dropna(subset="att"), style)
    axes.locator_params("y", nbins=4)
