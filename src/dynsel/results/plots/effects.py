"""The figures of one result's effects: its event study, and each cohort's untreated path."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.errors import PanelError
from dynsel.panel.periods import Span, as_span
from dynsel.results.methods import Style
from dynsel.results.plots import drawing

if TYPE_CHECKING:
    from dynsel.results.result import Result

WIDTH = 6.5  # inches, for a figure with a panel per cohort
MOST_COLUMNS = 4

_BASE: Style = {"color": "black", "marker": "o", "markersize": 4.5, "linestyle": "none"}
OBSERVED: Style = {"color": "black", "linewidth": 1.0}
_ADOPTION_GREY = "0.88"
PATHS = ["observed", "untreated", "ci_low", "ci_high"]


def event_study_figure(
    result: Result,
    bands: bool,
    interactive: bool = False,
    balanced: int | bool | None = None,
    pre_treatment: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    """Draw the event study. The arguments are those of `Result.plot`, and of `new_figure`."""
    has_all_cohorts = balanced is None or balanced is False
    title = result.method + ("" if has_all_cohorts else ", the same cohorts throughout")
    path = result.event_study(bands, balanced, pre_treatment, event_times=event_times)
    base = _base_period(result, event_times) if pre_treatment and result.leads else None
    figure = _path_figure(result, path, title, "ATT", interactive, ax, base)
    if pre_treatment and not result.leads:
        with drawing.journal_style():
            mark_errors(ax or figure.axes[0], [result])
    return figure


def pre_treatment_figure(
    result: Result,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    """Draw the estimates before treatment.

    With none to draw, a user gets an error. A run that writes files gets a figure that says so.
    """
    path = result.pre_treatment(by_event_time=True, event_times=event_times)
    title = f"{result.method}, before treatment"
    if path.empty and interactive:
        raise PanelError("No cohort has an estimate before treatment, so there is nothing to draw.")
    method = result.estimator
    label = "Change from the period before" if method.is_benchmark else "Forecast error"
    note = method.pre_treatment_caveat
    return _path_figure(result, path, title, label, interactive, ax, note=note)


def mark_errors(axes: Axes, results: Sequence[Result]) -> None:
    """Draw a line between the errors before treatment and the effects, and say how to read them."""
    with_errors = [result for result in results if result.has("pre_treatment")]
    for anticipation in {result.anticipation for result in with_errors}:
        drawing.draw_start(axes, anticipation)
    caveats = dict.fromkeys(result.estimator.pre_treatment_caveat for result in with_errors)
    meaning = "Left of the dotted line are the errors in forecasting one period ahead."
    drawing.add_note(axes, " ".join(filter(None, [meaning, *caveats])))


def time_label(results: Iterable[Result]) -> str:
    """Label the axis of event time, and say where that starts if any cohorts are pooled."""
    is_pooled = any(result.pooling_note() for result in results)
    return "Event time, from a cohort's last adoption period" if is_pooled else "Event time"


def _base_period(result: Result, event_times: Span | None) -> int | None:
    """Find the event time from which DiD measures every change, if it is within the range."""
    base = -1 - result.anticipation
    if event_times is None:
        return base
    first, last = as_span(event_times, "`event_times`")
    return base if first <= base <= last else None


def _with_base(path: pd.DataFrame, base: int) -> pd.DataFrame:
    """Add the base period's row. It is zero by construction, so its interval has no width."""
    zeros = path.columns.intersection(["att", "ci_low", "ci_high", "band_low", "band_high"])
    row = pd.DataFrame([{"event_time": base} | dict.fromkeys(zeros, 0.0)])
    return pd.concat([path[row.columns], row]).sort_values("event_time", ignore_index=True)


def _path_figure(
    result: Result,
    path: pd.DataFrame,
    title: str,
    label: str,
    interactive: bool,
    ax: Axes | None,
    base: int | None = None,
    note: str = "",
) -> Figure:
    """Draw estimates over event time. `label` names the y-axis, and `base` is marked at zero."""
    style = result.estimator.style
    is_users = ax is not None
    handles: list[Line2D | Patch] = []
    if base is not None:
        path = _with_base(path, base)
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, 5, 3.2, interactive)
        if path.empty:
            title += ": nothing to estimate"
        elif "band_low" in path:
            drawing.prepare(axes, path)
            drawing.draw_simultaneous(axes, path, style)
            handles += drawing.interval_handles(result.level, style)
        else:
            drawing.prepare(axes, path)
            drawing.draw_band(axes, path, style)
            label += f", with {result.level * 100:g}% interval"
        if base is not None:
            handles += axes.plot(base, 0, label="Base period", **_BASE)
        if handles:
            drawing.add_legend(axes, handles, is_users)
        axes.set(xlabel=time_label([result]), ylabel=label)
        if note:
            drawing.add_note(axes, note)
        drawing.set_title(axes, result.with_share(title, "\n"), result.synthetic, is_users)
    return figure


