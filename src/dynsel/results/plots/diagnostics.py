"""The figures of overlap and of history balance."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from dynsel.errors import PanelError
from dynsel.results.methods import DID_STYLE, PAPER, Style
from dynsel.results.plots import drawing
from dynsel.results.summary import p_text
from dynsel.results.tables import Tables

WIDTH = 6.5  # inches
MOST_COLUMNS = 4

_LAGS, _GAPS = "Periods from the cohort's start", "Adopters minus matches"
_ADOPTERS = PAPER.style | {"linestyle": "none"}
_DONORS = DID_STYLE | {"linestyle": "none"}
_UNMATCHED = _ADOPTERS | {"color": "black", "marker": "x", "markersize": 4}
_CAPPED = _UNMATCHED | {"marker": "^", "markerfacecolor": "none"}
_LEGEND = {"Adopters": _ADOPTERS, "Donors": _DONORS, "Unmatched": _UNMATCHED, "Capped": _CAPPED}


def overlap_figure(result: Tables, interactive: bool = False) -> Figure:
    """A line per cohort, across a panel for each measure."""
    table = result.calendar.numbered(result.overlap())
    units, names = result.calendar.numbered(result.propensities()), result.cohort_names()
    has_matches = "matches" in table
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 1.6 + 0.3 * len(table), interactive)
        panels = figure.subplots(1, 4, sharey=True, width_ratios=[1.5, 1, 1, 1.2])
        for line, cohort in enumerate(table["cohort"]):
            _draw_cohort(panels, line, units[units["cohort"] == cohort])
        if not has_matches:
            panels[1].plot(table["effective_donors"], range(len(table)), clip_on=False, **_DONORS)
        _draw_shares(panels[2], panels[3], table)
        _label_overlap(panels, "Effective matches" if has_matches else "Effective donors")
        poor = table["poor"].map({True: " (poor)", False: ""})
        panels[0].set_yticks(range(len(table)), table["cohort"].map(names) + poor)
        panels[0].set_ylim(len(table) - 0.5, -0.5)
        shown = {name: s for name, s in _LEGEND.items() if has_matches or s is not _UNMATCHED}
        figure.legend(
            handles=[Line2D([], [], label=name, **style) for name, style in shown.items()],
            title=(f"{result.method}. " if result.estimator.is_ours else "")
            + "Lines run from the 5th to the 95th percentile of the units, through the median.",
            loc="outside lower center",
            ncols=len(shown),
        )
        if result.synthetic:
            drawing.mark_synthetic(figure, result.synthetic)
    return figure


def balance_figure(
    result: Tables, interactive: bool = False, cohort: Any = None, ax: Axes | None = None
) -> Figure:
    """A panel per cohort, on the outcome's scale."""
    gaps = result.calendar.numbered(result.balance())
    if cohort is not None:
        gaps = gaps[gaps["cohort"].isin(result.cohorts_of(cohort))]
    if gaps.empty and interactive:
        raise PanelError("No period lies before the lag window. Use fewer `lags`, or start later.")
    cohorts, names = gaps["cohort"].unique(), result.cohort_names()
    if ax is not None:
        drawing.require_one_cohort(cohorts)
        return _balance_on(ax, result, gaps, f"History balance, cohort {names[cohorts[0]]}")
    rows = max(1, ceil(len(cohorts) / MOST_COLUMNS))
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 1.3 + 1.45 * rows, interactive)
        body = figure.add_subfigure(figure.add_gridspec()[0])
        for number, each in enumerate(cohorts, start=1):
            axes = drawing.add_panel(body, rows, len(cohorts), number)
            _draw_gaps(axes, gaps[gaps["cohort"] == each], f"Cohort {names[each]}")
            if ceil(len(cohorts) / rows) == MOST_COLUMNS:
                axes.locator_params("x", nbins=4)  # any more labels would run together
        body.suptitle(_balance_title(result), fontsize=9.5)
        body.supxlabel(_LAGS, fontsize=9)
        body.supylabel(_GAPS, fontsize=9)
        handles = drawing.interval_handles(result.level, PAPER.style)
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
        if result.synthetic:
            drawing.mark_synthetic(figure, result.synthetic)
    return figure


def _balance_on(ax: Axes, result: Tables, gaps: pd.DataFrame, title: str) -> Figure:
    with drawing.journal_style():
        _draw_gaps(ax, gaps, title)
        ax.set(xlabel=_LAGS, ylabel=_GAPS)
        drawing.set_title(ax, title, result.synthetic, is_users=True)
    return ax.figure.figure


def _draw_cohort(panels: list[Axes], line: int, units: pd.DataFrame) -> None:
    adopters, donors = units[units["adopter"]], units[~units["adopter"]]
    _draw_range(panels[0], line - 0.15, adopters["propensity"], _ADOPTERS)
    _draw_range(panels[0], line + 0.15, donors["propensity"], _DONORS)
    if "matches" in units:
        _draw_range(panels[1], line, adopters["matches"], _ADOPTERS)


def _draw_range(axes: Axes, height: float, values: pd.Series, style: Style) -> None:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    axes.hlines(height, low, high, color=style["color"])
    axes.plot(middle, height, **style)


def _draw_shares(weight: Axes, variance: Axes, table: pd.DataFrame) -> None:
    lines = np.arange(len(table))
    if "weight_unmatched" in table:
        weight.plot(table["weight_unmatched"], lines, clip_on=False, **_UNMATCHED)
    weight.plot(table["weight_capped"], lines, clip_on=False, **_CAPPED)
    weight.set_xlim(0, min(1, max(0.3, weight.get_xlim()[1])))
    bars = variance.barh(lines, table["top_variance_share"], height=0.5, color="0.7")
    variance.bar_label(
        bars, list(map(drawing.shortened_id, table["top_unit"])), padding=2, fontsize=7.5
    )
    variance.set_xlim(0, 1)


def _label_overlap(panels: list[Axes], second: str) -> None:
    titles = ["Propensity", second, "Adopters' weight", "Top unit's variance"]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    panels[0].set(xlim=(0, 1), ylabel="Cohort")
    panels[1].set_xlim(left=0)
    for axes in panels[2:]:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_gaps(axes: Axes, gaps: pd.DataFrame, title: str) -> None:
    path = gaps.assign(event_time=-gaps["lag"], att=gaps["gap"])
    drawing.prepare(axes, path)
    drawing.draw_simultaneous(axes, path, PAPER.style | {"markersize": 2})
    axes.locator_params("y", nbins=4)
    axes.set_title(title, fontsize=9)


def _balance_title(result: Tables) -> str:
    test = result.balance_test().iloc[0]
    if pd.isna(test["p_value"]):
        return "History balance: too few clusters for a test"
    if not test["gaps"]:
        return "History balance: no period lies before the lag window"
    scope = ", before the adjustment" if result.estimator.adjusts_matches else ""
    return f"History balance{scope}: joint {p_text(test['p_value'])}"
