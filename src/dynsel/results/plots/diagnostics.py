"""The figures of overlap, of history balance, and of the donors' weights."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from dynsel.errors import PanelError
from dynsel.panel.periods import Calendar
from dynsel.results.methods import DID_STYLE, PAPER, Style
from dynsel.results.plots import drawing
from dynsel.results.summary import p_text

if TYPE_CHECKING:
    from dynsel.results.result import Result

WIDTH = 6.5  # inches
ROW_HEIGHT = 1.55  # inches, for one cohort's donors
MOST_COLUMNS = 4  # of the panels of balance
MOST_COHORTS = 5  # whose donors are drawn
MOST_DONORS = 8

_LAGS = "Periods from the cohort's start"
_GAPS = "Adopters minus matches"
_ADOPTERS = PAPER.style | {"linestyle": "none"}
_DONORS = DID_STYLE | {"linestyle": "none"}
_UNMATCHED = _ADOPTERS | {"color": "black", "marker": "x", "markersize": 4}
_CAPPED = _UNMATCHED | {"marker": "^", "markerfacecolor": "none"}
_LEGEND = {"Adopters": _ADOPTERS, "Donors": _DONORS, "Unmatched": _UNMATCHED, "Capped": _CAPPED}


def overlap_figure(result: Result, interactive: bool = False) -> Figure:
    """Draw a line for each cohort, across a panel for each measure of overlap."""
    table = result.calendar.numbered(result.overlap())
    units = result.calendar.numbered(result.propensities())
    names = result.cohort_names()
    has_matches = "matches" in table
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 1.6 + 0.3 * len(table), interactive)
        panels = figure.subplots(1, 4, sharey=True, width_ratios=[1.5, 1, 1, 1.2])
        for line, cohort in enumerate(table["cohort"]):
            _draw_units(panels, line, units[units["cohort"] == cohort])
        if not has_matches:
            panels[1].plot(table["effective_donors"], range(len(table)), clip_on=False, **_DONORS)
        _draw_shares(panels[2], panels[3], table)
        _label_overlap(panels, "Effective matches" if has_matches else "Effective donors")
        poor = table["poor"].map({True: " (poor)", False: ""})
        panels[0].set_yticks(range(len(table)), table["cohort"].map(names) + poor)
        panels[0].set_ylim(len(table) - 0.5, -0.5)
        shown = dict(_LEGEND)
        if not has_matches:
            del shown["Unmatched"]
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
    result: Result, interactive: bool = False, cohort: Any = None, ax: Axes | None = None
) -> Figure:
    """Draw each cohort's gaps from its matches, on the outcome's scale, in a panel of its own.

    With none to draw, a user gets an error. A run that writes files gets a figure that says so.
    """
    gaps = result.calendar.numbered(result.balance())
    if cohort is not None:
        gaps = gaps[gaps["cohort"].isin(result.cohorts_of(cohort))]
    if gaps.empty and interactive:
        raise PanelError("No period lies before the lag window. Use fewer `lags`, or start later.")
    cohorts = gaps["cohort"].unique()
    names = result.cohort_names()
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


def _balance_on(ax: Axes, result: Result, gaps: pd.DataFrame, title: str) -> Figure:
    """Draw one cohort's gaps on a user's own axes."""
    with drawing.journal_style():
        _draw_gaps(ax, gaps, title)
        ax.set(xlabel=_LAGS, ylabel=_GAPS)
        drawing.set_title(ax, title, result.synthetic, is_users=True)
    return ax.figure.figure


def _draw_units(panels: list[Axes], line: int, units: pd.DataFrame) -> None:
    """Draw the range of one cohort's propensities, and of any matches, on its line."""
    adopters = units[units["adopter"]]
    donors = units[~units["adopter"]]
    _draw_range(panels[0], line - 0.15, adopters["propensity"], _ADOPTERS)
    _draw_range(panels[0], line + 0.15, donors["propensity"], _DONORS)
    if "matches" in units:
        _draw_range(panels[1], line, adopters["matches"], _ADOPTERS)


