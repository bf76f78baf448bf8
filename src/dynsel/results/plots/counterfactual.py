"""The figure of each cohort's outcome and its estimated untreated path."""

from math import ceil
from typing import Any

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
    result: Tables,
    relative: bool = False,
    interactive: bool = False,
    outcome: str | None = None,
    cohort: Any = None,
    ax: Axes | None = None,
) -> Figure:
    """A panel per cohort. With `relative`, the trend that all units share is taken out."""
    paths = result.calendar.numbered(result.counterfactual())
    if relative:
        paths[_PATHS] = paths[_PATHS].sub(paths["donors"], axis=0)
    paths = paths[paths["cohort"].isin(result.keys["cohort"])]  # a cohort may be trimmed away
    cohorts = list(paths["cohort"].unique()) if cohort is None else result.cohorts_of(cohort)
    less = ", minus that of the units untreated longest" if relative else ""
    title = result.with_share(f"Mean {outcome or result.outcome}{less}", "\n")
    with drawing.journal_style():
        if ax is None:
            return _grid(result, paths, cohorts, title, interactive)
        drawing.require_one_cohort(cohorts)
        _draw_cohort(ax, result, paths, cohorts[0])
        drawing.set_title(ax, f"{title}\n{ax.get_title()}", result.synthetic, is_users=True)
        ax.legend(handles=_handles(result))
    return ax.figure.figure


def _grid(
    result: Tables, paths: pd.DataFrame, cohorts: list[int], title: str, interactive: bool
) -> Figure:
    rows = ceil(len(cohorts) / (2 if len(cohorts) == MOST_COLUMNS else MOST_COLUMNS))
    figure = drawing.new_figure(WIDTH, 1.4 + 1.5 * rows, interactive)
    body = figure.add_subfigure(figure.add_gridspec()[0])
    for number, cohort in enumerate(cohorts, start=1):
        _draw_cohort(drawing.add_panel(body, rows, len(cohorts), number), result, paths, cohort)
    body.suptitle(drawing.fitted_title(title, WIDTH), fontsize=9.5)
    figure.legend(
        handles=_handles(result), title=result.method, loc="outside lower center", ncols=3
    )
    if result.synthetic:
        drawing.mark_synthetic(figure, result.synthetic)
    return figure


def _style(result: Tables) -> Style:
    return result.estimator.style | {"linestyle": "--", "markersize": 1.8}


def _handles(result: Tables) -> list[Line2D | Patch]:
    is_chained = result.means is not None and "share_seen" in result.means
    return [
        Line2D([], [], label="Adopters" + ", chained over gaps" * is_chained, **_OBSERVED),
        Line2D([], [], label=f"Untreated, with {result.level * 100:g}% interval", **_style(result)),
        Patch(color=_ADOPTION, label="Adoption"),
    ]


def _draw_cohort(axes: Axes, result: Tables, paths: pd.DataFrame, cohort: int) -> None:
    """Periods are drawn evenly spaced, as event time counts them."""
    path, span = paths[paths["cohort"] == cohort], (cohort, dict(result.cohorts)[cohort])
    path = path.assign(event_time=np.arange(len(path)), att=path["untreated"])
    first, last = np.searchsorted(path["time"], span)
    axes.axvspan(first - 0.5, last + 0.5, color=_ADOPTION, linewidth=0, zorder=0)
    axes.plot(path["event_time"], path["observed"], **_OBSERVED)
    drawing.draw_band(axes, path.dropna(subset="att"), _style(result))
    axes.locator_params("y", nbins=4)
    drawing.label_periods(axes, result.calendar, path["time"].to_numpy())
    axes.set_title(f"Cohort {result.cohort_names()[cohort]}", fontsize=9)