def counterfactual_figure(
    result: Result,
    relative: bool = False,
    interactive: bool = False,
    outcome: str | None = None,
    cohort: Any = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw each cohort's mean outcome and its untreated path, in a panel of its own.

    With `relative`, the trend that all units share is taken out.
    """
    paths = result.calendar.numbered(result.counterfactual())
    if relative:
        paths[PATHS] = paths[PATHS].sub(paths["donors"], axis=0)
    paths = paths[paths["cohort"].isin(result.keys["cohort"])]  # a cohort may be trimmed away
    cohorts = list(paths["cohort"].unique()) if cohort is None else result.cohorts_of(cohort)
    less = ", minus that of the units untreated longest" if relative else ""
    title = result.with_share(f"Mean {outcome or result.outcome}{less}", "\n")
    with drawing.journal_style():
        if ax is None:
            return _cohort_panels(result, paths, cohorts, title, interactive)
        drawing.require_one_cohort(cohorts)
        _draw_cohort(ax, result, paths, cohorts[0])
        drawing.set_title(ax, f"{title}\n{ax.get_title()}", result.synthetic, is_users=True)
        ax.legend(handles=_path_handles(result))
    return ax.figure.figure


def _cohort_panels(
    result: Result, paths: pd.DataFrame, cohorts: list[int], title: str, interactive: bool
) -> Figure:
    """Make a figure with a panel of paths for each of these cohorts."""
    columns = 2 if len(cohorts) == MOST_COLUMNS else MOST_COLUMNS  # four go two by two
    rows = ceil(len(cohorts) / columns)
    figure = drawing.new_figure(WIDTH, 1.4 + 1.5 * rows, interactive)
    body = figure.add_subfigure(figure.add_gridspec()[0])
    for number, cohort in enumerate(cohorts, start=1):
        _draw_cohort(drawing.add_panel(body, rows, len(cohorts), number), result, paths, cohort)
    body.suptitle(drawing.fitted_title(title, WIDTH), fontsize=9.5)
    figure.legend(
        handles=_path_handles(result), title=result.method, loc="outside lower center", ncols=3
    )
    if result.synthetic:
        drawing.mark_synthetic(figure, result.synthetic)
    return figure


def untreated_style(result: Result) -> Style:
    """Return the look of an untreated path: the estimator's own, dashed."""
    return result.estimator.style | {"linestyle": "--", "markersize": 1.8}


def _path_handles(result: Result) -> list[Line2D | Patch]:
    """Make the legend's entries for the observed and the untreated path."""
    is_chained = result.means is not None and "share_seen" in result.means
    observed = "Adopters, chained over gaps" if is_chained else "Adopters"
    untreated = f"Untreated, with {result.level * 100:g}% interval"
    return [
        Line2D([], [], label=observed, **OBSERVED),
        Line2D([], [], label=untreated, **untreated_style(result)),
        Patch(color=_ADOPTION_GREY, label="Adoption"),
    ]


def _draw_cohort(axes: Axes, result: Result, paths: pd.DataFrame, cohort: int) -> None:
    """Draw one cohort's two paths. Its periods are evenly spaced, as event time counts them."""
    span = (cohort, dict(result.cohorts)[cohort])
    path = paths[paths["cohort"] == cohort]
    path = path.assign(event_time=np.arange(len(path)), att=path["untreated"])
    first, last = np.searchsorted(path["time"], span)
    axes.axvspan(first - 0.5, last + 0.5, color=_ADOPTION_GREY, linewidth=0, zorder=0)
    axes.plot(path["event_time"], path["observed"], **OBSERVED)
    drawing.draw_band(axes, path.dropna(subset="att"), untreated_style(result))
    axes.locator_params("y", nbins=4)
    drawing.label_periods(axes, result.calendar, path["time"].to_numpy())
    axes.set_title(f"Cohort {result.cohort_names()[cohort]}", fontsize=9)