def _draw_range(axes: Axes, height: float, values: pd.Series, style: Style) -> None:
    """Draw a line from the 5th to the 95th percentile, with a marker at the median."""
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    axes.hlines(height, low, high, color=style["color"])
    axes.plot(middle, height, **style)


def _draw_shares(weight: Axes, variance: Axes, table: pd.DataFrame) -> None:
    """Draw the weight unmatched and capped on the first axes, and the top unit on the second."""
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
    """Give the four panels their titles and their scales. `second` is the second one's title."""
    titles = ["Propensity", second, "Adopters' weight", "Top unit's variance"]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    panels[0].set(xlim=(0, 1), ylabel="Cohort")
    panels[1].set_xlim(left=0)
    for axes in panels[2:]:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_gaps(axes: Axes, gaps: pd.DataFrame, title: str) -> None:
    """Draw one cohort's gaps, with their intervals and their band."""
    path = gaps.assign(event_time=-gaps["lag"], att=gaps["gap"])
    drawing.prepare(axes, path)
    drawing.draw_simultaneous(axes, path, PAPER.style | {"markersize": 2})
    axes.locator_params("y", nbins=4)
    axes.set_title(title, fontsize=9)


def _balance_title(result: Result) -> str:
    """Word the figure's title, which gives the joint test."""
    test = result.balance_test().iloc[0]
    if pd.isna(test["p_value"]):
        return "History balance: too few clusters for a test"
    if not test["gaps"]:
        return "History balance: no period lies before the lag window"
    scope = ", before the adjustment" if result.estimator.adjusts_matches else ""
    return f"History balance{scope}: joint {p_text(test['p_value'])}"


def donors_figure(result: Result, cohort: Any = None, interactive: bool = False) -> Figure:
    """Draw a row for each of the largest cohorts: its heaviest donors, and its base's periods."""
    donors = result.calendar.numbered(result.donor_weights(cohort))
    periods = result.calendar.numbered(result.period_weights(cohort))
    sizes = result.sample.groupby("cohort")["weight"].sum()[periods["cohort"].unique()]
    drawn = sorted(map(int, sizes.nlargest(MOST_COHORTS).index))
    names = result.cohort_names()
    colour = result.estimator.style["color"]
    caption = f"{result.method}: the weights behind the untreated path."
    if len(sizes) > len(drawn):
        caption += f" These are the {len(drawn)} largest of {len(sizes)} cohorts."
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 0.7 + ROW_HEIGHT * len(drawn), interactive)
        rows = figure.subplots(len(drawn), 2, squeeze=False)
        for (left, right), each in zip(rows, drawn, strict=True):
            _draw_donors(left, donors[donors["cohort"] == each], names[each], colour)
            _draw_periods(right, periods[periods["cohort"] == each], result.calendar, colour)
        figure.supxlabel(caption, fontsize=9)
        if result.synthetic:
            drawing.mark_synthetic(figure, result.synthetic)
    return figure


def _draw_donors(axes: Axes, donors: pd.DataFrame, cohort: str, colour: str) -> None:
    """Draw the weights of the first of a cohort's `donors`, which are sorted heaviest first."""
    heaviest = donors[:MOST_DONORS]
    effective = 1 / (donors["weight"] ** 2).sum()
    lines = range(len(heaviest))
    axes.barh(lines, heaviest["weight"], color=colour)
    axes.set_yticks(lines, list(map(drawing.shortened_id, heaviest["unit"])), fontsize=7.5)
    axes.invert_yaxis()
    axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    title = (
        f"Cohort {cohort}: the heaviest of {len(donors):,} donors, which count as {effective:,.0f}"
    )
    axes.set_title(title, fontsize=9)


def _draw_periods(axes: Axes, periods: pd.DataFrame, calendar: Calendar, colour: str) -> None:
    """Draw the weights of one cohort's earlier periods."""
    axes.bar(range(len(periods)), periods["weight"], color=colour)
    drawing.label_periods(axes, calendar, periods["time"].to_numpy())
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_title("The periods of its base", fontsize=9)
